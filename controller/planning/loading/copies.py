"""The operations that a loading has on fewer machines than was asked, and whether that is proved needful."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from controller.planning.loading.shop import Loading, named
from controller.planning.loading.space import Space


class Tier(NamedTuple):
    """The operations with work, or those without, each on so many machines."""

    idle: bool
    copies: int


def with_missing_copies(
    space: Space, loading: Loading, impossible: Collection[int], settled: Collection[Tier] = ()
) -> Loading:
    """`impossible` is as in `Placing`. A `settled` tier is proved to have as many operations as will fit."""
    held = Counter(operation for minutes in loading.minutes.values() for operation in minutes)
    counts = [held[name] for name in space.operations]
    short: dict[Tier, list[int]] = {}
    for operation, count in enumerate(counts):
        name = space.operations[operation]
        has_all_it_may = name in space.shop.pace and 0 < count >= len(space.shop.machines_for(name))
        if count < space.shop.min_machines and not has_all_it_may:
            short.setdefault(Tier(space.work[operation] <= 0, count + 1), []).append(operation)

    warnings, no_room, not_found = [], [], []
    for tier, operations in sorted(short.items()):
        able = [each for each in operations if space.machines_fitting(each) >= tier.copies]
        full = [each for each in operations if each not in able]
        if tier in settled:
            full, able = operations, []
        if full:
            no_room += full
            reason = "as there is no other" if 1 < tier.copies > len(space.sizes) else "for lack of room"
            warnings.append(_warning(space, full, tier, reason))
        if not able:
            continue
        if (not tier.idle and tier.copies in impossible) or _overfills(space, counts, tier, able):
            no_room += able
            reason = "for lack of room" + (" for them all, though some may fit" if len(able) > 1 else "")
        else:
            not_found += able
            reason = "as no room was found in time, though there may be some"
        warnings.append(_warning(space, able, tier, reason))
    return replace(
        loading,
        warnings=(*loading.warnings, *warnings),
        copies_without_room=tuple(space.operations[each] for each in no_room),
        copies_not_found=tuple(space.operations[each] for each in not_found),
    )


def _overfills(space: Space, counts: list[int], tier: Tier, operations: list[int]) -> bool:
    """Whether counting shows that these cannot all get one more machine, beside all that comes first."""
    floors = []
    for minutes, count in zip(space.work, counts, strict=True):
        most = tier.copies if (minutes <= 0) == tier.idle else space.shop.min_machines * tier.idle
        floors.append(min(count, most))
    for operation in operations:
        floors[operation] = tier.copies
    return space.slots_for_copies(floors) > sum(space.sizes)


def _warning(space: Space, operations: list[int], tier: Tier, reason: str) -> str:
    count = tier.copies - 1
    names = [space.operations[operation] for operation in operations]
    where = {0: "on no machine", 1: "on one machine only"}.get(count, f"on {count} machines only")
    text = f"{named('Operation', names)} {'is' if len(names) == 1 else 'are'} {where}, {reason}."
    if tier.idle:
        return f"{text} No work today depends on that."
    return f"{text} A failure there stops that work." if count == 1 else text
