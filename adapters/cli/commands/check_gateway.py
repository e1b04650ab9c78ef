"""`hoistline check-gateway`"""

from typing import TYPE_CHECKING, Annotated

import typer

from adapters.cli.broker_options import BrokerOptions, with_broker_options
from adapters.cli.file_options import Encoding, LineArgument
from adapters.cli.terminal import counted, printable, tell

if TYPE_CHECKING:
    from adapters.gateway_check.examiner import Verdict
    from controller.model.line import Line, Station

_EXIT_FAILED = 1
_EXIT_STOPPED = 3
_MOVING = "Moving the line"


@with_broker_options
def command(
    line: LineArgument,
    equipment: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="Check only this hoist or station. May be repeated."),
    ] = None,
    lead: Annotated[
        float,
        typer.Option(metavar="S", min=0.1, max=60, help="The controller's lead_s: the time to answer in."),
    ] = 2,
    restart: Annotated[
        bool,
        typer.Option(
            "--restart", help="Also wait for you to cut the gateways' power, and check what they kept."
        ),
    ] = False,
    move: Annotated[
        bool,
        typer.Option(
            "--move", help="Drive each hoist to the next station and back.", rich_help_panel=_MOVING
        ),
    ] = False,
    carry: Annotated[
        str | None,
        typer.Option(
            metavar="FROM,TO",
            help="Also take an empty rack in at one station, carry it to another, and take it off.",
            rich_help_panel=_MOVING,
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each rule.")] = False,
    encoding: Encoding = None,
    *,
    bus: BrokerOptions,
) -> None:
    """Take gateways through the contract, with the controller stopped. Nothing moves unless you say so."""
    import json
    from dataclasses import asdict

    from adapters.cli.until_stopped import stop_signal
    from adapters.files.lines import read_line
    from adapters.gateway_check.probe import CheckStopped
    from adapters.gateway_check.session import CheckOptions, GatewayCheck
    from adapters.mqtt.failures import BrokerUnreachable

    model = read_line(line, encoding)
    options = CheckOptions(_chosen(model, equipment or []), lead, move, _route(model, carry), restart)
    results = []
    with stop_signal() as stopped:
        try:
            for verdict in GatewayCheck(model, bus.access(), options, tell, stopped.is_set).run():
                if verdict.passed or verdict.failed or verdict.not_tried:
                    results.append(verdict.result)
                    as_dict = {"result": verdict.result, **asdict(verdict)}
                    print(json.dumps(as_dict) if as_json else _describe(verdict), flush=True)
        except (BrokerUnreachable, CheckStopped) as error:
            tell(f"error: {error}")
            raise typer.Exit(_EXIT_STOPPED) from None
    if not as_json:
        print(f"\n{_sum_up(results, options.move or bool(carry), restart)}")
    raise typer.Exit(_EXIT_FAILED if "failed" in results else 0)


def _chosen(line: "Line", names: list[str]) -> list[str]:
    from controller.model.mistakes import InputError, Mistake, suggest

    known = [*line.hoist, *line.station]
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            Mistake(("--equipment",), f"the line has no {name!r:.80}", suggest(name, known))
            for name in unknown
        )
    return list(dict.fromkeys(names)) or known


def _route(line: "Line", text: str | None) -> "tuple[Station, Station] | None":
    from controller.model.mistakes import InputError, Mistake

    if text is None:
        return None
    names = [name.strip() for name in text.split(",")]
    if len(set(names)) != len(names) or len(names) != 2 or not all(name in line.station for name in names):
        example = ",".join(list(line.station)[:2])
        raise InputError([Mistake(("--carry",), "give two of the line's stations", f"as in {example}")])
    return line.station[names[0]], line.station[names[1]]


def _describe(verdict: "Verdict") -> str:
    result = verdict.result.upper() if verdict.failed else verdict.result
    rows = [f"{result:<9}  {verdict.rule}  [{verdict.section}]"]
    for prefix, causes in (("", verdict.failed), ("not tried on ", verdict.not_tried)):
        for cause in dict.fromkeys(causes.values()):
            names = [name for name in causes if causes[name] == cause]
            listed = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
            rows.append(f"{'':<11}  {prefix}{listed}: {cause}")
    return "\n".join(map(printable, rows))


def _sum_up(results: list[str], moved: bool, restarted: bool) -> str:
    counts = ", ".join(
        f"{results.count(each)} {each}" for each in ("passed", "failed", "not tried") if each in results
    )
    text = (
        f"{counted(len(results), 'rule')}: {counts}. The sections in brackets are those of docs/gateway.md."
    )
    left_out = ["moves (--move, --carry)"] * (not moved) + ["the will and a reboot (--restart)"] * (
        not restarted
    )
    return f"{text}\nNot checked: {'; '.join(left_out)}." if left_out else text
