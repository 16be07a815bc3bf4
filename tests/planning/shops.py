"""Small job shops, written as their owners would write them."""

from pathlib import Path

from controller.line.reader import read_line
from controller.line.sheets import SheetStyle, read_orders

POOL = Path(__file__).parents[2] / "benchmarks" / "pool"
ONE_SHIFT = ('calendar.staffed=["06:00-14:00"]', 'calendar.working_days=["mon","tue","wed","thu","fri"]')


def write_shop(directory, steps, *, slots=(0,), tools=None, pallets=6, faces=1):
    """`steps` are rows of part, setup, holds, operation, machine, minutes and pallet_minutes.

    `tools` gives each operation's cutters, a letter for each.
    """
    rows = ["part,setup,holds,operation,machine,minutes,pallet_minutes,fixture,load_minutes"]
    (directory / "routings.csv").write_text("\n".join(rows + [f"{step},vice,0" for step in steps]))
    text = ['name = "Shop"', 'routings = "routings.csv"']
    if tools:
        rows = [f"{operation},{cutter},1" for operation, cutters in tools.items() for cutter in cutters]
        (directory / "tooling.csv").write_text("\n".join(["operation,tool,slots", *rows]))
        text.append('tooling = "tooling.csv"')
    endpoints = (f'endpoint = "opc.tcp://127.0.0.1:{port}"' for port in range(20000, 30000))
    text += [f"machines.M{n} = {{ {next(endpoints)}, slots = {size} }}" for n, size in enumerate(slots, 1)]
    text += [
        f"stations.DOCK = {{ {next(endpoints)}, visit_minutes = 1 }}",
        f"vehicles.CART = {{ {next(endpoints)} }}",
        "transport = { aisle_metres = 10, handling_seconds = 5 }",
        f"pallets.TOMB = {{ count = {pallets}, faces = {['vice'] * faces} }}",
    ]
    (directory / "cell.toml").write_text("\n".join(text))
    return directory / "cell.toml"


def shop(directory, steps, *settings, **options):
    return read_line(write_shop(directory, steps, **options), settings)


def pool(name, cell="cell.toml", *settings):
    """One of the generated shops, and its lighter order book."""
    line = read_line(POOL / name / cell, settings)
    return line, read_orders(POOL / name / "orders-125.csv", SheetStyle(), line.parts)
