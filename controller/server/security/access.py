"""Who gets in, and as what. Accounts and trust are looked up afresh, so a change needs no restart."""

import asyncio
import ipaddress
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import get_args

import structlog
from asyncua import ua
from asyncua.common.utils import ServiceError
from cryptography import x509

from controller.cell.overrides import Role
from controller.errors import BadInputError, CannotError
from controller.line.model import Line
from controller.server.security.accounts import Account, Accounts, PasswordHash
from controller.server.security.certificates import Certificates, in_date, thumbprint

log = structlog.get_logger()
Codes = ua.StatusCodes
_ROLES: tuple[Role, ...] = get_args(Role)
# Checked in place of an unknown user's password, so that the time taken does not tell who has an account.
_NOBODY = PasswordHash(salt="00")


@dataclass(frozen=True, slots=True)
class Login:
    name: str  # as the journal records it
    role: Role | None  # None for an anonymous client
    certificate: bytes | None
    password: PasswordHash | None = None  # the one that it logged in with, if it has an account

    def is_at_least(self, role: Role) -> bool:
        return self.role is not None and _ROLES.index(self.role) >= _ROLES.index(role)


def allows_anonymous(line: Line) -> bool:
    if line.server.anonymous is not None:
        return line.server.anonymous
    try:
        return ipaddress.ip_address(line.server.host).is_loopback
    except ValueError:
        return line.server.host == "localhost"


class Access:
    def __init__(self, line: Line, local_certificate: bytes) -> None:
        self._anonymous = allows_anonymous(line)
        self._failed_login_seconds = line.server.failed_login_seconds
        self._local = local_certificate
        self._certificates = Certificates(line)
        self._accounts = Accounts(line)
        self._known: dict[str, Account] = {}
        self._known_as_of: tuple[int, int] | None = None
        self._heavy_work = asyncio.Lock()  # one thread at a time leaves the other cores to the line
        self._logging_in: dict[bytes, asyncio.Lock] = defaultdict(asyncio.Lock)  # by trusted certificate

    async def admit(self, certificate: bytes | None, peer: str) -> None:
        """Whether a channel may have a session. `certificate` is None if it is not encrypted."""
        code = self._objection(certificate)
        if code == Codes.BadCertificateUntrusted and certificate:
            name = thumbprint(certificate)
            try:
                async with self._heavy_work:
                    if await asyncio.to_thread(self._certificates.keep_refused, certificate):
                        log.warning(
                            "client certificate refused", peer=peer, cure=f"cellctl cert trust {name}"
                        )
            except CannotError as error:
                log.warning("client certificate refused, and not kept", peer=peer, problem=str(error))
        if code:
            raise ServiceError(code)

    def _objection(self, certificate: bytes | None) -> int | None:
        if certificate is None:
            return None if self._anonymous else Codes.BadSecurityModeInsufficient
        if not in_date(x509.load_der_x509_certificate(certificate)):
            return Codes.BadCertificateTimeInvalid
        if certificate != self._local and not self._certificates.is_trusted(certificate):
            return Codes.BadCertificateUntrusted
        return None

    def anonymous(self, certificate: bytes | None) -> Login:
        if code := self._objection(certificate) if self._anonymous else Codes.BadIdentityTokenRejected:
            raise ServiceError(code)
        return Login("anonymous", None, certificate)

    async def log_in(self, certificate: bytes | None, peer: str, name: str, password: bytes) -> Login:
        if certificate is None:  # without a look at the password, so that none can be tried this way
            raise ServiceError(Codes.BadIdentityTokenRejected)
        if code := self._objection(certificate):
            raise ServiceError(code)
        if certificate == self._local:
            # Whoever can read that key owns the state directory, and could give themselves any account.
            return Login(f"{''.join(filter(str.isprintable, name[:64]))} (local)", "engineer", certificate)
        async with self._logging_in[certificate]:
            account = self._account(name)
            async with self._heavy_work:
                right = await asyncio.to_thread((account.password if account else _NOBODY).matches, password)
            if account and right:
                log.info("logged in", user=name, peer=peer)
                return Login(name, account.role, certificate, account.password)
            # An unknown name is often a password in the wrong box.
            log.warning("login failed", user=name if account else "unknown", peer=peer)
            await asyncio.sleep(self._failed_login_seconds)
        raise ServiceError(Codes.BadUserAccessDenied)

    def review(self, login: Login) -> Login | None:
        """The login as it stands now, or None if its certificate or password is no longer good."""
        if self._objection(login.certificate):
            return None
        if login.password is None:
            return login
        account = self._account(login.name)
        return replace(login, role=account.role) if account and account.password == login.password else None

    def _account(self, name: str) -> Account | None:
        try:
            file = self._accounts.path.stat()
        except OSError:
            return None
        if self._known_as_of != (file.st_ino, file.st_ctime_ns):
            self._known_as_of = (file.st_ino, file.st_ctime_ns)
            try:
                self._known = self._accounts.read()
            except (BadInputError, CannotError) as error:
                self._known = {}
                log.error("no account can log in", problem=str(error))
        return self._known.get(name)
