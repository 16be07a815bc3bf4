"""How well the cell runs job shops: the figures of docs/results.md. It takes about a quarter of an hour."""

import statistics
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from benchmarks.generated_shop import write_shop
from benchmarks.results import cellctl
from benchmarks.tables import print_table
from controller.line.layout import Layout
from controller.line.reader import read_line
from controller.line.sheets.orders import read_orders
from controller.planning.night_work import NightWork, usual_nights

POOL = Path(__file__).with_name("pool")
MEASURE = ("simulate", "--warmup-days", "7", "--days", "56")
RULES = ("--dispatch", "six-level", "--dispatch", "earliest-due")
HEADINGS = ("Shop", "Spindle hours", "Orders late", "Earliest due", "Orders late", "Bound", "Violations")


def _compared(config, orders, *options):
    """By seed, the outcome of the usual rule and of the earliest due date."""
    policies = cellctl(*MEASURE, "--config", config, "--orders", orders, *RULES, *options)["policies"]
    return list(zip(*(policy["outcomes"] for policy in policies), strict=True))


def _row(name, pairs):
    row = [name]
    for outcomes in zip(*pairs, strict=True):
        late, due = (sum(each[key] for each in outcomes) for key in ("orders_late", "orders_due"))
        row += (
            f"{statistics.fmean(each['spindle_hours_per_week'] for each in outcomes):.1f}",
            f"{late / due:.1%}",
        )
    bound = statistics.fmean(ours["spindle_hours_bound"] for ours, _ in pairs)
    return *row, f"{bound:.0f}", sum(each["interlock_violations"] for pair in pairs for each in pair)


def _table(shops):
    """`shops` has each one's configuration and orders."""
    with ThreadPoolExecutor(2) as two:
        runs = dict(zip(shops, two.map(lambda files: _compared(*files), shops.values()), strict=True))
    rows = [(*_row(name, pairs), f"{_whole_book_hours(*shops[name]):.0f}") for name, pairs in runs.items()]
    mean = _row("mean", [pair for pairs in runs.values() for pair in pairs])
    print_table((*HEADINGS, "Whole book"), [*rows, (*mean, "")])


def three_shops():
    for book in (125, 135):
        _table({f"{s}, {book}": (POOL / s / "cell.toml", POOL / s / f"orders-{book}.csv") for s in "abc"})


def _whole_book_hours(config, orders):
    """The most hours a week at which a machine can work through all of the book, with no due days to keep."""
    layout, ordered = Layout(read_line(config)), Counter()
    for order in read_orders(orders):
        ordered[order.part] += order.quantity
    work = NightWork(
        layout, {name: ordered[it.part] for name, it in layout.setups.items()}, usual_nights(layout)
    )
    return work.minutes / work.weeks / 60 / len(layout.line.machines)


def generated_shops():
    """The rule was worked out on the three shops and on seeds below 100, and never on these."""
    for first, hours in product((101, 201), (125, 135)):
        shapes = {f"seed {seed}": {"seed": seed} for seed in range(first, first + 5)}
        shapes |= {
            f"seed {first + 5}, two shifts": {"seed": first + 5, "staffed": "06:00-22:00"},
            f"seed {first + 6}, one machine": {"seed": first + 6, "machines": 1},
        }
        with tempfile.TemporaryDirectory() as directory:
            configs = {
                name: write_shop(Path(directory, name), hours=hours, **it) for name, it in shapes.items()
            }
            _table({f"{name}, {hours}": (it, it.with_name("orders.csv")) for name, it in configs.items()})


def disturbed():
    with tempfile.TemporaryDirectory() as directory:
        (scatter := Path(directory, "scatter.toml")).write_text("[[times]]\nspread = 0.2\n")
        cases = {
            "failing": ("--mtbf-hours", "100", "--mttr-hours", "8"),
            "scattered": ("--scenario", scatter),
        }
        rows = []
        for case, options in cases.items():
            for shop in "abc":
                pairs = _compared(
                    POOL / shop / "cell.toml", POOL / shop / "orders-125.csv", *options, "--seeds", "3"
                )
                gains = (
                    ours["spindle_hours_per_week"] / plain["spindle_hours_per_week"] - 1
                    for ours, plain in pairs
                )
                rows.append((*_row(f"{shop}, {case}", pairs), ", ".join(f"{gain:+.0%}" for gain in gains)))
    print_table((*HEADINGS, "Gain by seed"), rows)


if __name__ == "__main__":
    for each in (three_shops, generated_shops, disturbed):
        if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
            each()
