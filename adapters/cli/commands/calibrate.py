"""`hoistline calibrate`"""

from pathlib import Path
from typing import Annotated

import typer

from adapters.cli.file_options import Encoding, LineArgument
from adapters.cli.journal_options import DEFAULT_STATE_DIR, StateDir, journal_errors_as_input
from adapters.cli.terminal import tell


def command(
    line: LineArgument,
    state_dir: StateDir = DEFAULT_STATE_DIR,
    write: Annotated[
        Path | None,
        typer.Option(metavar="NEW.toml", help="Write the corrected line file, with its comments."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the comparison as JSON.")] = False,
    encoding: Encoding = None,
) -> None:
    """Set the lift, lower and run times in the journal beside the line file's, and correct the file."""
    import json
    from dataclasses import asdict

    from adapters.calibration.comparison import compare, describe_calibration, unmeasured_stations
    from adapters.calibration.correct import corrected
    from adapters.calibration.measurements import measure
    from adapters.calibration.moves import read_moves
    from adapters.calibration.rewrite import key_changes, rewritten, write_line_file
    from adapters.files.documents import read_toml
    from adapters.files.lines import read_line
    from adapters.files.problems import refusal
    from adapters.files.sources import locate
    from adapters.journal.reader import reading

    filed = read_line(line, encoding)
    with journal_errors_as_input(), reading(state_dir) as reader:
        if reader.meta["line"] != filed.id:
            raise refusal(
                state_dir, f"holds the journal of the line {reader.meta['line']!r}, not {filed.id!r}"
            )
        measured = measure(filed, read_moves(reader, filed))
    better = corrected(filed, measured)
    rows, changes = compare(filed, better, measured), key_changes(filed, better)
    unmeasured = unmeasured_stations(filed, measured)
    if as_json:
        found = {"times": list(map(asdict, rows)), "corrections": [change._asdict() for change in changes]}
        print(json.dumps({"line": filed.id, **found, "unmeasured_stations": unmeasured}))
    else:
        print(describe_calibration(rows, unmeasured, changes))
    if write:
        write_line_file(write, rewritten(read_toml(locate(line, "lines"), encoding).text, changes))
        tell(f"Wrote {write}. Check it with: hoistline check {write}")
