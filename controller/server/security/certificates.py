"""The server's certificate, the local credential of `cellctl`, and the client certificates that are known."""

import hashlib
import re
import socket
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import structlog
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa

from controller.errors import BadInputError
from controller.line.model import Line
from controller.opcua.certificates import Identity, der, der_chain, ensure_identity, read_certificate
from controller.server.security.authorities import chain_of, is_authority
from controller.server.security.files import owner_only, replace_file, security_dir

log = structlog.get_logger()
KEPT = 100  # of the certificates that were refused, and of those let in on an authority's word
_LEAST_KEY_BITS = 2048


def thumbprint(certificate: bytes) -> str:
    """The name by which OPC UA clients show a certificate. Trust compares the whole of it, not this."""
    return hashlib.sha1(certificate, usedforsecurity=False).hexdigest()


def in_date(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def _has_usable_key(certificate: x509.Certificate) -> bool:
    key = certificate.public_key()
    return isinstance(key, rsa.RSAPublicKey) and key.key_size >= _LEAST_KEY_BITS


def _hosts_in(certificate: x509.Certificate) -> set[str]:
    names = (
        each.value for each in certificate.extensions if isinstance(each.value, x509.SubjectAlternativeName)
    )
    return {str(name.value).lower() for each in names for name in each}


@dataclass(frozen=True, slots=True)
class Known:
    path: Path
    certificate: x509.Certificate

    @property
    def thumbprint(self) -> str:
        return thumbprint(der(self.certificate))


class Certificates:
    def __init__(self, line: Line) -> None:
        self._line = line
        directory = security_dir(line)
        self.server_path = directory / "server.der"
        self.local_path = directory / "local.der"
        self.local_key_path = directory / "local.key"
        self._trusted = directory / "trusted"
        self._refused = directory / "refused"
        self._issued = directory / "issued"
        self._barred = directory / "barred"

    def ensure_server(self) -> Identity:
        """A certificate that was made here is made anew if it lacks one of `server.certificate_hosts`."""
        identity = self._server_identity(self.server_path, f"urn:{socket.gethostname()}:cellctl:server")
        certificate, wanted = identity.certificate, self._line.server.certificate_hosts
        missing = [host for host in wanted if host.lower() not in _hosts_in(certificate)]
        if not missing:
            return identity
        if certificate.issuer != certificate.subject or not identity.application_uri.endswith(
            ":cellctl:server"
        ):
            cure = f"have {self.server_path} issued again with them"
            log.warning("the server's certificate lacks some certificate_hosts", hosts=missing, cure=cure)
            return identity
        with owner_only(), tempfile.TemporaryDirectory(dir=self.server_path.parent) as drafts:
            identity = self._server_identity(Path(drafts, "server.der"), identity.application_uri)
            replace_file(self.server_path, der(identity.certificate), 0o644)
        log.warning("the server has a new certificate, which clients must trust anew", added=missing)
        return identity

    def _server_identity(self, path: Path, uri: str) -> Identity:
        settings = self._line.server
        listening = [] if settings.host in ("", "0.0.0.0", "::") else [settings.host]
        hosts = ["localhost", "127.0.0.1", *listening, *settings.certificate_hosts]
        key_path = self.server_path.with_suffix(".key")
        return ensure_identity(
            path, key_path, name=f"cellctl {self._line.name}", application_uri=uri, hosts=hosts
        )

    def ensure_local(self) -> Identity:
        uri = f"urn:{socket.gethostname()}:cellctl:local"
        return ensure_identity(
            self.local_path, self.local_key_path, name="cellctl local", application_uri=uri
        )

    def is_trusted(self, certificate: bytes) -> bool:
        try:
            return _file(self._trusted, certificate).read_bytes() == certificate
        except OSError:
            return False

    def is_barred(self, certificate: bytes) -> bool:
        return _file(self._barred, certificate).exists()

    def chain_of(self, certificate: bytes, issuers: bytes) -> list[x509.Certificate] | None:
        """Up to the trusted authority that vouches for a client. `issuers` are those that the client sent."""
        client, sent, trusted = x509.load_der_x509_certificate(certificate), [], []
        with suppress(ValueError, x509.InvalidVersion):
            sent = der_chain(issuers)
        for path in self._trusted.glob("*.der"):
            with suppress(BadInputError):  # one damaged file must not keep everyone out
                trusted.append(read_certificate(path))
        return chain_of(client, sent, trusted) if _has_usable_key(client) else None

    def trusted(self) -> list[Known]:
        return _listed(self._trusted)

    def refused(self) -> list[Known]:
        return _listed(self._refused)

    def issued(self) -> list[Known]:
        """Those that have come in on a trusted authority's word."""
        return _listed(self._issued)

    def barred(self) -> list[Known]:
        """Those that may not, whichever authority has issued them."""
        return _listed(self._barred)

    def find(self, name: str) -> Known:
        """A certificate by its file, or a known one by the start of its thumbprint."""
        path = Path(name)
        with owner_only():
            if path.exists() or not re.fullmatch("[0-9a-fA-F]{6,40}", name):
                return Known(path, read_certificate(path))
        known = {
            each.thumbprint: each
            for each in [*self.refused(), *self.barred(), *self.issued(), *self.trusted()]
        }
        matches = [each for each in known.values() if each.thumbprint.startswith(name.lower())]
        if len(matches) != 1:
            raise BadInputError(
                f"{name}: not the thumbprint of just one certificate. See `cellctl cert list`."
            )
        return matches[0]

    def trust(self, known: Known) -> None:
        is_rsa = isinstance(known.certificate.public_key(), rsa.RSAPublicKey)
        # An authority only signs, and may do so with an elliptic curve.
        if not (_has_usable_key(known.certificate) or (is_authority(known.certificate) and not is_rsa)):
            raise BadInputError(
                f"{known.path}: a weak or unusable key. Use RSA, {_LEAST_KEY_BITS} bits or more."
            )
        self._put(der(known.certificate), self._trusted)

    def distrust(self, known: Known) -> None:
        """One that an authority has issued is barred, or it would come in again on that authority's word."""
        certificate = der(known.certificate)
        is_issued = known.certificate.issuer != known.certificate.subject
        has_authority = any(is_authority(each.certificate) for each in self.trusted())
        if not (self.is_trusted(certificate) or (is_issued and has_authority)):
            raise BadInputError(f"{known.thumbprint} is not trusted. `cellctl cert list` shows what is.")
        self._put(certificate, self._barred if is_issued else None)

    def _put(self, certificate: bytes, directory: Path | None) -> None:
        """Into one list, and out of the others."""
        with owner_only():
            if directory:
                replace_file(_file(directory, certificate), certificate, 0o644)
            for other in {self._trusted, self._refused, self._issued, self._barred} - {directory}:
                _file(other, certificate).unlink(missing_ok=True)

    def keep(self, certificate: bytes, *, refused: bool) -> bool:
        """Says whether it is new. Only the latest are kept, so that strangers cannot fill the disk."""
        directory, other = (self._refused, self._issued) if refused else (self._issued, self._refused)
        path = _file(directory, certificate)
        with owner_only():
            _file(other, certificate).unlink(missing_ok=True)
            if path.exists():
                path.touch()
                return False
            replace_file(path, certificate, 0o644)
            for old in _newest_first(directory)[KEPT:]:
                old.unlink(missing_ok=True)
        return True


def _file(directory: Path, certificate: bytes) -> Path:
    return directory / f"{thumbprint(certificate)}.der"


def _newest_first(directory: Path) -> list[Path]:
    return sorted(directory.glob("*.der"), key=lambda path: path.stat().st_mtime_ns, reverse=True)


def _listed(directory: Path) -> list[Known]:
    with owner_only():
        return [Known(path, read_certificate(path)) for path in _newest_first(directory)]
