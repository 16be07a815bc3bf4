"""The planning horizon: today's need, the typical day to come, and the time that each device has."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import accumulate

from controller.line.calendar import DAY, DAY_MINUTES, day_start, standing_demand
from controller.line.model import Line
from controller.planning.aggregate import Quantities, scale_to_fit
from controller.planning.hours import Hours
from controller.planning.operations import layout_of
from controller.planning.plan import Situation
from controller.planning.requirements import Work, less_stock
from controller.planning.resources import Resources

# No forecast of an outage is trusted further than this.
_LONGEST_OUTAGE_MINUTES = 30 * DAY_MINUTES


class Horizon:
    def __init__(self, line: Line, situation: Situation) -> None:
        self.line, self.situation = line, situation
        self.layout = layout_of(line)
        #: Work on parts from the casting.
        self.whole_work = Work(self.layout)
        self.operations = self.whole_work.operations
        #: Work on today's parts, some of which are in process.
        self.work = Work(self.layout, situation.in_process, situation.trips_done, finished=True)
        self.need = self.need_within(1)

        self._spans: dict[str, list[tuple[float, float]]] = {}
        for outage in situation.outages:
            start = max(0.0, outage.starts_in_minutes)
            # An outage that has outlasted its estimate has no known length any more.
            length = max(0.0, outage.minutes or 0) or line.planning.unknown_outage_minutes
            self._spans.setdefault(outage.device, []).append((start, start + length))
        out = {outage.device for outage in situation.outages if outage.starts_in_minutes <= 0}
        #: The magazine size of each machine that works now.
        self.slots = {name: machine.slots for name, machine in line.machines.items() if name not in out}
        #: The cutters that can cut, in every machine.
        self.magazines = {
            name: frozenset(situation.magazines.get(name, ())) - frozenset(situation.broken.get(name, ()))
            for name in line.machines
        }
        self.minutes_left = max(0.0, situation.minutes_left)
        day_end = day_start(line.calendar, situation.day + DAY)
        self.hours_left = Hours(self.minutes_left)
        self._working_day = Hours(DAY_MINUTES)
        if not self.layout.staffing.always:
            self.hours_left = Hours.between(line.calendar, day_end - self.minutes_left, day_end)
            self._working_day = Hours.working_day(line.calendar)
        wanted = {part for day in situation.demand for part, quantity in day.items() if quantity}
        self._parts = [part for part in line.parts if part in wanted or not wanted]
        self.today = self.today_without(self.lost_minutes(self.minutes_left))
        #: A working day on which everything works.
        self.full_day = Resources(self.layout, self._working_day, {}, self._parts)
        #: Until the last machine that is out now is back, and at least a day.
        self.outage_minutes = max(
            [
                DAY_MINUTES,
                *(self._lost(name, _LONGEST_OUTAGE_MINUTES) for name in line.machines if name in out),
            ]
        )

    def need_within(self, days: int) -> dict[str, int]:
        """The parts that are due by then, and whose material is there today."""
        demand = _sum(self.line, self.situation.demand[:days])
        for day in self.situation.awaiting_material[:days]:
            for part, quantity in day.items():
                demand[part] -= quantity
        return less_stock(demand, self.situation.stock)

    def today_without(self, lost_minutes: Mapping[str, float]) -> Resources:
        return Resources(self.layout, self.hours_left, lost_minutes, self._parts)

    def lost_minutes(self, within_minutes: float) -> dict[str, float]:
        return {device: self._lost(device, within_minutes) for device in self._spans}

    def outage_day(self) -> Resources:
        """The average day until the machines are back."""
        days = self.outage_minutes / DAY_MINUTES
        lost = {device: minutes / days for device, minutes in self.lost_minutes(self.outage_minutes).items()}
        return Resources(self.layout, self._working_day, lost, self._parts)

    def _lost(self, device: str, within_minutes: float) -> float:
        lost = reached = 0.0
        for start, end in sorted(self._spans[device]):
            lost += max(0.0, min(end, within_minutes) - max(start, reached))
            reached = max(reached, end)
        return lost

    @cached_property
    def mix(self) -> Quantities:
        """The parts of a typical day. A backlog counts for no more than one day could make of it."""
        today = self.situation.demand[0] if self.situation.demand else {}
        capped = scale_to_fit(self.whole_work, today, self.full_day.pools())
        days: list[Mapping[str, float]] = [capped, *self.situation.demand[1:]]
        if days := [day for day in days if any(day.values())]:
            return {part: sum(day.get(part, 0) for day in days) / len(days) for part in self.line.parts}
        standing = {name: part.per_day for name, part in self.line.parts.items()}
        return standing if any(standing.values()) else dict.fromkeys(standing, 1.0)

    @property
    def ahead_days(self) -> float:
        """How far to work ahead (§4.6): the usual days, and more for what is known to be coming."""
        usual = self.line.demand.ahead_days
        if not usual:
            return 0.0
        most = min(self.line.planning.most_ahead_days, len(self.situation.demand) - 1)
        return round(max(usual, min(most, usual + self._maintenance_days() + self._heavier_days())), 2)

    def need_ahead(self) -> dict[str, int]:
        """The real requirements that may be made early, beyond today's."""
        whole_days, fraction = divmod(self.ahead_days, 1)
        sure, further = (self.need_within(int(whole_days) + more) for more in (1, 2))
        return {
            part: sure[part] + int(fraction * (further[part] - sure[part])) - self.need[part] for part in sure
        }

    def _maintenance_days(self) -> float:
        """The days of its usual work that planned outages take from the resource that they hit hardest."""
        in_view = self.situation.minutes_left + DAY_MINUTES * (len(self.situation.demand) - 1)
        lost: dict[str, float] = {}
        for device, spans in self._spans.items():
            if minutes := sum(end - start for start, end in spans if 0 < start < in_view):
                lost[device] = minutes
        if not lost:
            return 0.0
        trips = self.whole_work.trips(self.mix)
        days = [0.0]
        for pool in self.full_day.pools(self.operations.tooled_by(self.magazines)):
            for job, devices in pool.holders.items():
                if devices and any(minutes and trips.get(name) for name, minutes in pool.jobs[job].items()):
                    days.append(sum(lost.get(name, 0) for name in devices) / len(devices) / DAY_MINUTES)
        return max(days)

    def _heavier_days(self) -> float:
        """The most by which the days to come run ahead of the present rate, in such days."""
        coming, weigh = self.situation.demand[1:], self.whole_work.weigh
        days = (standing_demand(self.line, self.situation.day), *coming)
        if (present := next(filter(weigh, days), None)) is None:
            return 0.0
        # Level demand wobbles by one, since parts are whole.
        steps = (
            {part: day.get(part, 0) - present.get(part, 0) for part in self.line.parts} for day in coming
        )
        extra = (weigh({part: more for part, more in step.items() if abs(more) > 1}) for step in steps)
        return max(accumulate(extra, initial=0.0)) / weigh(present)


def _sum(line: Line, days: Iterable[Mapping[str, int]]) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for day in days:
        counts.update(day)
    return {part: counts[part] for part in line.parts}
