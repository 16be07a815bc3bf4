"""Magazines that follow the work: what small ones cost the generated shops, and the time for 200 parts."""

import json
import os
import random
import subprocess
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

from benchmarks.job_shops import MEASURE, POOL
from benchmarks.results import cellctl
from benchmarks.tables import print_table
from simulator_plc.virtual.rig import FIRST_DAY


def _shop_row(name):
    large, small = (
        cellctl(*MEASURE, "--config", POOL / name / cell, "--orders", POOL / name / "orders-125.csv")
        for cell in ("cell.toml", "cell-tight.toml")
    )
    hours = [each["spindle_hours_per_week"] for each in (large, small)]
    unfinished = [each["due"] for each in small["orders"] if each["finish_minute"] is None]
    return (
        name,
        *(f"{each:.1f}" for each in hours),
        f"{hours[1] / hours[0]:.1%}",
        f"{small['cutter_changes'] / 8:.0f}",
        f"{small['orders_late']} of {small['orders_due']}",
        min(unfinished, default="none"),
        small["interlock_violations"],
    )


def write_many_parts(directory, parts=200, slots=200, seed=1):
    """Each setup has a pallet of its own, 7 of 40 common cutters, and one that no other uses."""
    draw, ports = random.Random(seed), iter(range(20000, 30000))

    def device(key, more=""):
        return f'{key} = {{ endpoint = "opc.tcp://127.0.0.1:{next(ports)}"{more} }}'

    text = ['name = "Many parts"', 'tooling = "tooling.csv"', "transport.aisle_metres = 20"]
    text += ['calendar.working_days = ["mon", "tue", "wed", "thu", "fri"]', device("vehicles.CRANE")]
    text += [device(f"machines.M{n}", f", slots = {slots}") for n in (1, 2, 3)]
    text += [device(f"stations.S{n}", ", visit_minutes = 6") for n in (1, 2)]
    tooling, orders = ["operation,tool,slots"], ["order,part,quantity,due"]
    for part in range(parts):
        names, holds = [f"P{part}-{n + 1}" for n in range(draw.randint(1, 3))], draw.choice((1, 2, 4, 8))
        text.append(f"parts.P{part}.route = {json.dumps(' rack '.join(names).split())}")
        for name in names:
            step = f'{{ operation = "{name}", minutes = {draw.choice((4, 8, 15, 25, 40, 60, 120))} }}'
            keys = f'count = 1, mounts = [{holds}], steps = [{step}], stations = ["S1", "S2"]'
            text.append(f"fixtures.{name} = {{ {keys} }}")
            tooling += [f"{name},T{tool},1" for tool in (*draw.sample(range(40), 7), f"-{name}")]
    for number in range(55):
        due = FIRST_DAY + timedelta(draw.choice((7, 8, 9, 10, 11)))
        orders.append(f"O{number},P{draw.randrange(parts)},{draw.choice((1, 3, 5, 10, 20, 50))},{due}")
    for name, rows in {"cell.toml": text, "tooling.csv": tooling, "orders.csv": orders}.items():
        (directory / name).write_text("\n".join(rows))


def _many_parts_row():
    with tempfile.TemporaryDirectory() as name:
        write_many_parts(Path(name))
        arguments = "simulate", "--config", "cell.toml", "--orders", "orders.csv", "--days", "14", "--json"
        command = [Path(sys.executable).with_name("cellctl"), *arguments]
        with subprocess.Popen(command, cwd=name, stdout=subprocess.PIPE) as process:
            outcome = json.load(process.stdout)
            usage = os.wait4(process.pid, 0)[2]
    late = f"{outcome['orders_late']} of {outcome['orders_due']}"
    seconds = usage.ru_utime + usage.ru_stime
    return f"{seconds:.0f}", usage.ru_maxrss // 1024, outcome["cutter_changes"], late


def main():
    print_table(
        ("200 parts, 14 days: processor seconds", "MiB", "Cutter changes", "Orders late"), [_many_parts_row()]
    )
    headings = "Shop", "240 slots", "100 slots", "Kept", "Changes a week", "Orders late", "Oldest unfinished"
    print_table((*headings, "Violations"), map(_shop_row, "abc"))


if __name__ == "__main__":
    main()
