import json

import pytest

from tests.pinned.cases import CASES, PINNED, outcome

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.mark.parametrize("name", CASES)
def test_a_seeded_run_gives_its_pinned_result(name):
    assert outcome(name) == json.loads(PINNED.read_text())[name]
