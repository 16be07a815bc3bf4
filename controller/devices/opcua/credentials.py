"""What a secured link needs, read from files and the environment so that no secret is in the `Line`."""

import functools
import os
from dataclasses import dataclass, field
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa

from controller.errors import BadInputError
from controller.line.model import Line
from controller.line.settings.links import Connection
from controller.opcua.certificates import Identity, ensure_identity, read_certificate, read_identity

APPLICATION_URI = "urn:cellctl:controller"


@dataclass(frozen=True, slots=True)
class Credentials:
    server: x509.Certificate
    controller: Identity
    user: str | None
    password: str | None = field(repr=False)
    user_identity: Identity | None


def locate(line: Line, path: Path) -> Path:
    return line.state_dir / os.path.expandvars(path)


class Keyring:
    """Reads the controller's own key once, however many devices are secured."""

    def __init__(self, line: Line) -> None:
        self._line = line

    @functools.cached_property
    def _controller(self) -> Identity:
        line = self._line
        return ensure_identity(
            locate(line, line.links.certificate),
            locate(line, line.links.private_key),
            name="cellctl controller",
            application_uri=APPLICATION_URI,
        )

    def credentials(self, device: str, settings: Connection) -> Credentials | None:
        """None for a link without security. Raises BadInputError if a file or variable is amiss."""
        if settings.server_certificate is None:
            return None
        line = self._line
        try:
            controller = self._controller
            server = read_certificate(locate(line, settings.server_certificate))
            if not isinstance(server.public_key(), rsa.RSAPublicKey):
                raise BadInputError(
                    "server_certificate: Basic256Sha256 needs an RSA certificate. Export one."
                )
            user = None
            if settings.user_certificate and settings.user_key:
                user = read_identity(locate(line, settings.user_certificate), locate(line, settings.user_key))
            return Credentials(server, controller, settings.user, self._password(settings), user)
        except BadInputError as error:
            raise BadInputError(*(f"{device}: {problem}" for problem in error.problems)) from None

    def _password(self, settings: Connection) -> str | None:
        if settings.password_env:
            # The name stays out of the message, in case it is the password itself.
            source, password = "the variable named by password_env", os.environ.get(settings.password_env, "")
        elif settings.password_file:
            path = locate(self._line, settings.password_file)
            source = str(path)
            try:
                password = path.read_bytes().decode("utf-8-sig", "surrogateescape").rstrip("\r\n")
            except OSError as error:
                raise BadInputError(f"{path}: {error.strerror}. Put the password there.") from None
        else:
            return None
        if not password or not password.isprintable():
            raise BadInputError(f"{source} holds no password. Put it there, as one line of UTF-8.")
        return password
