"""The state beside its line, with indexes over the two and the changes that keep those true."""

from collections import defaultdict

from controller.cell.agenda import Agenda
from controller.cell.demand import Ledger
from controller.cell.history import Note, NoteKind, Record
from controller.cell.state import Carrier, Move, Need, Pallet, Standing, StandingKind, State
from controller.handshake import Kind
from controller.line.layout import Layout

#: What a pallet queues for: its need, and the operation, indexer or fixture type that narrows it.
Queue = tuple[Need, str]


def standing_id(kind: StandingKind, subject: str = "") -> str:
    return f"{kind}:{subject}" if subject else kind


class World:
    def __init__(self, layout: Layout, state: State) -> None:
        self.layout = layout
        self.line = layout.line
        self.state = state
        self.devices = state.devices
        self.agenda = Agenda()
        self.history: list[Record] = []
        self.ledger = Ledger(layout, state)
        self.carriers: dict[str, Carrier] = {**state.pallets, **state.trays}
        #: The device that senses each place, and where in its status; stands are not listed.
        self.sensors = {
            place: (device, index)
            for device, places in layout.places_of.items()
            for index, place in enumerate(places)
        }

        self.occupant = {each.place: each for each in self.carriers.values() if each.place}
        self.reserved = {each.move.destination: each for each in self.carriers.values() if each.move}
        #: Carriers whose move waits for a vehicle, oldest first.
        self.unassigned = {c.name: c for c in self.carriers.values() if c.move and not c.move.vehicle}
        self.awaited = {name for name, device in state.devices.items() if device.link == "awaited"}

        self.queue_of: dict[str, Queue] = {}
        self.queues: dict[Queue, dict[str, Pallet]] = defaultdict(dict)
        for pallet in state.pallets.values():
            self.set_need(pallet, pallet.need)
        self.offers: dict[str, list[Queue]] = {}
        self.servers: dict[Queue, list[str]] = defaultdict(list)
        for name in state.devices:
            self.index_offers(name)
        self.index_standing()

    # Indexes

    def index_offers(self, name: str) -> None:
        """Works out which queues a device serves. For a machine that changes with its magazine."""
        for queue in self.offers.get(name, ()):
            self.servers[queue].remove(name)
        offers: list[Queue] = []
        match self.layout.kinds[name]:
            case Kind.MACHINE:
                offers = [("machine", each) for each in self.line.tooling.operations_of(self.magazine(name))]
            case Kind.INDEXER:
                offers = [("index", name)]
            case Kind.WASHER:
                offers = [("wash", "")]
            case Kind.INSPECTOR:
                offers = [("inspect", "")]
            case Kind.STATION:
                offers = [
                    ("station", key) for key, each in self.line.fixtures.items() if name in each.stations
                ]
        self.offers[name] = offers
        for queue in offers:
            self.servers[queue].append(name)
            self.servers[queue].sort()

    def index_standing(self) -> None:
        def subjects(kind: StandingKind) -> dict[str, str]:
            return {each.subject: each.target for each in self.state.standing.values() if each.kind == kind}

        self.paused = "pause" in self.state.standing
        self.serve_next = subjects("serve")
        self.send_to = subjects("send")
        self.blocked = subjects("blocked")
        self.held_carriers = subjects("hold")
        self.held_parts = subjects("hold-part")
        self.agenda.focus.everything = True

    # Questions

    def magazine(self, machine: str) -> frozenset[str]:
        status = self.devices[machine].status
        return frozenset(status.magazine if status else ())

    def plant_minutes(self, real_seconds: float) -> float:
        return real_seconds * self.state.speed / 60

    @property
    def settle_minutes(self) -> float:
        return self.plant_minutes(self.line.supervision.settle_seconds)

    def sensed(self, place: str) -> str | None:
        """What the device last showed at this place; None for a stand or a device that has never reported."""
        sensor = self.sensors.get(place)
        if sensor is None:
            return None
        status = self.devices[sensor[0]].status
        return status.places[sensor[1]] if status else None

    def is_confirmed(self, carrier: Carrier) -> bool:
        """Whether it is where the cell believes, as far as any device can tell."""
        if carrier.place in self.sensors:
            return self.sensed(carrier.place) == carrier.name
        return bool(carrier.place)

    def is_vacant(self, place: str) -> bool:
        if place in self.occupant or place in self.reserved:
            return False
        if place not in self.sensors:
            return place not in self.blocked
        # A visit would take another tray for the one that someone has taken from its dock.
        job = self.devices[self.sensors[place][0]].job
        return self.sensed(place) == "" and not (
            job and place in (job.command.source, job.command.destination)
        )

    def is_usable(self, name: str, now: float) -> bool:
        """Whether a device can be counted on for new work."""
        device = self.devices[name]
        if device.link != "up" or device.out or now < device.rest_until:
            return False
        job = device.job
        return job is None or not (job.overdue or job.forgotten_at is not None)

    def is_idle(self, name: str, now: float) -> bool:
        """Whether it can take a command this instant."""
        device = self.devices[name]
        status = device.status
        if device.job or status is None or status.accepted != status.finished:
            return False
        return device.link == "up" and not device.out and now >= device.rest_until

    def stations_for(self, fixture: str) -> list[str]:
        """The stations that load it just now. Its trays can be at only one, so then that is the only one."""
        stage = self.layout.stages[fixture]
        working = [name for name in stage.fixture.stations if not self.devices[name].out]
        return working[:1] if stage.source == "tray" or stage.sink == "tray" else working

    def keeping_out(self, device: str) -> list[str]:
        """The ids of the standing overrides that keep a device out of use just now."""
        return [
            id
            for id, each in self.state.standing.items()
            if each.subject == device and each.kind in ("down", "maintenance") and each.start is None
        ]

    def position_of(self, carrier: Carrier) -> float:
        vehicle = self.devices.get(carrier.place)
        return (vehicle or self.layout.places[carrier.place]).position_metres

    def part_of(self, carrier: Carrier) -> str:
        return self.layout.stages[carrier.fixture].part if carrier.fixture else ""

    def is_held(self, carrier: Carrier) -> bool:
        return carrier.name in self.held_carriers or (
            bool(self.held_parts) and self.part_of(carrier) in self.held_parts
        )

    # Changes

    def touch(self, carrier: Carrier) -> None:
        """Puts a carrier, and the device it is at, on the agenda."""
        self.agenda.focus.carriers[carrier.name] = None
        self._touch_place(carrier.place)

    def _touch_place(self, place: str) -> None:
        if sensor := self.sensors.get(place):
            self.agenda.focus.devices[sensor[0]] = None

    def put(self, carrier: Carrier, place: str) -> None:
        """Records where a carrier is; an empty place makes it missing. One believed to be there is lost."""
        if self.occupant.get(carrier.place) is carrier:
            del self.occupant[carrier.place]
            self._touch_place(carrier.place)
        if not place:
            carrier.last_place = carrier.place or carrier.last_place
            self.agenda.focus.line = True
        else:
            other = self.occupant.get(place)
            # One that a vehicle has been sent for is most likely aboard already.
            if other and not (other.move and other.move.vehicle):
                self.put(other, "")
            self.occupant[place] = carrier
        carrier.place, carrier.placed_at = place, self.state.now
        self.touch(carrier)

    def set_move(self, carrier: Carrier, move: Move | None) -> None:
        if carrier.move:
            del self.reserved[carrier.move.destination]
            self.unassigned.pop(carrier.name, None)
            self._touch_place(carrier.move.destination)
        carrier.move = move
        if move:
            self.reserved[move.destination] = self.unassigned[carrier.name] = carrier
            self.agenda.focus.vehicles = True
        else:
            self.touch(carrier)

    def set_need(self, pallet: Pallet, need: Need) -> None:
        if pallet.name in self.queue_of:
            del self.queues[self.queue_of[pallet.name]][pallet.name]
        pallet.need = need
        detail = pallet.fixture if need == "station" else ""
        if need in ("machine", "index"):
            step = self.line.fixtures[pallet.fixture].steps[pallet.step]
            detail = step.operation or step.indexer or ""
        self.queue_of[pallet.name] = (need, detail)
        self.queues[need, detail][pallet.name] = pallet
        self.agenda.focus.carriers[pallet.name] = None

    def stand(self, standing: Standing, id: str = "") -> None:
        self.state.standing[id or standing_id(standing.kind, standing.subject)] = standing
        self.index_standing()

    def withdraw(self, id: str) -> Standing | None:
        standing = self.state.standing.pop(id, None)
        if standing:
            self.index_standing()
        return standing

    def replan(self, reason: str) -> None:
        self.state.planning.stale = self.state.planning.stale or reason
        self.agenda.focus.line = True

    def recount(self, part: str) -> None:
        """To be called whenever parts of this type have changed hands."""
        self.ledger.recount(part)
        self.agenda.focus.parts[part] = None

    def note(self, at: float, kind: NoteKind, subject: str, text: str) -> None:
        self.history.append(Note(at, kind, subject, text))
