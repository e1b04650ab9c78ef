"""What the bridge needs of a protocol, and the two ways in which that fails."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from adapters.plc.table import Tag


class PlcUnreachable(Exception):
    """No answer, which may well pass."""


class PlcMismatch(Exception):
    """The PLC answers, but somebody has to mend a setting or its program."""


class PlcLink(Protocol):
    """It never retries or reconnects by itself, since only the bridge knows what is safe to repeat."""

    async def connect(self) -> None:
        """Open a connection, and check that the table is there."""

    async def read(self, tags: Sequence[Tag]) -> dict[Tag, int]: ...

    async def write(self, values: Mapping[Tag, int]) -> None:
        """In any order. On return the PLC has them all."""

    async def close(self) -> None: ...
