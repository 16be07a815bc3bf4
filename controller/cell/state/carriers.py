"""Pallets and trays: what each holds, where it is, and where it is going."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from controller.cell.agenda import Agenda
from controller.cell.moments import Moment
from controller.cell.state.devices import Devices
from controller.cell.state.overrides import ActiveOverrides
from controller.line.layout import Layout

#: A trip: the station, the cycles on machines and indexers, the washer, perhaps the inspector, and back.
Need = Literal["cycle", "wash", "inspect", "station"]
TrayPhase = Literal["free", "collecting", "manual", "supplying"]


@dataclass(slots=True)
class Move:
    destination: str  # reserved for as long as the move stands
    reason: str
    vehicle: str = ""
    diverted: bool = False  # the carrier has turned up somewhere else meanwhile
    only_to_wait: bool = False  # in a buffer or on a dock, where it has no work


@dataclass(slots=True, kw_only=True)
class Carrier:
    name: str
    place: str  # empty while it is missing
    last_place: str = ""  # where a missing carrier was last, or a misplaced one should have been
    move: Move | None = None
    busy: str = ""  # the device that is working on it
    placed_at: Moment = 0.0
    waiting_since: Moment = 0.0  # for its next step
    set_aside: list[str] = field(default_factory=list)  # written off, but perhaps still on it


@dataclass(slots=True)
class Face:
    """Parts of one setup, on one face of a pallet. It is there only while it holds some."""

    index: int  # from 0
    setup: str
    serials: list[str]
    steps_done: int = 0  # on this trip


@dataclass(slots=True, kw_only=True)
class Pallet(Carrier):
    type: str
    faces: list[Face] = field(default_factory=list)  # those that hold parts, in order
    need: Need = "station"
    sampled: bool = False  # this trip is one to inspect
    station: str = ""  # that it has been dispatched to
    claims: dict[str, int] = field(default_factory=dict)  # the parts that it is to take there, by setup
    for_night: bool = False  # its load is meant for the hours when nobody is there
    why_loaded: str = ""  # where there was a choice


@dataclass(slots=True, kw_only=True)
class Tray(Carrier):
    phase: TrayPhase = "free"
    setup: str = ""  # whose parts it collects, or has collected
    serials: list[str] = field(default_factory=list)


def serials_on(carrier: Carrier) -> list[str]:
    if isinstance(carrier, Tray):
        return carrier.serials
    assert isinstance(carrier, Pallet)
    return [serial for face in carrier.faces for serial in face.serials]


class Carriers(dict[str, Carrier]):
    """One place holds one carrier, and is reserved for at most one."""

    def __init__(
        self,
        layout: Layout,
        carriers: dict[str, Carrier],
        devices: Devices,
        overrides: ActiveOverrides,
        agenda: Agenda,
    ) -> None:
        super().__init__(carriers)
        self._layout, self._sensors = layout, layout.sensors
        self._devices, self._overrides, self._agenda = devices, overrides, agenda
        self._own_part = {
            name: layout.setups[own].part
            for name, kind in layout.pallets.items()
            if (own := layout.pallet_types[kind].dedicated_to)
        }
        self.occupant = {each.place: each for each in self.values() if each.place}
        self.reserved = {each.move.destination: each for each in self.values() if each.move}
        #: Carriers whose move waits for a vehicle, oldest first.
        self.unassigned = {each.name: each for each in self.values() if each.move and not each.move.vehicle}

    def is_confirmed(self, carrier: Carrier) -> bool:
        """Whether it is where the cell believes, as far as any device can tell."""
        if carrier.place in self._sensors:
            return self._devices.sensed(carrier.place) == carrier.name
        return bool(carrier.place)

    def is_vacant(self, place: str) -> bool:
        if place in self.occupant or place in self.reserved:
            return False
        if place not in self._sensors:
            return place not in self._overrides.blocked
        # A visit would take another tray for the one that someone has taken from its dock.
        work = self._devices[self._sensors[place][0]].open_command
        return self._devices.sensed(place) == "" and not (
            work and place in (work.command.source, work.command.destination)
        )

    def position_of(self, carrier: Carrier) -> float:
        vehicle = self._devices.get(carrier.place)
        return (vehicle or self._layout.places[carrier.place]).position_metres

    def parts_of(self, carrier: Carrier) -> list[str]:
        """The part types that it carries, or is kept for."""
        if isinstance(carrier, Tray):
            setups = [carrier.setup]
        else:
            assert isinstance(carrier, Pallet)
            setups = [self._layout.pallet_types[carrier.type].dedicated_to]
            setups += [face.setup for face in carrier.faces]
        return list({self._layout.setups[name].part: None for name in setups if name})

    def part_of(self, carrier: Carrier) -> str:
        """Empty if it has none, or several."""
        if own := self._own_part.get(carrier.name):
            return own
        parts = self.parts_of(carrier)
        return parts[0] if len(parts) == 1 else ""

    def is_held(self, carrier: Carrier) -> bool:
        held_parts = self._overrides.held_parts
        return carrier.name in self._overrides.held_carriers or (
            bool(held_parts) and any(part in held_parts for part in self.parts_of(carrier))
        )

    def is_stranded(self, carrier: Carrier | None) -> bool:
        """Whether the vehicle that is to move it has stopped."""
        move = carrier.move if carrier else None
        return bool(move and move.vehicle and self._devices[move.vehicle].out)

    def is_cut_off(self, place: str) -> bool:
        """Whether it is kept for a move that has stopped."""
        return self.is_stranded(self.reserved.get(place) or self.occupant.get(place))

    def at_stations(self) -> Iterator[Pallet]:
        """The pallets that have been dispatched to a station, on their way or there."""
        for station in self._layout.line.stations:
            pallet = self.reserved.get(station) or self.occupant.get(station)
            if isinstance(pallet, Pallet) and pallet.station:
                yield pallet

    def touch(self, carrier: Carrier) -> None:
        """Puts a carrier, and the device it is at, on the agenda."""
        self._agenda.focus.carriers[carrier.name] = None
        self._touch_place(carrier.place)

    def _touch_place(self, place: str) -> None:
        if sensor := self._sensors.get(place):
            self._agenda.focus.devices[sensor[0]] = None

    def put(self, carrier: Carrier, place: str, at: float) -> None:
        """Records where a carrier is; an empty place makes it missing. One believed to be there is lost."""
        if self.occupant.get(carrier.place) is carrier:
            del self.occupant[carrier.place]
            self._touch_place(carrier.place)
        if not place:
            carrier.last_place = carrier.place or carrier.last_place
            self._agenda.focus.line = True
        else:
            other = self.occupant.get(place)
            # One that a vehicle has been sent for is most likely aboard already.
            if other and not (other.move and other.move.vehicle):
                self.put(other, "", at)
            self.occupant[place] = carrier
        carrier.place, carrier.placed_at = place, at
        self.touch(carrier)

    def set_move(self, carrier: Carrier, move: Move | None) -> None:
        if carrier.move:
            del self.reserved[carrier.move.destination]
            self.unassigned.pop(carrier.name, None)
            self._touch_place(carrier.move.destination)
        carrier.move = move
        if move:
            self.reserved[move.destination] = self.unassigned[carrier.name] = carrier
            self._agenda.focus.vehicles = True
        else:
            self.touch(carrier)
