"""What a secured link needs, read from files and the environment so that no secret is in the `Line`."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import rsa

from controller.devices.opcua.addresses import host_and_port
from controller.devices.opcua.errors import LoginError
from controller.devices.secrets import locate, read_password
from controller.errors import BadInputError
from controller.line.model import Line
from controller.line.settings.links import Connection
from controller.opcua.certificates import Identity, ensure_identity, read_certificate, read_identity

APPLICATION_URI = "urn:cellctl:controller"
_LOGIN_PAUSES = (1, 4, 16)  # times login_retry_seconds


@dataclass(frozen=True, slots=True)
class Credentials:
    server: x509.Certificate
    controller: Identity
    user: str | None
    password: str | None = field(repr=False)
    user_identity: Identity | None

    @property
    def logs_in(self) -> bool:
        return bool(self.user or self.user_identity)


class Account:
    """One login at one server. Once refused it is tried only rarely, lest the server lock it."""

    def __init__(self, first_pause_seconds: float) -> None:
        self._first_pause_seconds = first_pause_seconds
        self._turn = asyncio.Lock()  # the devices behind one server must not each spend a try
        self._refusal = ""
        self._refusals = 0
        self._not_before = 0.0

    def check(self) -> None:
        if self._refusal and time.monotonic() < self._not_before:
            raise LoginError(self._refusal)

    @contextlib.asynccontextmanager
    async def trying(self) -> AsyncIterator[None]:
        async with self._turn:
            self.check()
            try:
                yield
            except LoginError as error:
                pauses = _LOGIN_PAUSES[min(self._refusals, len(_LOGIN_PAUSES) - 1)]
                self._not_before = time.monotonic() + pauses * self._first_pause_seconds
                self._refusal, self._refusals = str(error), self._refusals + 1
                raise
            self._refusal, self._refusals = "", 0


class Keyring:
    """Reads the files anew for each connection, so that a new certificate or password needs no restart."""

    def __init__(self, line: Line) -> None:
        self._line = line
        self._identities: dict[tuple[Path, Path], tuple[object, Identity]] = {}
        self._accounts: dict[object, Account] = {}

    def account(self, settings: Connection, credentials: Credentials | None) -> Account:
        """Another password or user certificate is another account, and so is tried at once."""
        pause_seconds = self._line.links.login_retry_seconds
        if not (credentials and credentials.logs_in):
            return Account(pause_seconds)
        proof = credentials.user_identity.certificate if credentials.user_identity else credentials.password
        key = host_and_port(settings.endpoint), credentials.user, proof
        return self._accounts.setdefault(key, Account(pause_seconds))

    def _controller(self) -> Identity:
        line = self._line
        paths = locate(line, line.links.certificate), locate(line, line.links.private_key)
        if paths not in self._identities:  # later, a missing file is one that is being replaced
            ensure_identity(*paths, name="cellctl controller", application_uri=APPLICATION_URI)
        return self._identity(*paths)

    def _identity(self, certificate: Path, key: Path) -> Identity:
        """Checking a private key is slow, so it is done only when the files have changed."""
        try:
            contents = certificate.read_bytes(), key.read_bytes()
        except OSError:
            return read_identity(certificate, key)  # for its message
        known = self._identities.get((certificate, key))
        if known is None or known[0] != contents:
            known = self._identities[certificate, key] = contents, read_identity(certificate, key)
        return known[1]

    def credentials(self, device: str, settings: Connection) -> Credentials | None:
        """None for a link without security. Raises BadInputError if a file or variable is amiss."""
        if settings.server_certificate is None:
            return None
        line = self._line
        try:
            controller = self._controller()
            server = read_certificate(locate(line, settings.server_certificate))
            if not _has_rsa_key(server):
                raise BadInputError(
                    "server_certificate: Basic256Sha256 needs an RSA certificate. Export one."
                )
            user = None
            if settings.user_certificate and settings.user_key:
                user = self._identity(
                    locate(line, settings.user_certificate), locate(line, settings.user_key)
                )
            return Credentials(server, controller, settings.user, read_password(line, settings), user)
        except BadInputError as error:
            raise BadInputError(*(f"{device}: {problem}" for problem in error.problems)) from None


def _has_rsa_key(certificate: x509.Certificate) -> bool:
    try:
        return isinstance(certificate.public_key(), rsa.RSAPublicKey)
    except (ValueError, UnsupportedAlgorithm):
        return False
