"""The network in front of the simulated PLC: a relay to its server, which a fault can cut or stall."""

import asyncio
from contextlib import suppress

from adapters.plc.settings import PlcAddress

LOOPBACK = "127.0.0.1"


class Cable:
    def __init__(self, server_port: int) -> None:
        self._server_port = server_port
        self._cuts = self._stalls = 0  # Counted, since faults may overlap.
        self._passing = asyncio.Event()
        self._passing.set()
        self._ends: set[asyncio.StreamWriter] = set()

    async def open(self, address: PlcAddress) -> None:
        self._listener = await asyncio.start_server(self._relay, address.host, address.port)

    async def close(self) -> None:
        self._listener.close()
        self.cut(True)
        self._passing.set()
        await asyncio.sleep(0.01)  # For the relays to see it.

    def cut(self, begins: bool) -> None:
        """Drop every connection, and refuse new ones until the cut ends."""
        self._cuts += 1 if begins else -1
        if begins:
            for end in self._ends:
                end.transport.abort()

    def stall(self, begins: bool) -> None:
        """Hold all that is sent, and deliver it late, even if its sender has given up."""
        self._stalls += 1 if begins else -1
        if self._stalls:
            self._passing.clear()
        else:
            self._passing.set()

    async def _relay(self, from_client: asyncio.StreamReader, to_client: asyncio.StreamWriter) -> None:
        ends = {to_client}
        try:
            with suppress(OSError, asyncio.CancelledError):  # asyncio would print either.
                from_server, to_server = await asyncio.open_connection(LOOPBACK, self._server_port)
                ends.add(to_server)
                self._ends |= ends
                if not self._cuts:
                    await asyncio.gather(
                        self._pump(from_client, to_server), self._pump(from_server, to_client)
                    )
        finally:
            self._ends -= ends
            for end in ends:
                end.close()

    async def _pump(self, source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
        with suppress(OSError):
            while data := await source.read(65_536):
                await self._passing.wait()
                sink.write(data)
                await sink.drain()
        sink.close()
