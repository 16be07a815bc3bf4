"""A vehicle on a track. It drives edge by edge, as far as it has been released, and stops for an obstacle."""

import math
from collections.abc import Generator

import simpy

from controller.handshake import Action, Command, Health, Result, Status
from controller.line.track.model import Edge
from simulator_plc.plant.device import Interlock, Work
from simulator_plc.plant.floor import Floor
from simulator_plc.plant.record import Drive, Refusal
from simulator_plc.plant.vehicle import Vehicle

_LOOK_AGAIN_MINUTES = 0.05
_CHARGE_STEP_PERCENT = 5


class _CutShortError(Exception):
    pass


class TrackVehicle(Vehicle):
    ACTIONS = (Action.MOVE, Action.DRIVE, Action.CHARGE)

    def __init__(self, floor: Floor, name: str, docks: dict[str, Vehicle]) -> None:
        super().__init__(floor, name, docks)
        assert floor.layout.stops
        self._stops, self._track = floor.layout.stops, floor.layout.stops.track
        self.node = self._stops.starts[name]  # empty while it is off the track
        floor.on_node.setdefault(self.node, []).append(name)
        self.reached = self._released = 0
        self.battery_percent, self.charging = 100.0, False
        self._cut_short = self._pushed = False
        self._edge: Edge | None = None  # that it is on
        self._set_off_minute = 0.0
        self._rolling = False

    def status(self) -> Status:
        is_stranded = self._edge is not None and self.job is None
        return Status(
            self.boot,
            self.health,
            self.accepted,
            self.finished,
            self.result,
            (self.floor.name_at(self.name),),
            node="" if is_stranded else self.node,
            reached=self.reached,
            battery_percent=math.ceil(self.battery_percent),
            charging=self.charging,
        )

    def take(self, command: Command) -> None:
        if self.job and command.id == self.job.id:
            self._released = max(self._released, command.released)
            self._cut_short |= command.cut_short
            self.wake()
            return
        if command.id > self.accepted and command.boot == self.boot and not self.job:
            self.reached, self._released, self._cut_short = 0, command.released, command.cut_short
        super().take(command)

    def work(self, command: Command) -> Work:
        self._check_path(command)
        self.reached, self.charging, self._pushed = 1, False, False
        try:
            if command.action is Action.MOVE:
                return (yield from super().work(command))
            self._has_picked = False
            yield from self._drive(command, len(command.path))
        except _CutShortError:
            return Result.ABORTED
        if command.action is Action.CHARGE:
            self.charging = True
            self._charge_later(command.id)
        return Result.OK

    def _check_path(self, command: Command) -> None:
        path = command.path
        if self._edge or path[:1] != (self.node,):
            raise Interlock(Result.REFUSED, "it is not where the path starts", excused=self._pushed)
        if command.action is Action.CHARGE and path[-1] not in self._stops.chargers:
            raise Interlock(Result.REFUSED, f"there is no charger at {path[-1]}")
        if command.action is Action.MOVE:
            if command.source == self.name:
                self.find(command.carrier, self.name)
            calls = [(command.destination, len(path))]
            calls += [(command.source, command.pick_at)] if command.source != self.name else []
            for place, at in calls:
                if not 0 < at <= len(path) or path[at - 1] not in self._stops.nodes.get(place, ()):
                    raise Interlock(Result.REFUSED, f"the path does not stop at {place}")

    def _drive_to(self, place: str, command: Command) -> Generator[float | None, None, None]:
        return self._drive(command, len(command.path) if self._has_picked else command.pick_at)

    def _drive(self, command: Command, until: int) -> Generator[float | None, None, None]:
        floor, speed = self.floor, self.floor.line.transport.metres_per_second
        while self.reached < until:
            if self.reached >= self._released:
                if self._cut_short:
                    raise _CutShortError
                yield None
                continue
            ahead = command.path[self.reached]
            edge = self._track.edge(self.node, ahead, loaded=self.name in floor.occupant)
            if edge is None:
                astray = self.is_astray(floor.occupant.get(self.name), floor.carriers.get(command.carrier))
                raise Interlock(
                    Result.REFUSED, f"it may not drive from {self.node} to {ahead}", excused=astray
                )
            there = floor.on_node.setdefault(ahead, [])
            if there:
                yield from self._stop_for(there, ahead, command)
            there.append(self.name)
            self._edge, self._set_off_minute = edge, floor.clock.now
            yield self.varied(edge.minutes(speed))
            self.reached += 1
            self._arrive()

    def _stop_for(self, there: list[str], node: str, command: Command) -> Generator[float, None, None]:
        """It was sent to a node that another holds. Its own sensors keep it from driving in."""
        floor = self.floor
        refusal = Refusal(floor.clock.now, self.name, command, Result.REFUSED, f"{there[0]} is at {node}")
        was_pushed = floor.pushed_minutes.get(there[0], -math.inf) >= self._accepted_minute - 1
        (floor.excused if was_pushed else floor.violations).append(refusal)
        while there:
            if self._cut_short:
                raise _CutShortError
            yield _LOOK_AGAIN_MINUTES

    def _arrive(self) -> None:
        floor, edge = self.floor, self._edge
        assert edge
        floor.on_node[edge.start].remove(self.name)
        self.node, self._edge = edge.end, None
        floor.changed[self.name] = None
        if floor.on_drive:
            floor.on_drive(Drive(self._set_off_minute, floor.clock.now, self.name, edge.start, edge.end))
        if lasts := floor.line.mock.battery_minutes:
            used = 100 * edge.minutes(floor.line.transport.metres_per_second) / lasts
            self.battery_percent = max(0.0, self.battery_percent - used)

    def _charge_later(self, command_id: int) -> None:
        def charge(_: simpy.Event) -> None:
            if self.charging and self.accepted in (command_id, 0):
                self.battery_percent = min(100.0, self.battery_percent + _CHARGE_STEP_PERCENT)
                self.floor.changed[self.name] = None
                self._charge_later(command_id)

        if self.battery_percent < 100:
            minutes = self.floor.line.mock.charge_minutes * _CHARGE_STEP_PERCENT / 100
            self.floor.clock.timeout(minutes).callbacks.append(charge)

    # A vehicle that has lost its command between two nodes rolls on to the next, which it holds.

    def wake(self) -> None:
        super().wake()
        if self._edge and not self.job and self.is_running and not self._rolling:
            self._rolling = True
            minutes = self._edge.minutes(self.floor.line.transport.metres_per_second)
            self.floor.clock.timeout(minutes).callbacks.append(self._roll_in)

    def _roll_in(self, _: simpy.Event) -> None:
        self._rolling = False
        if self._edge and not self.job and self.is_running:
            self._arrive()

    def end(self, result: Result) -> None:
        super().end(result)
        self.wake()

    def restart(self, forget: bool) -> None:
        if forget:
            self.reached = 0
        super().restart(forget)

    def push(self, node: str) -> None:
        """By hand, to a node or off the track. It knows where it is then, and gives up its command."""
        floor = self.floor
        if node and node not in self._track.nodes:
            raise ValueError(f"there is no node called {node}")
        if others := [name for name in floor.on_node.get(node, ()) if name != self.name]:
            raise ValueError(f"{others[0]} is at {node}")
        if self.health is Health.UP and self.job and not self.stalled:
            raise ValueError(f"{self.name} is driving; stop it first")
        for names in floor.on_node.values():
            if self.name in names:
                names.remove(self.name)
        if node:
            floor.on_node.setdefault(node, []).append(self.name)
        self.node, self._edge, self.charging, self._pushed = node, None, False, True
        floor.pushed_minutes[self.name], floor.changed[self.name] = floor.clock.now, None
        if self.job:
            self.end(Result.ABORTED)
