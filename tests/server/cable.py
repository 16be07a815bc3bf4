"""A network cable between a client and the shop's server, which a test can pull."""

import asyncio
from contextlib import suppress


class Cable:
    def __init__(self, shop):
        self._port = shop.line.server.port
        self._ends = []  # of each connection: the client's, and the server's
        self._tasks = set()
        self._is_cut = False
        #: What the server sent since `lose_answers`, and the client never had.
        self.lost = None

    async def __aenter__(self):
        self._listener = await asyncio.start_server(self._carry, "127.0.0.1", 0)
        self.url = f"opc.tcp://127.0.0.1:{self._listener.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self._listener.close()
        self.cut()
        await asyncio.gather(*self._tasks)

    def lose_answers(self):
        self.lost = []

    def cut(self, *, unnoticed=False):
        self._is_cut = True
        for client, server in self._ends:
            client.transport.abort()
            if not unnoticed:
                server.transport.abort()

    def mend(self):
        self._is_cut, self.lost = False, None

    async def _carry(self, from_client, client):
        self._tasks.add(asyncio.current_task())
        from_server, server = await asyncio.open_connection("127.0.0.1", self._port)
        self._ends.append((client, server))
        if self._is_cut:
            client.transport.abort()
            server.transport.abort()
        await asyncio.gather(self._pass(from_client, server), self._pass(from_server, client, answers=True))

    async def _pass(self, reader, writer, *, answers=False):
        with suppress(OSError):
            while data := await reader.read(65_536):
                if answers and self.lost is not None:
                    self.lost.append(data)
                elif not writer.is_closing():
                    writer.write(data)
