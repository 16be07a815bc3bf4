"""The server's certificate, the local credential of `cellctl`, and the client certificates that are known."""

import hashlib
import re
import socket
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa

from controller.errors import BadInputError
from controller.line.model import Line
from controller.opcua.certificates import Identity, der, ensure_identity, read_certificate
from controller.server.security.files import owner_only, replace_file, security_dir

KEPT_REFUSALS = 100
_LEAST_KEY_BITS = 2048


def thumbprint(certificate: bytes) -> str:
    """The name by which OPC UA clients show a certificate. Trust compares the whole of it, not this."""
    return hashlib.sha1(certificate, usedforsecurity=False).hexdigest()


def in_date(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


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

    def ensure_server(self) -> Identity:
        host = self._line.server.host
        hosts = ["localhost", "127.0.0.1", *([] if host in ("", "0.0.0.0", "::") else [host])]
        uri = f"urn:{socket.gethostname()}:cellctl:server"
        key_path = self.server_path.with_suffix(".key")
        return ensure_identity(
            self.server_path, key_path, name=f"cellctl {self._line.name}", application_uri=uri, hosts=hosts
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

    def trusted(self) -> list[Known]:
        return _listed(self._trusted)

    def refused(self) -> list[Known]:
        return _listed(self._refused)

    def find(self, name: str) -> Known:
        """A certificate by its file, or a known one by the start of its thumbprint."""
        path = Path(name)
        with owner_only():
            if path.exists() or not re.fullmatch("[0-9a-fA-F]{6,40}", name):
                return Known(path, read_certificate(path))
        known = {each.thumbprint: each for each in [*self.refused(), *self.trusted()]}
        matches = [each for each in known.values() if each.thumbprint.startswith(name.lower())]
        if len(matches) != 1:
            raise BadInputError(
                f"{name}: not the thumbprint of just one certificate. See `cellctl cert list`."
            )
        return matches[0]

    def trust(self, known: Known) -> None:
        key = known.certificate.public_key()
        if not isinstance(key, rsa.RSAPublicKey) or key.key_size < _LEAST_KEY_BITS:
            raise BadInputError(
                f"{known.path}: a weak or unusable key. Use RSA, {_LEAST_KEY_BITS} bits or more."
            )
        certificate = der(known.certificate)
        with owner_only():
            replace_file(_file(self._trusted, certificate), certificate, 0o644)
            _file(self._refused, certificate).unlink(missing_ok=True)

    def distrust(self, known: Known) -> None:
        certificate = der(known.certificate)
        if not self.is_trusted(certificate):
            raise BadInputError(f"{known.thumbprint} is not trusted. `cellctl cert list` shows what is.")
        with owner_only():
            _file(self._trusted, certificate).unlink()

    def keep_refused(self, certificate: bytes) -> bool:
        """Says whether it is new. Only the latest are kept, so that strangers cannot fill the disk."""
        path = _file(self._refused, certificate)
        with owner_only():
            if path.exists():
                path.touch()
                return False
            replace_file(path, certificate, 0o644)
            for old in _newest_first(self._refused)[KEPT_REFUSALS:]:
                old.unlink(missing_ok=True)
        return True


def _file(directory: Path, certificate: bytes) -> Path:
    return directory / f"{thumbprint(certificate)}.der"


def _newest_first(directory: Path) -> list[Path]:
    return sorted(directory.glob("*.der"), key=lambda path: path.stat().st_mtime_ns, reverse=True)


def _listed(directory: Path) -> list[Known]:
    with owner_only():
        return [Known(path, read_certificate(path)) for path in _newest_first(directory)]
