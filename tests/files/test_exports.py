"""Orders as an ERP exports them and a planner types them."""

import json
from datetime import date, datetime, time, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.styles import Font

from adapters.files.lines import read_line
from adapters.files.orders import read_orders
from adapters.files.problems import FileNote
from controller.model.input.fields import is_id
from controller.model.input.ids import id_meant, safe_id, written_id
from controller.model.input.order_to_jobs import jobs_of
from controller.model.mistakes import InputError
from tests.support.sheets import rewritten, workbook

pytestmark = pytest.mark.filterwarnings("ignore::adapters.files.problems.FileNote")


def values(order, *keys):
    return [
        tuple(getattr(job, key) for key in keys) if keys[1:] else getattr(job, *keys) for job in order.jobs
    ]


@pytest.mark.parametrize(
    "header",
    [
        "Job;Recipe;Order Qty;Due by;Carrier;Lot;Part",
        "Work Order #;Process;No. of racks;Required date;Rack No;Batch No.;Part Number",
        "Order;Recipe;Qty (racks);Due;Flight bar;Lot ID;P/N",
        "Auftrags-Nr.;Rezeptur;Menge;Liefertermin;Warenträger;Charge;Artikelnummer",
        "N° d'OF;Gamme;Qté;Échéance;Portant;N° de lot;Code article",
        "Nº de orden;Receta;Cantidad;Fecha de entrega;Bastidor;Lote;Pieza",
        "Commessa;Ricetta;Quantità;Scadenza;Telaio;Lotto;Codice articolo",
        "工单编号;配方;数量;交货日期;挂具号;批号;料号",
        "工單號 Job No;配方 Recipe;數量 Qty;交期 Due;掛具;批號;品號",
        "製造指図番号;レシピ名;数量;納期;ラック番号;ロット番号;品番",
        "작업지시번호;레시피;수량;납기일;랙;로트번호;품번",
    ],
)
def test_the_usual_headers_are_known(read, header, recwarn):
    order = read(f"{header}\nW7;A;5;2030-01-31 14:00;FB 3;0815;M8/40\n", zone="UTC")
    assert values(order, "job_id", "recipe", "quantity", "carrier", "lot", "part") == [
        ("W7", "A", 5, "FB 3", "0815", "M8/40")
    ]
    assert (order.order_id, order.jobs[0].due.isoformat()) == ("order", "2030-01-31T14:00:00+00:00")
    assert not recwarn


def test_carrier_lot_and_part_reach_each_load(read):
    book = workbook(
        ["job", "recipe", "qty", "carrier", "lot", "part"], ["J", "A", 2, 7, date(2030, 1, 31), 12.5]
    )
    jobs = jobs_of(read(book), read_line("pcb-copper"))
    assert [(job.carrier, job.lot, job.part) for job in jobs] == [("7", "2030-01-31", "12.5")] * 2
    as_json = {"order_id": "o", "jobs": [{"job_id": "J", "recipe": "A", "lot": 4711, "part": None}]}
    assert values(read(json.dumps(as_json)), "lot", "part") == [("4711", "")]


def test_any_other_header_can_be_mapped(read):
    text = "Työ;Ohje;Qty;Telineet;Aika;Pcs\nJ1;A;900;2;90;5\n"
    with pytest.raises(InputError, match="--column NAME=FIELD"):
        read(text.replace("Qty", "Kpl"))
    pairs = ["työ=job_id", "Ohje=recipe", "Telineet=quantity", "Aika=due_min", "Pcs=ignore"]
    for columns in (pairs, dict(pair.split("=") for pair in pairs)):
        assert values(read(text, columns=columns), "job_id", "quantity", "due_s") == [("J1", 2, 5400)]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (["Qty"], "is not NAME=FIELD"),
        (["Qty=quantiy"], "did you mean 'quantity'"),
        (["Qtty=quantity"], "has no column 'Qtty', which --column names .did you mean 'Qty'"),
        (["Qty=lot", "Recipe=lot", "Job=recipe"], "has no column job_id"),
    ],
)
def test_a_wrong_mapping_is_refused(read, columns, message):
    with pytest.raises(InputError, match=message):
        read("Job,Recipe,Qty\nJ1,A,2\n", columns=columns)


