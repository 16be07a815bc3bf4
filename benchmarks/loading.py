"""The resilient loading beside Problem (P) written straight into PuLP, and the time of a reload."""

import statistics
import time

from benchmarks.shops import generated_shop
from benchmarks.tables import print_table
from controller.errors import CannotError
from controller.line.reader import bundled, read_line
from controller.line.sheets import read_workload
from controller.planning.loading import Shop, paper_loading, resilient_loading, share_work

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


def _reload_milliseconds(shop):
    tooled = dict(list(resilient_loading(shop, time_limit_seconds=5).minutes.items())[1:])
    times = []
    for _ in range(21):
        began = time.perf_counter()
        share_work(shop.workload, tooled)
        times.append(1000 * (time.perf_counter() - began))
    return f"{statistics.median(times):.1f}"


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


if __name__ == "__main__":
    main()
