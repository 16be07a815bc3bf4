"""The live view as JSON and as server-sent events.

Nothing is queued. A stream asks for the latest view only once its last one has gone out, so a browser that
stops reading holds one socket buffer and no more, and with no stream open nothing runs at all.
"""

import asyncio
import contextlib
from collections.abc import AsyncGenerator
from typing import Any

from pydantic import TypeAdapter
from pydantic_core import to_json
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from controller.cell.running import RunningCell
from controller.cell.views import CellView
from controller.line.calendar import shifts_of
from controller.line.layout import Layout, rack_after
from controller.line.model import Line
from controller.web.templating import pages_version

_VIEW = TypeAdapter(CellView)
#: What is large and seldom new has an address of its own.
_APART: dict[str, Any] = {"forecast": {"orders", "standing", "today", "bars", "differences"}}
#: What grows with machines times operations. In a big shop it is most of a view, and few pages show it.
_NOT_IN_BRIEF: dict[str, Any] = {
    "plan": {"previous_minutes": True, "plan": {"minutes"}},
    "machines": {"__all__": {"operations"}},
}


def describe_line(line: Line) -> dict[str, Any]:
    """What a drawing of the line needs. Endpoints and credentials stay out."""
    layout = Layout(line)
    return {
        "name": line.name,
        "version": pages_version(),
        "time_zone": line.calendar.time_zone,
        "shifts": [f"{start:%H:%M}" for start in line.calendar.shifts],
        "staffed": line.calendar.staffed or (),
        "aisle_metres": line.transport.aisle_metres,
        "cutter_change_minutes": line.cutter_change_minutes,
        "devices": [
            {
                "name": name,
                "kind": layout.kinds[name],
                "position_metres": _metres_along(layout, name),
                "places": layout.places_of[name],
            }
            for name, device in layout.devices.items()
        ],
        "stands": layout.stands,
        "track": _describe_track(layout),
        "fixtures": {
            name: {"part": setup.part, "mounts": setup.mounts, "stations": setup.stations}
            for name, setup in layout.setups.items()
        },
        "racks": {
            rack_after(name): {
                "from": name,
                "to": setup.next,
                "capacity": setup.rack_capacity,
            }
            for name, setup in layout.setups.items()
            if setup.sink == "rack"
        },
        "places": {name: place.position_metres for name, place in layout.places.items()},
        "operations": {name: line.tooling.slots_for([name]) for name in line.tooling.cutters},
        "cutters": line.tooling.slots,
    }


def _describe_track(layout: Layout) -> dict[str, Any] | None:
    if not layout.stops:
        return None
    track, stations = layout.stops.track, dict[str, list[str]]()
    for station, nodes in layout.stops.network.stops.items():
        for node in nodes:
            stations.setdefault(node, []).append(station)
    return {
        "nodes": {id: (node.x_metres, node.y_metres) for id, node in track.nodes.items()},
        "edges": {edge.id: (edge.start, edge.end) for edge in track.edges},
        "stations": stations,
    }


def _metres_along(layout: Layout, device: str) -> float:
    """On a track, a device is drawn where vehicles stop for it, with the track's width as the aisle."""
    nodes = layout.stops.nodes.get(layout.places_of[device][0]) if layout.stops else None
    if not (layout.stops and nodes):
        return layout.devices[device].position_metres
    xs = {id: node.x_metres for id, node in layout.stops.track.nodes.items()}
    least, most = min(xs.values()), max(xs.values())
    return layout.line.transport.aisle_metres * (xs[nodes[0]] - least) / (most - least or 1)


def health_of(port: RunningCell) -> dict[str, Any]:
    vitals = port.vitals()
    return {
        "ok": vitals.loop_working and vitals.journal_working,
        "loop_working": vitals.loop_working,
        "journal_working": vitals.journal_working,
        "problem": vitals.problem,
    }


class Feed:
    def __init__(self, port: RunningCell) -> None:
        self._described = port.line, to_json(describe_line(port.line))
        self.screens = 0
        self._port = port
        self._settings = port.line.web
        self._encoded: dict[bool, tuple[CellView, bytes]] = {}

    @property
    def line_json(self) -> bytes:
        if (line := self._port.line) is not self._described[0]:
            self._described = line, to_json(describe_line(line))
        return self._described[1]

    def encode(self, view: CellView, *, brief: bool = False) -> bytes:
        """A view is encoded once, however many screens show it."""
        if brief not in self._encoded or self._encoded[brief][0] is not view:
            left_out = _APART | _NOT_IN_BRIEF if brief else _APART
            self._encoded[brief] = view, _VIEW.dump_json(view, exclude=left_out)
        return self._encoded[brief][1]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self.screens >= self._settings.max_screens:
            raise HTTPException(503, "Too many screens are open. Close one, or raise web.max_screens.")
        self.screens += 1
        try:
            async with contextlib.aclosing(
                self._events(brief="brief" in Request(scope).query_params)
            ) as events:
                # The header stops nginx from holding events back.
                response = StreamingResponse(events, 200, {"X-Accel-Buffering": "no"}, "text/event-stream")
                await response(scope, receive, send)
        finally:
            self.screens -= 1

    async def _events(self, *, brief: bool) -> AsyncGenerator[bytes]:
        described: bytes | None = None
        shown: CellView | None = None
        while True:
            view, line_json, calendar = self._port.view(), self.line_json, self._port.line.calendar
            if line_json is not described:
                described, shown = line_json, None
                yield _event(b"line", line_json)
            if shown is None or view.day != shown.day:
                yield _event(b"day", to_json({"day": view.day, "shifts": shifts_of(calendar, view.day)}))
            if view is not shown:
                shown = view
                yield _event(b"view", self.encode(view, brief=brief))
            health = health_of(self._port) | {"heartbeat_seconds": self._settings.heartbeat_seconds}
            yield _event(b"health", to_json(health))
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._settings.heartbeat_seconds):
                    await asyncio.sleep(self._settings.refresh_seconds)
                    await self._port.next_view(view)


def _event(name: bytes, data: bytes) -> bytes:
    return b"event: %s\ndata: %s\n\n" % (name, data)
