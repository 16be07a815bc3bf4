"""The resilient loading beside Problem (P), the time of a reload, and the time of plans for pallet pools."""

import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from benchmarks.limits import morning
from benchmarks.shops import generated_shop, pallet_pool, write_line
from benchmarks.tables import print_table
from controller.errors import CannotError
from controller.line.reader import bundled, read_line
from controller.line.sheets import read_workload
from controller.planning.loading import Shop, paper_loading, resilient_loading, share_work
from controller.planning.replanning import replan

LIMIT_SECONDS = 20


def _row(name, shop, method):
    began = time.monotonic()
    try:
        loading = method(shop, time_limit_seconds=LIMIT_SECONDS)
    except CannotError:
        return name, method.__name__, f"{time.monotonic() - began:.1f}", "none found", "", ""
    seconds = time.monotonic() - began
    work, machines = sum(shop.workload.values()), len(shop.slots)
    worst = loading.worst_single_failure_minutes
    return (
        name,
        method.__name__,
        f"{seconds:.1f}",
        f"{loading.bottleneck_minutes / (work / machines):.4f}",
        "work stops" if worst is None else f"{worst / (work / (machines - 1)):.4f}",
        loading.status,
    )


def _milliseconds(action, runs):
    times = []
    for _ in range(runs):
        began = time.process_time()
        action()
        times.append(1000 * (time.process_time() - began))
    return f"{statistics.median(times):.1f}"


def _reload_milliseconds(shop):
    tooled = dict(list(resilient_loading(shop, time_limit_seconds=5).minutes.items())[1:])
    return _milliseconds(lambda: share_work(shop.workload, tooled), 21)


def _pool_row(operations, machines):
    """Every part is due every day, and every magazine holds every cutter."""
    shop = replace(pallet_pool(operations, machines, 1), max_machines=machines)
    with tempfile.TemporaryDirectory() as directory:
        line = write_line(shop, Path(directory))
    situation = replace(morning(line), magazines=dict.fromkeys(line.machines, tuple(shop.tooling.slots)))
    return (
        f"{operations} on {machines}",
        _milliseconds(lambda: resilient_loading(shop), 3),
        _milliseconds(lambda: replan(line, situation), 11),
    )


def main():
    line = read_line()
    workload = read_workload(bundled("reference").with_name("workload.csv"))
    shops = {"reference": Shop(line.tooling, workload, dict.fromkeys(line.machines, 60))}
    shops |= {
        f"{size}, seed {seed}": generated_shop(size, seed) for size in (11, 33, 110) for seed in (1, 2, 3)
    }
    print_table(
        ("Shop", "Method", "Seconds", "All up / mean", "Worst failure / mean of the rest", "Status"),
        (
            _row(name, shop, method)
            for name, shop in shops.items()
            for method in (resilient_loading, paper_loading)
        ),
    )
    print_table(
        ("Shop", "Reload after a failure, ms"),
        ((name, _reload_milliseconds(shops[name])) for name in ("reference", "110, seed 1")),
    )
    print_table(
        ("Pool", "Loading, ms", "Plan with the cutters in place, ms"),
        (_pool_row(*size) for size in ((90, 3), (300, 10), (900, 30))),
    )


if __name__ == "__main__":
    main()
