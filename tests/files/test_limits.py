"""Each limit has its own words. tests/benchmarks/files.py measures how quickly they come."""

import json

import pytest

from adapters.files.lines import read_line
from adapters.files.orders import read_order
from controller.model.mistakes import MOST_MISTAKES, InputError
from tests.support.line_files import SOUND
from tests.support.oversized import COSTLY, OVERSIZED

# These take long, and are left to the benchmark.
SLOW = ("CSV of 15 MB in cp1252", "JSON of 300,000 jobs", "JSON of 400,000 steps", "TOML of 20,000 stations")
QUICK = [case for case in OVERSIZED if case[0] not in SLOW]


@pytest.mark.filterwarnings("ignore::adapters.files.problems.FileNote")
@pytest.mark.parametrize(("name", "make", "words"), QUICK, ids=[case[0] for case in QUICK])
def test_a_file_past_a_limit_is_refused(read, name, make, words):
    with pytest.raises(InputError, match=words):
        read(make(), "file", read_line if name.startswith("TOML") else read_order)


@pytest.mark.parametrize(("name", "make"), COSTLY, ids=[case[0] for case in COSTLY])
def test_empty_space_is_no_reason_to_refuse(read, name, make):
    assert [job.job_id for job in read(make()).jobs] == ["J"]


@pytest.mark.parametrize(
    ("jobs", "words"),
    [
        ([{}] * 1001, "jobs: may have at most 1,000 items, not 1,001"),
        ([{"steps": [{}] * 129}], "at most 128 items, not 129"),
    ],
)
def test_too_many_items_are_one_mistake(read, jobs, words):
    with pytest.raises(InputError, match=f"^[^\n]*{words}$"):
        read(json.dumps({"order_id": "o", "jobs": jobs}))


def test_dots_in_text_are_no_key(read):
    dots = "." * 40
    text = SOUND.replace('"Zinc line"', f'"""a "b"\n{dots}""" # {dots}\ndescription = \'{dots}\'')
    assert read(text, "line.toml", read_line).name.endswith(dots)


def test_the_search_for_mistakes_ends(read):
    with pytest.raises(InputError) as raised:
        read(SOUND + "".join(f"key{number} = 1\n" for number in range(2000)), "line.toml", read_line)
    assert len(raised.value.mistakes) == MOST_MISTAKES + 1
