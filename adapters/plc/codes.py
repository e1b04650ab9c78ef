"""What the numbers in the table mean. config/plc/hoistline.st has the same, in Structured Text."""

import zlib
from collections.abc import Sequence
from enum import IntEnum

MAGIC = 0x484C_0001  # "HL" and the table's version. Its bytes all differ, so any swap shows.
NO_VALUE = -2_000_000_000
LARGEST_VALUE = 1_999_999_999
CLOCK_PERIOD_MS = 1_000_000_000  # The PLC's clock starts again here, so that its sums never overflow.
CHECK_MODULUS = 32_749  # The largest prime that an INT holds.
LAST_SEQ = 32_767
REAL_TIME_PACE = 1000
HEARTBEAT_TIMEOUT_MS = 3000
POSITION_TOLERANCE_MM = 10


class Kind(IntEnum):
    WITHDRAW = 0  # Drop the command that waits. One that has begun goes on.
    TRAVEL = 1
    TRANSFER = 2
    PUT_DOWN = 3
    LOAD = 4
    TREAT = 5
    UNLOAD = 6
    REST = 7  # End what the station is doing.


class Mode(IntEnum):
    OFFLINE = 0
    READY = 1
    FAULT = 2
    MANUAL = 3


class Sensor(IntEnum):
    EMPTY = 0
    OCCUPIED = 1
    ABSENT = 2


class Result(IntEnum):
    RUNNING = 1
    COMPLETED = 2
    FAILED = 3


class Reason(IntEnum):
    """In small letters, these are the reasons of the gateway contract."""

    EXPIRED = 1
    POSITION = 2
    NO_LOAD = 3
    INTERLOCK = 4
    FAULT = 5
    NOT_READY = 6
    FLUSHED = 7
    REBOOT = 8
    OCCUPIED = 9
    REFUSED = 10
    REPLACED = 11  # A station's next command began.


def checksum(values: Sequence[int]) -> int:
    """Folded from the last value to the first, so that unused fields at the end change nothing."""
    total = 0
    for value in reversed(values):
        total = (total * 251 + value) % CHECK_MODULUS
    return total


def next_seq(seq: int) -> int:
    """0 is never used: it is what a PLC shows that has taken nothing yet."""
    return seq % LAST_SEQ + 1


def since_ms(later: int, earlier: int) -> int:
    """The time between two readings of the PLC's clock that are under 5.7 days apart."""
    half_ms = CLOCK_PERIOD_MS // 2
    return (later - earlier + half_ms) % CLOCK_PERIOD_MS - half_ms


def load_number(job_id: str) -> int:
    return zlib.crc32(job_id.encode()) % LARGEST_VALUE + 1
