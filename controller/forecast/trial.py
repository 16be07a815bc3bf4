"""One run of the real core and planner against the stand-in, and the forecast that it gives."""

from collections.abc import Iterator

from controller.cell.events import CommandIssued, Event, PlanArrived, PlanFailed, PlanRequested, Started
from controller.cell.history import Activity
from controller.cell.views.forecast import Bar, Due, Forecast
from controller.errors import CannotError
from controller.forecast.causes import LOOK_MINUTES, Causes
from controller.forecast.dues import Dues
from controller.forecast.stand_in import StandIn
from controller.forecast.start import Change, Present, start_from
from controller.planning.deadline import Deadline
from controller.planning.replanning import replan

#: A machine that has no work for this long has run dry.
DRY_MINUTES = 60.0
_PLAN_SECONDS = 0.5  # for each plan but the first loading, since a trial makes one a day or more
_JOINED_MINUTES = 5.0  # bars of the same work that lie closer than this are drawn as one


class Trial:
    def __init__(self, present: Present, change: Change) -> None:
        self._start = start = start_from(present, change)
        self._cell = start.cell
        self._devices = StandIn(start)
        self.now = self._look_at = start.now
        self._finished: dict[str, list[float]] = {part: [] for part in start.cell.state.parts}
        self._outages: list[Bar] = []
        self._causes = Causes(start.cell.live)
        self._dues: Dues | None = None
        self._settle([Started(self.now, start.cell.state.speed)])

    def run_to(self, end: float, deadline: Deadline | None = None) -> None:
        """Raises `NotFoundInTimeError` once the deadline has passed."""
        cell, devices = self._cell, self._devices
        while True:
            if self.now >= self._look_at:
                self._causes.look(self.now)
                self._look_at += LOOK_MINUTES
                if deadline:
                    deadline.check()
            if self.now >= end:
                return
            self.now = min(devices.wake_at, cell.wake_at, end)
            self._settle([])

    def _settle(self, facts: list[Event]) -> None:
        """Lets the core and the stand-in answer each other until neither has more to say this instant."""
        cell, devices, now = self._cell, self._devices, self.now
        while (facts := facts + devices.facts_at(now)) or now >= cell.wake_at:
            events, facts = cell.step(now, facts), []
            self._dues = self._dues or Dues(cell.live, now)
            for event in events:
                if type(event) is CommandIssued:
                    devices.carry_out(event.device)
                elif type(event) is PlanRequested:
                    facts.append(self._plan(event))
            for record in cell.take_history():
                if type(record) is not Activity:
                    continue
                if record.good_parts:
                    self._finished[record.part] += [now] * record.good_parts
                elif record.activity == "down":
                    self._outages.append(
                        Bar(record.device, max(record.start, self._start.now), now, "down", "")
                    )

    def _plan(self, event: PlanRequested) -> Event:
        line, situation = self._cell.line, event.situation
        limit = line.planning.time_limit_seconds
        deadline = Deadline(min(limit, _PLAN_SECONDS) if any(situation.magazines.values()) else limit)
        try:
            return PlanArrived(self.now, event.request, replan(line, situation, deadline))
        except CannotError as error:
            return PlanFailed(self.now, event.request, str(error))

    def dues(self) -> Iterator[Due]:
        """As far as it has run."""
        assert self._dues
        for part, finished in self._finished.items():
            yield from self._dues.met(part, finished, self.now, self._causes)

    def forecast(self) -> Forecast:
        assert self._dues
        dues = list(self.dues())
        today = self._dues.today(dues)
        dues.sort(key=lambda each: (each.day, each.order))
        bars = self._bars()
        return Forecast(
            made_at=self._start.now,
            horizon=self.now,
            orders={each.order: each for each in dues if each.order},
            standing=tuple(each for each in dues if not each.order),
            today=today,
            runs_dry={name: self._runs_dry(bars[name]) for name in self._cell.line.machines},
            bars=tuple(bar for own in bars.values() for bar in own),
            differences=self._start.times.differences,
            assumptions=tuple(self._start.assumptions),
        )

    def _bars(self) -> dict[str, list[Bar]]:
        line, first = self._cell.line, self._start.now
        bars: dict[str, list[Bar]] = {name: [] for name in (*line.machines, *line.stations)}
        still_out = [
            Bar(name, max(first, device.out_since), self.now, "down", "")
            for name, device in self._cell.state.devices.items()
            if device.out_since is not None
        ]
        for bar in sorted([*self._devices.bars, *self._outages, *still_out]):
            if (own := bars.get(bar.device)) is None or bar.start >= self.now:
                continue
            end = min(bar.end, self.now)
            if own and own[-1][3:] == bar[3:] and bar.start - own[-1].end < _JOINED_MINUTES:
                own[-1] = own[-1]._replace(end=end)
            else:
                own.append(bar._replace(end=end))
        return bars

    def _runs_dry(self, bars: list[Bar]) -> float | None:
        busy_until = self._start.now
        for bar in bars:
            if bar.start - busy_until >= DRY_MINUTES:
                return busy_until
            busy_until = max(busy_until, bar.end)
        return busy_until if self.now - busy_until >= DRY_MINUTES else None
