"""The security tokens of one channel: which may be received, and which is sent under.

asyncua makes the keys and changes them when the client first uses a new token. It lets no token expire, so a
client that only listens would go on being sent messages under one that has.
"""

from time import monotonic

from asyncua import ua
from asyncua.common.connection import SecureConnection
from asyncua.common.utils import ServiceError
from asyncua.server.internal_server import InternalServer

from controller.server.protocol import limits
from controller.server.protocol.wire import Codes

_SENT_FOR = 0.9  # of a token's lifetime, so that a message does not outlive it on the way
_TAKEN_FOR = 1.25  # as the standard allows


class Tokens:
    def __init__(self, connection: SecureConnection, server: InternalServer) -> None:
        self._connection = connection
        self._server = server
        self._issued: dict[int, tuple[float, float]] = {}  # when, and for how many seconds

    def _ends(self, token_id: int, share: float) -> float:
        issued_at, lifetime_seconds = self._issued[token_id]
        return issued_at + share * lifetime_seconds

    def issue(self, asked: ua.OpenSecureChannelParameters) -> ua.OpenSecureChannelResult:
        connection = self._connection
        if (asked.RequestType == ua.SecurityTokenRequestType.Renew) != connection.is_open():
            raise ServiceError(Codes.BadRequestTypeInvalid)
        if len(asked.ClientNonce or b"") < connection.security_policy.secure_channel_nonce_length:
            raise ServiceError(Codes.BadNonceInvalid)
        self._take_up_renewal()  # asyncua would give the id of one that is still unused a second time
        shortest, longest = limits.TOKEN_SECONDS
        seconds = min(max(asked.RequestedLifetime / 1000 or longest, shortest), longest)
        asked.RequestedLifetime = ua.UInt32(round(seconds * 1000))
        result = connection.open(asked, self._server)
        self._issued = dict(list(self._issued.items())[-2:])
        self._issued[result.SecurityToken.TokenId] = monotonic(), seconds
        return result

    def _take_up_renewal(self) -> None:
        connection = self._connection
        if connection.next_security_token.TokenId:
            ends = self._ends(connection.security_token.TokenId, _TAKEN_FOR)
            connection.revolve_tokens()
            # The client may have messages on their way under the old one.
            connection._allow_prev_token = True
            connection.security_policy.symmetric_cryptography.prev_key_expiration = ends  # type: ignore[attr-defined]

    def check_received(self, token_id: int) -> None:
        if token_id not in self._issued or monotonic() > self._ends(token_id, _TAKEN_FOR):
            raise ServiceError(Codes.BadSecureChannelTokenUnknown)
        if min(self._issued) < token_id:
            self._issued = {each: times for each, times in self._issued.items() if each >= token_id}

    def ready_to_send(self) -> bool:
        """False while the only token has expired."""
        if monotonic() > self._ends(self._connection.security_token.TokenId, _SENT_FOR):
            self._take_up_renewal()
        return monotonic() <= self._ends(self._connection.security_token.TokenId, 1)

    @property
    def lapsed(self) -> bool:
        """The client has not renewed in time."""
        return bool(self._issued) and monotonic() > self._ends(max(self._issued), _TAKEN_FOR)
