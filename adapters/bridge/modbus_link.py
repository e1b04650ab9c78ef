"""The table over Modbus TCP: holding registers, read by function 3 and written by function 16."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from itertools import groupby

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.constants import ExcCodes
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from adapters.bridge.plc_link import PlcMismatch, PlcUnreachable
from adapters.plc.codes import MAGIC
from adapters.plc.registers import MAX_READ, MAX_WRITE, pack, runs, unpack
from adapters.plc.settings import PlcAddress
from adapters.plc.table import PlcTable, Tag

_READ_ACROSS = 30  # Registers that cost less to read than a further request does.
_PASSING = (ExcCodes.DEVICE_FAILURE, ExcCodes.ACKNOWLEDGE, ExcCodes.DEVICE_BUSY)
_ADVICE: dict[int, str] = {
    ExcCodes.ILLEGAL_FUNCTION: "illegal function: it must allow functions 3 and 16",
    ExcCodes.ILLEGAL_ADDRESS: "illegal address: check base_address, and that the whole table is mapped",
    ExcCodes.ILLEGAL_VALUE: "illegal value",
    ExcCodes.GATEWAY_PATH_UNAVIABLE: "no path to that unit: check unit_id",
    ExcCodes.GATEWAY_NO_RESPONSE: "no answer from that unit: check unit_id",
}


class ModbusLink:
    def __init__(self, address: PlcAddress, table: PlcTable) -> None:
        self._address, self._table, self._settings = address, table, table.settings.modbus
        self._high_first = self._settings.word_order == "high_first"
        self._client: AsyncModbusTcpClient | None = None

    async def connect(self) -> None:
        lost = self._lost = asyncio.get_running_loop().create_future()

        def note_loss(connected: bool) -> None:
            if not connected and not lost.done():
                lost.set_result(None)

        self._client = AsyncModbusTcpClient(
            self._address.host,
            port=self._address.port,
            timeout=self._table.settings.timeout_s,
            retries=0,
            reconnect_delay=0,
            trace_connect=note_loss,
        )
        if not await self._client.connect():
            raise PlcUnreachable("cannot connect: check its host and port, and that its Modbus server is on")
        await self._check_magic()

    async def read(self, tags: Sequence[Tag]) -> dict[Tag, int]:
        values: dict[Tag, int] = {}
        for run in runs(tags, MAX_READ, _READ_ACROSS):
            words = await self._read(self._settings.base_address + run[0].offset, run[-1].end - run[0].offset)
            values |= unpack(run, words, self._high_first)
        return values

    async def write(self, values: Mapping[Tag, int]) -> None:
        assert self._client
        for _, block in groupby(sorted(values, key=lambda tag: tag.offset), key=lambda tag: tag.block):
            for run in runs(block, MAX_WRITE, gap=1):
                first, words = (
                    self._settings.base_address + run[0].offset,
                    pack(run, values, self._high_first),
                )
                await self._ask(
                    "write", first, len(words), partial(self._client.write_registers, first, words)
                )

    async def close(self) -> None:
        if self._client:
            self._client.close()

    async def _read(self, first: int, count: int) -> list[int]:
        assert self._client
        request = partial(self._client.read_holding_registers, first, count=count)
        words = (await self._ask("read", first, count, request)).registers
        if len(words) != count:
            raise PlcUnreachable(f"it answered a read of {count} registers with {len(words)}")
        return list(words)

    async def _ask(
        self, verb: str, first: int, count: int, request: Callable[..., Awaitable[ModbusPDU]]
    ) -> ModbusPDU:
        unit = self._settings.unit_id
        try:
            # pymodbus would wait out its timeout on a connection that it knows to be lost.
            asking = asyncio.ensure_future(request(device_id=unit))
            try:
                await asyncio.wait([asking, self._lost], return_when=asyncio.FIRST_COMPLETED)
                if not asking.done():
                    raise PlcUnreachable("the connection was lost")
            finally:
                asking.cancel()
            answer = asking.result()
        except ModbusException as error:
            if self._lost.done():
                raise PlcUnreachable("the connection was lost") from error
            raise PlcUnreachable(f"no Modbus answer from unit {unit}: check unit_id and the port") from error
        if not answer.isError():
            return answer
        code = answer.exception_code
        refused = f"the PLC refuses to {verb} registers {first} to {first + count - 1} of unit {unit}"
        if code in _PASSING:
            raise PlcUnreachable(f"{refused}, as it is busy or has failed (exception {code})")
        raise PlcMismatch(f"{refused} ({_ADVICE.get(code, f'exception {code}')})")

    async def _check_magic(self) -> None:
        base, tag = self._settings.base_address, self._table.plc["magic"]
        wanted = pack([tag], {tag: MAGIC}, self._high_first)
        try:
            words = await self._read(base, 2)
        except PlcMismatch:
            await self._look_nearby(wanted)
            raise
        if words == wanted:
            return
        if words == wanted[::-1]:
            other = "low_first" if self._high_first else "high_first"
            raise PlcMismatch(f'the word order is swapped: set word_order = "{other}" under [modbus]')
        if sorted(word >> 8 | (word & 0xFF) << 8 for word in words) == sorted(wanted):
            raise PlcMismatch(
                "the two bytes of each register are swapped: mend that in the PLC's Modbus server"
            )
        await self._look_nearby(wanted)
        raise PlcMismatch(
            f"there is no table at base_address {base}: it holds {words[0]:#06x} {words[1]:#06x}, not "
            f"{wanted[0]:#06x} {wanted[1]:#06x} (check base_address and unit_id, and that the program runs)"
        )

    async def _look_nearby(self, wanted: list[int]) -> None:
        """Manuals count registers from 0, from 1 or from 40001. The protocol counts from 0."""
        base = self._settings.base_address
        for first in (base - 1, base + 1, base - 40_001):
            if 0 <= first < 65_535 and await self._words_at(first) in (wanted, wanted[::-1]):
                raise PlcMismatch(
                    f"the table begins at register {first}: set base_address to that, not {base}"
                )

    async def _words_at(self, first: int) -> list[int]:
        try:
            return await self._read(first, 2)
        except PlcMismatch:
            return []
