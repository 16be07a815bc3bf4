"""Wires the real cell core and planner to the plant. It does in virtual time what the daemon does in real."""

from collections.abc import Callable
from datetime import date

from controller.cell.core import Cell
from controller.cell.events import (
    CommandIssued,
    CommandRevised,
    Event,
    PlanArrived,
    PlanFailed,
    PlanRequested,
    Reported,
    Started,
)
from controller.cell.history import Record
from controller.cell.overrides import Override
from controller.cell.views import CellView
from controller.errors import CannotError
from controller.line.calendar import day_start
from controller.line.model import Line
from controller.planning.plan import Plan, Situation
from controller.planning.replanning import replan
from simulator_plc.plant import Plant

FIRST_DAY = date(2027, 1, 4)


class Rig:
    def __init__(
        self,
        line: Line,
        *,
        seed: int = 1,
        start_minute: float | None = None,
        plant: Plant | None = None,
        planner: Callable[[Line, Situation], Plan] = replan,
    ) -> None:
        if start_minute is None:
            start_minute = day_start(line.calendar, FIRST_DAY)
        self.line = line
        self.plant = plant or Plant(line, start_minute=start_minute, seed=seed)
        self.cell = Cell(line)
        self.cell.live.takes_timings = False
        self.planner = planner
        self.on_events: Callable[[list[Event]], None] | None = None
        self.on_history: Callable[[list[Record]], None] | None = None
        self.facts: list[Event] = []  # that the core has yet to hear
        self.connect()

    @property
    def now(self) -> float:
        return self.plant.now

    def connect(self) -> None:
        """As at a daemon's start: the core hears from every device afresh."""
        self.facts = [Started(self.now, 1.0)]
        for device in self.cell.state.devices:
            self.hear(device)

    def run(self, minutes: float) -> None:
        self.run_to(self.now + minutes)

    def run_until(self, condition: Callable[[], object] | None, minutes: float) -> bool:
        """Runs until the condition holds, or for `minutes` at most. Returns whether it came to hold."""
        return self.run_to(self.now + minutes, condition)

    def run_to(self, end: float, condition: Callable[[], object] | None = None) -> bool:
        plant = self.plant
        while True:
            self.settle()
            if condition and condition():
                return True
            if plant.now >= end:
                return False
            plant.run_until(min(plant.next_event_minute(), self.wake_at(), end))

    def override(self, override: Override, who: str = "operator") -> str:
        self.settle()
        answer, events = self.cell.override(self.now, override, who)
        self.carry_out(events)
        self.settle()
        return answer

    def reload(self, line: Line, who: str = "engineer") -> tuple[str, ...]:
        """Changes plant and controller at one instant, or neither. Returns what changed."""
        self.settle()
        proposal = self.cell.propose(line)
        if proposal is None:
            return ()
        self.plant.reload(self.plant.layout_after(line))
        self.line = proposal.layout.line
        self.carry_out([self.cell.reconfigure(self.now, proposal, who)])
        self.settle()
        return proposal.changes

    def view(self) -> CellView:
        return self.cell.view(self.now)

    def settle(self) -> None:
        """Lets the core and the plant answer each other until neither has more to say this instant."""
        plant = self.plant
        while True:
            for device in plant.take_changed():
                self.hear(device)
            if not self.facts and plant.now < self.cell.wake_at:
                return
            facts, self.facts = self.facts, []
            self.carry_out(self.cell.step(plant.now, facts))

    # What links and the solver do in the daemon. A subclass can make them slow or unreliable.

    def wake_at(self) -> float:
        return self.cell.wake_at

    def hear(self, device: str) -> None:
        self.facts.append(Reported(self.plant.now, device, self.plant.status(device)))

    def send(self, event: CommandIssued) -> None:
        self.plant.command(event.device, event.command)

    def solve(self, event: PlanRequested) -> None:
        try:
            self.facts.append(PlanArrived(self.now, event.request, self.planner(self.line, event.situation)))
        except CannotError as error:
            self.facts.append(PlanFailed(self.now, event.request, str(error)))

    def carry_out(self, events: list[Event]) -> None:
        if self.on_events and events:
            self.on_events(events)
        history = self.cell.take_history()
        if self.on_history and history:
            self.on_history(history)
        for event in events:
            if type(event) is CommandIssued:
                self.send(event)
            elif type(event) is CommandRevised and (command := self.cell.command_for(event.device)):
                self.send(CommandIssued(event.at, event.device, command))
            elif type(event) is PlanRequested:
                self.solve(event)
