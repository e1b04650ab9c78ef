"""Where the broker is and how to log in to it."""

import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NoReturn, Self
from urllib.parse import urlsplit

from controller.model.input.fields import is_id
from controller.model.mistakes import InputError, Mistake

DEFAULT_ROOT = "hoistline/v1"
_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_URL_HINT = "write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS"


@dataclass(frozen=True, slots=True)
class BrokerAccess:
    host: str
    port: int
    root: str = DEFAULT_ROOT
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    fallbacks: tuple[tuple[str, int], ...] = ()  # The hosts and ports of the cluster's other nodes.

    @property
    def nodes(self) -> list[Self]:
        """One access for each address, in the order in which to try them."""
        addresses = ((self.host, self.port), *self.fallbacks)
        return [replace(self, host=host, port=port, fallbacks=()) for host, port in addresses]

    @property
    def url(self) -> str:
        if self.fallbacks:
            return ",".join(node.url for node in self.nodes)
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def broker_access(
    broker: str | Sequence[str],
    *,
    root: str = DEFAULT_ROOT,
    username: str | None = None,
    password: str | None = None,
    password_file: Path | None = None,
    ca_file: Path | None = None,
    cert_file: Path | None = None,
    key_file: Path | None = None,
) -> BrokerAccess:
    """Check the options and read the files that they name. Raises InputError.

    A cluster's addresses come as a list, or in one text with commas between them.
    """
    scheme, (first, *fallbacks) = _split_urls(broker if isinstance(broker, str) else ",".join(broker))
    if not all(is_id(level) for level in root.split("/")):
        _refuse("root", f"{root!r:.80} is no topic root", "join levels of A-Z a-z 0-9 _ . : - with /")
    if password_file is not None:
        password = _read_password(password_file)
    if password is not None and username is None:
        _refuse("username", "a password needs a user name", "give --username")
    if scheme == "mqtt" and (ca_file or cert_file or key_file):
        _refuse("broker", "certificates are given, but mqtt:// does not use TLS", "write mqtts://")
    tls = _tls_context(ca_file, cert_file, key_file) if scheme == "mqtts" else None
    return BrokerAccess(*first, root, username, password, tls, tuple(fallbacks))


def _split_urls(text: str) -> tuple[str, list[tuple[str, int]]]:
    # No message repeats an address, since a password may have been typed into it.
    if "@" in text:
        _refuse("broker", "the address must hold no login", "give --username and --password-file")
    urls = [_split_url(url) for url in text.replace(",", " ").split() or [""]]
    if len({scheme for scheme, _, _ in urls}) > 1:
        _refuse("broker", "some addresses use TLS and some do not", "begin each with mqtts://")
    return urls[0][0], list(dict.fromkeys((host, port) for _, host, port in urls))


def _split_url(url: str) -> tuple[str, str, int]:
    try:
        parts = urlsplit(url if "://" in url else f"mqtt://{url}")
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        _refuse("broker", "the address has a bad host or port", _URL_HINT)
    if parts.scheme not in _DEFAULT_PORTS:
        _refuse("broker", "the address must begin with mqtt:// or mqtts://", _URL_HINT)
    if not parts.hostname or port == 0 or parts.path.strip("/") or parts.query or parts.fragment:
        _refuse("broker", "the address must be a host and a port, and no more", _URL_HINT)
    return parts.scheme, parts.hostname, port or _DEFAULT_PORTS[parts.scheme]


def _read_password(path: Path) -> str:
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        _refuse("password_file", f"cannot read {path}: {error.strerror}")
    except UnicodeDecodeError:
        _refuse("password_file", f"{path} is not UTF-8 text")
    lines = [line for line in text.replace("\r", "\n").split("\n") if line.strip()]
    if len(lines) != 1 or len(lines[0]) > 16_000 or "\0" in lines[0]:
        _refuse("password_file", f"{path} must hold the password alone, on one line")
    return lines[0]


def _tls_context(ca_file: Path | None, cert_file: Path | None, key_file: Path | None) -> ssl.SSLContext:
    for key, path in (("ca_file", ca_file), ("cert_file", cert_file), ("key_file", key_file)):
        try:
            if path is not None:
                path.open("rb").close()
        except OSError as error:
            _refuse(key, f"cannot read {path}: {error.strerror}")
    if key_file and not cert_file:
        _refuse("cert_file", "a key needs its certificate", "give --cert-file")
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        _refuse("ca_file", f"{ca_file} holds no PEM certificate")
    try:
        if cert_file:
            context.load_cert_chain(cert_file, key_file, password=_refuse_encrypted_key)
    except ssl.SSLError as error:
        if error.reason == "KEY_VALUES_MISMATCH":
            _refuse("key_file", f"the key does not belong to {cert_file}")
        _refuse("cert_file", f"no PEM certificate and key in {cert_file} and {key_file or 'no key file'}")
    return context


def _refuse_encrypted_key() -> NoReturn:
    """Without this, OpenSSL would stop a service to ask for the pass phrase on the terminal."""
    _refuse("key_file", "the key is encrypted", "decrypt it with `openssl pkey`, and guard it by file mode")


def _refuse(key: str, cause: str, hint: str = "") -> NoReturn:
    raise InputError([Mistake((key,), cause, hint)]) from None
