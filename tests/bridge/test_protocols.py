"""Each protocol's client against the simulated PLC's server, on loopback."""

import asyncio
import shutil
from contextlib import asynccontextmanager
from random import Random

import pytest
from asyncua import ua

from adapters.bridge.modbus_link import ModbusLink
from adapters.bridge.opcua_link import OpcUaLink
from adapters.bridge.plc_link import PlcMismatch, PlcUnreachable
from adapters.plc.certificates import make_key_pair
from adapters.plc.codes import MAGIC
from adapters.plc.settings import PlcSettings, read_address
from adapters.plc.simulated.cable import LOOPBACK, Cable
from adapters.plc.simulated.live import table_server
from adapters.plc.simulated.plc import SimulatedPlc
from adapters.plc.table import PlcTable
from adapters.simulator.plant import PlantSettings
from controller.model.mistakes import InputError
from tests.support.bridge_rig import BRIDGED_LINE
from tests.support.bridged_line import plc_url


def table_with(**settings):
    return PlcTable(BRIDGED_LINE, PlcSettings(**{"timeout_s": 30} | settings))


@asynccontextmanager
async def served(protocol, **settings):
    address = read_address(plc_url(protocol))
    plc = SimulatedPlc(table_with(**settings), PlantSettings())
    server = table_server(plc, address)
    cable = Cable(await server.start())
    await cable.open(address)
    try:
        yield address, plc, server, cable
    finally:
        await cable.close()
        await server.stop()


async def refusal(link, kind=PlcMismatch):
    with pytest.raises(kind) as caught:
        await link.connect()
    await link.close()
    return str(caught.value)


async def exchange_and_cut(link, plc, cable):
    """The whole table passes both ways, and a cut is seen at once, not after the timeout."""
    table = plc.table
    await link.connect()
    values = {
        tag: -tag.offset * (70_000 if tag.type == "DINT" else 1)
        for tag in table.equipment["H2"].command.values()
    }
    await link.write(values)
    read = await link.read(table.tags)
    assert {tag: plc.memory[tag] for tag in values} == {tag: read[tag] for tag in values} == values
    assert (read[table.plc["magic"]], read[table.equipment["H2"].state["position"]]) == (MAGIC, 10_000)
    cable.stall(True)
    asyncio.get_running_loop().call_later(0.02, cable.cut, True)
    with pytest.raises(PlcUnreachable):
        await asyncio.wait_for(link.read(table.tags), 20)
    await link.close()
    cable.stall(False)
    cable.cut(False)


def test_modbus():
    own = {"unit_id": 7, "base_address": 100, "word_order": "low_first"}

    async def check():
        async with served("modbus", modbus=own) as (address, plc, _, cable):
            await exchange_and_cut(ModbusLink(address, plc.table), plc, cable)
            for wrong, named in (
                ({"word_order": "high_first"}, 'set word_order = "low_first"'),
                ({"base_address": 101}, "the table begins at register 100"),
                ({"base_address": 40_101}, "the table begins at register 100"),
                ({"base_address": 110}, "there is no table at base_address 110"),
                ({"base_address": 0}, "registers 0 to 1 of unit 7 (illegal address"),
                ({"unit_id": 1}, "check unit_id"),
            ):
                assert named in await refusal(ModbusLink(address, table_with(modbus=own | wrong)))

    asyncio.run(check())


