"""The table over OPC UA: one variable for each tag, polled by Read and set by Write.

A subscription would spare the network, but PLCs limit its items and sample them slowly.
"""

import asyncio
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from adapters.bridge.plc_link import PlcMismatch, PlcUnreachable
from adapters.plc import certificates
from adapters.plc.settings import PlcAddress
from adapters.plc.table import PlcTable, Tag

CERT_FILE_NAME = "bridge-cert.der"
KEY_FILE_NAME = "bridge-key.pem"
_SESSION_TIMEOUT_MS = (
    10_000  # A PLC has few sessions, and asyncua's would outlive a killed bridge by an hour.
)
_MOST_NODES = 500  # In one request, unless the server allows fewer.
_TYPES = {"INT": ua.VariantType.Int16, "DINT": ua.VariantType.Int32}
_MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
_LIMITS = (
    ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
    ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
)
_LASTING = (
    "BadNodeId",
    "BadNotReadable",
    "BadNotWritable",
    "BadUserAccess",
    "BadType",
    "BadWriteNotSupported",
)

Item = TypeVar("Item")


class OpcUaLink:
    def __init__(self, address: PlcAddress, table: PlcTable, state_dir: Path) -> None:
        """Raises InputError for a file that cannot be used."""
        self._address, self._table = address, table
        settings = self._settings = table.settings.opcua
        self._nodes = {tag: ua.NodeId.from_string(self._name(tag)) for tag in table.tags}
        self._client: Client | None = None
        self._most_read = self._most_written = _MOST_NODES
        self._password = certificates.read_password(settings.password_file) if settings.password_file else ""
        self._cert_file = settings.cert_file or state_dir / CERT_FILE_NAME
        if settings.plc_cert_file:
            key_file = settings.key_file or state_dir / KEY_FILE_NAME
            if not settings.cert_file and not self._cert_file.exists():
                certificates.make_key_pair(self._cert_file, key_file, "bridge")
            self._certificate = certificates.read_certificate(self._cert_file)
            self._key = certificates.read_key(key_file, self._certificate)
            self._uri = certificates.application_uri(self._certificate, self._cert_file)
            self._plc_certificate = certificates.read_certificate(settings.plc_cert_file)

    async def connect(self) -> None:
        settings = self._settings
        with self._failures():
            client = self._client = self._new_client()
            if settings.security != "none":
                await self._check_endpoints()
                client.application_uri = self._uri
                await client.set_security(
                    getattr(security_policies, f"SecurityPolicy{settings.policy}"),
                    self._certificate,
                    self._key,
                    server_certificate=self._plc_certificate,
                    mode=_MODES[settings.security],
                )
            if settings.username:
                client.set_user(settings.username)
                client.set_password(self._password)
            try:
                await client.connect()
            except UaError:
                await self._check_endpoints()
                raise
            except AssertionError as error:  # asyncua's way, when a secure channel is answered with a fault.
                raise self._untrusted("no secure channel") from error
            limits = await client.uaclient.read_attributes(
                [ua.NodeId(ua.Int32(i)) for i in _LIMITS], AttributeIds.Value
            )
        self._most_read, self._most_written = (_limit(value) for value in limits)
        await self._check_nodes()

    async def read(self, tags: Sequence[Tag]) -> dict[Tag, int]:
        values = {}
        for tag, value in zip(tags, await self._read(tags, AttributeIds.Value), strict=True):
            self._check_status(tag, value.StatusCode, "read")
            variant = value.Value
            if (
                variant is None
                or variant.VariantType != _TYPES[tag.type]
                or not isinstance(variant.Value, int)
            ):
                found = variant.VariantType.name + " array" * bool(variant.is_array) if variant else "empty"
                raise PlcMismatch(f"the node {self._name(tag)} must be one {tag.type}, and is {found}")
            values[tag] = variant.Value
        return values

    async def write(self, values: Mapping[Tag, int]) -> None:
        assert self._client
        for tags in _batches(list(values), self._most_written):
            # With no status and no timestamp, which many PLCs refuse to have written.
            data = [ua.DataValue(ua.Variant(values[tag], _TYPES[tag.type]), None) for tag in tags]
            with self._failures():
                results = await self._client.uaclient.write_attributes(
                    [self._nodes[tag] for tag in tags], data
                )
            if len(results) != len(tags):
                raise PlcUnreachable(f"it answered a write of {len(tags)} nodes with {len(results)}")
            for tag, result in zip(tags, results, strict=True):
                self._check_status(tag, result, "write")

    async def close(self) -> None:
        if client := self._client:
            self._client = None
            with suppress(TimeoutError):
                await asyncio.wait_for(client.disconnect(), 0.5)
            client.disconnect_socket()

    def _new_client(self) -> Client:
        client = Client(str(self._address), timeout=self._table.settings.timeout_s, watchdog_intervall=10)
        client.name = client.description = "hoistline bridge"
        client.application_uri = "urn:hoistline:bridge"
        client.session_timeout = _SESSION_TIMEOUT_MS
        return client

    def _name(self, tag: Tag) -> str:
        return self._settings.node_of(tag.block, tag.field)

    async def _read(self, tags: Sequence[Tag], attribute: AttributeIds) -> list[ua.DataValue]:
        assert self._client
        values = []
        with self._failures():
            for batch in _batches(tags, self._most_read):
                values += await self._client.uaclient.read_attributes(
                    [self._nodes[t] for t in batch], attribute
                )
        if len(values) != len(tags):
            raise PlcUnreachable(f"it answered a read of {len(tags)} nodes with {len(values)}")
        return values

    async def _check_endpoints(self) -> None:
        """A server that dislikes a secure channel just closes it, so look first at what it offers."""
        settings, mode = self._settings, _MODES[self._settings.security]
        policy = "None" if settings.security == "none" else settings.policy
        endpoints = await self._new_client().connect_and_get_server_endpoints()
        offers = [
            (e.SecurityMode, (e.SecurityPolicyUri or "").rpartition("#")[2].replace("_", ""))
            for e in endpoints
        ]
        if (mode, policy) not in offers:
            words = {mode: word for word, mode in _MODES.items()}
            offered = ", ".join(sorted({f"{words.get(m, m)} with {p:.40}" for m, p in offers}))
            raise PlcMismatch(
                f"the PLC does not offer security {settings.security} with {policy}, only {offered}"
            )
        shown = endpoints[offers.index((mode, policy))].ServerCertificate or b""
        if settings.security != "none" and not shown.startswith(self._plc_certificate):  # A chain may follow.
            raise PlcMismatch(f"the PLC's certificate is not the one in {settings.plc_cert_file}")

    async def _check_nodes(self) -> None:
        """Now, and not when the first command for some station is due."""
        await self.read(self._table.tags)
        written = [tag for tag in self._table.tags if tag.offset >= self._table.first_written]
        for tag, level in zip(written, await self._read(written, AttributeIds.UserAccessLevel), strict=True):
            bits = level.Value.Value if level.Value else None
            if isinstance(bits, int) and not bits & ua.AccessLevel.CurrentWrite.mask:
                raise PlcMismatch(f"the node {self._name(tag)} is read-only, and the bridge must write it")

    def _check_status(self, tag: Tag, status: ua.StatusCode | None, verb: str) -> None:
        if status is None or status.is_good():
            return
        if status.name.startswith("BadNodeId"):
            raise PlcMismatch(
                f"the PLC has no node {self._name(tag)} (check node_id, and that it shows this tag)"
            )
        failure = PlcMismatch if status.name.startswith(_LASTING) else PlcUnreachable
        raise failure(f"cannot {verb} the node {self._name(tag)}: {status.name}")

    def _untrusted(self, sign: str) -> PlcMismatch:
        return PlcMismatch(
            f"the PLC refused the bridge's certificate ({sign}): have it trust {self._cert_file}"
        )

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (PlcMismatch, PlcUnreachable):
            raise
        except UaStatusCodeError as error:
            name = ua.StatusCode(error.code).name
            if name.startswith(("BadCertificate", "BadSecurityChecksFailed")):
                raise self._untrusted(name) from error
            if name.startswith(("BadUserAccess", "BadIdentityToken")):
                login = (
                    f"the login {self._settings.username!r}"
                    if self._settings.username
                    else "a client with no login"
                )
                raise PlcMismatch(
                    f"the PLC refused {login} ({name}): check username and password_file"
                ) from error
            raise PlcUnreachable(f"it answered {name}") from error
        except Exception as error:  # asyncua also raises bare Exceptions, and whatever its decoder meets.
            if isinstance(error, TimeoutError) or isinstance(error.__cause__, TimeoutError):
                raise PlcUnreachable("no OPC UA answer") from error
            if isinstance(error, ConnectionRefusedError):
                cause = "cannot connect: check its host and port, and that its OPC UA server is on"
                raise PlcUnreachable(cause) from error
            raise PlcUnreachable(
                f"the connection failed: {str(error) or type(error).__name__:.200}"
            ) from error


def _limit(value: ua.DataValue) -> int:
    """0, or no such node, means that the server names no limit."""
    given = value.Value.Value if value.Value else None
    return min(given, _MOST_NODES) if isinstance(given, int) and given > 0 else _MOST_NODES


def _batches(items: Sequence[Item], size: int) -> Iterator[Sequence[Item]]:
    return (items[first : first + size] for first in range(0, len(items), size))
