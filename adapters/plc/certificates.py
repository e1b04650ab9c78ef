"""The certificates, keys and password of an OPC UA connection."""

import os
import socket
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.x509.oid import ExtendedKeyUsageOID

from adapters.files.limits import SizeLimit
from adapters.files.problems import refusal
from adapters.files.sources import read_bytes
from adapters.files.text import decode

_VALID_DAYS = 20 * 365  # A line must not stop on an anniversary.
_LIMIT = SizeLimit(mebibytes=1, values=1, kind="a certificate, key or password")
_DER = serialization.Encoding.DER


def make_key_pair(cert_file: Path, key_file: Path, role: str) -> None:
    """Write a self-signed certificate and its key."""
    key, host = cert_gen.generate_private_key(), socket.gethostname()
    names = [x509.UniformResourceIdentifier(f"urn:{host}:hoistline:{role}"), x509.DNSName(host)]
    uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    certificate = cert_gen.generate_self_signed_app_certificate(
        key, f"hoistline {role}", {"organizationName": "hoistline"}, names, uses, _VALID_DAYS
    )
    with open(key_file, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.write(cert_gen.dump_private_key_as_pem(key))
    cert_file.write_bytes(certificate.public_bytes(_DER))


def read_certificate(path: Path) -> bytes:
    """As DER, from a file in DER or PEM. Raises InputError."""
    data = read_bytes(path, _LIMIT)
    load = x509.load_pem_x509_certificate if b"-----BEGIN" in data else x509.load_der_x509_certificate
    try:
        return load(data).public_bytes(_DER)
    except ValueError as error:
        raise refusal(path, "is no certificate in DER or PEM") from error


def read_key(path: Path, certificate: bytes) -> bytes:
    """The certificate's key as DER. Raises InputError."""
    data = read_bytes(path, _LIMIT)
    load = serialization.load_pem_private_key if b"-----BEGIN" in data else serialization.load_der_private_key
    try:
        key = load(data, None)
    except (ValueError, TypeError, UnsupportedAlgorithm) as error:
        raise refusal(path, "is no private key in DER or PEM, or it has a password") from error
    public = x509.load_der_x509_certificate(certificate).public_key()
    if not isinstance(key, RSAPrivateKey) or key.public_key() != public:
        raise refusal(path, "is not the RSA key of its certificate")
    return key.private_bytes(_DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def application_uri(certificate: bytes, path: Path) -> str:
    """A server refuses a client whose name for itself differs from its certificate's. Raises InputError."""
    for extension in x509.load_der_x509_certificate(certificate).extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                return uri
    raise refusal(path, "has no URI among its subject's alternative names, which OPC UA needs")


def read_password(path: Path) -> str:
    """Raises InputError."""
    return decode(read_bytes(path, _LIMIT), path).rstrip("\n")
