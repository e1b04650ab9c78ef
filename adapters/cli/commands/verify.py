"""`hoistline verify`"""

from pathlib import Path
from typing import Annotated

import typer

from adapters.cli.file_options import (
    Columns,
    DateOrder,
    Encoding,
    LineArgument,
    OrderArgument,
    SheetName,
    Start,
    Timezone,
)
from adapters.cli.terminal import counted, printable

_EXIT_RULE_BROKEN = 1


def command(
    line: LineArgument,
    order: OrderArgument,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan as `plan --json` prints it.")],
    start: Start = None,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
    column: Columns = None,
) -> None:
    """Judge a plan, from any program, by the line's rules.

    Exit status: 0 the plan is sound, 1 it breaks a rule, 2 bad input.
    """
    from adapters import offline
    from adapters.files.lines import read_line
    from adapters.files.orders import read_order, read_start
    from adapters.files.plans import read_plan

    the_line = read_line(line, encoding)
    the_order = read_order(
        order, timezone, encoding, date_order=date_order, sheet=sheet, columns=column, line=the_line
    )
    the_plan = read_plan(plan, encoding)
    violations = offline.verify(the_line, the_order, the_plan, start=read_start(start, timezone, date_order))
    for violation in violations:
        print(printable(str(violation)))
    if violations:
        print(f"The plan is not valid: {counted(len(violations), 'violation')}.")
        raise typer.Exit(_EXIT_RULE_BROKEN)
    makespan_s = max(job.steps[-1].leave_s for job in the_plan.jobs)
    print(f"The plan is valid: {counted(len(the_plan.jobs), 'job')}, makespan {makespan_s:.12g} s.")
