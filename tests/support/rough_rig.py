"""The virtual rig with what makes a real cell hard: links that lag and break, and a daemon that dies."""

import heapq
import itertools
from random import Random

from pydantic import TypeAdapter

from controller.cell.core import Cell
from controller.cell.events import CommandIssued, LinkLost, PlanRequested, Reported, Started
from controller.cell.state import State
from controller.planning.replanning import replan
from simulator_plc.virtual.rig import Rig

STATE = TypeAdapter(State)
_plans = {}


def remembered_plan(line, situation):
    """Many tests start the same line from empty, and need not all solve its loading."""
    if any(situation.magazines.values()):
        return replan(line, situation)
    key = repr(line), repr(situation)
    if key not in _plans:
        _plans[key] = replan(line, situation)
    return _plans[key]


class RoughRig(Rig):
    """Each report and command takes up to `lag_seconds`, so they overtake each other and bursts merge."""

    def __init__(self, line, *, seed=1, lag_seconds=0.0, solve_seconds=0.0, **options):
        self.random = Random(f"{seed} lag")
        self.lag_minutes, self.solve_minutes = lag_seconds / 60, solve_seconds / 60
        self.cut_links = set()
        self.alive = True
        self.journal = []  # since the snapshot
        self.journalled = 0
        #: The daemon dies once this many events are on disk, before it has acted on the last of them.
        self.dies_at = None
        self._due, self._order = [], itertools.count()
        super().__init__(line, seed=seed, planner=options.pop("planner", remembered_plan), **options)
        self.snapshot()

    @property
    def state(self):
        return self.cell.state

    def events(self, kind):
        return [event for event in self.journal if isinstance(event, kind)]

    def alarms(self):
        return {id for id, alarm in self.state.alarms.items() if alarm.active}

    def good(self):
        return dict(self.plant.floor.good)

    def wait_for(self, condition, minutes=2880):
        assert self.run_until(condition, minutes), f"it did not come about in {minutes} min"
        return condition()

    # The daemon.

    def snapshot(self):
        self._snapshot, self.journal = (self.cell.line, STATE.dump_json(self.state)), []

    def restored(self):
        cell = Cell(self._snapshot[0], STATE.validate_json(self._snapshot[1]))
        cell.replay(self.journal)
        return cell

    def kill(self):
        """Commands already on the wire still arrive."""
        self.alive, self.facts = False, []
        self._due = [each for each in self._due if each[2] == self.plant.command]
        heapq.heapify(self._due)

    def start(self):
        self.cell, self.alive = self.restored(), True
        self.connect()

    def connect(self):
        self.facts = [Started(self.now, 1.0)]
        for device in self.state.devices:
            if device in self.cut_links:
                self.facts.append(LinkLost(self.now, device, "no answer"))
            else:
                self._reconnect(device)

    def carry_out(self, events):
        if self.dies_at is not None and self.journalled + len(events) >= self.dies_at:
            self.journal += events[: self.dies_at - self.journalled]
            self.journalled, self.dies_at = self.dies_at, None
            self.kill()
            return
        self.journal += events
        self.journalled += len(events)
        super().carry_out(events)

    # The links.

    def cut(self, device):
        self.cut_links.add(device)
        if self.alive:
            self.facts.append(LinkLost(self.now, device, "no answer"))

    def mend(self, device):
        self.cut_links.discard(device)
        if self.alive:
            self._reconnect(device)

    def _reconnect(self, device):
        self.hear(device)
        if command := self.cell.outstanding().get(device):
            self.send(CommandIssued(self.now, device, command))

    def hear(self, device):
        if self.alive:
            self._after(self.random.uniform(0, self.lag_minutes), self._read, device)

    def _read(self, device):
        if device in self.state.devices and device not in self.cut_links:
            self.facts.append(Reported(self.now, device, self.plant.status(device)))

    def send(self, event):
        if event.device not in self.cut_links:
            self._after(
                self.random.uniform(0, self.lag_minutes), self.plant.command, event.device, event.command
            )

    def solve(self, event: PlanRequested):
        self._after(self.solve_minutes, self._solve, event, self.line)

    def _solve(self, event, line):
        if line is self.line:  # after a reload, nobody waits for the answer
            super().solve(event)

    # Time.

    def _after(self, minutes, action, *arguments):
        if minutes:
            heapq.heappush(self._due, (self.now + minutes, next(self._order), action, arguments))
        else:
            action(*arguments)

    @property
    def is_quiet(self):
        """Whether nothing is on the wire."""
        return not self._due

    def wake_at(self):
        due = self._due[0][0] if self._due else float("inf")
        return min(due, self.cell.wake_at) if self.alive else due

    def settle(self):
        while True:
            while self._due and self._due[0][0] <= self.now:
                _, _, action, arguments = heapq.heappop(self._due)
                action(*arguments)
            for device in self.plant.take_changed():
                self.hear(device)
            if not self.alive or not (self.facts or self.now >= self.cell.wake_at):
                return
            facts, self.facts = self.facts, []
            self.carry_out(self.cell.step(self.now, facts))
