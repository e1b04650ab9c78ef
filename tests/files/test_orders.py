import json
from contextlib import suppress
from datetime import date, datetime

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from adapters.files.lines import read_line
from adapters.files.problems import FileNote
from controller.model.mistakes import InputError
from tests.support.sheets import workbook

CLEAN = [("J1", "A", 2, 1200.5), ("007", "B", 1, None)]
HEADER = ["job_id", "recipe", "quantity", "due_s"]


def essence(order):
    return [(job.job_id, job.recipe, job.quantity, job.due_s) for job in order.jobs]


def dues(read, *texts, **options):
    rows = "".join(f"J{number}\tA\t{text}\n" for number, text in enumerate(texts))
    return [job.due.isoformat() for job in read("job_id\trecipe\tdue\n" + rows, **options).jobs]


@pytest.mark.parametrize(
    "content",
    [
        "job_id,recipe,quantity,due_s\nJ1,A,2,1200.5\n007,B,,\n",
        "job_id\trecipe\tquantity\tdue_s\r\nJ1\tA\t2\t1200.5\r\n007\tB\r\n".encode("utf-16"),
        "\ufeffsep=;\r\njob_id;recipe;quantity;due_s\r\nJ1;A;2,0;1.200,5\r\n007;B;1;\r\n",
        "Orders, week 12; line 3\n\nJob ID;RECIPE;Qty;Due (s)\n;;;\nJ1;A;2;1 200,5\n\n007;B;1;\n;;;\n",
        ',jobId, recipe ,quantity,due_s,\n, "J1" , A ,2,"1,200.5",\n# later\n,="007",B,1,,\n',
        "job_id|recipe|quantity|due_s\nJ1|A|2|1200.5 s\njob_id|recipe|quantity|due_s\n007|B|1|",
        '{"Order ID": 5, "Jobs": [{"job_id": "J1", "recipe": "A ", "quantity": "2", "due_s": "1200,5"},'
        '{"job_id": "007", "recipe": "B", "quantity": 1.0, "description": null}]}',
    ],
)
def test_every_way_of_saving_gives_the_same_order(read, content):
    assert essence(read(content)) == CLEAN


def test_a_workbook_with_a_title_numbers_as_text_and_leading_zeros(read):
    book = workbook(
        ["Week 12"], [], ["Job ID", "Recipe", "Quantity", "Due s"], ["J1", "A", "2", 1200.5], [7, "B"]
    )
    book.active.merge_cells("A1:D1")
    book.active["A5"].number_format = "000"
    book.create_sheet("Notes", 0).append(["Ask Monday's shift"])
    assert essence(read(book, "order.xlsx")) == CLEAN


def test_a_cell_merged_down_holds_for_each_row_and_dates_take_the_zone(read):
    book = workbook(["job_id", "recipe", "due"], [1, "A", datetime(2030, 7, 1, 14, 0, 1)], [2.0, "A"])
    book.active.merge_cells("C2:C3")
    jobs = read(book, "order.xlsx", zone="Europe/Berlin").jobs
    assert [(job.job_id, job.due.isoformat()) for job in jobs] == [
        (n, "2030-07-01T14:00:01+02:00") for n in "12"
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["J1", "A", "=1+1"], r"\[Sheet\]:2: quantity: is a formula with no saved result"),
        (["J1", "#N/A"], "recipe: holds the error #N/A"),
        ([date(2030, 3, 1), "A"], "job_id: has been turned into a date"),
        (["J1", "A", True], "quantity: input should be a valid integer"),
    ],
)
def test_cells_that_cannot_be_trusted(read, row, message):
    with pytest.raises(InputError, match=message):
        read(workbook(HEADER, row), "order.xlsx")


def test_two_sheets_of_orders_need_a_choice_and_hidden_rows_get_a_note(read):
    book = workbook(HEADER, ["J1", "A"])
    second = book.copy_worksheet(book.active)
    second.title, second["A2"], second.row_dimensions[2].hidden = "Late", "J2", True
    with pytest.raises(InputError, match="--sheet"):
        read(book, "order.xlsx")
    with pytest.warns(FileNote, match="hidden rows are read too: 2"):
        assert read(book, "order.xlsx", sheet="Late").jobs[0].job_id == "J2"


