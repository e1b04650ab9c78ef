"""Files past a limit, and small ones that could cost far too much. A name begins with its type."""

from tests.support.line_files import SOUND
from tests.support.sheets import rewritten, workbook

HEADER = b"job_id,recipe\n"
ORDER = b'{"order_id": "o", "jobs": [%b{"job_id": "J", "recipe": "A"}]}'
STEP = b'{"process": "dock"},'
END = "</sheetData>"


def sheet(*changes):
    return rewritten(workbook(["job_id", "recipe"], ["J", "A"]), *changes)


def sheet_rows(count, width):
    return sheet((END, f"<row>{'<c><v>1</v></c>' * width}</row>" * count + END))


# A name, what makes the file, and words of its refusal.
OVERSIZED = [
    ("CSV of 60 MB", lambda: HEADER + b"J,A\n" * 15_000_000, "larger than 16 MiB, the most for an order"),
    ("CSV of 15 MB in cp1252", lambda: HEADER + b"Gr\xf6\xdfe,A\n" * 1_900_000, "more than 1,000,000 cells"),
    ("CSV of 400,000 jobs", lambda: HEADER + b"J,A\n" * 400_000, "more than 5,000 rows"),
    ("CSV of 1,001 jobs", lambda: HEADER + b"J,A\n" * 1001, "has 1,001 jobs, and may have at most 1,000"),
    ("CSV with one row of 400,000 cells", lambda: HEADER + b"x," * 400_000, "more than 200,000 cells"),
    (
        "CSV with a cell of 15 MB",
        lambda: HEADER + b'J,"' + b" x" * 7_500_000,
        ":2: is a line of more than 1,000,000 characters",
    ),
    (
        "JSON of 300,000 jobs",
        lambda: ORDER % (b'{"job_id": "J", "recipe": "A"},' * 300_000),
        "at most 1,000 items",
    ),
    ("JSON of 5 million objects", lambda: ORDER % (b"{}," * 5_000_000), "more than 1,000,000 values"),
    (
        "JSON of 400,000 steps",
        lambda: ORDER % (b'{"steps": [%b{}]},' % (STEP * 400_000)),
        "at most 128 items",
    ),
    ("JSON nested 100,000 deep", lambda: ORDER % (b"[" * 100_000), "nested too deeply"),
    (
        "TOML key of 20,000 parts",
        lambda: b"a" + b'.b."c"' * 10_000 + b" = 1",
        ":1: a key is nested more than 16",
    ),
    ("TOML of 5 MB", lambda: b"# comment\n" * 500_000, "larger than 4 MiB"),
    ("TOML of a million numbers", lambda: b"a = [" + b"1," * 1_000_000 + b"]", "more than 250,000 values"),
    (
        "TOML of 20,000 stations",
        lambda: (SOUND + '[[stations]]\nid = "S"\nprocess = "p"\nposition_m = 1\n' * 20_000).encode(),
        "stations: may have at most 1,000 items, not 20,010",
    ),
    ("xlsx of 50,000 rows", lambda: sheet_rows(50_000, 2), "more than 5,000 rows"),
    ("xlsx of 300,000 cells", lambda: sheet_rows(1000, 300), "more than 200,000 cells"),
    ("xlsx of 2 million empty rows", lambda: sheet_rows(2_000_000, 0), "XML tags and attributes"),
    (
        "xlsx that unpacks to 40 MB",
        lambda: sheet((END, " " * 40_000_000 + END)),
        "unpacks to more than 32 MiB",
    ),
    (
        "xlsx with entities",
        lambda: sheet(("<worksheet", '<!DOCTYPE x [<!ENTITY a "b">]><worksheet')),
        "document type",
    ),
]

# Each holds the one job J.
COSTLY = [
    (
        "xlsx with an empty last cell",
        lambda: sheet((END, f'<row r="1048576"><c r="XFD1048576" s="0"/></row>{END}')),
    ),
    (
        "xlsx with whole columns merged",
        lambda: sheet((END, f'{END}<mergeCells><mergeCell ref="B2:XFD1048576"/></mergeCells>')),
    ),
    ("CSV with a million empty rows", lambda: HEADER + b"J,A\r\n" + b",\r\n" * 1_048_574),
    ("CSV with long runs of spaces", lambda: HEADER + b'"J",A' + b" " * 100_000 + b"\r" * 100_000),
    (
        "CSV with 100,000 accents on one letter",
        lambda: ("e" + "\u0301\u0323" * 50_000 + "\n").encode() + HEADER + b"J,A",
    ),
]
