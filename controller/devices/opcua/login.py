"""Opens a session on a channel, and works out what to change when a server will not have it."""

import contextlib
import logging
from collections.abc import Sequence
from typing import Any

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256, SecurityPolicyNone

from controller.devices.opcua.channel import Channel
from controller.devices.opcua.credentials import APPLICATION_URI, Credentials
from controller.devices.opcua.errors import LinkError, LoginError, StatusError, describe
from controller.opcua.certificates import der

_REFUSED_ACCOUNT = (
    "BadUserAccessDenied",
    "BadIdentityTokenRejected",
    "BadIdentityTokenInvalid",
    "BadUserSignatureInvalid",
)
_CURES = {
    "BadTooManySessions": "close another client of the device, or raise its limit",
    "BadCertificateTimeInvalid": "set the device's clock, or renew the controller's certificate",
    "BadInvalidTimestamp": "set the device's clock",
    "BadTcpEndpointUrlInvalid": "give endpoint exactly as the device shows it",
}
_LOGINS = {
    ua.UserTokenType.Anonymous: "no user",
    ua.UserTokenType.UserName: "user with a password",
    ua.UserTokenType.Certificate: "user_certificate",
}

# At debug level it logs whole requests, passwords included.
logging.getLogger("asyncua.client").setLevel(logging.CRITICAL + 1)


def security_policy(credentials: Credentials | None) -> Any:
    if credentials is None:
        return SecurityPolicyNone()
    own = credentials.controller
    # Only the holder of this very certificate's key can open the channel, so it alone is trusted.
    return SecurityPolicyBasic256Sha256(
        credentials.server, own.certificate, own.key, ua.MessageSecurityMode.SignAndEncrypt
    )


class Login:
    """asyncua's `Client` makes and checks the proofs. This stands in for its connection."""

    def __init__(self, channel: Channel, credentials: Credentials | None, timeout_seconds: float) -> None:
        self._channel, self._credentials, self._timeout_seconds = channel, credentials, timeout_seconds
        self._offered: Sequence[ua.EndpointDescription] = ()
        self._client = client = Client(channel.endpoint)
        client.uaclient = self  # type: ignore[assignment]
        client.name = client.description = "cellctl"
        client.application_uri = client.product_uri = APPLICATION_URI
        # Short, since a session that a crash leaves behind takes one of a PLC's few until it times out.
        client.session_timeout = int(timeout_seconds * 1500)
        client.security_policy = security_policy(credentials)
        if credentials:
            client.application_uri = credentials.controller.application_uri or APPLICATION_URI
            if credentials.user_identity:
                client.user_certificate = credentials.user_identity.certificate
                client.user_private_key = credentials.user_identity.key

    async def create(self) -> None:
        """Opens the channel, and a session on it."""
        try:
            await self._channel.open()
            await self._client.create_session()
        except Exception as error:
            raise LinkError(await self._explain(error)) from None

    async def activate(self) -> None:
        own = self._credentials
        try:
            await self._client.activate_session(
                own.user if own else None, own.password if own else None, self._client.user_certificate
            )
        except Exception as error:
            if not (isinstance(error, StatusError) and error.status in _REFUSED_ACCOUNT):
                raise LinkError(await self._explain(error)) from None
            kind = LoginError if own and own.logs_in else LinkError
            raise kind(f"{error}; {self._cure_for_account()}") from None

    async def create_session(self, parameters: ua.CreateSessionParameters) -> Any:
        request = ua.CreateSessionRequest(Parameters=parameters)
        created = (await self._channel.ask(request, ua.CreateSessionResponse)).Parameters
        self._channel.session_token, self._offered = created.AuthenticationToken, created.ServerEndpoints
        self._channel.limit_requests(created.MaxRequestMessageSize)
        return created

    async def activate_session(self, parameters: ua.ActivateSessionParameters) -> Any:
        request = ua.ActivateSessionRequest(Parameters=parameters)
        return (await self._channel.ask(request, ua.ActivateSessionResponse)).Parameters

    async def _explain(self, error: Exception) -> str:
        if isinstance(error, StatusError) and error.status in _CURES:
            return f"{error}; {_CURES[error.status]}"
        if not self._channel.greeted:
            return str(error)
        self._channel.say_goodbye()
        self._channel.close()  # it may have room for only one connection
        self._offered = self._offered or await self._discover()
        if mismatch := self._mismatch():
            return f"{self._channel.endpoint} {mismatch}"
        reason = str(error)
        if not isinstance(error, LinkError):
            reason = f"cellctl could not log in to {self._channel.endpoint} ({describe(error)})"
        if self._credentials is None:
            return reason
        unchecked = "" if self._offered else "server_certificate, and "
        return f"{reason}; check {unchecked}that the device trusts the controller's certificate"

    async def _discover(self) -> Sequence[ua.EndpointDescription]:
        """What the server tells anyone of itself. Nothing vouches for it, so it only words a message."""
        channel = Channel(self._channel.endpoint, SecurityPolicyNone(), self._timeout_seconds)
        request = ua.GetEndpointsRequest()
        request.Parameters.EndpointUrl = ua.String(channel.endpoint)
        try:
            with contextlib.suppress(LinkError):
                await channel.open()
                return (await channel.ask(request, ua.GetEndpointsResponse)).Endpoints or ()
            return ()
        finally:
            channel.close(politely=True)

    def _matching(self) -> list[ua.EndpointDescription]:
        policy = self._client.security_policy
        wanted = policy.URI, policy.Mode
        return [each for each in self._offered if (each.SecurityPolicyUri, each.SecurityMode) == wanted]

    def _mismatch(self) -> str:
        own, matching = self._credentials, self._matching()
        if not self._offered:
            return ""
        if own is None:
            return "" if matching else "takes only secured links; give its certificate as server_certificate"
        if not matching:
            offers = dict.fromkeys(_security_of(each) for each in self._offered)
            return f"offers only {', '.join(offers)[:200]}; switch on Basic256Sha256 with SignAndEncrypt"
        shown = [each.ServerCertificate for each in matching if each.ServerCertificate]
        if shown and not any(chain.startswith(der(own.server)) for chain in shown):
            return (
                "shows another certificate than the trusted one; check server_certificate, "
                "and export it again if the device's was renewed"
            )
        return ""

    def _cure_for_account(self) -> str:
        own, mine = self._credentials, ua.UserTokenType.Anonymous
        if own and own.logs_in:
            mine = ua.UserTokenType.UserName if own.user else ua.UserTokenType.Certificate
        taken = {token.TokenType for each in self._matching() for token in each.UserIdentityTokens or ()}
        if mine not in taken and (others := [words for kind, words in _LOGINS.items() if kind in taken]):
            return f"it takes another kind of login: give {' or '.join(others)}"
        if mine is ua.UserTokenType.Anonymous:
            return "give user with a password, or user_certificate"
        what = "user and its password" if mine is ua.UserTokenType.UserName else "user_certificate"
        return f"check {what}, and that the account is not locked"


def _security_of(offer: ua.EndpointDescription) -> str:
    if offer.SecurityMode == ua.MessageSecurityMode.None_:
        return "no security"
    policy = "".join(filter(str.isalnum, (offer.SecurityPolicyUri or "").rpartition("#")[2]))
    return f"{policy} with {offer.SecurityMode.name}"
