"""Where a link's certificates and password are. None of them is ever in the `Line`."""

import os
from pathlib import Path

from controller.errors import BadInputError
from controller.line.model import Line
from controller.line.settings.links import Connection


def locate(line: Line, path: Path) -> Path:
    return line.state_dir / os.path.expandvars(path)


def read_password(line: Line, settings: Connection) -> str | None:
    if settings.password_env:
        # The name stays out of the message, in case it is the password itself.
        source, password = "the variable named by password_env", os.environ.get(settings.password_env, "")
    elif settings.password_file:
        path = locate(line, settings.password_file)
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
