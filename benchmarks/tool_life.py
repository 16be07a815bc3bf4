"""What wear costs the three job shops: each runs without life data, and with it."""

from pathlib import Path

from benchmarks.tables import print_table
from controller.line.reader import read_line
from controller.line.sheets import read_orders
from simulator_plc.virtual.run import Run, simulate

POOL = Path(__file__).with_name("pool")
WARMUP_DAYS, DAYS = 7, 56
LEAST_HOURS_KEPT, LEAST_LIFE_USED = 0.96, 0.70


def _run(shop, *settings):
    line = read_line(POOL / shop / "cell.toml", settings)
    orders = tuple(read_orders(POOL / shop / "orders-125.csv", None, line.parts))
    outcome = simulate(Run(line, DAYS, WARMUP_DAYS, orders=orders))
    assert not outcome.interlock_violations
    return outcome


def _row(shop):
    plain, worn = _run(shop), _run(shop, "tooling=tooling-wear.csv")
    kept = worn.spindle_hours_per_week / plain.spindle_hours_per_week
    is_met = not worn.tool_stops and kept >= LEAST_HOURS_KEPT and worn.life_used >= LEAST_LIFE_USED
    hours = (f"{each.spindle_hours_per_week:.1f}" for each in (plain, worn))
    wear = worn.tool_stops, worn.cutter_changes, f"{worn.life_used:.1%}"
    return shop, *hours, f"{kept:.1%}", *wear, "met" if is_met else "MISSED"


def main():
    headings = "Shop", "Hours, no wear", "With wear", "Kept", "Tool stops", "Changes", "Life used", "Targets"
    print_table(headings, map(_row, "abc"))


if __name__ == "__main__":
    main()
