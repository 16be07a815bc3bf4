"""The whole model of the cell, as the protocol's services use it."""

import asyncio
from contextlib import suppress
from time import monotonic, thread_time

from asyncua import ua

from controller.cell.running import RunningCell
from controller.cell.views import CellView
from controller.handshake import Kind
from controller.line.layout import Layout
from controller.line.model import Line
from controller.server.model import machinery, schema
from controller.server.model.conditions import Conditions
from controller.server.model.methods import Methods
from controller.server.model.mirror import Mirror
from controller.server.model.nodes import DEVICE_FOLDERS
from controller.server.model.questions import Questions
from controller.server.model.standard_methods import StandardMethods
from controller.server.model.timing import Timing
from controller.server.protocol.events import server_event
from controller.server.protocol.node_services import Outcome
from controller.server.protocol.pace import Pace
from controller.server.protocol.session import Session
from controller.server.protocol.space import Ids, Space
from controller.server.protocol.subscriptions import Subscriptions
from controller.server.protocol.wire import Codes

#: From index 2 on. Clients should look the index up, but many panels store it, so the order stays.
NAMESPACES = (schema.NAMESPACE, machinery.NAMESPACE)

_REST_PER_WORK = 3
_LONGEST_REST_SECONDS = 2.0
# With no subscriber the cell is still looked at, to date its changes. Taking a view holds up dispatch, so
# it is kept rare enough to leave the slowest hundredth of dispatches alone.
_UNWATCHED_REST_PER_VIEW = 300
_UNWATCHED_REST_SECONDS = (0.5, 10.0)


class CellModel:
    def __init__(self, space: Space, port: RunningCell, subscriptions: Subscriptions, pace: Pace) -> None:
        self._port = port
        self._space = space
        self._subscriptions = subscriptions
        self._pace = pace
        self._mirror = Mirror(space, 2 + NAMESPACES.index(schema.NAMESPACE), pace)
        self._machinery = machinery.Machinery(space, 2 + NAMESPACES.index(machinery.NAMESPACE))
        self._methods = Methods(space, self._mirror.cell, port, pace)
        self._questions = Questions(space, self._mirror.cell, port)
        self._showing = asyncio.Lock()
        self._line: Line | None = None
        self._sources: dict[str, ua.NodeId] = {}
        self._shown: CellView | None = None
        self._timing: Timing | None = None
        self._view_seconds = 0.0
        self._woken = asyncio.Event()

    async def build(self) -> None:
        await self._mirror.build()
        await self._methods.build()
        self._questions.build()
        listeners = self._subscriptions.event_items
        self._conditions = Conditions(self._mirror.cell, self._sources, listeners, self._pace)
        self._standard = StandardMethods(self._conditions, self._methods, self._subscriptions, self._pace)
        await self._fit(self._port.line)

    async def _fit(self, line: Line) -> None:
        """Makes the nodes those of this line, and tells clients if they should browse again."""
        self._questions.layout = layout = Layout(line)
        if await self._mirror.fit(layout):
            objects = self._mirror.objects
            kinds = (Kind.MACHINE, Kind.INDEXER)
            self._machinery.fit(
                {n: objects[DEVICE_FOLDERS[k].name, n] for k in kinds for n in layout.of_kind[k]}
            )
            # Only devices and carriers have names that nothing else shares: part 1 is not operation 1.
            self._sources.clear()
            self._sources |= {
                n: at.node for (folder, n), at in objects.items() if folder not in ("Racks", "Parts")
            }
            await self._conditions.announce(
                server_event((Ids.BaseModelChangeEventType,), "The cell is reloaded.")
            )
        self._line = line

    async def catch_up(self) -> CellView:
        async with self._showing:
            while self._line is not self._port.line:
                await self._fit(self._port.line)
            began = thread_time()
            view = self._port.view()
            if view is not self._shown:
                self._view_seconds = thread_time() - began
                self._timing = timing = Timing(view.now, self._timing)
                await self._conditions.show(view.alarms, view.now)
                await self._mirror.show(view, timing)
                self._machinery.show(view, timing)
                self._shown = view
        return view

    def wake(self) -> None:
        self._woken.set()

    async def follow(self) -> None:
        """Keeps the nodes up to date."""
        while True:
            self._woken.clear()
            began = monotonic()
            view = await self.catch_up()
            # A big or fast line is shown less often, so that most dispatches find the server at rest.
            await asyncio.sleep(min(_REST_PER_WORK * (monotonic() - began), _LONGEST_REST_SECONDS))
            if self._subscriptions:
                await self._port.next_view(view)
                continue
            shortest, longest = _UNWATCHED_REST_SECONDS
            seconds = min(max(_UNWATCHED_REST_PER_VIEW * self._view_seconds, shortest), longest)
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._woken.wait()

    def may_call(self, session: Session, method: ua.NodeId) -> bool:
        if session.login is None:
            return False
        if found := self._methods.by_node.get(method):
            return session.login.is_at_least(found.kind.role)
        if method in self._questions.by_node:
            return session.login.is_at_least("viewer")
        return method in self._standard and self._standard.may_call(session.login, method)

    async def call(self, session: Session, call: ua.CallMethodRequest) -> Outcome:
        await self._pace.breathe()
        if call.MethodId in self._standard:
            await self.catch_up()
        if session.login is None:
            return Outcome(Codes.BadSessionClosed)
        if call.MethodId in self._standard:
            return await self._standard.call(session, session.login, call)
        if call.MethodId in self._methods.by_node and call.ObjectId == self._methods.object:
            method = self._methods.by_node[call.MethodId]
            outcome = await self._methods.call(session.login, method, call.InputArguments or [])
            if outcome.code == Codes.Good:
                self.wake()  # to date what it has changed
            if self._line is not self._port.line:
                await self.catch_up()  # so that the caller finds the new nodes
            return outcome
        if (
            question := self._questions.by_node.get(call.MethodId)
        ) and call.ObjectId == self._questions.object:
            return await self._questions.call(session.login, question, call.InputArguments or [])
        code = Codes.BadMethodInvalid if call.ObjectId in self._space else Codes.BadNodeIdUnknown
        return Outcome(
            code, "Overrides are methods of the object Cell.Overrides, and questions of Cell.Questions."
        )
