"""Why a link fails. Each message is the reason, for people."""

from asyncua import ua


class LinkError(Exception):
    """A device cannot be reached or believed."""


class TagError(LinkError):
    """The session is sound, but what the tags show cannot be used. A new session would not help."""


class StatusError(LinkError):
    """The server answered a whole request with a bad status."""

    def __init__(self, endpoint: str, status: ua.StatusCode, reason: str | None = None) -> None:
        super().__init__(f"{endpoint} answered {status.name}" + (f" ({reason[:120]!r})" if reason else ""))
        self.status: str = status.name


class LoginError(LinkError):
    """The server refused the account. Trying it again and again would have it locked."""


def describe(error: Exception) -> str:
    """A library's error, on one line and of bounded length."""
    words = " ".join(str(error).split())[:120]
    return f"{type(error).__name__}: {words}" if words else type(error).__name__
