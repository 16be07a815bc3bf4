"""What the server tells a client before any session: who it is and how it can be reached."""

from urllib.parse import urlsplit

from asyncua import ua
from asyncua.crypto import security_policies

from controller.opcua.certificates import Identity, der
from controller.server.protocol.channel import Channel
from controller.server.protocol.wire import Request

PRODUCT_URI = "urn:cellctl"
_ENCRYPTED = ua.MessageSecurityMode.SignAndEncrypt
_POLICIES = (  # weakest first
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
    security_policies.SecurityPolicyAes256Sha256RsaPss,
)
_OPEN = security_policies.SecurityPolicyNone.URI
_MOST_NAMES = 100
_TRANSPORT = "http://opcfoundation.org/UA-Profile/Transport/uatcp-uasc-uabinary"


def endpoint_url(host: str, port: int) -> str:
    return f"opc.tcp://[{host}]:{port}" if ":" in host else f"opc.tcp://{host}:{port}"


class Discovery:
    def __init__(self, name: str, identity: Identity, *, anonymous: bool) -> None:
        self._name = name
        self._uri = identity.application_uri
        self._anonymous = anonymous
        self.key = identity.key
        self.certificate: bytes = der(identity.certificate)
        self.policies = [
            security_policies.SecurityPolicyFactory(policy, _ENCRYPTED, identity.certificate, identity.key)
            for policy in _POLICIES
        ]

    def endpoints(self, channel: Channel, asked_url: str | None) -> list[ua.EndpointDescription]:
        anonymous = [_token_policy("anonymous", ua.UserTokenType.Anonymous)] if self._anonymous else []
        tokens = [_token_policy("username", ua.UserTokenType.UserName), *anonymous]
        offers = [(_OPEN, ua.MessageSecurityMode.None_, anonymous, 0)] if anonymous else []
        offers += [(policy.URI, _ENCRYPTED, tokens, level) for level, policy in enumerate(_POLICIES, 1)]
        server = self._application(channel, asked_url)
        return [
            ua.EndpointDescription(
                EndpointUrl=server.DiscoveryUrls[0],
                Server=server,
                ServerCertificate=self.certificate,
                SecurityMode=mode,
                SecurityPolicyUri=ua.String(policy),
                UserIdentityTokens=tokens,
                TransportProfileUri=ua.String(_TRANSPORT),
                SecurityLevel=ua.Byte(level),
            )
            for policy, mode, tokens, level in offers
        ]

    def _application(self, channel: Channel, asked_url: str | None) -> ua.ApplicationDescription:
        """It names the address by which this client came, which may be a router's."""
        try:
            address = urlsplit(asked_url or "").netloc[:300]
        except ValueError:
            address = ""
        url = f"opc.tcp://{address}" if address else endpoint_url(*channel.socket_name[:2])
        return ua.ApplicationDescription(
            ApplicationUri=ua.String(self._uri),
            ProductUri=ua.String(PRODUCT_URI),
            ApplicationName=ua.LocalizedText(self._name),
            ApplicationType=ua.ApplicationType.Server,
            DiscoveryUrls=[ua.String(url)],
        )

    async def get_endpoints(self, channel: Channel, request: Request) -> None:
        url, wanted = _take_question(request, _TRANSPORT)
        request.answer(ua.GetEndpointsResponse(Endpoints=self.endpoints(channel, url) if wanted else []))

    async def find_servers(self, channel: Channel, request: Request) -> None:
        url, wanted = _take_question(request, self._uri)
        request.answer(ua.FindServersResponse(Servers=[self._application(channel, url)] if wanted else []))


def _take_question(request: Request, own_uri: str) -> tuple[str | None, bool]:
    """The address that the client used, and whether its list of URIs, if it has one, includes ours."""
    url = request.take(ua.String)
    request.take_some(ua.String, _MOST_NAMES)  # its languages
    uris = request.take_some(ua.String, _MOST_NAMES)
    return url, not any(uris) or own_uri in uris


def _token_policy(name: str, kind: ua.UserTokenType) -> ua.UserTokenPolicy:
    # A password is taken only on an encrypted channel, so it needs no encryption of its own.
    return ua.UserTokenPolicy(PolicyId=ua.String(name), TokenType=kind, SecurityPolicyUri=ua.String(_OPEN))