@pytest.mark.parametrize(
    "title", ["Pcs", "Qty (pcs)", "Qty per rack", "OpenQty", "Stückzahl", "件数", "Lot size"]
)
def test_a_column_like_a_quantity_is_never_just_skipped(read, title):
    with pytest.raises(InputError, match=r"looks like a quantity .if it counts loads, give --column"):
        read(f"Job,Recipe,{title}\nJ1,A,500\n")
    with pytest.warns(FileNote, match="the number of loads comes from 'Loads'"):
        assert values(read(f"Job,Recipe,{title},Loads\nJ1,A,500,2\n"), "quantity") == [2]


def test_pieces_beside_racks_need_a_choice_and_other_columns_do_not(read):
    with pytest.raises(InputError, match="two columns give quantity, 'Qty' and 'Racks'"):
        read("Job,Recipe,Qty,Racks\nJ1,A,500,2\n")
    with pytest.warns(FileNote, match=r"not read: 'Country', 'Partner', 'Process', 'Line'$"):
        read("Job,Recipe,Country,Partner,Process,Line\nJ1,A,DE,Acme,zinc,3\n")


@pytest.mark.parametrize(
    "footer",
    [
        "Total,,5",
        "Grand total:,,5",
        ",Summe,5",
        ",,5",
        "合计,,5",
        "A Total,,5",
        "TOTAL,2 jobs,5",
        "Total,A,5",
        "(2 rows affected)",
        "Page 1 of 1",
        "-----,-----,---",
        "Printed 2030-01-31 by ERP",
    ],
)
def test_totals_and_footers_are_skipped_with_a_note(read, footer):
    with pytest.warns(FileNote, match="totals and footers are skipped, in these rows: 3, 5"):
        order = read(f"Job,Recipe,Qty\nJ1,A,3\nSubtotal,,3\nJ2,A,2\n{footer}\n")
    assert values(order, "job_id", "quantity") == [("J1", 3), ("J2", 2)]


def test_a_job_is_not_taken_for_a_total(read):
    assert values(read("Job,Recipe,Qty\nJ1,A,3\nTotal,A,1\n"), "job_id") == ["J1", "Total"]
    for row in ("total-7,,1,", "J2,,1,total rework", ",,4,"):
        with pytest.raises(
            InputError, match=r":3: (recipe: is empty|has neither a job nor a recipe, only '4')"
        ):
            read(f"Job,Recipe,Qty,Description\nJ1,A,3,\n{row}\n")


@pytest.mark.parametrize(
    "rows",
    [
        'J2,A,"\nJ3,B,"\n',
        'J2,A,"big\nJ3,A,3 inch"\n',
        'J2,",x\nJ3,",y\n',
        'J2,A,"\nJ3,A,nuts\n',
    ],
)
def test_a_stray_quote_swallows_no_job(read, rows):
    with pytest.raises(InputError, match=r":3: .*quote"):
        read(f"Job,Recipe,Description\nJ1,A,bolts\n{rows}J4,A,nuts\n")


def test_quotes_that_are_meant_stay_text(read):
    rows = 'J1,A,3" bolts\nJ2,A,"Big" nuts\nJ3,A,"two\nlines"\nJ4,A,"a ""b"", c"\n'
    texts = ['3" bolts', '"Big" nuts', "two\nlines", 'a "b", c']
    assert values(read(f"Job,Recipe,Description\n{rows}"), "description") == texts
    with pytest.warns(
        FileNote, match=r":2: the quote .* runs on to line 3, so those lines are read as one job"
    ):
        read('Job,Recipe,Description\nJ1,A,"bolts\nnuts, washers"\n')


@pytest.mark.parametrize(
    ("header", "cells", "due_s"),
    [
        ("Due mins", "90", 5400),
        ("Due in (h)", "1,5", 5400),
        ("due_days", "2", 172_800),
        ("Termin (Std)", "2", 7200),
        ("Due (min)", "2 h", 7200),
        ("Due (min)", "1.5E+01", 900),
        ("Due (s)", "01:30:00", 5400),
    ],
)
def test_a_due_time_in_any_unit(read, header, cells, due_s):
    assert values(read(f"Job;Recipe;{header}\nJ1;A;{cells}\n"), "due_s") == [due_s]


