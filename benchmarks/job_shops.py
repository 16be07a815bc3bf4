"""How well the cell runs job shops: the figures of docs/results.md. It takes about a quarter of an hour."""

import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.generated_shop import write_shop
from benchmarks.results import cellctl
from benchmarks.tables import print_table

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


def _table(runs):
    rows = [_row(name, pairs) for name, pairs in runs.items()]
    print_table(HEADINGS, [*rows, _row("mean", [pair for pairs in runs.values() for pair in pairs])])


def three_shops():
    for book in (125, 135):
        _table(
            {
                f"{s}, {book}": _compared(POOL / s / "cell.toml", POOL / s / f"orders-{book}.csv")
                for s in "abc"
            }
        )


def generated_shops():
    """The rule was worked out on the three shops, and never on these."""
    shapes = {f"seed {seed}": {"seed": seed} for seed in range(101, 106)}
    shapes |= {
        "two shifts": {"seed": 106, "staffed": "06:00-22:00"},
        "one machine": {"seed": 107, "machines": 1},
    }
    for hours in (125, 135):
        with tempfile.TemporaryDirectory() as directory:
            configs = {
                name: write_shop(Path(directory, name), hours=hours, **shape)
                for name, shape in shapes.items()
            }
            _table(
                {
                    f"{name}, {hours}": _compared(it, it.with_name("orders.csv"))
                    for name, it in configs.items()
                }
            )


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
