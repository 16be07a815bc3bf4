"""The cell core: facts in, decisions out. The daemon and the simulator both drive this one class."""

from collections.abc import Iterable

from controller.cell.adopt import first_state
from controller.cell.apply import apply
from controller.cell.decide import decide
from controller.cell.events import Event, Overridden
from controller.cell.history import Record
from controller.cell.overrides import ImportOrders, Override, SetPlantTime
from controller.cell.present import present
from controller.cell.state import State
from controller.cell.vetting import amendment_for, vet
from controller.cell.views import CellView
from controller.cell.wording import describe
from controller.cell.world import World
from controller.handshake import Command
from controller.line.layout import Layout
from controller.line.model import Line


class Cell:
    def __init__(self, line: Line, state: State | None = None) -> None:
        layout = Layout(line)
        self.line = line
        self.state = state or first_state(layout)
        self.world = World(layout, self.state)

    def step(self, now: float, facts: Iterable[Event] = ()) -> list[Event]:
        """Records the facts and decides until nothing is left to decide. Returns both, for the journal."""
        world, events = self.world, list(facts)
        for fact in events:
            apply(world, fact)
        now = max(now, self.state.now)
        while focus := world.agenda.take(now):
            for decision in decide(world, focus, now):
                apply(world, decision)
                events.append(decision)
        return events

    def override(self, now: float, override: Override, who: str) -> tuple[str, list[Event]]:
        """Returns what was done, in words and as events. Raises `RefusedError` with nothing changed."""
        vet(self.world, override, now)
        arguments = override.model_dump(mode="json", exclude_unset=True)
        fact = Overridden(now, who, type(override).__name__, arguments)
        if amendment := amendment_for(self.world, override, now):
            fact.bookings, fact.text = tuple(amendment.bookings.values()), amendment.summary
            is_dry_run = isinstance(override, ImportOrders) and override.dry_run
            return amendment.text, [] if is_dry_run else self.step(now, [fact])
        if isinstance(override, SetPlantTime):
            now = override.time.timestamp() / 60
        return describe(self.line, override), self.step(now, [fact])

    def replay(self, events: Iterable[Event]) -> None:
        """Brings the state up to date from the journal. Their history has been written already."""
        for event in events:
            apply(self.world, event)
            self.world.history.clear()
        self.world.agenda.focus.everything = True

    @property
    def wake_at(self) -> float:
        """When `step` must next be called, even with no facts."""
        return self.world.agenda.wake_at

    def take_history(self) -> list[Record]:
        history, self.world.history = self.world.history, []
        return history

    def outstanding(self) -> dict[str, Command]:
        """Commands that may never have reached their devices. Sending one again is harmless."""
        jobs = ((name, device.job) for name, device in self.state.devices.items())
        return {name: job.command for name, job in jobs if job and job.forgotten_at is None}

    def view(self, now: float) -> CellView:
        return present(self.world, max(now, self.state.now))
