"""A vehicle. It learns what is at a place only when it gets there."""

from collections.abc import Callable, Generator
from typing import ClassVar

from controller.handshake import Action, Command, Health, Kind, Result, Status
from simulator_plc.plant.device import Device, Interlock, Work
from simulator_plc.plant.floor import Carrier, Floor, Pallet, Tray
from simulator_plc.plant.record import Refusal

# The controller can hear from an external device before the plant does, so a vehicle gives that news time.
NEWS_STEP_MINUTES = 0.25
NEWS_STEPS = 240


class Vehicle(Device):
    ACTIONS: ClassVar[tuple[Action, ...]] = (Action.MOVE,)

    def __init__(self, floor: Floor, name: str, docks: dict[str, "Vehicle"]) -> None:
        super().__init__(floor, name)
        self.position_metres = floor.layout.devices[name].position_metres
        self._docks = docks  # the last vehicle at each place, shared by the fleet
        self._docked: tuple[str, Command] | None = None
        self._has_picked = False

    def work(self, command: Command) -> Work:
        floor = self.floor
        self._check_route(command)
        self._has_picked = command.source == self.name
        if self._has_picked:
            self.find(command.carrier, self.name)
        else:
            self._check_free(self.name)
        self.begin("move", floor.carriers.get(command.carrier))
        if not self._has_picked:
            yield from self._call_at(command.source, command, lambda: self._check_pick(command))
            floor.carry(floor.carriers[command.carrier], self.name)
            self._has_picked = True
        yield from self._call_at(command.destination, command, lambda: self._check_free(command.destination))
        carrier = floor.carriers[command.carrier]
        carrier.astray = False
        floor.carry(carrier, command.destination)
        return Result.OK

    def _drive_to(self, place: str, command: Command) -> Generator[float | None, None, None]:
        metres = self.floor.layout.places[place].position_metres
        if minutes := self.floor.layout.travel_minutes(self.position_metres, metres):
            yield self.varied(minutes)
        self.position_metres = metres

    def _call_at(
        self, place: str, command: Command, check: Callable[[], None]
    ) -> Generator[float | None, None, None]:
        """Drives to a place and spends the time of one pick or drop there."""
        floor = self.floor
        there = floor.layout.places[place]
        yield from self._drive_to(place, command)
        for _ in range(NEWS_STEPS if there.device in floor.external else 0):
            try:
                check()
                break
            except Interlock:
                yield NEWS_STEP_MINUTES
        other = self._docks.get(place)
        if other and other.is_docked_at(place):
            assert other.job
            astray = self.is_astray(*(floor.carriers.get(each.carrier) for each in (command, other.job)))
            raise Interlock(Result.REFUSED, f"{other.name} is at {place}", excused=astray)
        check()
        self._docks[place], self._docked = self, (place, command)
        yield self.varied(floor.line.transport.handling_seconds / 60)
        self._docked = None
        check()

    def is_docked_at(self, place: str) -> bool:
        """One that has stopped there is taken to have been pushed clear."""
        return self._docked == (place, self.job) and self.is_running

    def _check_route(self, command: Command) -> None:
        layout = self.floor.layout
        for name in (command.destination, *([command.source] if command.source != self.name else [])):
            if name not in layout.places or name in layout.tables or name in self.floor.line.vehicles:
                raise Interlock(Result.REFUSED, f"no vehicle can reach {name or 'a place with no name'}")
        device = layout.places[command.destination].device
        carrier = self.floor.carriers.get(command.carrier)
        if device and carrier and not self._fits(carrier, device, command.destination):
            raise Interlock(Result.REFUSED, f"{command.destination} does not take {carrier.name}")

    def _fits(self, carrier: Carrier, device: str, place: str) -> bool:
        layout = self.floor.layout
        kind, is_first = layout.kinds[device], place == layout.places_of[device][0]
        if kind is Kind.BENCH or (kind is Kind.STATION and not is_first):
            return isinstance(carrier, Tray)
        return is_first and isinstance(carrier, Pallet)

    def _check_pick(self, command: Command) -> None:
        carrier = self.find(command.carrier, command.source)
        if device := self.floor.clamped.get(carrier.name):
            reason = f"{device} is working on {carrier.name}"
            raise Interlock(Result.REFUSED, reason, excused=self.is_astray(carrier))
        self._check_free(self.name)

    def _check_free(self, place: str) -> None:
        if other := self.floor.occupant.get(place):
            raise Interlock(Result.PLACE_TAKEN, f"{other.name} is at {place}", excused=self.is_astray(other))

    def set_health(self, health: Health) -> None:
        super().set_health(health)
        if health is Health.DOWN and self.job and not self._has_picked:
            self.end(Result.ABORTED)

    def result_without_carrier(self, place: str) -> Result | None:
        assert self.job
        if not self._has_picked:
            return None
        return Result.OK if place == self.job.destination else Result.ABORTED

    def witness_handling(self, place: str, *, picks: bool) -> None:
        """An external vehicle has picked or dropped there, whatever there was to take."""
        floor = self.floor
        source, destination = (place, self.name) if picks else (self.name, place)
        carrier = floor.occupant.get(source)
        command = Command(0, 0, Action.MOVE, floor.name_at(source), source=source, destination=destination)
        try:
            if carrier is None:
                raise Interlock(Result.NO_CARRIER, f"nothing is at {source}")
            if picks:
                self._check_pick(command)
            else:
                self._check_route(command)
                self._check_free(place)
        except Interlock as interlock:
            refusal = Refusal(floor.clock.now, self.name, command, interlock.result, interlock.reason)
            floor.violations.append(refusal)
        else:
            floor.carry(carrier, destination)

    def witness(self, command: Command, status: Status) -> None:
        floor, carrier = self.floor, self.floor.carriers.get(command.carrier)
        free = command.destination in floor.layout.places and command.destination not in floor.occupant
        if carrier and free and carrier.place in ("", self.name, command.source):
            floor.carry(carrier, command.destination)
