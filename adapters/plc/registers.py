"""Tags as Modbus registers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from adapters.plc.table import Tag

# The most that one request may carry: functions 3 and 16 of the Modbus application protocol.
MAX_READ = 125
MAX_WRITE = 123


def runs(tags: Iterable[Tag], most: int, gap: int) -> Iterator[list[Tag]]:
    """Groups that each fit one request and skip at most `gap` registers at a time. No tag is split."""
    run: list[Tag] = []
    for tag in sorted(tags, key=lambda tag: tag.offset):
        if run and (tag.offset - run[-1].end > gap or tag.end - run[0].offset > most):
            yield run
            run = []
        run.append(tag)
    if run:
        yield run


def pack(run: Sequence[Tag], values: Mapping[Tag, int], high_first: bool) -> list[int]:
    first = run[0].offset
    words = [0] * (run[-1].end - first)
    for tag in run:
        high, low = divmod(values[tag] & 0xFFFF_FFFF, 0x1_0000)
        pair = [high, low] if high_first else [low, high]
        words[tag.offset - first : tag.end - first] = pair if tag.type == "DINT" else [low]
    return words


def unpack(run: Sequence[Tag], words: Sequence[int], high_first: bool) -> dict[Tag, int]:
    first, values = run[0].offset, {}
    for tag in run:
        value, sign = words[tag.offset - first], 0x8000
        if tag.type == "DINT":
            second, sign = words[tag.offset - first + 1], 0x8000_0000
            value = value << 16 | second if high_first else second << 16 | value
        values[tag] = (value ^ sign) - sign
    return values
