"""The whole plant: its devices' handshakes, its clock, and everything that can befall it."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from controller.handshake import Command, Health, Kind, Result, Status
from controller.line.layout import Layout
from controller.line.model import Line
from simulator_plc.plant.device import Device
from simulator_plc.plant.external import External
from simulator_plc.plant.finishing import Bench, Inspector, Washer
from simulator_plc.plant.floor import Carrier, Floor
from simulator_plc.plant.machines import Indexer, Machine
from simulator_plc.plant.record import Activity, Handover, Truth
from simulator_plc.plant.refit import layout_after, refit
from simulator_plc.plant.station import Station
from simulator_plc.plant.track_vehicle import TrackVehicle
from simulator_plc.plant.vehicle import Vehicle


class Plant:
    """Starts with every carrier empty on its home stand, and every magazine empty."""

    def __init__(
        self, line: Line, *, start_minute: float = 0.0, seed: int = 1, external: Iterable[str] = ()
    ) -> None:
        self.line = line
        self.now = start_minute
        self.floor = floor = Floor(line, start_minute, seed)
        self.layout = floor.layout
        docks: dict[str, Vehicle] = {}
        vehicle = TrackVehicle if self.layout.stops else Vehicle
        self._kinds: dict[Kind, Callable[[Floor, str], Device]] = {
            Kind.MACHINE: Machine,
            Kind.INDEXER: Indexer,
            Kind.WASHER: Washer,
            Kind.INSPECTOR: Inspector,
            Kind.STATION: Station,
            Kind.BENCH: Bench,
            Kind.VEHICLE: lambda floor, name: vehicle(floor, name, docks),
        }
        self.devices = {name: self._kinds[kind](floor, name) for name, kind in self.layout.kinds.items()}
        self._external = {name: External(self.devices[name]) for name in external}
        floor.external = frozenset(self._external)
        for names in floor.on_node.values():  # news of a real vehicle comes too late to judge others by
            names[:] = [name for name in names if name not in floor.external]
        #: Commands refused that the controller should have known better than to send.
        self.violations = floor.violations
        #: Commands refused because of something that the controller may not have heard of yet.
        self.excused = floor.excused

    def layout_after(self, line: Line) -> Layout:
        """What `reload` takes. Raises `BadInputError` if this plant cannot become that line as it stands."""
        return layout_after(self.floor, self.devices, line)

    def reload(self, layout: Layout) -> None:
        """Fitters rebuild the plant while it works: they bring what is new, and take away what has gone."""
        refit(self.floor, self.devices, layout, self._kinds)
        self.line, self.layout = layout.line, layout

    # Time.

    def next_event_minute(self) -> float:
        return self.floor.clock.peek()

    def run_until(self, minute: float) -> None:
        """Runs everything that happens up to and at this minute."""
        clock = self.floor.clock
        while clock.peek() <= minute:
            clock.step()
        if clock.now < minute:
            clock.run(until=minute)
        self.now = max(self.now, minute)

    # The handshake.

    def status(self, device: str) -> Status:
        return self.devices[device].status()

    def command(self, device: str, command: Command) -> None:
        self.devices[device].take(command)

    def stop_charging(self, vehicle: str) -> None:
        device = self.devices[vehicle]
        assert isinstance(device, TrackVehicle)
        device.charging = False

    def take_changed(self) -> list[str]:
        """The simulated devices whose status has changed since the last call."""
        if not self.floor.changed:
            return []
        changed = [name for name in self.floor.changed if name not in self._external]
        self.floor.changed.clear()
        return changed

    # External devices.

    def observe(self, device: str, status: Status, command: Command | None = None) -> None:
        """Takes in an external device's status, and what its command tags hold if that is a whole command."""
        self._external[device].observe(status, command)

    def observe_handling(self, vehicle: str, place: str, *, picks: bool) -> None:
        """Takes in a pick or a drop by an external vehicle that knows no carrier by name."""
        device = self.devices[vehicle]
        assert isinstance(device, Vehicle)
        device.witness_handling(place, picks=picks)

    def take_handovers(self) -> list[Handover]:
        """What external devices have yet to be told, oldest first."""
        handovers, self.floor.handovers = self.floor.handovers, []
        return handovers

    # Faults.

    def set_health(self, device: str, health: Health) -> None:
        self.devices[device].set_health(health)

    def restart(self, device: str, forget: bool = False) -> None:
        """A device that forgets stops where it is. What it had not completed does not count."""
        self.devices[device].restart(forget)

    def stall(self, device: str, stalled: bool = True) -> None:
        """The device looks well and takes commands, but gets nowhere until it is freed or restarted."""
        self.devices[device].stall(stalled)

    def refuse_next(self, device: str, result: Result = Result.REFUSED) -> None:
        """The next command ends at once with this result, such as NOT_LOADED, and nothing done."""
        if result in (Result.OK, Result.NO_CASTINGS):
            raise ValueError(f"{result.name} is not a refusal")
        self.devices[device].next_refusal = result

    def break_cutter(self, machine: str, cutter: str) -> None:
        held = self.devices[machine].magazine
        if cutter not in held:
            raise ValueError(f"{machine} does not hold the cutter {cutter}")
        self.set_magazine(machine, set(held) - {cutter})

    def set_cutter_life(self, machine: str, cutter: str, minutes: float) -> None:
        device = self.devices[machine]
        if not isinstance(device, Machine) or cutter not in device.cutters.left:
            raise ValueError(f"{machine} holds no cutter {cutter} that wears")
        device.cutters.left[cutter] = minutes
        device.show_life()

    def set_castings(self, part: str, count: int | None) -> None:
        """How many castings of this part type are left; None for no end of them."""
        if count is None:
            self.floor.castings.pop(part, None)
        else:
            self.floor.castings[part] = count

    def set_reject_rate(self, rate: float) -> None:
        self.floor.reject_rate = rate

    def spoil(self, serial: str) -> None:
        """The part fails its next inspection."""
        self.floor.flawed.add(serial)

    def vary_times(self, device: str, *, spread: float = 0.0, factor: float = 1.0) -> None:
        """Its times become `factor` times the usual, with a standard deviation of `spread` times that."""
        self.devices[device].time_spread, self.devices[device].time_factor = spread, factor

    # Hands.

    def set_magazine(self, machine: str, cutters: Iterable[str]) -> None:
        device = self.devices[machine]
        if not isinstance(device, Machine):
            raise ValueError(f"{machine} has no magazine")
        device.fit(cutters)
        device.excuses.add(Result.NO_CUTTERS)

    def move_by_hand(self, carrier: str, place: str) -> None:
        """Puts a carrier on a free place, or takes it off the line if `place` is empty.

        A name that the line does not know brings in an unknown carrier. Work on the carrier ends as ABORTED,
        except that a move ends well if the carrier is taken from the vehicle to its destination. A device
        that is not up says so only once it is.
        """
        floor = self.floor
        if place and place not in self.layout.places:
            raise ValueError(f"there is no place called {place}")
        if place in floor.occupant:
            raise ValueError(f"{floor.name_at(place)} is at {place}")
        moved = floor.carriers.setdefault(carrier, Carrier(carrier))
        device = self.layout.places[moved.place].device if moved.place else ""
        floor.lose_track_of(moved)
        floor.carry(moved, place)
        if device:
            self.devices[device].carrier_taken(moved, place)

    def clear(self, carrier: str) -> None:
        """Takes whatever parts are on a carrier to the shelf."""
        for part in list(self.floor.carriers[carrier].parts.values()):
            self.floor.set_aside(part)
        if pallet := self.floor.pallets.get(carrier):
            pallet.steps_done.clear()
            pallet.washed = pallet.inspected = False

    def push(self, vehicle: str, node: str) -> None:
        """Moves a vehicle that stands to a free node, or off the track if `node` is empty."""
        device = self.devices[vehicle]
        if not isinstance(device, TrackVehicle):
            raise ValueError(f"{vehicle} is not a vehicle on a track")
        device.push(node)

    # The truth.

    def record_to(self, on_activity: Callable[[Activity], None] | None) -> None:
        """Each stretch of activity is handed over as it ends, and not kept."""
        self.floor.on_activity = on_activity

    def unfinished_activities(self) -> list[Activity]:
        stretches = (device.stretch() for device in self.devices.values())
        return [replace(each, unfinished=True) for each in stretches if each]

    def executions(self, device: str, command_id: int) -> int:
        """How often one of the device's recent commands has been carried out to the end."""
        return self.devices[device].executions.get(command_id, 0)

    def truth(self) -> Truth:
        floor, layout = self.floor, self.layout
        return Truth(
            carriers={name: floor.carriers[name].place for name in (*layout.pallets, *layout.trays)},
            good_parts=dict(floor.good),
            interlock_violations=len(self.violations),
            excused_refusals=len(self.excused),
            repeated_commands=floor.repeats,
            started_parts=dict(floor.started),
            parts={
                serial: part.holder.name
                for serial, part in floor.parts.items()
                if part.holder is not floor.shelf
            },
            set_aside=list(floor.shelf.parts),
            magazines={name: list(self.devices[name].magazine) for name in self.line.machines},
        )