@pytest.mark.parametrize("protocol", ["modbus", "opc.tcp"])
def test_a_server_that_answers_nonsense_or_nothing_is_unreachable(tmp_path, protocol):
    random = Random(0)

    async def babble(reader, writer):
        request = await reader.read(1000)
        head = random.choice(
            [b"", request[:4] + b"\0\5\1\3", request[:8], b"ACKF\x1c\0\0\0", b"ERRF\x10\0\0\0"]
        )
        writer.write(head + random.randbytes(random.randint(0, 30)))
        await asyncio.sleep(0.01)
        writer.close()

    async def check():
        address, table = read_address(plc_url(protocol)), table_with(timeout_s=0.2)

        def link():
            return ModbusLink(address, table) if protocol == "modbus" else OpcUaLink(address, table, tmp_path)

        async with await asyncio.start_server(babble, LOOPBACK, address.port):
            for _ in range(15):
                assert await refusal(link(), (PlcUnreachable, PlcMismatch))
        assert "check its host and port" in await refusal(link(), PlcUnreachable)

    asyncio.run(check())


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="needs mbpoll")
def test_mbpoll_reads_and_writes_the_table():
    async def mbpoll(address, register, *arguments):
        options = ("-1", "-0", "-o", "10", "-p", str(address.port), "-t", "4:int", "-B", "-r", str(register))
        process = await asyncio.create_subprocess_exec("mbpoll", *options, *arguments, stdout=-1, stderr=-1)
        lines = (await process.communicate())[0].decode().splitlines()
        return process.returncode, [int(line.split()[1]) for line in lines if line.startswith("[")]

    async def check():
        async with served("modbus") as (address, plc, _, _):
            hoist = plc.table.equipment["H2"]
            assert await mbpoll(address, 0, "-c", "2", LOOPBACK) == (0, [MAGIC, plc.table.layout])
            assert await mbpoll(address, hoist.state["position"].offset, LOOPBACK) == (0, [10_000])
            assert await mbpoll(address, hoist.command["run_ms"].offset, LOOPBACK, "123456") == (0, [])
            assert plc.memory[hoist.command["run_ms"]] == 123_456
            assert await mbpoll(address, hoist.state["position"].offset, LOOPBACK, "5") == (1, [])

    asyncio.run(check())


def test_opc_ua_with_encryption_certificates_and_a_login(tmp_path):
    for name in ("bridge", "other"):
        make_key_pair(tmp_path / f"{name}.der", tmp_path / f"{name}.pem", name)
        (tmp_path / f"{name}.txt").write_text(f"{name}-secret\n")
    login = {"username": "hoistline", "password_file": tmp_path / "bridge.txt"}
    own = {
        "security": "encrypt",
        "plc_cert_file": tmp_path / "plc.der",
        "node_id": 'ns=3;s="{block}"."{field}"',
    }
    own |= {"cert_file": tmp_path / "bridge.der", "key_file": tmp_path / "bridge.pem", **login}

    async def check():
        async with served("opc.tcp", opcua=own) as (address, plc, server, cable):

            def link(**wrong):
                return OpcUaLink(address, table_with(opcua=own | wrong), tmp_path)

            limit = server.server.get_node(
                ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead
            )
            await limit.write_value(ua.Variant(50, ua.VariantType.UInt32))
            sizes, read = [], server.server.iserver.attribute_service.read
            server.server.iserver.attribute_service.read = lambda p: (
                sizes.append(len(p.NodesToRead)),
                read(p),
            )[1]
            await exchange_and_cut(OpcUaLink(address, plc.table, tmp_path), plc, cable)
            assert max(sizes) == 50
            plain = dict.fromkeys(("cert_file", "key_file", "plc_cert_file")) | {"security": "none"}
            for wrong, named in (
                ({"cert_file": None, "key_file": None}, f"have it trust {tmp_path / 'bridge-cert.der'}"),
                ({"plc_cert_file": tmp_path / "other.der"}, "the PLC's certificate is not the one in"),
                ({"password_file": tmp_path / "other.txt"}, "refused the login 'hoistline'"),
                (dict.fromkeys(login), "refused a client with no login"),
                ({"security": "sign"}, "only encrypt with Basic256Sha256"),
                (plain, "does not offer security none"),
                ({"node_id": "ns=3;s={block}.{field}"}, "has no node ns=3;s=hl_plc.magic"),
            ):
                assert named in await refusal(link(**wrong)), wrong
            assert (tmp_path / "bridge-key.pem").stat().st_mode & 0o077 == 0
            with pytest.raises(InputError, match=r"other\.pem: is not the RSA key"):
                link(key_file=tmp_path / "other.pem")
            await server.server.get_node(server.nodes[plc.table.bridge["pace"]]).set_writable(False)
            assert '"hl_bridge"."pace" is read-only' in await refusal(link())
            node = server.server.get_node(server.nodes[plc.table.equipment["A"].command["min_ms"]])
            await server.server.delete_nodes([node])
            await server.server.nodes.objects.add_variable(node.nodeid, "3:min_ms", 1.5)
            assert '"A_cmd"."min_ms" must be one DINT, and is Double' in await refusal(link())

    asyncio.run(check())
