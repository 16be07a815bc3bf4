"""The take-out and put-in list that readies one magazine for its operations."""

from collections.abc import Collection, Iterable, Mapping

from controller.errors import CannotError
from controller.line.tooling import Tooling
from controller.planning.loading.shop import Magazines, Shop, named
from controller.planning.plan import CutterChange


def cutter_changes(
    tooling: Tooling, slots: int, magazine: Collection[str], operations: Iterable[str]
) -> CutterChange:
    """Takes out only what must go to make room, in the fewest changes.

    Where there is a choice, the other operations that the machine can run now stay whole.
    """
    operations = sorted(operations)
    present, needed = frozenset(magazine), tooling.cutters_for(operations)
    if tooling.slots_of(needed) > slots:
        raise CannotError(
            f"The cutters for {named('operation', operations)} take {tooling.slots_of(needed)} slots, "
            f"and the magazine has {slots}."
        )
    put_in = needed - present
    excess = tooling.slots_of(present | needed) - slots
    size = {cutter: tooling.slots_of([cutter]) for cutter in present - needed}
    spare = sorted(size, key=lambda cutter: (-size[cutter], cutter))

    def enough(cutters: list[str]) -> list[str]:
        """The fewest of these that make room; the last is the smallest that will do."""
        taken: list[str] = []
        lacking = excess
        for cutter in cutters:
            if lacking > 0:
                if size[cutter] >= lacking:
                    cutter = min(
                        (c for c in cutters[len(taken) :] if size[c] >= lacking), key=size.__getitem__
                    )
                taken.append(cutter)
                lacking -= size[cutter]
        return taken

    take_out = enough(spare)
    fewest = max(len(take_out), len(put_in))
    kept: frozenset[str] = frozenset()
    for operation in tooling.operations_of(present | needed) if take_out else ():
        keeping = kept | tooling.cutters[operation]
        instead = enough([cutter for cutter in spare if cutter not in keeping])
        if tooling.slots_of(instead) >= excess and len(instead) <= fewest:
            take_out, kept = instead, keeping
    return CutterChange(tuple(sorted(take_out)), tuple(sorted(put_in)))


def changes_for(
    shop: Shop, magazines: Magazines, tooled: Mapping[str, Iterable[str]]
) -> dict[str, CutterChange]:
    """The lists for the machines that need one."""
    changes = {
        machine: cutter_changes(shop.tooling, shop.slots[machine], magazines.get(machine, ()), operations)
        for machine, operations in tooled.items()
    }
    return {machine: change for machine, change in changes.items() if change.count}


def tooled_after(
    shop: Shop, magazines: Magazines, changes: Mapping[str, CutterChange]
) -> dict[str, list[str]]:
    """Every operation that each machine can run once the changes are made."""
    after = {machine: set(magazines.get(machine, ())) for machine in shop.slots}
    for machine, change in changes.items():
        after[machine] = after[machine].difference(change.take_out).union(change.put_in)
    return {
        machine: [name for name in shop.tooling.operations_of(magazine) if shop.pace_on(machine, name)]
        for machine, magazine in after.items()
    }
