"""The reference line's speed, beside each release's in the same run."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.tables import print_table
from tests.release import kept
from tests.release.pin import check_out

TODAY = Path(__file__).parents[1]
_SIMULATION = """
import time
from controller.line.reader import read_line
from simulator_plc.virtual.run import Run, simulate
marks, line = [], read_line(None, ["demand.scale=1.436", "manual_station.benches=2"])
simulate(Run(line, 6, 1), on_day=lambda _: marks.append(time.process_time()))
print((marks[-1] - marks[0]) / 6)
"""
_LATENCY = """
import asyncio, pathlib, tempfile
from benchmarks import latency
latency.IDLE_SECONDS = 1
latency.configure_logging()
with tempfile.TemporaryDirectory() as directory:
    [row], _ = asyncio.run(latency._run("", pathlib.Path(directory), None, every_case=False))
print(float(row[1]) / float(row[2]))
"""


def _start(tree, script, **options):
    env = os.environ | {"PYTHONPATH": str(tree)}
    return subprocess.Popen(
        [sys.executable, "-c", script], cwd=tree, env=env, stdout=subprocess.PIPE, **options
    )


def _figure(process):
    return float(process.communicate()[0].split()[-1])


def simulation(trees):
    """Both at once on one core, so that they meet the same noise."""
    core = {min(os.sched_getaffinity(0))}
    started = [_start(tree, _SIMULATION, preexec_fn=lambda: os.sched_setaffinity(0, core)) for tree in trees]
    return "Processor seconds for a simulated day", *map(_figure, started)


def latency(trees):
    return "Median latency over its floor", *(_figure(_start(tree, _LATENCY)) for tree in trees)


if __name__ == "__main__":
    for release in kept.RELEASES:
        with tempfile.TemporaryDirectory() as directory:
            check_out(release.name, Path(directory))
            wanted = [
                each for each in (simulation, latency) if each.__name__ in sys.argv[1:] or not sys.argv[1:]
            ]
            rows = (each([Path(directory), TODAY]) for each in wanted)
            print_table(
                ("Measure", release.name, "Today", "Ratio"),
                ((name, f"{then:.2f}", f"{now:.2f}", f"{now / then:.2f}") for name, then, now in rows),
            )
