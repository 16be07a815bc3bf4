"""Why a shop has no loading, and what a loading falls short of, in the shop's terms."""

from dataclasses import replace

from controller.errors import BadInputError, CannotError
from controller.planning.loading.shop import Loading, Shop, named


def check_shop(shop: Shop) -> None:
    """Raises if the request is unsound, or if plain counting shows that there is no loading."""
    if unknown := [operation for operation in shop.workload if operation not in shop.tooling.cutters]:
        raise BadInputError(
            f"The workload has {named('operation', unknown)}, which the tooling list does not. "
            "Add the tools, or correct the name."
        )
    if not 1 <= shop.min_machines <= shop.max_machines:
        raise BadInputError(
            f"An operation cannot be on at least {shop.min_machines} and at most {shop.max_machines} "
            "machines. The least must be 1 or more, and no more than the most."
        )
    needs = {name: shop.tooling.slots_for([name]) for name, minutes in shop.workload.items() if minutes > 0}
    if needs and not shop.slots:
        raise CannotError("No machine is working.")
    largest = max(shop.slots.values(), default=0)
    if too_big := [f"{name} ({slots} slots)" for name, slots in needs.items() if slots > largest]:
        raise CannotError(
            f"No magazine holds the cutters for {named('operation', too_big)}: the largest has {largest} "
            "slots. Split the operation, or use a larger magazine."
        )
    needed, there = shop.tooling.slots_for(needs), sum(shop.slots.values())
    if needed > there:
        raise CannotError(
            f"The cutters take {needed} slots even with only one of each, and the magazines have {there} "
            f"in all. {_CURE}"
        )


_CURE = "Add a machine, use larger magazines, or make some parts elsewhere."


def no_loading(shop: Shop, *, proved: bool) -> CannotError:
    """For a shop that passed `check_shop` and still has no loading."""
    tooling, largest = shop.tooling, max(shop.slots.values())
    busy = [name for name, minutes in shop.workload.items() if minutes > 0]
    apart: list[str] = []
    for name in sorted(busy, key=lambda name: -tooling.slots_for([name])):
        if all(tooling.slots_for([name, other]) > largest for other in apart):
            apart.append(name)
            smallest = tooling.slots_for([name])
            machines = sum(slots >= smallest for slots in shop.slots.values())
            if machines < len(apart):
                return CannotError(
                    f"No two of {named('operation', apart)} fit in one magazine, so they need "
                    f"{len(apart)} machines with {smallest} slots or more, and the shop has {machines}. "
                    f"{_CURE}"
                )
    space = f"The cutters take {tooling.slots_for(busy)} of the {sum(shop.slots.values())} slots"
    if proved:
        return CannotError(
            f"{space}, but each operation needs all of its cutters in one magazine, and there is no way "
            f"to divide the operations so. {_CURE}"
        )
    return CannotError(
        f"{space}, and no way to divide the operations among the magazines was found in time. "
        f"There may be one: allow a longer time limit. {_CURE}"
    )


def with_warnings(shop: Shop, loading: Loading) -> Loading:
    """Names the operations that are on fewer machines than was asked."""
    short: dict[tuple[bool, int], list[str]] = {}
    for operation, minutes in shop.workload.items():
        if (count := len(loading.machines_for(operation))) < shop.min_machines:
            short.setdefault((minutes <= 0, count), []).append(operation)
    warnings = []
    for (idle, count), operations in sorted(short.items()):
        where = {0: "on no machine", 1: "on one machine only"}.get(count, f"on {count} machines only")
        subject = f"{named('Operation', operations)} {'is' if len(operations) == 1 else 'are'}"
        result = "No work today depends on that." if idle else "A failure there stops that work."
        warnings.append(
            f"{subject} {where}, for lack of room. {result if idle or count == 1 else ''}".strip()
        )
    return replace(loading, warnings=tuple(warnings))
