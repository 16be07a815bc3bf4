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
from controller.opcua.certificates import der
from controller.server.security.accounts import Account, Accounts, PasswordHash
from controller.server.security.certificates import Certificates, in_date, thumbprint

log = structlog.get_logger()
Codes = ua.StatusCodes
_ROLES: tuple[Role, ...] = get_args(Role)
# Checked in place of an unknown user's password, so that the time taken does not tell who has an account.
_NOBODY = PasswordHash(salt="00")
_WORTH_A_NEW_LOOK = (
    Codes.BadCertificateUntrusted,
    Codes.BadCertificateRevoked,
    Codes.BadCertificateIssuerTimeInvalid,
)


@dataclass(frozen=True, slots=True)
class Login:
    name: str  # as the journal records it
    role: Role | None  # None for an anonymous client
    certificate: bytes | None
    password: PasswordHash | None = None  # the one that it logged in with, if it has an account

    def is_at_least(self, role: Role) -> bool:
        return self.role is not None and _ROLES.index(self.role) >= _ROLES.index(role)

    def is_same_as(self, other: "Login | None") -> bool:
        """Whether it is the same user, of the same client."""
        if other is None or (self.role is None) != (other.role is None):  # an account may be named anonymous
            return False
        return (self.name, self.certificate) == (other.name, other.certificate)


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
        self._chains: dict[bytes, list[x509.Certificate]] = {}  # of the clients that an authority vouches for
        self._known: dict[str, Account] = {}
        self._known_as_of: tuple[int, int] | None = None
        self._heavy_work = asyncio.Lock()  # one thread at a time leaves the other cores to the line
        self._logging_in: dict[bytes, asyncio.Lock] = defaultdict(asyncio.Lock)  # by trusted certificate

    def is_local(self, certificate: bytes | None) -> bool:
        return certificate == self._local

    async def admit(self, certificate: bytes | None, issuers: bytes, peer: str) -> None:
        """Whether a channel may have a session. `certificate` is None if it is not encrypted."""
        if certificate and self._objection(certificate) in _WORTH_A_NEW_LOOK:
            async with self._heavy_work:
                await asyncio.to_thread(self._look_up, certificate, issuers, peer)
        if code := self._objection(certificate):
            raise ServiceError(code)

    def _look_up(self, certificate: bytes, issuers: bytes, peer: str) -> None:
        """Finds an authority for a certificate, and keeps it so that `cellctl cert` can name it."""
        if chain := self._certificates.chain_of(certificate, issuers):
            self._chains[certificate] = chain
        refused = self._objection(certificate) is not None
        try:
            if self._certificates.keep(certificate, refused=refused) and refused:
                cure = f"cellctl cert trust {thumbprint(certificate)}"
                log.warning("client certificate refused", peer=peer, cure=cure)
        except CannotError as error:
            log.warning("client certificate not kept", refused=refused, peer=peer, problem=str(error))

    def _objection(self, certificate: bytes | None) -> int | None:
        if certificate is None:
            return None if self._anonymous else Codes.BadSecurityModeInsufficient
        if not in_date(x509.load_der_x509_certificate(certificate)):
            return Codes.BadCertificateTimeInvalid
        if self.is_local(certificate) or self._certificates.is_trusted(certificate):
            return None
        chain = self._chains.get(certificate)
        if chain is None or not self._certificates.is_trusted(der(chain[-1])):
            return Codes.BadCertificateUntrusted
        if any(self._certificates.is_barred(der(each)) for each in chain):
            return Codes.BadCertificateRevoked
        return None if all(map(in_date, chain)) else Codes.BadCertificateIssuerTimeInvalid

    def anonymous(self, certificate: bytes | None) -> Login:
        if code := self._objection(certificate) if self._anonymous else Codes.BadIdentityTokenRejected:
            raise ServiceError(code)
        return Login("anonymous", None, certificate)

    async def log_in(self, certificate: bytes, peer: str, name: str, password: bytes) -> Login:
        if code := self._objection(certificate):
            raise ServiceError(code)
        if self.is_local(certificate):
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
