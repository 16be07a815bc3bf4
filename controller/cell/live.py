"""The state beside its line, with indexes over each kind of thing. Events change it; decisions read it."""

from typing import Any

from controller.cell.agenda import Agenda
from controller.cell.history import Note, NoteKind, Record
from controller.cell.state import State
from controller.cell.state.carriers import Carrier, Carriers
from controller.cell.state.demand import Demand
from controller.cell.state.devices import Devices
from controller.cell.state.magazines import Magazines
from controller.cell.state.overrides import ActiveOverrides
from controller.cell.state.plans import Shares
from controller.cell.state.queues import Queues
from controller.cell.state.traffic import Traffic
from controller.cell.state.workpieces import Workpieces
from controller.line.layout import Layout


class Live:
    def __init__(self, layout: Layout, state: State) -> None:
        self.layout, self.line, self.state = layout, layout.line, state
        self.agenda = agenda = Agenda()
        self.history: list[Record] = []
        self.records_work = True  # a simulation that reads no history is quicker without
        #: Whether the history gets each command's real time. A simulation that learns nothing is spared that.
        self.takes_timings = True
        #: No decision depends on an alarm, so a forecast does without them.
        self.keeps_alarms = True
        self.overrides = ActiveOverrides(state.overrides, agenda)
        self.devices = Devices(layout, state.devices)
        self.carriers = Carriers(
            layout, {**state.pallets, **state.trays}, self.devices, self.overrides, agenda
        )
        self.magazines = Magazines(layout, state.magazines, self.devices)
        self.queues = Queues(layout, state.pallets.values(), self.devices, self.magazines, agenda)
        self.workpieces = Workpieces(layout, state)
        self.demand = Demand(layout, state, self.workpieces, self.overrides)
        self.shares = Shares(state.planning)
        self.traffic = Traffic(layout.stops, state.traffic, self.overrides, agenda) if layout.stops else None
        #: Answers that take some working out, and hold until the next event.
        self.answers: dict[object, Any] = {}
        #: What each setup could put on a face. It holds until its part is counted again, or the next sweep.
        self.offers: dict[str, Any] = {}

    def plant_minutes(self, real_seconds: float) -> float:
        return real_seconds * self.state.speed / 60

    @property
    def settle_minutes(self) -> float:
        return self.plant_minutes(self.line.supervision.settle_seconds)

    @property
    def release_ahead_minutes(self) -> float:
        """In a plant that runs faster than real time, the links' delay takes up more of it."""
        return (self.line.transport.release_ahead_seconds + 0.1 * (self.state.speed - 1)) / 60

    def travel_minutes(self, carrier: Carrier, place: str) -> float:
        if self.traffic:
            return self.traffic.minutes(carrier.place, place)
        here, there = self.carriers.position_of(carrier), self.layout.places[place].position_metres
        return self.layout.travel_minutes(here, there)

    def has_way(self, carrier: Carrier, place: str) -> bool:
        """Whether failed vehicles and closed edges leave a way to take it there."""
        return not self.traffic or self.traffic.can_carry(carrier.place, place)

    def replan(self, reason: str) -> None:
        self.state.planning.stale = self.state.planning.stale or reason
        self.agenda.focus.line = True

    def recount(self, part: str) -> None:
        """To be called whenever parts of this type have changed hands."""
        self.workpieces.recount(part)
        self.demand.rank(part)
        for setup in self.layout.setups_of[part] if self.offers else ():
            self.offers.pop(setup.name, None)
        self.agenda.focus.parts[part] = None

    def note(self, at: float, kind: NoteKind, subject: str, text: str) -> None:
        self.history.append(Note(at, kind, subject, text))
