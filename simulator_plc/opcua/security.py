"""Makes a mock endpoint demand what its device's configuration says the controller will bring."""

import hmac
from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager

from controller.devices.opcua.credentials import Credentials, Keyring
from controller.devices.secrets import locate
from controller.errors import BadInputError
from controller.line.model import Line
from controller.line.settings.links import Connection
from controller.opcua.certificates import der, ensure_identity
from simulator_plc.opcua.endpoint import Endpoint

_KEY = Path("mock/server.key")


class _Accounts(UserManager):
    def __init__(self, credentials: Credentials) -> None:
        self._credentials = credentials

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User | None:
        wanted = self._credentials
        if wanted.password is not None:
            known = username == wanted.user and hmac.compare_digest(
                (password or "").encode(), wanted.password.encode()
            )
        else:
            known = wanted.user_identity is None or certificate == der(wanted.user_identity.certificate)
        return User(role=UserRole.User) if known else None


def secure(endpoint: Endpoint, line: Line, keyring: Keyring, device: str, settings: Connection) -> None:
    """Makes the device's certificate if there is none. Call it before the endpoint's `init`."""
    if settings.server_certificate is None:
        return
    try:
        own = ensure_identity(
            locate(line, settings.server_certificate),
            locate(line, _KEY),
            name="cellctl mock",
            application_uri=endpoint.get_application_uri(),
            hosts=[endpoint.endpoint.hostname or ""],
        )
    except BadInputError as error:
        raise BadInputError(
            f"{device}: the mock can use only a server_certificate that it has made. Name a file that does "
            "not exist yet, or leave the device to its hardware with --except.",
            *error.problems,
        ) from None
    credentials = keyring.credentials(device, settings)
    assert credentials
    token: type = ua.AnonymousIdentityToken
    if credentials.user:
        token = ua.UserNameIdentityToken
    elif credentials.user_identity:
        token = ua.X509IdentityToken

    trusted = der(credentials.controller.certificate)
    endpoint.manner.trusts = lambda certificate: certificate == trusted
    endpoint.iserver.certificate, endpoint.iserver.private_key = own.certificate, own.key
    endpoint.iserver.set_user_manager(_Accounts(credentials))
    endpoint.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
    endpoint.set_identity_tokens([token])
