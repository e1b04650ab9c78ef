"""`hoistline submit`"""

from adapters.cli.broker_options import BrokerOptions, with_broker_options
from adapters.cli.file_options import DateOrder, Encoding, LineArgument, OrderArgument, SheetName, Timezone
from adapters.cli.replies import DEFAULT_TIMEOUT_S, AsJson, Timeout, send_and_print


@with_broker_options
def command(
    line: LineArgument,
    order: OrderArgument,
    as_json: AsJson = False,
    timeout: Timeout = DEFAULT_TIMEOUT_S,
    timezone: Timezone = None,
    date_order: DateOrder = None,
    encoding: Encoding = None,
    sheet: SheetName = None,
    *,
    bus: BrokerOptions,
) -> None:
    """Send an order to a running controller, and print its reply."""
    from functools import partial

    from adapters.files.lines import read_line
    from adapters.files.orders import read_order
    from controller.model.mistakes import InputError

    model = read_line(line, encoding)
    read = partial(read_order, order, timezone, encoding, date_order=date_order, sheet=sheet)
    try:
        spec = read(line=model)  # The line's names help to tell the file's code page.
    except InputError:
        spec = read()  # Whether an order fits the line is for the controller to say, from its own line file.
    send_and_print(model, spec, bus, timeout, as_json)
