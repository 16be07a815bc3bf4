"""What a simulated day costs, what an event costs on a line ten times the size, and memory over a year."""

import gc
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.scaled import write_scaled_line
from benchmarks.tables import print_table
from controller.line.reader import read_line
from controller.planning.replanning import replan
from simulator_plc.virtual.run import Run, simulate
from simulator_plc.virtual.scenario import Scenario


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


def _cost(name, line, days):
    meter = Meter()
    outcome = simulate(Run(line, days, 1), on_day=meter.on_day, planner=meter.plan)
    assert not outcome.interlock_violations
    seconds = meter.marks[-1] - meter.marks[0]
    return name, f"{seconds / days:.2f}", meter.events // days, f"{1e6 * seconds / meter.events:.0f}"


def _memory():
    rows = []

    def on_day(rig):
        rows.append(None)
        if len(rows) in (30, 120, 240, 365):
            gc.collect()
            rows[-1] = len(rows), psutil.Process().memory_info().rss >> 20, len(gc.get_objects())

    simulate(Run(read_line(), 365, scenario=Scenario(mtbf_hours=100, mttr_hours=8)), on_day=on_day)
    return filter(None, rows)


def main():
    with tempfile.TemporaryDirectory() as directory:
        tenfold = read_line(write_scaled_line(Path(directory), 10))
    full = read_line(None, ["demand.scale=1.436", "manual_station.benches=2"])
    lines = (
        ("reference", read_line(), 4),
        ("reference at its limit", full, 4),
        ("ten times the size", tenfold, 4),
    )
    print_table(("Line", "Seconds a day", "Events a day", "µs an event"), (_cost(*each) for each in lines))
    print_table(("Day, with failures", "Resident MiB", "Objects"), _memory())


if __name__ == "__main__":
    main()
