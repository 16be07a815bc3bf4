"""Generated shops of three kinds, at any size, and a line around any of them."""

import random
from pathlib import Path

from controller.line.model import Line
from controller.line.reader import read_line
from controller.line.tooling import Tooling
from controller.planning.loading import Shop


def generated_shop(size: int, seed: int, slots: int = 60, machines: int | None = None) -> Shop:
    """`size` operations, on as many machines unless told, drawn from the reference line's ranges.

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
    return Shop(Tooling(cutters, sizes), workload, {f"M{n + 1}": slots for n in range(machines or size)})


def shared_cutter_shop(size: int, machines: int, seed: int, minutes: float = 200) -> Shop:
    """Each operation takes 12 to 22 of the same 120 cutters, and the magazines have 45 to 70 slots."""
    draw = random.Random(f"{size} {seed}")
    sizes = {f"T{index}": 1 for index in range(120)}
    cutters = {f"J{n}": frozenset(draw.sample(list(sizes), draw.randint(12, 22))) for n in range(size)}
    workload = {operation: round(draw.uniform(0.1, 1) * minutes, 2) for operation in cutters}
    return Shop(Tooling(cutters, sizes), workload, {f"M{n + 1}": 45 + n % 6 * 5 for n in range(machines)})


def pallet_pool(size: int, machines: int, seed: int, slots: int | None = None) -> Shop:
    """Each operation takes 7 of 40 common cutters and one of its own. Without `slots`, all fit everywhere."""
    draw = random.Random(f"{size} {seed}")
    common = [f"T{index}" for index in range(40)]
    cutters = {f"J{n}": frozenset([*draw.sample(common, 7), f"T-J{n}"]) for n in range(size)}
    sizes = dict.fromkeys(sorted(frozenset().union(*cutters.values())), 1)
    workload = {operation: round(draw.uniform(0.1, 1.5) * 1000 * machines / size, 2) for operation in cutters}
    return Shop(
        Tooling(cutters, sizes), workload, {f"M{n + 1}": slots or len(sizes) for n in range(machines)}
    )


def write_line(shop: Shop, directory: Path, *settings: str, batch: int = 1, per_day: int = 1) -> Line:
    """A part for each operation, whose trip takes the operation's minutes. Only the machines are scarce."""
    tooling = shop.tooling
    rows = [
        f"{o},{tool},{tooling.slots[tool]}" for o, tools in tooling.cutters.items() for tool in sorted(tools)
    ]
    (directory / "tooling.csv").write_text("\n".join(["operation,tool,slots", *rows]))
    endpoints = (f'endpoint = "opc.tcp://127.0.0.1:{port}"' for port in range(20000, 30000))
    text = ['version = 1\nname = "Generated"\ntooling = "tooling.csv"\n[machines]']
    text += [f"{name} = {{ {next(endpoints)}, slots = {slots} }}" for name, slots in shop.slots.items()]
    text += [f"[stations]\nDOCK = {{ {next(endpoints)}, visit_minutes = 0.5 }}"]
    text += [f"[vehicles]\nCART = {{ {next(endpoints)} }}"]
    text += ["[transport]\naisle_metres = 20\nmetres_per_second = 2\nhandling_seconds = 5"]
    for operation, minutes in shop.workload.items():
        text += [
            f'[parts.P{operation}]\nper_day = {per_day}\nroute = ["F{operation}"]',
            f"[fixtures.F{operation}]\ncount = {1 + int(minutes // 1400)}\nmounts = [{batch}]",
            f'stations = ["DOCK"]\nsteps = [{{ operation = "{operation}", minutes = {minutes} }}]',
        ]
    (directory / "cell.toml").write_text("\n".join(text))
    return read_line(directory / "cell.toml", settings)
