"""`hoistline submit`"""

from adapters.cli.broker_options import BrokerOptions, with_broker_options
from adapters.cli.file_options import (
    Columns,
    DateOrder,
    Encoding,
    LineArgument,
    OrderArgument,
    SheetName,
    Timezone,
)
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
    column: Columns = None,
    *,
    bus: BrokerOptions,
) -> None:
    """Send a file's orders to a running controller, and print each reply."""
    from functools import partial

    from adapters.files.lines import read_line
    from adapters.files.orders import read_orders
    from controller.model.mistakes import InputError

    model = read_line(line, encoding)
    read = partial(read_orders, order, timezone, encoding, date_order=date_order, sheet=sheet, columns=column)
    try:
        orders = read(line=model)  # The line's names help to tell the file's code page.
    except InputError:
        orders = read()  # Whether an order fits is for the controller to say, from its own line file.
    send_and_print(model, orders, bus, timeout, as_json)
