"""The resilient loading. Each aim is pursued as far as it goes, then held while the next is pursued."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from controller.errors import CannotError
from controller.planning.deadline import Deadline
from controller.planning.loading.bounds import lightest_possible
from controller.planning.loading.copies import Tier, with_missing_copies
from controller.planning.loading.cutters import changes_for, tooled_after
from controller.planning.loading.goal import TOLERANCE, Goal, Quota, after_failure, all_up
from controller.planning.loading.obstacles import check_shop
from controller.planning.loading.paced import differs
from controller.planning.loading.packing import Packing
from controller.planning.loading.placing import Placing, Start
from controller.planning.loading.reload import share_work
from controller.planning.loading.shop import Loading, Magazines, Shop
from controller.planning.loading.space import Layout, Space

_STEPS_PER_COPY = 80
_MISSES = 8
_AIM_SHARE = 0.75  # of the time left, for lightening the busiest machine and then for the worst failure


def resilient_loading(
    shop: Shop,
    *,
    magazines: Magazines | None = None,
    time_limit_seconds: float = 10,
    deadline: Deadline | None = None,
    start: Start | None = None,
) -> Loading:
    """Raises NoRoomError if there is no loading, and NotFoundInTimeError if none is found.

    A `deadline` takes the place of the time limit. `start` is a loading to fall back on.
    """
    deadline = deadline or Deadline(time_limit_seconds)
    check_shop(shop)
    if not differs(shop.pace):
        return _search_for(shop, magazines, deadline, start)
    # The search takes all machines as equally quick. So it is run again with the needlessly slow ones barred.
    found = [_search_for(shop, magazines, deadline.share(0.5), start)]
    bound = found[0].bound_minutes
    with suppress(CannotError):
        found.append(_search_for(_on_quick_machines(shop), magazines, deadline, None))
    best = min(found, key=lambda each: (len(each.warnings), round(each.bottleneck_minutes, 6)))
    return replace(best, status="feasible", bound_minutes=min(bound, best.bottleneck_minutes))


def _on_quick_machines(shop: Shop) -> Shop:
    """Each operation keeps the machines that it would use if magazines were no limit, and its quickest."""
    ideal = share_work(shop.workload, dict.fromkeys(shop.slots, shop.workload), pace=shop.pace).minutes
    pace = {}
    for name, factors in shop.pace.items():
        able = sorted(shop.machines_for(name), key=lambda each: (not ideal[each].get(name), factors[each]))
        slowest = max((factors[each] for each in able[: shop.min_machines]), default=0.0)
        pace[name] = {
            each: factors[each] for each in able if ideal[each].get(name) or factors[each] <= slowest
        }
    return replace(shop, pace=pace)


def _search_for(shop: Shop, magazines: Magazines | None, deadline: Deadline, start: Start | None) -> Loading:
    placing = Placing(Space(shop, magazines), deadline)
    stages = Stages(placing, start)
    bound = stages.lighten_busiest_machine()
    stages.lighten_worst_failure()
    stages.add_missing_copies()
    if stages.space.is_new:
        stages.add_flexibility()
    else:
        stages.change_fewest_cutters()
    tooled = stages.space.tooled(stages.layout)
    changes = changes_for(shop, magazines or {}, tooled)
    copies = Counter(operation for held in tooled.values() for operation in held)
    for machine, operations in tooled_after(shop, magazines or {}, changes).items():
        # Cutters that stay, or that serve other operations, may make up one more for nothing.
        for operation in (shop.workload.keys() & operations).difference(tooled[machine]):
            if copies[operation] < shop.max_machines:
                tooled[machine].append(operation)
                copies[operation] += 1
    loading = share_work(shop.workload, tooled, pace=shop.pace)
    loading = replace(
        loading,
        status="optimal" if stages.proved else "feasible",
        bound_minutes=min(bound, loading.bottleneck_minutes),
        changes={} if magazines is None else changes,
    )
    return with_missing_copies(stages.space, loading, placing.impossible, stages.settled)


class Stages:
    """`layout` is valid from the start, and after every stage."""

    def __init__(self, placing: Placing, start: Start | None) -> None:
        self.space = space = placing.space
        self._placing, self._deadline = placing, placing.deadline
        self._search, self._exact = placing.search, placing.exact
        self.layout, self._least = placing.on_most_machines(start)
        self._goal = Goal(placing.floors(self._least))
        asked = min(space.shop.min_machines, len(space.sizes))
        self.proved = placing.impossible.issuperset(range(self._least + 1, asked + 1))
        self.settled: set[Tier] = set()

    def _repair(self, goal: Goal, steps: int, deadline: Deadline) -> Layout | None:
        return self._search.repair(self.layout, goal, steps, deadline, self._placing.change_weight)

    def lighten_busiest_machine(self) -> float:
        """Returns the bound."""
        floors = [self._goal.floors[operation] for operation in self.space.busy]
        bound = lightest_possible(self.space, failures=0, least=min(floors, default=1))
        return self._lighten(all_up, bound, lambda minutes: replace(self._goal, all_up=minutes))

    def lighten_worst_failure(self) -> None:
        if self._least == 1 < self.space.shop.min_machines:
            return  # some operation is on one machine, so some failure stops it
        if self._deadline.passed:
            self.proved = False
            return
        bound = lightest_possible(self.space, failures=1)
        self._lighten(after_failure, bound, lambda minutes: replace(self._goal, after_failure=minutes))

    def _lighten(
        self, measure: Callable[[Space, Layout], float], bound: float, goal_at: Callable[[float], Goal]
    ) -> float:
        """Brings the measure down towards its bound and holds it there. Returns the best bound known."""
        space = self.space
        if not space.busy or bound == math.inf:
            return bound
        deadline = self._deadline.share(_AIM_SHARE)
        best = measure(space, self.layout)
        last_step = self._search.steps + self._placing.effort
        reach, steps = 1.0, self._placing.attempt

        def just_below() -> float:
            return min(best, 2 * sum(space.work)) * (1 - 3 * TOLERANCE)

        while just_below() > bound and not deadline.passed:
            target = just_below() - reach * (just_below() - bound)
            # A target out of reach must not use up the time that a nearer one needs.
            layout = self._repair(goal_at(target), steps, deadline.share(0.4) if reach else deadline)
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
            verdict = self._exact.meet(goal_at(just_below()), deadline)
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
        idle = [operation for operation, minutes in enumerate(space.work) if minutes <= 0]
        for is_idle, operations in ((False, space.busy), (True, idle)):
            for copies in range(1, min(space.shop.min_machines, len(space.sizes)) + 1):
                able = [operation for operation in operations if space.machines_fitting(operation) >= copies]
                able.sort(key=lambda operation: space.slots(1 << operation))
                self._fill_quota(tuple(able), Tier(is_idle, copies))

    def _fill_quota(self, operations: tuple[int, ...], tier: Tier) -> None:
        copies = tier.copies

        def reached() -> int:
            holders = self.space.holders(self.layout)
            return sum(len(holders[operation]) >= copies for operation in operations)

        # In a large shop, work that may never come is not worth a search.
        self._add_copies(operations, copies, search=self._exact.applies or not tier.idle)
        if reached() < len(operations):
            verdict = self._exact.meet(self._goal, self._deadline, Quota(operations, copies, reached() + 1))
            self.layout = verdict.layout or self.layout
            self.proved &= verdict.proved
            if verdict.proved:
                self.settled.add(tier)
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

    def _add_copies(self, operations: Sequence[int], copies: int, *, search: bool) -> None:
        """Where they fit as things stand, and where the search can make room."""
        if not self._exact.applies:  # in a small shop the search has time to choose better places
            self._add_where_they_fit(operations, copies)
        deadline = self._deadline.share(0.5)
        goal, misses, holders = self._pinned(), 0, self.space.holders(self.layout)
        for operation in operations if search else ():
            if misses == _MISSES or deadline.passed:
                break
            more = goal.with_floor([operation], copies)
            if len(holders[operation]) >= copies:
                goal = more
            elif self.space.slots_for_copies(more.floors) <= sum(self.space.sizes):
                if layout := self._repair(more, _STEPS_PER_COPY, deadline):
                    self.layout, goal, holders = layout, more, self.space.holders(layout)
                else:
                    misses += 1
        self._add_where_they_fit(operations, copies)

    def _add_where_they_fit(self, operations: Sequence[int], copies: int) -> None:
        space, packing = self.space, Packing(self.space, self.layout)
        if space.is_new and (busy := [operation for operation in operations if space.work[operation] > 0]):
            packing.spread(Goal((0,) * len(space.work)).with_floor(busy, copies).floors, busy)
        else:
            packing.tuck_in(operations, copies)
        self.layout = packing.layout

    def add_flexibility(self) -> None:
        """Spare slots take more copies of the heaviest operations, which softens a second failure."""
        space = self.space
        heaviest = sorted(
            space.busy, key=lambda operation: -space.work[operation] / space.slots(1 << operation)
        )
        self._add_copies(heaviest, min(space.shop.max_machines, len(space.sizes)), search=self._exact.applies)

    def change_fewest_cutters(self) -> None:
        space, goal = self.space, self._pinned()
        for weight in (0.02, 0.05, 0.1, 0.2):
            if not space.changes_to(self.layout):
                return
            layout = self._search.repair(
                self._placing.today, goal, self._placing.attempt, self._deadline, weight
            )
            self.layout = min(self.layout, layout or self.layout, key=space.changes_to)
        if count := space.changes_to(self.layout):
            verdict = self._exact.fewer_changes(self._goal, self._deadline, than=count)
            self.layout = verdict.layout or self.layout
            self.proved &= verdict.proved
