"""What holds each part up. A trial is looked at every so often, and the commonest answer is the reason."""

from bisect import bisect_left
from collections import Counter
from functools import cache

from controller.cell.live import Live
from controller.cell.views.forecast import Cause
from controller.line.setups import Setup

Reason = tuple[Cause, str]

LOOK_MINUTES = 97.0  # in step with no shift or likely cycle
_WORK_AHEAD: Reason = "work ahead", "work ahead of it on the machines"
_OWN_CYCLES: Reason = "machine", "its own time on the machines"


class Causes:
    def __init__(self, live: Live) -> None:
        self._live = live
        self._times: list[float] = []
        self._seen: dict[str, list[Reason | None]] = {part: [] for part in live.layout.routes}
        self._stopped: dict[str, Reason | None] = {}  # at the last look
        self._commonest = cache(self._count)

    def look(self, now: float) -> None:
        live = self._live
        self._times.append(now)
        working = [name for name in live.line.machines if not live.devices[name].out]
        idle = {name for name in working if not live.devices[name].open_command}
        for part, seen in self._seen.items():
            stop = self._stopped[part] = self._stop(part)
            seen.append(stop or self._wait(part, idle, now))

    def reason(self, part: str, start: float, end: float | None) -> tuple[Reason, float]:
        """The main one in a stretch of time, and its minutes. With no `end`, a lasting stop comes first."""
        if end is None and (stop := self._stopped[part]):
            return stop, float("inf")
        first = min(bisect_left(self._times, start), len(self._times) - 1)
        last = len(self._times) if end is None else bisect_left(self._times, end)
        reason, looks = self._commonest(part, first, max(last, first + 1))
        return reason, looks * LOOK_MINUTES

    def _count(self, part: str, first: int, last: int) -> tuple[Reason, int]:
        counts = Counter(filter(None, self._seen[part][first:last]))
        return counts.most_common(1)[0] if counts else (_WORK_AHEAD, 0)

    def _stop(self, part: str) -> Reason | None:
        """What keeps it from being made at all."""
        live = self._live
        if part in live.overrides.held_parts:
            return "held", f"part {part} is held"
        if live.overrides.draining and not live.workpieces.in_process[part]:
            return "held", "the cell is draining"
        if live.state.parts[part].no_castings_at is not None:
            return "material", "its castings have run out"
        if all(live.devices[name].out for name in live.line.vehicles):
            return "pallets", "no vehicle works to move its pallets"
        for setup in live.layout.routes[part]:
            if stop := self._lacking_device(setup):
                return stop
        pallets = live.workpieces.pallets[part].values()
        if pallets and all(live.carriers.is_held(each) or not each.place for each in pallets):
            return "held", f"its parts are on {next(iter(pallets)).name}, which is held or missing"
        return None

    def _lacking_device(self, setup: Setup) -> Reason | None:
        live = self._live
        if not live.devices.stations_for(setup):
            return "stations", f"every station that loads it is out: {', '.join(setup.stations)}"
        reach = live.queues.reach(setup)
        for step in setup.steps if reach is None or reach.stranded else ():
            if any(not live.devices[name].out for name in live.queues.able(step)):
                continue
            allowed = [step.indexer] if step.indexer else [n for n in live.line.machines if step.on(n)]
            if all(live.devices[name].out for name in allowed):
                return "machine", f"every machine that can do it is out: {', '.join(allowed)}"
            return "cutters", f"no working machine holds the cutters for operation {step.operation}"
        return None

    def _wait(self, part: str, idle: set[str], now: float) -> Reason | None:
        """With its machines all busy, more pallets or people would not help. So those are asked first."""
        live = self._live
        pallets = live.workpieces.pallets[part].values()
        setups = [s for s in live.layout.setups_of[part] if s.name in live.demand.open_setups[s.fixture]]
        if not (pallets or setups):
            return None
        if not setups and any(each.busy in live.line.machines for each in pallets):
            return _OWN_CYCLES
        setup = setups[-1] if setups else live.layout.routes[part][-1]
        able = {name for step in setup.steps for name in live.queues.able(step)}
        if able.isdisjoint(idle):
            allowed = [n for n in live.line.machines if any(step.on(n) for step in setup.steps)]
            if not idle.isdisjoint(allowed):
                return "cutters", "the machines that hold its cutters are busy, while others are idle"
            if down := [name for name in allowed if live.devices[name].out]:
                return "machine", f"work ahead of it, with {', '.join(down)} out"
            return _WORK_AHEAD
        stations = live.devices.stations_for(setup)
        if not live.layout.staffing.minutes_left(now) and all(map(live.layout.needs_people, stations)):
            return "stations", "the machines run dry while nobody is at the stations"
        if any(live.queues.for_stations[kind.name] for kind in setup.pallet_types):
            is_queue = not any(map(live.carriers.is_vacant, stations))
            return ("stations", f"the queue at {', '.join(stations)}") if is_queue else None
        return "pallets", f"every pallet with fixture {setup.fixture} is in use"
