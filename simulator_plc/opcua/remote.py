"""How `cellctl bench` talks to the running mock: one line of JSON each way, on 127.0.0.1 only.

It is not OPC UA, so that a bench command starts quickly and still works when every endpoint is upset.
"""

import asyncio
import contextlib
import json
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

from controller.errors import BadInputError, CannotError

HOST = "127.0.0.1"
VERSION = 1
_TIMEOUT_SECONDS = 30

Answer = dict[str, Any]
Handler = Callable[[str, dict[str, Any]], Awaitable[Answer]]


def ask(port: int, action: str, **arguments: object) -> Answer:
    """Raises what the mock raised, or CannotError if there is no mock."""
    request = {"version": VERSION, "action": action, "arguments": arguments}
    try:
        with socket.create_connection((HOST, port), _TIMEOUT_SECONDS) as link, link.makefile("rb") as lines:
            link.sendall(json.dumps(request).encode() + b"\n")
            reply = json.loads(lines.readline())
        if "bad_input" in reply:
            raise BadInputError(*reply["bad_input"])
        if "cannot" in reply:
            raise CannotError(reply["cannot"])
        return dict(reply["answer"])
    except (OSError, ValueError, KeyError, TypeError):
        raise CannotError(
            f"No mock plant answers on {HOST}:{port}. Start one with `cellctl mock` and the same --config."
        ) from None


@contextlib.asynccontextmanager
async def serving(listener: socket.socket, handler: Handler) -> AsyncIterator[None]:
    visits: set[asyncio.Task[None]] = set()

    def welcome(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        visit = asyncio.create_task(_visit(reader, writer, handler))
        visits.add(visit)
        visit.add_done_callback(visits.discard)
        visit.add_done_callback(lambda _: writer.close())

    server = await asyncio.start_server(welcome, sock=listener)
    try:
        yield
    finally:
        server.close()
        for visit in visits:
            visit.cancel()
        await asyncio.gather(*visits, return_exceptions=True)


async def _visit(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, handler: Handler) -> None:
    try:
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            request = json.loads(await reader.readline())
        version, action, arguments = request["version"], str(request["action"]), dict(request["arguments"])
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return  # whatever that was, it was not `cellctl bench`
    reply: dict[str, object]
    try:
        if version != VERSION:
            raise CannotError("The running mock is of another version of cellctl. Start it again.")
        reply = {"answer": await handler(action, arguments)}
    except BadInputError as error:
        reply = {"bad_input": error.problems}
    except CannotError as error:
        reply = {"cannot": str(error)}
    writer.write(json.dumps(reply).encode() + b"\n")
