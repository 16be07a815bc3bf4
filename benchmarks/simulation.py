"""What a simulated day costs, what an event costs on a line ten times the size, and memory over a year."""

import gc
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.generated_shop import write_shop
from benchmarks.scaled import write_scaled_line
from benchmarks.tables import print_table
from controller.line.reader import bundled, read_line
from controller.line.sheets import read_orders
from controller.planning.replanning import replan
from simulator_plc.virtual.run import Run, simulate
from simulator_plc.virtual.scenario import Scenario

HEADINGS = "Line", "Seconds a day", "Events a day", "µs an event"


class Meter:
    """Processor time and events from the end of the first day on, solving aside."""

    def __init__(self):
        self.solving = self.events = 0
        self.marks = []

    def plan(self, line, situation):
        began = time.process_time()
        plan = replan(line, situation)
        self.solving += time.process_time() - began
        return plan

    def count(self, events):
        self.events += len(events)

    def on_day(self, rig):
        rig.on_events = self.count
        self.marks.append(time.process_time() - self.solving)


def _cost(name, line, days, orders=()):
    meter = Meter()
    outcome = simulate(Run(line, days, 1, orders=orders), on_day=meter.on_day, planner=meter.plan)
    assert not outcome.interlock_violations
    seconds = meter.marks[-1] - meter.marks[0]
    return name, f"{seconds / days:.2f}", meter.events // days, f"{1e6 * seconds / meter.events:.0f}"


def _shop(name, config):
    line = read_line(config)
    return name, line, 7, tuple(read_orders(config.with_name("orders.csv"), None, line.parts))


def _memory():
    rows = []

    def on_day(rig):
        rows.append(None)
        if len(rows) in (30, 120, 240, 365):
            gc.collect()
            rows[-1] = len(rows), psutil.Process().memory_info().rss >> 20, len(gc.get_objects())

    simulate(Run(read_line(), 365, scenario=Scenario(mtbf_hours=100, mttr_hours=8)), on_day=on_day)
    return filter(None, rows)


def dedicated_lines():
    with tempfile.TemporaryDirectory() as directory:
        tenfold = read_line(write_scaled_line(Path(directory), 10))
    full = read_line(None, ["demand.scale=1.436", "manual_station.benches=2"])
    lines = (
        ("reference", read_line(), 4),
        ("reference at its limit", full, 4),
        ("ten times the size", tenfold, 4),
    )
    print_table(HEADINGS, (_cost(*each) for each in lines))


def job_shops():
    with tempfile.TemporaryDirectory() as directory:
        large = write_shop(Path(directory), 1, machines=30, parts=400, pallets=240)
        shops = _shop("job shop", bundled("job-shop")), _shop("400 parts, 240 pallets, 30 machines", large)
    print_table(HEADINGS, (_cost(*each) for each in shops))


def memory():
    print_table(("Day, with failures", "Resident MiB", "Objects"), _memory())


if __name__ == "__main__":
    for each in (dedicated_lines, job_shops, memory):
        if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
            each()
