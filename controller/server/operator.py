"""The operator's OPC UA server: puts the model of the cell behind the protocol's services."""

import asyncio
from typing import Self

import structlog

from controller.cell.running import RunningCell
from controller.line.model import Line
from controller.opcua.certificates import Identity, der
from controller.opcua.server import QuickInternalServer, cannot_listen
from controller.opcua.standard_nodes import StandardNodes
from controller.server.model.cell import NAMESPACES, CellModel
from controller.server.protocol.discovery import Discovery, endpoint_url
from controller.server.protocol.gateway import Gateway
from controller.server.protocol.pace import Pace
from controller.server.protocol.self_description import SelfDescription
from controller.server.protocol.space import Space
from controller.server.security.access import Access, allows_anonymous
from controller.server.security.certificates import Certificates

log = structlog.get_logger()
TICK_SECONDS = 1.0


class OperatorServer:
    """Serves while it is entered. Raises `CannotError` if it cannot listen."""

    def __init__(self, line: Line, port: RunningCell) -> None:
        self._line = line
        self._port = port

    async def __aenter__(self) -> Self:
        line, settings, pace = self._line, self._line.server, Pace()
        own, local = await asyncio.to_thread(self._prepare)
        store = QuickInternalServer()
        await store.init()
        space = Space(store)
        description = SelfDescription(space, settings, own.application_uri, NAMESPACES)
        discovery = Discovery(f"cellctl {line.name}", own, anonymous=allows_anonymous(line))
        self._gateway = Gateway(settings, store, Access(line, der(local.certificate)), discovery, pace)
        model = CellModel(space, self._port, self._gateway.subscriptions, pace)
        await model.build()
        try:
            await self._gateway.listen(space, model)
        except OSError as error:
            raise cannot_listen(settings.host, settings.port, error) from None
        self._gateway.spawn(self._follow(model))
        self._gateway.spawn(self._tick(description))
        log.info("operator server listening", endpoint=endpoint_url(settings.host, settings.port))
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._gateway.close()

    def _prepare(self) -> tuple[Identity, Identity]:
        """The slow parts of a start, which cannot be cut into slices and so run in a thread."""
        StandardNodes()
        certificates = Certificates(self._line)
        return certificates.ensure_server(), certificates.ensure_local()

    async def _follow(self, model: CellModel) -> None:
        while True:
            try:
                await model.follow()
            except Exception:  # subscribers must not be left with a frozen picture for good
                log.exception("could not show the latest view")
                await asyncio.sleep(TICK_SECONDS)

    async def _tick(self, description: SelfDescription) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            description.tick()
            await self._gateway.sweep()
