"""Serves the simulated PLC's table as OPC UA variables, with the security that the settings ask of a PLC."""

import hmac
from typing import Any

from asyncua import ua
from asyncua.common.callback import CallbackType, ServerItemCallback
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.server import Server
from asyncua.server.user_managers import UserManager
from asyncua.ua.status_codes import StatusCodes
from cryptography import x509

from adapters.plc import certificates
from adapters.plc.settings import OpcUaSettings, PlcAddress
from adapters.plc.simulated.cable import LOOPBACK
from adapters.plc.simulated.plc import SimulatedPlc
from adapters.plc.table import Tag

_TYPES = {"INT": ua.VariantType.Int16, "DINT": ua.VariantType.Int32}


class _Login(UserManager):
    def __init__(self, settings: OpcUaSettings) -> None:
        self._username = settings.username
        self._password = certificates.read_password(settings.password_file) if settings.password_file else ""

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User | None:
        right = username == self._username and hmac.compare_digest(
            (password or "").encode(), self._password.encode()
        )
        return User(role=UserRole.User) if right or self._username is None else None


class TableOpcUaServer:
    def __init__(self, plc: SimulatedPlc, address: PlcAddress) -> None:
        self._plc, self._address, self._settings = plc, address, plc.table.settings.opcua
        self.nodes = {
            t: ua.NodeId.from_string(self._settings.node_of(t.block, t.field)) for t in plc.table.tags
        }
        self._tags = {node: tag for tag, node in self.nodes.items()}

    async def start(self) -> int:
        """Returns the port, a free one on loopback. Raises InputError for a file that cannot be used."""
        server = self.server = Server(user_manager=_Login(self._settings))
        await server.init()
        server.set_server_name("hoistline simulated PLC")
        server.set_endpoint(str(self._address))
        server.socket_address = (LOOPBACK, 0)
        server.set_identity_tokens(
            [ua.UserNameIdentityToken if self._settings.username else ua.AnonymousIdentityToken]
        )
        await self._secure()
        await self._add_nodes()
        server.subscribe_server_callback(CallbackType.PreRead, self._before_read)
        server.subscribe_server_callback(CallbackType.PostWrite, self._after_write)
        await server.start()
        assert server.bserver
        return int(server.bserver.port or 0)

    async def refresh(self) -> None:
        for tag, value in self._plc.take_changes().items():
            await self.server.write_attribute_value(self.nodes[tag], ua.DataValue(_variant(tag, value)))

    async def stop(self) -> None:
        await self.server.stop()

    async def _secure(self) -> None:
        settings, server = self._settings, self.server
        if settings.plc_cert_file is None:
            server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
            return
        key_file = settings.plc_cert_file.with_suffix(".key")
        if not settings.plc_cert_file.exists() and not key_file.exists():
            certificates.make_key_pair(settings.plc_cert_file, key_file, "simulator")
        certificate = certificates.read_certificate(settings.plc_cert_file)
        await server.load_certificate(certificate)
        await server.load_private_key(certificates.read_key(key_file, certificate))
        await server.set_application_uri(certificates.application_uri(certificate, settings.plc_cert_file))
        mode = "Sign" if settings.security == "sign" else "SignAndEncrypt"
        server.set_security_policy([ua.SecurityPolicyType[f"{settings.policy}_{mode}"]])
        if settings.cert_file:
            trusted = x509.load_der_x509_certificate(certificates.read_certificate(settings.cert_file))

            async def check_trust(shown: x509.Certificate, _: ua.ApplicationDescription) -> None:
                if shown != trusted:
                    raise ServiceError(StatusCodes.BadCertificateUntrusted)

            server.set_certificate_validator(check_trust)

    async def _add_nodes(self) -> None:
        server, table = self.server, self._plc.table
        space = next(iter(self._tags)).NamespaceIndex
        spaces = await server.get_namespace_array()
        spaces += [f"urn:hoistline:table:{number}" for number in range(len(spaces), space + 1)]
        await server.nodes.namespace_array.write_value(spaces)
        top = await server.nodes.objects.add_folder(space, "hoistline")
        folders = {
            block: await top.add_object(space, block) for block in dict.fromkeys(t.block for t in table.tags)
        }
        for tag, node in self.nodes.items():
            name = ua.QualifiedName(tag.field, space)
            variable = await folders[tag.block].add_variable(node, name, _variant(tag, 0))
            if tag.offset >= table.first_written:
                await variable.set_writable()

    async def _before_read(self, *_: object) -> None:
        await self.refresh()

    async def _after_write(self, event: ServerItemCallback, _: object) -> None:
        done = zip(event.request_params.NodesToWrite, event.response_params, strict=True)
        values = {
            self._tags.get(item.NodeId): item.Value.Value.Value for item, status in done if status.is_good()
        }
        self._plc.write({tag: value for tag, value in values.items() if tag and isinstance(value, int)})


def _variant(tag: Tag, value: int) -> ua.Variant:
    return ua.Variant(value, _TYPES[tag.type])
