"""Who gets which operations. The work claims magazine room in rounds, and no round undoes one before it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from controller.planning.horizon import Horizon
from controller.planning.loading.flow import Flow
from controller.planning.rolling.jobs import Job, jobs_of, turn, work_in_hand
from controller.planning.rolling.magazine import Magazine
from controller.planning.routine_changes import Changes

# In choosing a machine, a minute of changing cutters weighs as much as so many of work that waits there.
_CHANGE_WEIGHT = 10


class Rolling:
    def __init__(self, horizon: Horizon) -> None:
        line, self._hand = horizon.line, work_in_hand(horizon)
        self._horizon, self._operations = horizon, horizon.operations
        self._tooling, self._minutes_each = self._operations.tooling, line.cutter_change_minutes
        self._most = line.planning.max_machines
        self._magazines = {name: self._magazine(name, size) for name, size in horizon.slots.items()}
        tooled = self._operations.tooled_by(horizon.magazines)
        #: The working machines that can run each operation today, and those that are claimed for it.
        self._today: dict[str, list[str]] = {name: [] for name in self._operations.listed_as}
        self._claimed: dict[str, list[str]] = {name: [] for name in self._today}
        for name in self._magazines:
            for operation in tooled[name] & self._today.keys():
                self._today[operation].append(name)

        # Work is not moved for a machine that may be back in a moment.
        waits = frozenset().union(*(tooled[name] for name in self._hand.briefly_out))
        always = horizon.layout.staffing.always
        self._jobs = sorted(
            (job for job in jobs_of(horizon, self._hand) if self._today[job.first] or job.first not in waits),
            key=lambda job: turn(
                job,
                is_tooled=bool(self._today[job.first]),
                is_always_staffed=always,
                closing=self._hand.closing,
            ),
        )
        # Where people are always there, cutters can wait until their parts have come off the setup before.
        near = ("on pallets", "ready") if always else ("on pallets", "ready", "next")
        self._near = [job for job in self._jobs if job.stage in near]
        self._loaded = [job for job in self._jobs if job.stage == "on pallets"]
        #: The minutes of the work that is on pallets or about to be.
        self.workload = _minutes_of(self._near)
        self._wanted = self._tooling.cutters_for(self.workload)
        self._load = {name: self._hand.busy_minutes.get(name, 0.0) for name in self._magazines}
        for operation, minutes in self.workload.items():
            for name in self._today[operation]:
                self._load[name] += minutes / len(self._today[operation])

    def _magazine(self, name: str, size: int) -> Magazine:
        minutes, held = self._hand.change_minutes.get(name, 0.0), self._horizon.magazines[name]
        most = minutes / self._minutes_each if self._minutes_each else math.inf if minutes else 0
        return Magazine(name, self._tooling, size, held, most if held else math.inf)

    def follow_the_work(self) -> Changes:
        copies = self._horizon.line.planning.min_machines
        self._feed_idle_machines(stopped_only=False)
        for job in self._near:
            self._give_a_machine(job)
        self._keep(self._loaded, self._most)
        self._balance(self._loaded)
        self._keep(self._near, copies)
        self._add_copies(self._near, copies)
        self._keep(self._near, self._most)
        self._balance(self._near)
        self._look_ahead()
        self._fill_empty(copies)
        return self._changes()

    def restart_stopped_work(self) -> Changes:
        """For a line with a standing loading: only what gives an idle machine work that no other can do."""
        self._feed_idle_machines(stopped_only=True)
        return self._changes()

    # The rounds.

    def _feed_idle_machines(self, *, stopped_only: bool) -> None:
        for name in self._hand.idle:
            magazine = self._magazines[name]
            jobs = [job for job in self._loaded if self._is_waiting(job, magazine, stopped_only=stopped_only)]
            jobs = [job for job in jobs if job.is_next]
            ready = [job for job in self._near if job.stage == "ready" and job.batch.has_pallet]
            if not any(name in self._today[job.first] for job in ready):
                jobs += [job for job in ready if not self._today[job.first]]
            jobs = [job for job in jobs if not self._claimed[job.first] and self._may_go(job.first, magazine)]
            if job := min(jobs, key=lambda job: bool(self._today[job.first]), default=None):
                if magazine.changes_for(job.first) * self._minutes_each >= self._longest_shift_minutes:
                    magazine.lift_limit()
                for operation in job.operations:
                    if not self._can_take(operation, magazine):
                        break
                    self._claim(operation, magazine)

    def _is_waiting(self, job: Job, magazine: Magazine, *, stopped_only: bool) -> bool:
        """Whether it would be started sooner on this idle machine, new cutters and all."""
        if not (holders := self._today[job.first]):
            return True
        if stopped_only or magazine.name in holders or len(holders) >= self._most:
            return False
        ahead = self._loaded[: self._loaded.index(job)]
        queued = sum(each.operations[each.first] for each in ahead if self._today[each.first] == holders)
        wait = min(self._hand.busy_minutes.get(name, 0.0) for name in holders) + queued / len(holders)
        slower = job.operations[job.first] * (self._pace(job.first, magazine.name) - 1)
        return wait > magazine.changes_for(job.first) * self._minutes_each + slower

    def _give_a_machine(self, job: Job) -> None:
        """Step by step, as far as there is room, and all on one machine if that can be."""
        before = ""
        for operation, minutes in job.operations.items():
            if not self._claimed[operation]:
                able = [each for each in self._magazines.values() if self._can_take(operation, each)]
                able = [each for each in able if each.holds(operation)] or able
                if not able:
                    return
                together = [each for each in able if each.name == before]
                self._claim(operation, self._cheapest(operation, minutes, together or able))
            before = self._claimed[operation][0]

    def _keep(self, jobs: Sequence[Job], copies: int) -> None:
        for operation in _minutes_of(jobs):
            for name in self._today[operation]:
                magazine = self._magazines[name]
                if 0 < len(self._claimed[operation]) < copies and self._can_take(operation, magazine):
                    self._claim(operation, magazine)

    def _add_copies(self, jobs: Sequence[Job], copies: int) -> None:
        """So that a failure stops nothing, as in the resilient loading."""
        for count in range(1, copies):
            for operation, minutes in _minutes_of(jobs).items():
                able = [each for each in self._magazines.values() if self._can_take(operation, each)]
                if able and len(self._claimed[operation]) == count:
                    self._claim(operation, self._cheapest(operation, minutes, able))

    def _balance(self, jobs: Sequence[Job]) -> None:
        """Work that overloads its machines gets another, for as long as that repays the changes."""
        settings = self._horizon.line.planning
        work = {
            name: minutes for name, minutes in _minutes_of(jobs).items() if minutes and self._claimed[name]
        }
        level = sum(work.values()) / len(self._magazines) * (1 + settings.retool_margin)
        while work:
            flow = Flow(work, self._claimed, dict.fromkeys(self._magazines, 1.0))
            if not (pressed := flow.fill(level)):
                return
            busy = flow.machines_of(pressed)
            excess = sum(work[name] for name in pressed) - level * len(busy)
            gains = [
                (
                    min(work[name], excess) / self._pace(name, each.name) - settings.retool_payback * cost,
                    name,
                    each,
                )
                for each in self._magazines.values()
                if each.name not in busy
                for name in pressed
                if self._can_take(name, each)
                for cost in [each.changes_for(name) * self._minutes_each]
            ]
            gain, operation, magazine = max(gains, key=lambda each: each[0], default=(0.0, "", None))
            if magazine is None or gain <= 0:
                return
            self._claim(operation, magazine)

    def _look_ahead(self) -> None:
        """The next setups, in turn, for as long as nothing that will be needed again comes out for them."""
        needed = self._tooling.cutters_for(_minutes_of(self._jobs))
        if not all(self._claimed[operation] for operation in self.workload):
            return
        for operation, minutes in _minutes_of(job for job in self._jobs if job.stage == "next").items():
            if not (self._claimed[operation] or self._today[operation]):
                able = [each for each in self._magazines.values() if self._can_take(operation, each)]
                if not (free := [each for each in able if not each.crowding(operation, needed)]):
                    return
                self._claim(operation, self._cheapest(operation, minutes, free))

    def _fill_empty(self, copies: int) -> None:
        """A magazine that gets its first cutters gets those for the work to come as well."""
        empty = [each for each in self._magazines.values() if not each.held]
        operations = _minutes_of(self._jobs) | self._today if empty else {}
        for count in range(copies):
            for operation in operations:
                if len({*self._claimed[operation], *self._today[operation]}) == count and (
                    able := [each for each in empty if self._can_take(operation, each)]
                ):
                    self._claim(
                        operation, min(able, key=lambda each: len(each.claimed) + each.changes_for(operation))
                    )

    # Choosing a machine.

    @property
    def _longest_shift_minutes(self) -> float:
        staffing = self._horizon.layout.staffing
        return math.inf if staffing.always else 0.9 * staffing.longest_shift_minutes

    def _pace(self, operation: str, machine: str) -> float:
        return self._operations.pace.get(operation, {}).get(machine, 1.0)

    def _may_go(self, operation: str, magazine: Magazine) -> bool:
        fits = self._tooling.slots_for([operation]) <= magazine.size
        return fits and self._operations.may_run(magazine.name, operation)

    def _can_take(self, operation: str, magazine: Magazine) -> bool:
        claimed = self._claimed[operation]
        if magazine.name in claimed or len(claimed) >= self._most:
            return False
        return self._operations.may_run(magazine.name, operation) and magazine.can_take(operation)

    def _cheapest(self, operation: str, minutes: float, able: Iterable[Magazine]) -> Magazine:
        def cost(each: Magazine) -> float:
            changes = each.changes_for(operation) + each.crowding(operation, self._wanted)
            done_in = self._load[each.name] + minutes * self._pace(operation, each.name)
            return done_in + _CHANGE_WEIGHT * self._minutes_each * changes

        return min(able, key=cost)

    def _claim(self, operation: str, magazine: Magazine) -> None:
        magazine.claim(operation)
        self._claimed[operation].append(magazine.name)
        if magazine.name not in self._today[operation]:
            self._load[magazine.name] += self.workload.get(operation, 0.0) / len(self._claimed[operation])

    # What comes out.

    def _changes(self) -> Changes:
        in_turn = list(_minutes_of(self._jobs))
        users = Counter(cutter for name in self._today for cutter in self._tooling.cutters[name])
        holders = {name: {*self._today[name], *self._claimed[name]} for name in in_turn}
        changes = {}
        for name, magazine in self._magazines.items():
            if magazine.claimed <= magazine.held:
                continue
            # Work that another machine can do needs this one last, and what has no work needs it never.
            uses: dict[str, tuple[float, ...]] = {}
            for index, operation in enumerate(in_turn):
                if self._operations.may_run(name, operation):
                    use = bool(holders[operation] - {name}), index
                    for cutter in self._tooling.cutters[operation]:
                        uses[cutter] = min(use, uses.get(cutter, use))
            never = {cutter: (2, -users[cutter]) for cutter in magazine.held}
            changes[name] = change = magazine.change((never | uses).__getitem__)
            for operation in in_turn:
                if not self._tooling.cutters[operation].isdisjoint(change.take_out):
                    holders[operation].discard(name)
        return changes


def _minutes_of(jobs: Iterable[Job]) -> dict[str, float]:
    """By operation, in the order of their first use."""
    minutes: dict[str, float] = {}
    for job in jobs:
        for operation, each in job.operations.items():
            minutes[operation] = minutes.get(operation, 0.0) + each
    return minutes
