"""The cell core: facts in, decisions out. The daemon and the simulator both drive this one class."""

from collections.abc import Iterable

from controller.cell.apply import apply, restores
from controller.cell.decide import decide
from controller.cell.events import Event, Overridden, Reconfigured, Restored, Started
from controller.cell.history import Record
from controller.cell.live import Live
from controller.cell.overrides import ImportOrders, Override, Pause, SetPlantTime
from controller.cell.overrides.descriptions import describe
from controller.cell.overrides.refusals import amendment_for, vet
from controller.cell.reconfigure import Proposal, first_state, fit, propose
from controller.cell.reconfigure.notes import notes_of
from controller.cell.state import State
from controller.cell.views import CellView
from controller.cell.views.build import build_view
from controller.cell.views.forecast import Forecast
from controller.handshake import Command
from controller.line.layout import Layout
from controller.line.model import HOST_SETTINGS, Line


class Cell:
    def __init__(self, line: Line, state: State | None = None) -> None:
        layout = Layout(line)
        self.line = line
        self.state = state or first_state(layout)
        self.live = Live(layout, self.state)

    def step(self, now: float, facts: Iterable[Event] = ()) -> list[Event]:
        """Records the facts and decides until nothing is left to decide. Returns both, for the journal."""
        live, events = self.live, list(facts)
        for fact in events:
            apply(live, fact)
        now = max(now, self.state.now)
        while focus := live.agenda.take(now):
            for decision in decide(live, focus, now):
                apply(live, decision)
                events.append(decision)
        return events

    def override(self, now: float, override: Override, who: str) -> tuple[str, list[Event]]:
        """Returns what was done, in words and as events. Raises `RefusedError` with nothing changed."""
        vet(self.live, override, now)
        arguments = override.model_dump(mode="json", exclude_unset=True)
        fact = Overridden(now, who, type(override).__name__, arguments)
        if amendment := amendment_for(self.live, override, now):
            fact.bookings, fact.text = tuple(amendment.bookings.values()), amendment.summary
            is_dry_run = isinstance(override, ImportOrders) and override.dry_run
            return amendment.text, [] if is_dry_run else self.step(now, [fact])
        if isinstance(override, SetPlantTime):
            now = override.time.timestamp() / 60
        return describe(self.line, override), self.step(now, [fact])

    def mark_restored(self) -> list[Event]:
        """This state is from a backup. It is paused, and what its devices last said decides nothing more."""
        now = self.state.now
        facts: list[Event] = [Started(now, self.state.speed), Restored(now)]
        if not self.is_paused:
            facts.append(Overridden(now, restores.WHO, Pause.__name__, {}))
        for fact in facts:
            apply(self.live, fact)
        return facts

    def propose(self, line: Line) -> Proposal | None:
        """What taking up this line would come to. Raises `BadInputError` if it would lose anything."""
        return propose(self.live.layout, line, self.state)

    def reconfigure(self, now: float, proposal: Proposal, who: str) -> Reconfigured:
        """Takes up a proposal that has just been made. The next `step` decides under the new line."""
        line = proposal.layout.line.model_dump(mode="json", exclude=HOST_SETTINGS)
        event = Reconfigured(max(now, self.state.now), who, proposal.changes, line)
        notes = [*self.live.history, *notes_of(event, self.live.layout, proposal.layout, self.state)]
        self._take_up(event, proposal.layout, proposal.state)
        self.live.history = notes
        return event

    def _take_up(self, event: Reconfigured, layout: Layout, state: State) -> None:
        state.now = event.at
        self.line, self.state, self.live = layout.line, state, Live(layout, state)

    def replay(self, events: Iterable[Event]) -> None:
        """Brings the state up to date from the journal. Their history has been written already."""
        for event in events:
            if isinstance(event, Reconfigured):
                layout = Layout(Line.model_validate(event.line).hosted_as(self.line))
                self._take_up(event, layout, fit(self.live.layout, layout, self.state))
            else:
                apply(self.live, event)
                self.live.history.clear()
        self.live.agenda.focus.everything = True

    @property
    def wake_at(self) -> float:
        """When `step` must next be called, even with no facts."""
        return self.live.agenda.wake_at

    @property
    def is_starting(self) -> bool:
        """Whether some device has neither reported since the start nor been found unreachable."""
        return bool(self.live.devices.awaited)

    @property
    def is_paused(self) -> bool:
        return self.live.overrides.paused

    def take_history(self) -> list[Record]:
        history, self.live.history = self.live.history, []
        return history

    def outstanding(self) -> dict[str, Command]:
        """Commands that may never have reached their devices. Sending one again is harmless."""
        return {name: command for name in self.state.devices if (command := self.command_for(name))}

    def command_for(self, name: str) -> Command | None:
        device = self.state.devices[name]
        if work := device.open_command:
            return work.command if work.forgotten_at is None else None
        # A vehicle that comes back with a command which has been written off must hear that it ends.
        driver = self.state.traffic.drivers.get(name)
        command = driver.written_off if driver else None
        return command if command and device.status and device.status.accepted == command.id else None

    def view(self, now: float, forecast: Forecast | None = None) -> CellView:
        return build_view(self.live, max(now, self.state.now), forecast)
