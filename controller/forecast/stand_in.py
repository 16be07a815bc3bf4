"""Stands in for all the devices in a trial. Each does as it is told, in the time that is expected.

It has no truth of its own, unlike the mock plant: it starts from what the core believes, and refuses nothing.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from controller.cell.commands import loads_in
from controller.cell.events import Event, Overridden, Reported
from controller.cell.state.devices import OpenCommand
from controller.cell.state.overrides import override_id
from controller.cell.timings import shares_of
from controller.cell.views.forecast import Bar
from controller.forecast.start import WHO, Start
from controller.handshake import Action, Command, Health, Kind, Result, Status

_LEAST_LEFT = 0.05  # of its time, for a command that should have ended by now
#: Where times scatter, an order that only just makes it on mean times often does not. So a trial runs slow
#: for this long. It then keeps the lag that it has built up, since over weeks the scatter averages out.
_CAUTIOUS_MINUTES = 4 * 1440


class StandIn:
    def __init__(self, start: Start) -> None:
        self._start, self._times = start, start.times
        self._live = live = start.cell.live
        self._layout = live.layout
        self.now = start.now
        #: The work of machines and stations.
        self.bars: list[Bar] = []
        self._queue: list[tuple[float, int, Callable[[], None]]] = []
        self._numbers = count()
        self._facts: list[Event] = []
        self._changes: dict[str, dict[str, Any]] = {name: {} for name in live.devices}  # yet to be reported
        self._blocked: dict[str, Callable[[], None]] = {}  # what waits for each place to be cleared
        self._place_of = {name: carrier.place for name, carrier in live.carriers.items()}
        self._shown = {place: carrier.name for place, carrier in live.carriers.occupant.items()}
        self._statuses = {name: self._first_status(name) for name in live.devices}
        for name, back in start.back_at.items():
            if back < math.inf:
                self._at(back, partial(self._come_back, name))
        for name, device in live.devices.items():
            if device.open_command:
                self._resume(name, device.open_command)

    @property
    def wake_at(self) -> float:
        return self._queue[0][0] if self._queue else math.inf

    def facts_at(self, now: float) -> list[Event]:
        self.now, queue = now, self._queue
        while queue and queue[0][0] <= now:
            heapq.heappop(queue)[2]()
        facts, self._facts = self._facts, []
        for name, changes in self._changes.items():
            places = tuple([self._shown.get(place, "") for place in self._layout.places_of[name]])
            changes["request"] = name in self._live.line.stations and not places[0]
            status = self._statuses[name] = replace(self._statuses[name], places=places, **changes)
            facts.append(Reported(now, name, status))
        self._changes = {}
        return facts

    def carry_out(self, device: str) -> None:
        """The command that the core has just given it."""
        if work := self._live.devices[device].open_command:
            self._begin(device, work, self.now, 0.0)

    # The start.

    def _first_status(self, name: str) -> Status:
        device = self._live.devices[name]
        status = device.status or Status(0, Health.UP, 0, 0, Result.OK, ())
        status = replace(status, lives=())  # so that the core counts the wear itself
        if device.out == "unreachable":
            status = replace(status, health=Health.DOWN)
        if work := device.open_command:
            return replace(status, boot=work.command.boot, accepted=work.command.id)
        return replace(status, finished=status.accepted)

    def _resume(self, name: str, work: OpenCommand) -> None:
        status = self._live.devices[name].status
        stands = bool(status and status.health is not Health.UP)
        done = work.minutes - (work.expected_end - (work.since if stands else self.now))
        waits = work.overdue or self._statuses[name].health is not Health.UP
        if (at := self._start.back_at[name] if waits else self.now) < math.inf:
            self._begin(name, work, at, done)

    def _come_back(self, name: str) -> None:
        self._report(name, health=Health.UP)
        if override_id("down", name) in self._live.state.overrides:
            self._facts.append(Overridden(self.now, WHO, "SetDeviceUp", {"device": name}))

    # Commands.

    def _begin(self, name: str, work: OpenCommand, at: float, done: float) -> None:
        command, kind = work.command, self._layout.kinds[name]
        minutes = self._minutes(name, work)
        end = at + max(minutes - done, _LEAST_LEFT * minutes)
        finish = partial(self._finish, name, command)
        if command.action is Action.MOVE:
            self._move(name, work, max(at, end - minutes * self._loaded_share(work)), end)
            return
        if command.action is Action.RETOOL:
            self._at(end, partial(self._retool, name, command))
        elif command.action is Action.LOAD:
            self._at(end, partial(self._load, name, command))
        elif kind in (Kind.MACHINE, Kind.INDEXER):
            _, table, output = self._layout.places_of[name]
            if self._place_of[command.carrier] != output:
                self._put(command.carrier, table)
            self._at(end, partial(self._deliver, command.carrier, output, finish))
        else:
            self._at(end, finish)
        if kind in (Kind.MACHINE, Kind.STATION):
            self._draw(name, command, at, end)

    def _minutes(self, name: str, work: OpenCommand) -> float:
        if work.command.action is Action.RETOOL:
            return work.minutes
        times, kind = self._times, self._layout.kinds[name]
        shares = shares_of(self._live, name, work.command) if times.of_share else ()
        minutes = times.minutes(self._layout, name, work.minutes, shares)
        if self.now < self._start.now + _CAUTIOUS_MINUTES:
            minutes *= 1 + self._live.line.forecast.caution * times.spread.get(kind, 0.0)
        return minutes / self._live.line.planning.efficiency if kind is Kind.MACHINE else minutes

    def _loaded_share(self, work: OpenCommand) -> float:
        """The part of a move that comes after the pick."""
        layout, command = self._layout, work.command
        ends = (layout.places[each].position_metres for each in (command.source, command.destination))
        loaded = layout.travel_minutes(*ends) + layout.line.transport.handling_seconds / 60
        return loaded / max(loaded, work.minutes)

    def _move(self, vehicle: str, work: OpenCommand, pick_at: float, end: float) -> None:
        command = work.command
        finish = partial(self._finish, vehicle, command)
        move = self._live.carriers[command.carrier].move
        if not move or move.vehicle != vehicle or move.diverted:
            self._at(end, finish)  # the carrier has arrived, or has been taken elsewhere
            return
        self._at(pick_at, partial(self._put, command.carrier, vehicle))
        self._at(end, partial(self._deliver, command.carrier, command.destination, finish))

    def _retool(self, machine: str, command: Command) -> None:
        held = set(self._statuses[machine].magazine).difference(command.take_off).union(command.put_on)
        self._finish(machine, command, magazine=tuple(sorted(held)))

    def _load(self, station: str, command: Command) -> None:
        loaded, castings_at = 0, self._start.castings_at
        pallet = self._live.state.pallets[command.carrier]
        for _, setup, serials in loads_in(self._layout, pallet, command) if castings_at else ():
            if not setup.previous and self.now < castings_at.get(setup.part, 0):
                self._finish(station, command, result=Result.NO_CASTINGS, loaded=loaded)
                return
            loaded += len(serials)
        self._finish(station, command)

    def _finish(self, name: str, command: Command, result: Result = Result.OK, **changes: Any) -> None:
        self._report(name, accepted=command.id, finished=command.id, result=result, rejects=(), **changes)

    def _draw(self, name: str, command: Command, start: float, end: float) -> None:
        if command.action is Action.RETOOL:
            self.bars.append(Bar(name, start, end, "retool", ""))
            return
        parts = [task.part for task in command.tasks]
        parts = parts or self._live.carriers.parts_of(self._live.carriers[command.carrier])
        self.bars.append(Bar(name, start, end, "work", ", ".join(dict.fromkeys(parts))))

    # Places and time.

    def _deliver(self, carrier: str, place: str, then: Callable[[], None]) -> None:
        if self._shown.get(place, carrier) != carrier:
            self._blocked[place] = partial(self._deliver, carrier, place, then)
        else:
            self._put(carrier, place)
            then()

    def _put(self, carrier: str, place: str) -> None:
        before, self._place_of[carrier] = self._place_of[carrier], place
        if self._shown.get(before) == carrier:
            del self._shown[before]
        self._shown[place] = carrier
        for each in (before, place):
            if sensor := self._layout.sensors.get(each):
                self._report(sensor[0])
        if waiting := self._blocked.pop(before, None):
            waiting()

    def _report(self, name: str, **changes: Any) -> None:
        self._changes.setdefault(name, {}).update(changes)

    def _at(self, minute: float, happen: Callable[[], None]) -> None:
        heapq.heappush(self._queue, (minute, next(self._numbers), happen))
