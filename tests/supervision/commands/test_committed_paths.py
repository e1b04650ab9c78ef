import pytest

from controller.supervision.commands.committed_paths import _keep_out_of_the_way


@pytest.mark.parametrize(
    ("neighbour", "free_ms"),
    [
        pytest.param([(0, 6000), (22_000, 17_000)], 6000, id="leaves late"),
        pytest.param([(0, 6000), (1000, 9001)], 4000, id="has left"),
        pytest.param([(0, 9000), (30_000, 9000)], 4000, id="touches"),
        pytest.param([(0, 12_000), (10_000, 7000), (20_000, 7000), (30_000, 10_000)], 26_667, id="calls by"),
    ],
)
def test_a_hoist_waits_only_until_its_neighbour_has_passed(neighbour, free_ms):
    own = [(0, 6000), (4000, 8000)]
    mirrored = [[(time_ms, -mm) for time_ms, mm in rows] for rows in (neighbour, own)]
    _keep_out_of_the_way([own, neighbour], 1000)
    _keep_out_of_the_way(mirrored, 1000)
    assert (own[-1], mirrored[1][-1]) == ((free_ms, 8000), (free_ms, -8000))
