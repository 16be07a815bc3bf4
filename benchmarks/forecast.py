"""How often forecasts are right by the plant's record, how long one takes, and what it costs dispatch.

`python -m benchmarks.forecast [accuracy] [first-day] [speed] [latency]` runs only the parts named.
"""

import asyncio
import gc
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from random import Random
from typing import get_args

import psutil

from benchmarks.latency import SAMPLES, Dispatches, is_tooled_and_at_rest
from benchmarks.tables import print_table
from controller.cell.overrides import ImportOrders
from controller.forecast.alarms import LateAlarms
from controller.forecast.questions import forecast_of
from controller.line.calendar import DAY
from controller.line.model import Weekday
from controller.line.reader import read_line
from controller.line.sheets import SheetStyle, read_orders
from controller.logs import configure_logging
from simulator_plc.opcua.mock import MockPlant
from simulator_plc.virtual.forecasts import Learner
from simulator_plc.virtual.rig import Rig
from simulator_plc.virtual.run import Run, simulate
from simulator_plc.virtual.scenario import Scenario, Times
from tests.support.site import Site

POOL = Path(__file__).parent / "pool"
DAYS = 63
NOTICE_DAYS = 3  # a call is made at the start of the third day before the due day
#: The true times against the routings, and the first day whose forecast counts.
CASES = {"as the routings": (1.0, 4), "15% above the routings": (1.15, 14)}
_DAEMON = """
import structlog
from controller.cli.commissioning.child_process import child_main
from controller.daemon.forecaster import Forecaster
async def renew(self, once=Forecaster._renew):
    while True:
        await once(self)
        assert self._control.forecast
        structlog.get_logger().info("forecasting without a pause")
Forecaster._renew = renew
child_main()
"""


def _run(shop, factor, days):
    line = read_line(POOL / shop / "cell.toml")
    book = tuple(read_orders(POOL / shop / "orders-135.csv", SheetStyle(), line.parts))
    return Run(line, days, scenario=Scenario(times=(Times(spread=0.2, factor=factor),)), orders=book)


def calls_on(shop, case):
    """For each order, whether it was called late and whether it was."""
    factor, first_day = CASES[case]
    run, learner, called = _run(shop, factor, DAYS), Learner(), {}

    def call(rig):
        present, today = learner.present(rig), rig.cell.state.day
        due = today + NOTICE_DAYS * DAY
        in_run = first_day <= (today - run.first_day).days < DAYS - NOTICE_DAYS
        if in_run and any(each.due == due for each in run.orders):
            # A forecast's first days are the same however far it runs.
            orders = forecast_of(present, NOTICE_DAYS + 1).orders
            called.update({id: each.late for id, each in orders.items() if each.day == due})

    return [(called[it.order], it.late) for it in simulate(run, before_day=call).orders if it.order in called]


def _share(hits, of):
    return f"{hits / of:.1%} ({hits} of {of})" if of else "none"


def accuracy():
    jobs = list(product("abc", CASES))
    with ProcessPoolExecutor(2) as pool:
        calls = dict(zip(jobs, pool.map(calls_on, *zip(*jobs, strict=True)), strict=True))
    rows = []
    for case in CASES:
        own = {shop: calls[shop, case] for shop in "abc"}
        for shop, pairs in (own | {"all": [pair for each in own.values() for pair in each]}).items():
            kept, missed, caught, cried = map(pairs.count, ((0, 0), (0, 1), (1, 1), (1, 0)))
            shares = (
                _share(kept, kept + missed),
                _share(caught, caught + missed),
                _share(caught, caught + cried),
            )
            rows.append((case, shop, *shares))
    print_table(
        ("True times", "Shop", "Called on time, and was", "Late, and called so", "Called late, and was"), rows
    )


def first_day():
    """With the plant's magazines empty too."""
    rig = Rig(read_line())
    rig.run(10)
    made = forecast_of(Learner().present(rig), rig.line.forecast.days)
    print(*(alarm.message for alarm in LateAlarms().changes(made, {}, rig.now)), "\n")
    today = [each for each in made.standing if each.day == rig.cell.state.day]
    rig.run(1430)
    good = rig.plant.floor.good
    rows = [(it.part, it.quantity, it.by_deadline, min(it.quantity, good[it.part]), it.late) for it in today]
    print_table(("Part", "Due", "Forecast at minute 10", "Made by the plant", "Called late"), rows)


def speed():
    run, learner, seconds = _run("a", 1.0, 19), Learner(), []

    def measure(rig):
        began = time.process_time()
        present = learner.present(rig)
        if (rig.cell.state.day - run.first_day).days >= 14:
            forecast_of(present, 14)
            seconds.append(time.process_time() - began)

    simulate(run, before_day=measure)
    figures = (f"{each:.2f}" for each in (statistics.median(seconds), max(seconds)))
    print_table(("14 days with learning, median CPU s", "Worst of 5"), [figures])


async def _dispatch_times(directory):
    """In milliseconds, by whether the forecaster ran. The two are shuffled, to meet the same noise."""
    with Site(directory, "job-shop", speed=1) as site:
        site.configure("supervision", retry_minutes=0.0001)
        site.configure("calendar", working_days=list(get_args(Weekday)), staffed=["00:00-24:00"])
        mock = MockPlant(site.line, speed=3000)
        dispatches, random, times = Dispatches(mock), Random(1), {False: [], True: []}
        async with mock:
            gc.freeze()
            await asyncio.to_thread(
                site.start_daemon, until="commanding", command=(sys.executable, "-c", _DAEMON)
            )
            book = tuple(read_orders(directory / "orders-this-week.csv", SheetStyle(), site.line.parts))
            await asyncio.to_thread(site.override, ImportOrders(orders=book))
            await asyncio.to_thread(
                site.daemon.wait_for, lambda: is_tooled_and_at_rest(mock.plant), "the cutters"
            )
            await mock.bench.freeze()
            await asyncio.to_thread(site.daemon.wait_for_log, "forecasting without a pause")
            [worker] = [
                it for it in psutil.Process(site.daemon.pid).children() if "forecast" in it.cmdline()[-1]
            ]
            began, cpu_seconds = time.monotonic(), worker.cpu_times().user
            try:
                for running in random.sample((False, True) * SAMPLES, 2 * SAMPLES):
                    worker.resume() if running else worker.suspend()
                    await asyncio.sleep(random.uniform(0.03, 0.06))
                    times[running].append(await dispatches.time_one())
            finally:
                worker.resume()
            share = 2 * (worker.cpu_times().user - cpu_seconds) / (time.monotonic() - began)
    return times, share


def latency():
    configure_logging()
    with tempfile.TemporaryDirectory() as directory:
        times, share = asyncio.run(_dispatch_times(Path(directory)))
    rows = []
    for name, percentile in (("Median", 50), ("p90", 90), ("p99", 99)):
        without, during = (statistics.quantiles(times[each], n=100)[percentile - 1] for each in (False, True))
        rows.append((name, f"{without:.1f}", f"{during:.1f}", f"{during / without:.2f}"))
    print_table(("Dispatch, ms", "Forecaster stopped", "During a forecast", "Ratio"), rows)
    print(f"\nWhile it ran, the forecaster had {share:.0%} of a core.")


if __name__ == "__main__":
    parts = {"first-day": first_day, "speed": speed, "latency": latency, "accuracy": accuracy}
    for name in sys.argv[1:] or parts:
        parts[name]()
