"""The web server: Starlette on uvicorn, as one more task in its owner's event loop."""

import asyncio
import contextlib
import socket
from collections.abc import Generator
from typing import Self

import uvicorn
from starlette.applications import Starlette

from controller.cell.running import RunningCell
from controller.errors import CannotError
from controller.line.model import Line
from controller.web.guard import Guard
from controller.web.routes import routes

_STALLED_SECONDS = 60
_SPARE_CONNECTIONS = 128  # beside the event streams


class WebServer:
    """Serves while its `async with` block lasts. Raises `CannotError` if it cannot have its port."""

    def __init__(self, line: Line, port: RunningCell) -> None:
        self._settings = settings = line.web
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        self.url = f"http://{host}:{settings.port}/"
        app = Starlette(routes=routes(port))
        self._server = _Guest(
            uvicorn.Config(
                Guard(app, [settings.host, *settings.host_names]),
                http="h11",
                ws="none",
                lifespan="off",
                log_config=None,
                log_level="error",
                access_log=False,
                limit_concurrency=settings.max_screens + _SPARE_CONNECTIONS,
            )
        )

    async def __aenter__(self) -> Self:
        self._serving = asyncio.create_task(self._server.serve([self._listen()]), name="web")
        return self

    async def __aexit__(self, *_: object) -> None:
        self._server.leaving.set()
        await self._serving

    def _listen(self) -> socket.socket:
        host, port = self._settings.host, self._settings.port
        try:
            listener = socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            )
        except OSError as error:
            raise CannotError(
                f"The web pages cannot listen on {host}:{port}: {error.strerror}. "
                "Stop what is using it, or change web.host or web.port."
            ) from error
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            # Connections inherit this, so a tablet that has stopped reading gives up its screen.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, _STALLED_SECONDS * 1000)
        return listener


class _Guest(uvicorn.Server):
    """A uvicorn that leaves signals to the daemon, and does not wake while nobody asks for anything."""

    def __init__(self, config: uvicorn.Config) -> None:
        super().__init__(config)
        self.leaving = asyncio.Event()

    @contextlib.contextmanager
    def capture_signals(self) -> Generator[None]:
        yield

    async def main_loop(self) -> None:
        await self.leaving.wait()
        for server in self.servers:
            server.close()
        # Event streams never end by themselves, and a stalled browser would hold up a polite close. The pause
        # lets a connection that was accepted a moment ago arrive, to be cut with the rest.
        await asyncio.sleep(0.05)
        for connection in list(self.server_state.connections):
            connection.transport.abort()
