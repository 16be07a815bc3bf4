"""Why a shop has no loading, in the shop's terms."""

from collections.abc import Collection

from controller.errors import BadInputError, CannotError
from controller.planning.deadline import NotFoundInTimeError
from controller.planning.loading.shop import Shop, named
from controller.planning.loading.space import Space, pattern_of

_CURE = "Add a machine, use larger magazines, or make some parts elsewhere."


class NoRoomError(CannotError):
    """It is proved that the magazines cannot hold the cutters."""


def check_shop(shop: Shop) -> None:
    """Raises if the request is unsound, or if some operation fits no magazine."""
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
        raise NoRoomError("No machine is working.")
    largest = max(shop.slots.values(), default=0)
    if too_big := [f"{name} ({slots} slots)" for name, slots in needs.items() if slots > largest]:
        raise NoRoomError(
            f"No magazine holds the cutters for {named('operation', too_big)}: the largest has {largest} "
            "slots. Split the operation, or use a larger magazine."
        )
    if nowhere := [
        name
        for name in shop.pace
        if name in needs and all(shop.slots[machine] < needs[name] for machine in shop.machines_for(name))
    ]:
        raise NoRoomError(f"No working machine may run {named('operation', nowhere)} and has room for it.")


def check_total(space: Space, operations: Collection[int]) -> None:
    needed, there = space.slots(pattern_of(operations)), sum(space.sizes)
    if needed > there:
        raise NoRoomError(
            f"The cutters take {needed} slots even with only one of each, and the magazines have {there} "
            f"in all. {_CURE}"
        )


def check_companions(space: Space, operations: Collection[int]) -> None:
    """Raises if more operations need a magazine to themselves than there are magazines for."""
    largest = max(space.sizes)
    apart: list[int] = []
    for operation in sorted(operations, key=lambda each: (-space.slots(1 << each), each)):
        if all(space.slots(1 << operation | 1 << other) > largest for other in reversed(apart)):
            apart.append(operation)
            if (machines := space.magazines_fitting(operation)) < len(apart):
                names = [space.operations[each] for each in apart]
                raise NoRoomError(
                    f"No two of {named('operation', names)} fit in one magazine, so they need "
                    f"{len(apart)} machines with {space.slots(1 << operation)} slots or more, and the shop "
                    f"has {machines}. {_CURE}"
                )


def no_layout(space: Space, operations: Collection[int], *, proved: bool) -> CannotError:
    """For operations that passed the checks, and that the search could not place."""
    taken = f"The cutters take {space.slots(pattern_of(operations))} of the {sum(space.sizes)} slots"
    if proved:
        return NoRoomError(
            f"{taken}, but each operation needs all of its cutters in one magazine, and there is no way "
            f"to divide the operations so. {_CURE}"
        )
    return NotFoundInTimeError(
        f"{taken}, and no way to divide the operations among the magazines was found in time. "
        f"There may be one: allow a longer time limit. Failing that, {_CURE.lower()}"
    )
