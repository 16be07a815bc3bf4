"""Application certificates: reading them, and making self-signed ones."""

import ipaddress
import os
import socket
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from controller.errors import BadInputError

_LIFE = timedelta(days=20 * 365)  # a line should not stop because of a date that nobody chose


@dataclass(frozen=True, slots=True)
class Identity:
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey

    @property
    def application_uri(self) -> str:
        """Peers refuse an application that goes by another URI than its certificate's."""
        for extension in self.certificate.extensions:
            if isinstance(extension.value, x509.SubjectAlternativeName):
                return next(iter(extension.value.get_values_for_type(x509.UniformResourceIdentifier)), "")
        return ""


def der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def read_certificate(path: Path) -> x509.Certificate:
    """Of a file that holds a whole chain, in whichever order, the certificate that the others vouch for."""
    data = _read(path)
    try:
        chain = x509.load_pem_x509_certificates(data) if b"-----BEGIN" in data else der_chain(data)
        if len(chain) == 1:
            return chain[0]  # its names are not parsed, since some devices write them wrongly
        issuers = {each.issuer for each in chain if each.issuer != each.subject}
    except (ValueError, x509.InvalidVersion):
        raise BadInputError(f"{path}: not an X.509 certificate. Export it as DER or PEM.") from None
    return next((each for each in chain if each.subject not in issuers), chain[0])


def der_chain(data: bytes) -> list[x509.Certificate]:
    """One DER certificate after another, which is how OPC UA passes a chain. Raises ValueError."""
    chain: list[x509.Certificate] = []
    while data or not chain:
        # Each begins with 0x30, then 0x80 plus the number of bytes in its length, then that length.
        start = 2 + int.from_bytes(data[1:2]) % 0x80
        end = start + int.from_bytes(data[2:start])
        chain.append(x509.load_der_x509_certificate(data[:end]))
        data = data[end:]
    return chain


def read_identity(certificate_path: Path, key_path: Path) -> Identity:
    certificate, key = read_certificate(certificate_path), _read_key(key_path)
    if certificate.public_key() != key.public_key():
        raise BadInputError(
            f"{key_path}: not the key of {certificate_path}. Give a pair that belongs together."
        )
    return Identity(certificate, key)


def ensure_identity(
    certificate_path: Path, key_path: Path, *, name: str, application_uri: str, hosts: Iterable[str] = ()
) -> Identity:
    """Reads the pair, having made it if there is no certificate yet. It suits a client and a server alike."""
    if not certificate_path.exists():
        if not key_path.exists():
            pem = rsa.generate_private_key(public_exponent=65537, key_size=2048).private_bytes(
                serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
            )
            _create(key_path, pem, 0o600)
        certificate = _self_signed(_read_key(key_path), name, application_uri, hosts)
        encoding = (
            serialization.Encoding.PEM if certificate_path.suffix == ".pem" else serialization.Encoding.DER
        )
        _create(certificate_path, certificate.public_bytes(encoding), 0o644)
    return read_identity(certificate_path, key_path)


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise BadInputError(f"{path}: {error.strerror}. Put the file there, readable by this user.") from None


def _read_key(path: Path) -> rsa.RSAPrivateKey:
    data = _read(path)
    load = serialization.load_pem_private_key if b"-----BEGIN" in data else serialization.load_der_private_key
    try:
        key = load(data, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, rsa.RSAPrivateKey):
        raise BadInputError(f"{path}: not an RSA private key. Export it as PEM or DER, without a passphrase.")
    return key


def _create(path: Path, data: bytes, mode: int) -> None:
    """Whole or not at all, and of two processes that try at once the first wins."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent) as draft:
            draft.write(data)
            draft.flush()
            os.fchmod(draft.fileno(), mode)
            os.fsync(draft.fileno())
            os.link(draft.name, path)
    except OSError as error:
        if not path.exists():
            raise BadInputError(
                f"{path}: cannot be made: {error.strerror}. Make its directory writable."
            ) from None


def _host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.encode("idna").decode())


def _self_signed(key: rsa.RSAPrivateKey, name: str, uri: str, hosts: Iterable[str]) -> x509.Certificate:
    subject = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name.encode()[:64].decode(errors="ignore"))])
    names = [
        x509.UniformResourceIdentifier(uri),
        *map(_host_name, dict.fromkeys([socket.gethostname(), *hosts])),
    ]
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_cert_sign=True,
        key_agreement=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH])
    now = datetime.now(UTC)
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))  # a PLC's clock is often behind
        .not_valid_after(now + _LIFE)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(purposes, critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
