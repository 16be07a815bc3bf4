"""Simulated pallet counts on the terminal."""

from rich.text import Text

from controller.cli.common import console
from controller.cli.output.listing import print_rows
from simulator_plc.virtual.pallet_counts import Settled, Tried
from simulator_plc.virtual.run import Run


def print_settled(settled: Settled, run: Run) -> None:
    out, owned, fewest = console(), settled.owned, settled.fewest
    out.print(Text(_verdict(settled), "bold green" if owned.meets_demand else "bold red"))
    columns = {"Owned": owned, "Fewest": fewest} if fewest else {"Owned": owned, "With more": settled.ample}
    shown = {title: each for title, each in columns.items() if each}
    rows = [[name, *(each.counts[name] for each in shown.values())] for name in owned.counts]
    rows.append(["Late", *map(_late, shown.values())])
    rows.append(["Spindle h a week", *(f"{each.spindle_hours_per_week:.0f}" for each in shown.values())])
    out.print()
    print_rows(["Type", *(f">{title}" for title in shown)], rows)
    warmup = f" after {run.warmup_days} of warm-up" if run.warmup_days else ""
    note = (
        f"From {settled.runs} simulations of {run.days} days{warmup}, on standard times and with no failures."
    )
    note += " The fewest leave nothing spare." if fewest else ""
    out.print(note + " More --runs may find fewer." * (not settled.is_complete), style="dim")


def _verdict(settled: Settled) -> str:
    has = sum(settled.owned.counts.values())
    if fewest := settled.fewest:
        if settled.short:
            return f"The cell is short of {', '.join(settled.short)}."
        least = sum(fewest.counts.values())
        return f"The cell's {has} meet the demand." + f" So would {least} of the right types." * (least < has)
    more = " Nor would half as many again, so something else is the limit." if settled.ample else ""
    return f"The cell's {has} do not meet the demand.{more}"


def _late(tried: Tried) -> str:
    if tried.orders_due:
        return f"{tried.orders_late} of {tried.orders_due} orders"
    return f"{tried.late_parts} of {tried.parts_due} parts"
