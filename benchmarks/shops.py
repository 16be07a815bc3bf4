"""Generated shops like the reference line, at any size."""

import random

from controller.line.tooling import Tooling
from controller.planning.loading import Shop


def generated_shop(size: int, seed: int, slots: int = 60) -> Shop:
    """As many operations as machines, drawn from the reference line's ranges and never filtered.

    An operation takes 9 to 43 slots and 200 to 2,140 minutes, evenly and independently. A quarter of the
    cutters take three slots, and about one in six comes from a pool that all operations share.
    """
    draw = random.Random(f"{size} {seed}")
    sizes = {f"COMMON{index}": 1 for index in range(2 * size)}
    common = list(sizes)
    cutters = {}
    for operation in map(str, range(1, size + 1)):
        wanted, chosen = draw.randint(9, 43), set()
        while (room := wanted - sum(sizes[cutter] for cutter in chosen)) > 0:
            if draw.random() < 1 / 6:
                chosen.add(draw.choice(common))
            else:
                name = f"OP{operation}-{len(chosen)}"
                sizes[name] = 3 if room >= 3 and draw.random() < 0.3 else 1
                chosen.add(name)
        cutters[operation] = frozenset(chosen)
    workload = {operation: round(draw.uniform(200, 2140), 2) for operation in cutters}
    return Shop(Tooling(cutters, sizes), workload, {f"M{index}": slots for index in range(1, size + 1)})
