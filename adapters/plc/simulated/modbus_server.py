"""Serves the simulated PLC's table as holding registers."""

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from adapters.plc.registers import pack, unpack
from adapters.plc.simulated.cable import LOOPBACK
from adapters.plc.simulated.plc import SimulatedPlc
from adapters.plc.table import Tag

_FUNCTIONS = (3, 6, 16)


class TableModbusServer:
    def __init__(self, plc: SimulatedPlc) -> None:
        self._plc, self._table, self._settings = plc, plc.table, plc.table.settings.modbus
        self._high_first = self._settings.word_order == "high_first"
        self._tag_at = {offset: tag for tag in plc.table.tags for offset in range(tag.offset, tag.end)}

    async def start(self) -> int:
        """Returns the port, a free one on loopback."""
        block = SimData(self._settings.base_address, count=self._table.size, datatype=DataType.REGISTERS)
        device = SimDevice(self._settings.unit_id, block, action=self._access)
        self._server = ModbusTcpServer(device, address=(LOOPBACK, 0))
        await self._server.serve_forever(background=True)
        return int(self._server.transport.sockets[0].getsockname()[1])  # type: ignore[attr-defined]

    async def refresh(self) -> None:
        self._plc.scan()

    async def stop(self) -> None:
        await self._server.shutdown()  # type: ignore[no-untyped-call]

    async def _access(
        self,
        function: int,
        base: int,
        address: int,
        count: int,
        registers: list[int],
        written: list[int] | list[bool] | None,
    ) -> ExcCodes | None:
        """pymodbus calls this before it reads or writes `registers`."""
        first = address - base
        if function not in _FUNCTIONS:
            return ExcCodes.ILLEGAL_FUNCTION
        if written and first < self._table.first_written:
            return ExcCodes.ILLEGAL_ADDRESS
        changes = self._plc.take_changes()
        for tag in changes:
            registers[tag.offset : tag.end] = pack([tag], changes, self._high_first)
        if written:
            registers[first : first + count] = written
            values: dict[Tag, int] = {}
            for tag in filter(None, map(self._tag_at.get, range(first, first + count))):
                values |= unpack([tag], registers[tag.offset : tag.end], self._high_first)
            self._plc.write(values)
        return None