@pytest.mark.parametrize(
    "text",
    [
        "2030-01-31T14:00:00+08:00",
        "2030-01-31 14:00",
        "2030/1/31 14:00:00.000",
        "31.01.2030 14:00",
        "31.1.30 14:00",
        "31/01/2030 14:00",
        "1/31/30 2:00 PM",
        "31-Jan-30 14:00",
        "Thursday, January 31st, 2030 at 2 pm",
        "Thu, 31 Jan 2030 14:00:00 +0800",
        "2030-01-31 14:00 UTC+8",
        "20300131T140000+0800",
        "20300131T1400",
        "2030年1月31日 14时00分",
        "2030年1月31日 下午2:00",
    ],
)
def test_date_spellings(read, text):
    assert dues(read, text, zone="Asia/Shanghai") == ["2030-01-31T14:00:00+08:00"]


def test_noon_and_midnight(read):
    found = dues(read, "2030-01-31 12:05 AM", "2030-01-31 12:05 PM", zone="UTC")
    assert found == ["2030-01-31T00:05:00+00:00", "2030-01-31T12:05:00+00:00"]
    with pytest.warns(FileNote, match="start of that day"):
        assert dues(read, "2030-01-31", zone="-05:00") == ["2030-01-31T00:00:00-05:00"]


def test_the_order_of_day_and_month_comes_from_an_option_or_another_row(read):
    assert dues(read, "03/04/2030 08:00Z", date_order="mdy")[0].startswith("2030-03-04")
    assert dues(read, "03/04/2030 08:00Z", "25/04/2030 08:00Z")[0].startswith("2030-04-03")
    assert dues(read, "03.04.2030 08:00Z")[0].startswith("2030-04-03")


@pytest.mark.parametrize(
    ("texts", "options", "message"),
    [
        (["03/04/2030 08:00Z"], {}, ":2: due: .* ambiguous: it could be 3 April 2030 or 4 March 2030"),
        (["03/04/2030 08:00Z", "2030-04-25 08:00Z"], {}, "ambiguous"),
        (["25/04/2030 08:00Z", "04/26/2030 08:00Z"], {}, "does not fit the order of day and month"),
        (["25/04/2030 08:00Z"], {"date_order": "mdy"}, "does not fit the date order mdy"),
        (["2030-01-31 14:00"], {}, "has no time zone.*--timezone"),
        (["2030-10-27 02:30"], {"zone": "Europe/Berlin"}, "comes twice"),
        (["2030-03-31 02:30"], {"zone": "Europe/Berlin"}, "does not exist"),
        (["2030-01-31 14:00 CST"], {"zone": "UTC"}, "zone as an offset"),
        (["03/04"], {"zone": "UTC"}, "is not a whole date"),
        (["14:00"], {"zone": "UTC"}, "is not a whole date"),
        (["2030-02-30 14:00Z"], {}, "is not a whole date"),
        (["47514.5"], {"zone": "UTC"}, "is a bare number"),
        (["2030-01-31 14:00"], {"zone": "Mars/Olympus"}, "is no time zone"),
    ],
)
def test_dates_that_are_not_clear(read, texts, options, message):
    with pytest.raises(InputError, match=message):
        dues(read, *texts, **options)


