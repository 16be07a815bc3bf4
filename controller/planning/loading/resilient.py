"""The resilient loading. Each aim is pursued as far as it goes, then held while the next is pursued."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from controller.planning.loading.bounds import lightest_possible
from controller.planning.loading.cutters import changes_for, tooled_after
from controller.planning.loading.exact import Exact
from controller.planning.loading.goal import TOLERANCE, Cuts, Goal, Quota, after_failure, all_up
from controller.planning.loading.obstacles import check_shop, no_loading, with_warnings
from controller.planning.loading.reload import share_work
from controller.planning.loading.search import Search
from controller.planning.loading.shop import Loading, Magazines, Shop
from controller.planning.loading.space import Layout, Space
from controller.planning.solver import Deadline

# Effort is counted in steps of the search, so that the answer does not depend on the computer's speed.
_STEPS_PER_MACHINE = 20  # for one attempt
_STEPS_PER_COPY = 80
_MISSES = 8
_STEPS_PER_SECOND = 400  # of the time limit, for one aim that no integer program can settle


def resilient_loading(
    shop: Shop, *, magazines: Magazines | None = None, time_limit_seconds: float = 10
) -> Loading:
    check_shop(shop)
    stages = Stages(Space(shop, magazines), time_limit_seconds)
    stages.place_every_operation()
    bound = stages.lighten_busiest_machine()
    stages.lighten_worst_failure()
    stages.add_missing_copies()
    if stages.space.is_new:
        stages.add_flexibility()
    else:
        stages.change_fewest_cutters()
    tooled = stages.space.tooled(stages.layout)
    changes = changes_for(shop, magazines or {}, tooled)
    for machine, operations in tooled_after(shop, magazines or {}, changes).items():
        # Cutters that stay, or that serve other operations, may make up one more for nothing.
        for operation in operations:
            copies = sum(operation in held for held in tooled.values())
            if operation in shop.workload and operation not in tooled[machine] and copies < shop.max_machines:
                tooled[machine].append(operation)
    loading = share_work(shop.workload, tooled)
    loading = replace(
        loading,
        status="optimal" if stages.proved else "feasible",
        bound_minutes=min(bound, loading.bottleneck_minutes),
        changes={} if magazines is None else changes,
    )
    return with_warnings(shop, loading)


class Stages:
    def __init__(self, space: Space, time_limit_seconds: float) -> None:
        self.space = space
        self._deadline = Deadline(time_limit_seconds)
        cuts = Cuts(space)
        self._search = Search(space, cuts, self._deadline)
        self._exact = Exact(space, cuts, self._deadline)
        self._attempt = _STEPS_PER_MACHINE * max(len(space.sizes), len(space.work), 1)
        self._effort = 0 if self._exact.applies else _STEPS_PER_SECOND * time_limit_seconds
        self._change_weight = 0.0 if space.is_new else 0.01
        self._least = space.shop.min_machines
        self._goal = Goal(floors=(0,) * len(space.work))
        self.layout = self._today = self._as_it_stands()
        self.proved = True

    def _as_it_stands(self) -> Layout:
        space = self.space
        layout = [
            pattern if space.fits(machine, pattern) else 0 for machine, pattern in enumerate(space.today)
        ]
        for operation, machines in space.holders(layout).items():
            for machine in machines[space.shop.max_machines :]:
                layout[machine] ^= 1 << operation
        return layout

    def _repair(self, goal: Goal, steps: int) -> Layout | None:
        return self._search.repair(self.layout, goal, steps, self._change_weight)

    def place_every_operation(self) -> None:
        space = self.space
        for self._least in range(min(space.shop.min_machines, max(1, len(space.sizes))), 0, -1):
            floors = tuple(
                min(self._least, space.machines_fitting(operation)) if minutes > 0 else 0
                for operation, minutes in enumerate(space.work)
            )
            self._goal = Goal(floors)
            if space.slots_for_copies(floors) > sum(space.sizes):
                proved = True
                continue
            layout = self._repair(self._goal, self._attempt + round(self._effort))
            if layout is None:
                verdict = self._exact.meet(self._goal)
                layout, proved = verdict.layout, verdict.proved
            if layout is not None:
                self.layout = layout
                return
            self.proved &= proved
        raise no_loading(space.shop, proved=proved)

    def lighten_busiest_machine(self) -> float:
        """Returns the bound."""
        floors = [self._goal.floors[operation] for operation in self.space.busy]
        bound = lightest_possible(self.space, failures=0, least=min(floors, default=1))
        return self._lighten(all_up, bound, lambda minutes: replace(self._goal, all_up=minutes))

    def lighten_worst_failure(self) -> None:
        if self._least == 1 < self.space.shop.min_machines:
            return  # some operation is on one machine, so some failure stops it
        bound = lightest_possible(self.space, failures=1)
        self._lighten(after_failure, bound, lambda minutes: replace(self._goal, after_failure=minutes))

    def _lighten(
        self, measure: Callable[[Space, Layout], float], bound: float, goal_at: Callable[[float], Goal]
    ) -> float:
        """Brings the measure down towards its bound and holds it there. Returns the best bound known."""
        space = self.space
        if not space.busy or bound == math.inf:
            return bound
        best = measure(space, self.layout)
        last_step = self._search.steps + self._effort
        reach, steps = 1.0, self._attempt

        def just_below() -> float:
            return min(best, 2 * sum(space.work)) * (1 - 3 * TOLERANCE)

        while just_below() > bound and not self._deadline.passed:
            target = just_below() - reach * (just_below() - bound)
            layout = self._repair(goal_at(target), steps)
            if layout is not None:
                self.layout, best = layout, measure(space, layout)
                reach = min(reach, 0.5)
            elif reach:
                reach = reach / 4 if reach > 0.1 and not self._exact.applies else 0.0
            elif self._search.steps < last_step:
                reach, steps = 1.0, 2 * steps
            else:
                break
        while just_below() > bound:
            verdict = self._exact.meet(goal_at(just_below()))
            if verdict.layout is not None:
                self.layout = verdict.layout
                best = measure(space, self.layout)
            elif verdict.proved:
                bound = best
            else:
                self.proved = False
                break
        self._goal = goal_at(best)
        return bound

    def add_missing_copies(self) -> None:
        """As many operations as will fit get their least number of machines, those with work first."""
        space = self.space
        idle = [operation for operation in range(len(space.work)) if operation not in space.busy]
        for operations in (space.busy, idle):
            for copies in range(1, min(space.shop.min_machines, len(space.sizes)) + 1):
                able = [operation for operation in operations if space.machines_fitting(operation) >= copies]
                self._fill_quota(
                    tuple(sorted(able, key=lambda operation: space.slots(1 << operation))), copies
                )

    def _fill_quota(self, operations: tuple[int, ...], copies: int) -> None:
        def reached() -> int:
            holders = self.space.holders(self.layout)
            return sum(len(holders[operation]) >= copies for operation in operations)

        self._add_copies(operations, copies)
        if reached() < len(operations):
            verdict = self._exact.meet(self._goal, most_of=Quota(operations, copies, reached() + 1))
            self.layout = verdict.layout or self.layout
            self.proved &= verdict.proved
        if reached() == len(operations):
            self._goal = self._goal.with_floor(operations, copies)
        else:
            self._goal = replace(
                self._goal, quotas=(*self._goal.quotas, Quota(operations, copies, reached()))
            )

    def _pinned(self) -> Goal:
        """The goal for the search, which knows no quotas: those operations that fill them now must stay."""
        goal, holders = self._goal, self.space.holders(self.layout)
        for quota in goal.quotas:
            goal = goal.with_floor(
                [o for o in quota.operations if len(holders[o]) >= quota.copies], quota.copies
            )
        return goal

    def _add_copies(self, operations: Sequence[int], copies: int) -> None:
        """One operation after another, each if the search finds room."""
        goal, misses = self._pinned(), 0
        for operation in operations:
            more = goal.with_floor([operation], copies)
            if sum(pattern >> operation & 1 for pattern in self.layout) >= copies:
                goal = more
            elif misses < _MISSES and self.space.slots_for_copies(more.floors) <= sum(self.space.sizes):
                if layout := self._repair(more, _STEPS_PER_COPY):
                    self.layout, goal = layout, more
                else:
                    misses += 1

    def add_flexibility(self) -> None:
        """Spare slots take more copies of the heaviest operations, which softens a second failure."""
        space = self.space
        heaviest = sorted(
            space.busy, key=lambda operation: -space.work[operation] / space.slots(1 << operation)
        )
        self._add_copies(heaviest, min(space.shop.max_machines, len(space.sizes)))

    def change_fewest_cutters(self) -> None:
        space, goal = self.space, self._pinned()
        for weight in (0.02, 0.05, 0.1, 0.2):
            if not space.changes_to(self.layout):
                return
            layout = self._search.repair(self._today, goal, self._attempt, weight)
            self.layout = min(self.layout, layout or self.layout, key=space.changes_to)
        if count := space.changes_to(self.layout):
            verdict = self._exact.fewer_changes(self._goal, than=count)
            self.layout = verdict.layout or self.layout
            self.proved &= verdict.proved
