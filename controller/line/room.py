"""Room for carriers to wait: on stands, and if those are too few, in input buffers and on docks.

Any carrier that only waits can be shifted. So one vacant stand is enough to sort out any jam, even of two
pallets that each need the other's place: the one goes to the stand, and the other takes its place. What has
to hold is that a stand can always be made vacant again, by shifting a pallet from it to a vacant buffer or a
tray to a vacant dock. With `fewest_stands` it can: were all stands taken, they would hold more pallets than
the buffers leave over, or more trays than the docks do, and so a buffer or a dock would be vacant.
"""

from collections.abc import Sequence


def fewest_stands(pallets: int, buffers: int, trays: int, docks: int) -> int:
    return min(pallets + trays, max(0, pallets - buffers) + max(0, trays - docks) + 1)


def first_places(
    pallets: Sequence[str],
    buffers: Sequence[str],
    trays: Sequence[str],
    docks: Sequence[str],
    stands: Sequence[str],
) -> dict[str, str]:
    """Where each carrier is at the very first start. If the stands are too few, the last is left vacant."""
    carriers = [*pallets, *trays]
    elsewhere = [*zip(reversed(trays), docks, strict=False), *zip(reversed(pallets), buffers, strict=False)]
    places = dict(elsewhere[: len(carriers) - len(stands) + 1] if len(stands) < len(carriers) else ())
    places |= zip([name for name in carriers if name not in places], stands, strict=False)
    return {name: places[name] for name in carriers if name in places}