def test_a_key_in_minutes_is_not_taken_for_epoch_milliseconds(read):
    with pytest.raises(InputError, match=r"did you mean 'due_s'. It takes seconds"):
        read('{"order_id": "o", "jobs": [{"job_id": "J", "recipe": "A", "due_mins": 90}]}')


@pytest.mark.parametrize(
    ("titles", "key"),
    [
        (["Due date", "Due time"], "due"),
        (["Termin", "Uhrzeit"], "due"),
        (["Start date", "Start time"], "earliest_start"),
    ],
)
def test_a_date_and_its_time_in_two_columns(read, titles, key):
    header = ["Job", "Recipe", *titles]
    text = f"{';'.join(header)}\nJ1;A;31.01.2030;14:00\nJ2;A;2030-01-31 00:00:00;2 PM\n"
    book = workbook(
        header, ["J1", "A", date(2030, 1, 31), time(14)], ["J2", "A", datetime(2030, 1, 31), "14h00"]
    )
    for content in (text, book):
        assert {due.isoformat() for due in values(read(content, zone="UTC"), key)} == {
            "2030-01-31T14:00:00+00:00"
        }
    with pytest.raises(InputError, match="is not a whole date"):
        read(f"{';'.join(header)}\nJ1;A;;14:00\n", zone="UTC")


def test_words_for_priority(read):
    words = ["Low", "normal", "", "HIGH", "1 - Urgent", "dringend", "高", "7"]
    text = "Job,Recipe,Priority\n" + "".join(f"J{n},A,{word}\n" for n, word in enumerate(words))
    with pytest.warns(FileNote, match="Low = 1, normal = 2, HIGH = 5"):
        assert values(read(text), "priority") == [1, 2, 2, 5, 10, 10, 5, 7]
    with pytest.raises(
        InputError, match=r"^\S*:2: priority: 'B' is no priority .*low, normal, high or urgent.$"
    ):
        read("Job,Recipe,Priority\nJ1,A,B\n")


def test_several_orders_in_one_sheet(read):
    text = "Order,Job,Recipe\nPO1,a,A\n,b,A\nPO 2,c,B\nPO1,d,B\n"
    orders = read(text, reader=read_orders)
    assert [(o.order_id, values(o, "job_id")) for o in orders] == [("PO1", [*"abd"]), ("PO_2.:20", ["c"])]
    whole = read(text, "week-3.csv")
    assert (whole.order_id, values(whole, "job_id")) == ("week-3", [*"abcd"])
    with pytest.raises(InputError, match=":2: order_id: is empty"):
        read("Order,Job,Recipe\n,a,A\nPO1,b,A\nPO2,c,A\n")


def test_items_numbered_within_their_order_are_told_apart(read):
    assert values(read("Order,Job,Recipe\nPO1,10,A\nPO2,10,B\n"), "job_id") == ["PO1-10", "PO2-10"]
    assert values(read("Auftrag;Pos;Rezept\n47;10;A\n47;20;B\n"), "job_id") == ["47-10", "47-20"]
    with pytest.raises(InputError, match=":3: job_id: 'a' is already used"):
        read("Order,Job,Recipe\nPO1,a,A\nPO1,a,B\n", line=read_line("pcb-copper"))


def test_ids_as_plants_write_them_stay_apart_and_legible(read):
    written = [
        "WO 1234",
        "WO_1234",
        "WO/1234",
        "WO  1234",
        "WO_1234.:20",
        "1234/10",
        "#7+",
        "工单 7",
        "Müller-2",
    ]
    ids = values(read("Job,Recipe\n" + "".join(f"{id},A\n" for id in written)), "job_id")
    assert ids[:3] == ["WO_1234.:20", "WO_1234", "WO_1234.:2f"]
    assert all(map(is_id, ids))
    assert list(map(written_id, ids)) == written
    assert written_id(f"{ids[0]}-2") == "WO 1234-2"
    assert id_meant("WO 1234") == id_meant(ids[0]) == ids[0]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*"a1_ /-.:é工", ".:20", ".:5f", ".2f", "-1"]), max_size=6).map("".join))
