"""Some valid layout, found before any is improved, so that a short time limit costs only quality."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from controller.planning.deadline import Deadline, NotFoundInTimeError
from controller.planning.loading.exact import Exact, Verdict
from controller.planning.loading.goal import Cuts, Goal
from controller.planning.loading.obstacles import NoRoomError, check_companions, check_total, no_layout
from controller.planning.loading.packing import Packing
from controller.planning.loading.search import Search
from controller.planning.loading.shop import Shop
from controller.planning.loading.space import Layout, Space, pattern_of

# Effort is counted in steps of the search, so that the answer does not depend on the computer's speed.
_STEPS_PER_MACHINE = 20  # for one attempt
_STEPS_PER_ROOMY_MACHINE = 3
_STEPS_PER_SECOND = 400  # of the time limit, for one aim that no integer program can settle
_COPIES_SHARE = 0.5  # of the time left, for putting every operation on several machines

Start = Mapping[str, Collection[str]]  # the operations of each machine, in a loading known to be valid


class Placing:
    """Tries quick packings, then the search, then an integer program if the shop is small."""

    def __init__(self, space: Space, deadline: Deadline) -> None:
        self.space, self.deadline = space, deadline
        cuts = Cuts(space)
        self.search, self.exact = Search(space, cuts), Exact(space, cuts)
        self.attempt = _STEPS_PER_MACHINE * max(len(space.sizes), len(space.busy), 1)
        self.effort = 0 if self.exact.applies else round(_STEPS_PER_SECOND * min(deadline.seconds, 1e6))
        if space.is_roomy and not self.exact.applies:  # the packing leaves little to gain
            self.attempt, self.effort = _STEPS_PER_ROOMY_MACHINE * len(space.sizes), 0
        self.change_weight = 0.0 if space.is_new else 0.01
        self.today = self._as_it_stands()
        #: The numbers of machines that the operations with work are proved not to have room on, all at once.
        self.impossible: set[int] = set()

    def _as_it_stands(self) -> Layout:
        space = self.space
        # Operations without work would only slow a large search down. They are put back after it.
        kept = -1 if self.exact.applies else pattern_of(space.busy)
        layout = [
            pattern & kept if space.fits(machine, pattern) else 0
            for machine, pattern in enumerate(space.today)
        ]
        for operation, machines in space.holders(layout).items():
            for machine in machines[space.shop.max_machines :]:
                layout[machine] ^= 1 << operation
        return layout

    def floors(self, copies: int) -> tuple[int, ...]:
        """So many machines for each operation with work, or as many as have a magazine large enough."""
        space = self.space
        return tuple(
            min(copies, space.machines_fitting(operation)) if minutes > 0 else 0
            for operation, minutes in enumerate(space.work)
        )

    def has_room_for(self, copies: int) -> bool:
        """Whether a packing, or in a small shop the search, gives all work so many machines. Never slow."""
        floors = self.floors(copies)
        if self.space.slots_for_copies(floors) > sum(self.space.sizes):
            return False
        packing = self._pack(floors, self.deadline)
        if not packing.missing(floors):
            return True
        return self.exact.applies and bool(
            self.search.repair(packing.layout, Goal(floors), self.attempt, self.deadline)
        )

    def once(self, operations: Collection[int], deadline: Deadline, known: Layout | None = None) -> Layout:
        """A layout with a machine for each of these. Raises NoRoomError or NotFoundInTimeError."""
        space, wanted = self.space, set(operations)
        check_total(space, wanted)
        floors = tuple(int(operation in wanted) for operation in range(len(space.work)))
        packing = self._pack(floors, deadline if known else Deadline())
        if not packing.missing(floors):
            return packing.layout
        if known:
            return known
        check_companions(space, wanted)
        verdict = self._settle(packing.layout, floors, deadline)
        if verdict.layout is None:
            raise no_layout(space, wanted, proved=verdict.proved)
        return verdict.layout

    def on_most_machines(self, start: Start | None) -> tuple[Layout, int]:
        """A layout, and the machines that it gives every operation with work: `min_machines` if it can."""
        space = self.space
        layout = self.once(space.busy, self.deadline, space.layout_of(start) if start else None)
        least = min(space.shop.min_machines, max(1, len(space.sizes)))
        all_fit = space.slots(pattern_of(range(len(space.work)))) <= min(space.sizes, default=0)
        if all_fit and space.is_new and not self.exact.applies:
            return self._pack(self.floors(space.shop.max_machines), self.deadline).layout, least
        for copies in range(least, 1, -1):
            verdict = self._meet(self.floors(copies), self.deadline.share(_COPIES_SHARE))
            if verdict.layout is not None:
                return verdict.layout, copies
            if verdict.proved:
                self.impossible.add(copies)
        return layout, 1

    def _meet(self, floors: tuple[int, ...], deadline: Deadline) -> Verdict:
        if self.space.slots_for_copies(floors) > sum(self.space.sizes):
            return Verdict(None, proved=True)
        if self.exact.applies:  # the search is quick here, and stays closer to today's magazines
            return self._settle(self.today, floors, deadline)
        packing = self._pack(floors, deadline)
        if packing.missing(floors):
            return self._settle(packing.layout, floors, deadline)
        return Verdict(packing.layout, proved=True)

    def _settle(self, start: Layout, floors: tuple[int, ...], deadline: Deadline) -> Verdict:
        goal = Goal(floors)
        layout = self.search.repair(start, goal, self.attempt + self.effort, deadline, self.change_weight)
        return self.exact.meet(goal, deadline) if layout is None else Verdict(layout, proved=True)

    def _pack(self, floors: tuple[int, ...], deadline: Deadline) -> Packing:
        """The first packing that has room for all, or else the one that comes nearest."""
        tried = []
        for packing in self._packings(floors, deadline):
            tried.append(packing)
            if not packing.missing(floors) or deadline.passed:
                break
        return min(tried, key=lambda packing: packing.missing(floors))

    def _packings(self, floors: tuple[int, ...], deadline: Deadline) -> Iterator[Packing]:
        """From the most even to the tightest."""
        space = self.space
        heaviest = sorted(space.busy, key=lambda operation: -space.work[operation])
        for order in (heaviest, sorted(heaviest, key=lambda operation: -space.slots(1 << operation))):
            packing = Packing(space, self.today)
            packing.spread(floors, order)
            yield packing
        packing = Packing(space, [0] * len(space.sizes))
        packing.fill(floors, deadline)
        yield packing


@dataclass(frozen=True)
class Selection:
    tooled: dict[str, list[str]]  # a valid loading for all that is kept
    no_room: tuple[str, ...] = ()  # proved not to fit beside those kept before them
    not_found: tuple[str, ...] = ()  # that might fit


def select(shop: Shop, groups: Mapping[str, Collection[str]], deadline: Deadline) -> Selection:
    """Keeps every group of operations or, failing that, each in turn that fits beside those before it."""
    space = Space(shop)
    placing = Placing(space, deadline)
    try:
        return Selection(space.tooled(placing.once(space.busy, deadline.share(0.8))))
    except (NoRoomError, NotFoundInTimeError):
        pass

    number = {space.operations[operation]: operation for operation in space.busy}
    layout = [0] * len(space.sizes)
    kept: set[int] = set()
    no_room, not_found = [], []
    for group, names in groups.items():
        more = kept.union(number[name] for name in names if name in number)
        packing = Packing(space, layout)
        packing.tuck_in(sorted(more - kept, key=lambda operation: -space.slots(1 << operation)), 1)
        try:
            if packing.missing([operation in more for operation in range(len(space.work))]):
                check_total(space, more)
                deadline.check()
                wanted = pattern_of(more)
                layout = [pattern & wanted for pattern in placing.once(more, deadline.share(0.25))]
            else:
                layout = packing.layout
            kept = more
        except NoRoomError:
            no_room.append(group)
        except NotFoundInTimeError:
            not_found.append(group)
    return Selection(space.tooled(layout), tuple(no_room), tuple(not_found))
