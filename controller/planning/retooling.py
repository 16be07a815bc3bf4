"""Whether moving cutters pays, and for what work to ask the fewest changes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from controller.line.calendar import DAY_MINUTES
from controller.planning.aggregate import Shed, scale_to_fit, shed
from controller.planning.deadline import Deadline, NotFoundInTimeError
from controller.planning.horizon import Horizon
from controller.planning.loading import fewest_changes, share_work
from controller.planning.magazines import minutes_per_slot, placeable, runnable, shop_of
from controller.planning.resources import Resources, Tooled
from controller.planning.routine_changes import Changes, after

# Of the machines' time, what a retooling leaves for the changes and for magazines that do not divide evenly.
_SLACK = 0.03
_LEAST_GAIN = 0.01  # of a typical day's work; less is lost in the rounding to whole trips
_TOKEN_MINUTES = 0.01  # keeps an operation on some machine


@dataclass(frozen=True)
class Aim:
    """Work that does not fit with the cutters in place, and might with others."""

    reason: str
    workload: dict[str, float]
    resources: Resources
    gain_minutes: float  # of machine time, if it fits
    #: Whether part types are given up for it, so that operations which run now may stop.
    narrows: bool = False


class Retooling:
    def __init__(self, horizon: Horizon, deadline: Deadline) -> None:
        self._deadline = deadline
        self._horizon, self._settings = horizon, horizon.line.planning
        self._tooled = horizon.operations.tooled_by(horizon.magazines)
        self._working = {name: self._tooled[name] for name in horizon.slots}
        #: In order of preference. Finding them takes no integer program, and mostly there are none.
        self.aims: list[Aim] = []
        #: Whether some aim was given up with no proof that it is out of reach.
        self.left_open = False

        today, work = horizon.today, horizon.work
        tooling, wanted = today.tooling(self._tooled), dict[str, float](horizon.need)
        if missed := tooling.use(work.trips(wanted)).overloaded:
            # What an indexer, a bench or the fixtures cannot pass is no reason to move cutters.
            wanted = scale_to_fit(work, placeable(work, horizon.need, horizon.slots), today.others)
            missed = tooling.use(work.trips(wanted)).overloaded
        if missed or self._will_stop():
            self._spell = horizon.outage_day()
            mix = placeable(work, horizon.mix, horizon.slots)
            self._mix = scale_to_fit(horizon.whole_work, mix, self._spell.others)
            self._mix_trips = horizon.whole_work.trips(self._mix)
            self._load = self._spell.tooling(self._tooled).use(self._mix_trips).share
            self._least_load = self._spell.machines.use(self._mix_trips).share
            self.aims = [
                *(self._meet_the_day(wanted) if missed else []),
                *self._sustain_the_mix(),
                *self._narrow_the_mix(),
            ]

    def solve(self) -> tuple[Changes, str]:
        """The changes for the first aim that can be reached and repays them, and its reason."""
        horizon, deadline = self._horizon, self._deadline
        minutes_each = horizon.line.cutter_change_minutes
        for index, aim in enumerate(self.aims):
            if deadline.passed:
                self.left_open = True
                break
            shop = shop_of(horizon.work, self._left_to_working_machines(aim), horizon.slots)
            share = deadline.share(1 / min(2, len(self.aims) - index))
            available = {name: aim.resources.machine_minutes[name] for name in horizon.slots}
            magazines = {name: horizon.magazines[name] for name in horizon.slots}
            try:
                loading = fewest_changes(shop, magazines, available, minutes_each, share)
            except NotFoundInTimeError:
                self.left_open = True
                continue
            if loading and loading.changes and self._pays(aim, loading.changes):
                return loading.changes, aim.reason
        return {}, ""

    def _stopped(self, workload: Mapping[str, float]) -> list[str]:
        running = runnable(workload, self._working)
        return [operation for operation, minutes in workload.items() if minutes and operation not in running]

    def _will_stop(self) -> bool:
        """Whether an operation lacks a machine for work that falls due before its own are back."""
        horizon = self._horizon
        if len(set[str]().union(*self._working.values())) == len(horizon.operations.tooling.cutters):
            return False
        whole = horizon.work.workload(horizon.need_within(len(horizon.situation.demand)))
        if not (stopped := self._stopped(whole)):
            return False
        days = 1 + math.ceil((horizon.outage_minutes - horizon.minutes_left) / DAY_MINUTES)
        soon = horizon.work.workload(horizon.need_within(max(1, days)))
        held = runnable(whole, self._tooled)
        return any(soon[operation] or operation not in held for operation in stopped)

    def _meet_the_day(self, wanted: Mapping[str, float]) -> list[Aim]:
        """Not on an overloaded line, whose backlog says little about what it needs, unless it drops parts."""
        today, work = self._horizon.today, self._horizon.work
        # A line that carries its shortfall forward gives nothing up, and works on whatever it can.
        rule = self._settings.shed if self._horizon.line.demand.shortfall == "elsewhere" else "best"
        parts = {part: math.floor(quantity) for part, quantity in wanted.items()}
        if rule != "drop" and (self._least_load > 1 or today.machines.use(work.trips(parts)).overloaded):
            return []
        in_place = shed(rule, work, parts, [today.machines, today.tooling(self._tooled)], self._deadline)
        workload = work.workload(shed(rule, work, parts, [today.machines], self._deadline))
        gain = sum(workload.values()) - sum(work.workload(in_place).values())
        day = sum(self._horizon.whole_work.workload(self._mix).values())
        if gain <= (0 if self._stopped(workload) else _LEAST_GAIN * day):
            return []
        return [Aim("the day cannot be met with the cutters in place", workload, today, gain)]

    def _sustain_the_mix(self) -> list[Aim]:
        """The whole of a typical day for as long as the outage lasts, or else ever smaller shares of it."""
        horizon, margin = self._horizon, 1 + self._settings.retool_margin
        least = self._least_load * (1 + _SLACK)
        if self._load <= max(1, least * margin):
            return []
        workload = horizon.whole_work.workload(self._mix)
        outage_work = sum(workload.values()) * horizon.outage_minutes / DAY_MINUTES
        reason = (
            "an operation with demand has no working machine"
            if self._stopped(workload)
            else "the cutters in place cannot keep up with demand"
        )
        first = max(1, least)
        easier = [first * factor for factor in (1.1, 1.3, 2, 10) if first * factor * margin < self._load]
        return [
            Aim(
                reason,
                {operation: minutes / load for operation, minutes in workload.items()},
                self._spell,
                outage_work * (1 / load - 1 / self._load),
            )
            for load in [first, *easier]
        ]

    def _narrow_the_mix(self) -> Iterator[Aim]:
        """Where the magazines may be too few for every part type: ever fewer types, if that is more work."""
        horizon, work, spell = self._horizon, self._horizon.whole_work, self._spell
        if not (stopped := self._stopped(work.workload(self._mix))):
            return
        in_place = self._work_kept("best", self._tooled)
        listed = [horizon.operations.listed_as[operation] for operation in stopped]
        halted = {part for operation in listed for part in horizon.layout.parts_by_operation[operation]}
        kept = sorted(
            (part for part, quantity in self._mix.items() if quantity),
            key=lambda part: (part in halted, -minutes_per_slot(work, part, self._mix[part])),
        )
        deadline = self._deadline.share(0.25)
        for count in range(len(kept) - 1, 0, -1):
            if deadline.passed:
                self.left_open = True
                return
            mix = {part: self._mix[part] for part in kept[:count]}
            workload = {operation: minutes for operation, minutes in work.workload(mix).items() if minutes}
            if horizon.operations.tooling.slots_for(workload) > sum(horizon.slots.values()):
                continue
            least = spell.machines.use(work.trips(mix)).share * (1 + _SLACK)
            for load in dict.fromkeys(max(1, least * factor) for factor in (1, 1.3)):
                if (made := work.weigh(mix) / load) > in_place * (1 + self._settings.retool_margin):
                    yield Aim(
                        "the working machines can do more for fewer part types",
                        {operation: minutes / load for operation, minutes in workload.items()},
                        spell,
                        (made - in_place) * horizon.outage_minutes / DAY_MINUTES,
                        narrows=True,
                    )

    def _left_to_working_machines(self, aim: Aim) -> dict[str, float]:
        """Machines that come back in time do what they can; what runs now keeps a machine in any case."""
        workload = dict(aim.workload)
        available = {name: left for name, left in aim.resources.machine_minutes.items() if left}
        if returning := [name for name in available if name not in self._working]:
            tooled, pace = {name: self._tooled[name] for name in available}, self._horizon.operations.pace
            shares = share_work(runnable(workload, tooled), tooled, available, pace).minutes
            for name in returning:
                if load := sum(shares[name].values()):
                    for operation, minutes in shares[name].items():
                        if minutes:
                            most = minutes * available[name] / load / pace.get(operation, {}).get(name, 1)
                            workload[operation] = max(0.0, workload[operation] - most)
        typical = self._horizon.whole_work.workload(self._horizon.mix)
        for operation, minutes in runnable(typical, self._working).items():
            if minutes and not aim.narrows:
                workload[operation] = max(workload[operation], _TOKEN_MINUTES)
        return workload

    def _pays(self, aim: Aim, changes: Changes) -> bool:
        line = self._horizon.line
        cost = line.cutter_change_minutes * sum(change.count for change in changes.values())
        if aim.gain_minutes < self._settings.retool_payback * cost:
            return False
        # Today is not to be saved at the cost of the days after it.
        tooled = self._horizon.operations.tooled_by(after(self._horizon.magazines, changes))
        if self._spell.tooling(tooled).use(self._mix_trips).share <= max(1, self._load) + 1e-9:
            return True
        # A line that drops part types need not keep up with those that it will drop on those days too.
        drops = self._settings.shed == "drop" and line.demand.shortfall == "elsewhere"
        return drops and self._work_kept("drop", tooled) >= self._work_kept("drop", self._tooled)

    def _work_kept(self, rule: Shed, tooled: Tooled) -> float:
        """Of a typical day during the outage."""
        work, spell = self._horizon.whole_work, self._spell
        parts = {part: math.ceil(quantity) for part, quantity in self._mix.items()}
        return work.weigh(shed(rule, work, parts, [spell.machines, spell.tooling(tooled)], self._deadline))