def test_a_thousands_mark_is_settled_by_the_rest_of_the_file_or_refused(read):
    assert read("job_id;recipe;due_s\nJ1;A;1.500\nJ2;A;2,5\n").jobs[0].due_s == 1500
    assert read("job_id;recipe;due_s\nJ1;A;1,500\nJ2;A;2,5\n").jobs[0].due_s == 1.5
    assert read("job_id,recipe,due_s\nJ1,A,1.500\n").jobs[0].due_s == 1.5
    for text in ("job_id;recipe;due_s\nJ1;A;1.500\n", 'job_id,recipe,due_s\nJ1,A,"1,500"\n'):
        with pytest.raises(InputError, match=r"could be 1\.5 or 1500"):
            read(text)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("job_id,recipe,quantty\nJ1,A,2\n", ":1: unknown column 'quantty' .did you mean 'quantity'"),
        ("job_id,recipe,due week\nJ1,A,2\n", "unknown column 'due week'"),
        ("job_id,recipe,Recipe\nJ1,A,B\n", "two columns give recipe"),
        ("job_id,recipe,due_s\nJ1,A,1,5\n", ":2: '5' stands in a column with no header"),
        ('job_id,recipe,description\nJ1,A,"open\nJ2,A,x\n', ":2: is not valid CSV"),
        ("job_id,colour\nJ1,A\n", "has no column recipe"),
        ("J1,A\nJ2,B\n", "has no header row"),
        ("job_id,recipe\n", "has no jobs"),
        ("job_id,recipe\n\nJ1,A\nJ2,\n", ":4: recipe: is empty"),
        ("job_id,recipe,quantity\nJ1,A,2.5\n", "quantity: input should be a valid integer"),
        (
            '{"order_id": "o",\n"jobs": [{"job_id": "J", "recipe": "A",\n"recipe": "B"}]}',
            ":3: .*recipe: is given twice",
        ),
        (
            '{"order_id": "o", "jobs": [{"job_id": "J", "Job ID": "K", "recipe": "A"}]}',
            "job_id a second time",
        ),
        ('{"order_id": "o", "jobs": [\n{"job_id": "J", "recipie": "A"}]}', ":2: .*did you mean 'recipe'"),
        ('{"order_id": "o", "due_s": NaN, "jobs": [{"job_id": "J", "recipe": "A"}]}', "due_s: .*finite"),
        ('{"order_id": "o",\n"jobs": [],}', ":2: is not valid JSON"),
        pytest.param('{"a":' * 5000, "nested", id="deep"),
        (b"PK\x03\x04 cut short", "is not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
    ],
)
def test_refusals_name_the_line_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_column_of_the_plants_own_is_skipped_with_a_note(read):
    with pytest.warns(FileNote, match="not read: 'Customer'"):
        assert essence(read("Customer,job_id,recipe\nAcme,J1,A\n")) == [("J1", "A", 1, None)]


def test_the_order_id_of_a_table(read):
    assert read("job_id,recipe\nJ1,A\n", "week-12.csv").order_id == "week-12"
    assert read("Order,job_id,recipe\n4711,J1,A\n,J2,A\n").order_id == "4711"
    assert len({read("job_id,recipe\nJ1,A\n", name).order_id for name in ("订单.csv", "工单.csv")}) == 2


def test_with_a_line_an_unknown_recipe_gets_its_row(read):
    with pytest.raises(InputError, match=r":3: recipe: unknown recipe 'blak' .did you mean 'black'"):
        read("job_id,recipe\nJ1,clear\nJ2,blak\n", line=read_line("anodising"))


PIECES = [
    *'{}[]",;:\n\t.-/0139eTZ ',
    "job_id",
    "recipe",
    "due",
    "due_s",
    "sep=",
    "é",
    "\\ud800",
    "Jan",
    "1e999",
]


@settings(max_examples=150, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.lists(st.sampled_from(PIECES), max_size=12).map("".join), st.sampled_from(["due", "due_s", "recipe"])
)
@pytest.mark.filterwarnings("ignore::adapters.files.problems.FileNote")
def test_any_text_gives_an_order_or_a_clear_error(read, text, key):
    as_json = json.dumps({"order_id": "o", "jobs": [{"job_id": "J", "recipe": "A", key: text}]})
    for content in (text, as_json, as_json[:40] + text, f"job_id;recipe;quantity\nJ;{text}"):
        with suppress(InputError):
            assert read(content, zone="UTC").jobs