def test_every_id_can_be_read_back(written):
    assert written_id(safe_id(written)) == written


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("1.23457E+11", "a long number that a spreadsheet has cut short"),
        ("#REF!", "the spreadsheet's error #REF!"),
        ('""""', "the ditto mark"),
        ("a\u200bb", "a character that does not show"),
        ("x" * 65, "is too long: an id has at most 64 characters$"),
        ("镀" * 9 + "铜线一二三四五六七八九十", "count for up to six"),
    ],
)
def test_ids_that_cannot_be_meant(read, cell, message):
    with pytest.raises(InputError, match=f"^[^\n]*:2: job_id: .*{message}"):
        read(f"Job,Recipe\n{cell},A\n")


@pytest.mark.parametrize(
    ("value", "number_format", "shown"),
    [
        (1001.1, "0.00", "1001.10"),
        (1001.15, "0.0", "1001.15"),
        (1234, "#,##0", "1234"),
        (7, '"WO-"0000', "WO-0007"),
        (123410, "0000\\-00", "1234-10"),
        (123456789012, "0.00E+00", "123456789012"),
    ],
)
def test_a_workbooks_id_is_as_shown(read, value, number_format, shown):
    book = workbook(["Job", "Recipe"], [value, "A"])
    book.active["A2"].number_format = number_format
    assert values(read(book), "job_id") == [shown]


def test_struck_out_rows_get_a_note(read):
    book = workbook(["Job", "Recipe", "Customer"], ["J1", "A", "Acme"], ["J2", "A"])
    book.active["C2"].font = book.active["B3"].font = Font(strike=True)
    with pytest.warns(FileNote, match=r"struck-out cells are read too: 3$"):
        assert values(read(book), "job_id") == ["J1", "J2"]


def test_a_formula_counts_only_once_it_has_been_calculated(read):
    book = workbook(["Job", "Recipe", "Due s"], ["J1", "A", "=1-1"])
    with pytest.raises(
        InputError, match="due_s: is a formula with no saved result; open the workbook and save"
    ):
        read(rewritten(book, ("<v/>", "<v>0</v>")))
    assert values(read(rewritten(book, ("<v/>", "<v>0</v>"), (' fullCalcOnLoad="1"', ""))), "due_s") == [0]


@pytest.mark.parametrize("built_in", [14, 22, 27, 31, 36, 57, 58, 71, 81])
def test_each_countrys_built_in_date_format(read, built_in):
    book = workbook(["Job", "Recipe", "Due"], ["J1", "A", 47_514.5])
    book.active["C2"].number_format = "0.00"
    order = read(rewritten(book, ('numFmtId="2"', f'numFmtId="{built_in}"')), zone="UTC")
    assert order.jobs[0].due.isoformat() == "2030-01-31T12:00:00+00:00"


def test_a_mac_workbooks_dates_and_a_duration_cell(read):
    book = workbook(
        ["Job", "Recipe", "Due", "Earliest start s"], ["J1", "A", date(2026, 1, 30), timedelta(hours=26)]
    )
    [job] = read(rewritten(book, ("<workbookPr/>", '<workbookPr date1904="1"/>')), zone="UTC").jobs
    assert (job.due.date(), job.earliest_start_s) == (date(2030, 1, 31), 93_600)


def test_shared_and_rich_text_without_its_reading_aid(read):
    rich = "<r><t>J</t></r><r><rPr><strike/></rPr><t>1</t></r><rPh><t>x</t></rPh>"
    strings = f'<sst xmlns="urn:any"><si><t>a_x000D_\nb</t></si><si>{rich}</si></sst>'
    content = rewritten(
        workbook(["Job", "Recipe", "Description"], [1, "A", 0]),
        ('r="A2" t="n"', 'r="A2" t="s"'),
        ('r="C2" t="n"', 't="s"'),
        ('/theme" Target="theme/theme1.xml"', '/sharedStrings" Target="/xl/Strings.xml"'),
        added=[("xl/strings.xml", strings)],
    )
    with pytest.warns(FileNote, match="struck-out"):
        assert values(read(content), "job_id", "description") == [("J1", "a\nb")]


def test_a_title_that_looks_like_a_header_is_passed_over(read):
    text = "Auftrag;4711;Verfahren;Zink\n\nAuftrag;Rezept;Menge;PO;SO\nJ1;A;2;7;8\n"
    order = read(text)
    assert (order.order_id, values(order, "job_id", "quantity")) == ("7", [("J1", 2)])
