"""A loading as tables for people and as JSON. `load` and `plan` share these."""

from collections.abc import Mapping

from rich.console import Console
from rich.table import Table
from rich.text import Text

from controller.line.tooling import Tooling
from controller.planning.loading.shop import Loading, named

_BAR_WIDTH = 16
_MOST_IDLE_SHOWN = 8  # operations on one machine; more would bury those that have work


def loading_json(loading: Loading, tooling: Tooling, slots: Mapping[str, int]) -> dict[str, object]:
    """`slots` gives each machine's magazine size."""
    return {
        "status": loading.status,
        "bottleneck_minutes": loading.bottleneck_minutes,
        "bound_minutes": loading.bound_minutes,
        "worst_single_failure_minutes": loading.worst_single_failure_minutes,
        "machines": [
            {
                "name": machine,
                "slots": tooling.slots_for(minutes),
                "magazine_slots": slots[machine],
                "minutes": sum(minutes.values()),
                "operations": minutes,
                "if_down_minutes": loading.if_down[machine],
                "cutters": sorted(tooling.cutters_for(minutes)),
                "take_out": change.take_out if (change := loading.changes.get(machine)) else (),
                "put_in": change.put_in if change else (),
            }
            for machine, minutes in loading.minutes.items()
        ],
        "cutter_changes": sum(change.count for change in loading.changes.values()),
        "copies_without_room": loading.copies_without_room,
        "copies_not_found": loading.copies_not_found,
        "warnings": loading.warnings,
    }


def plain_table(*columns: str, title: str | None = None) -> Table:
    """A heading that starts with `>` marks a column of numbers."""
    table = Table(title=title, title_justify="left", title_style="bold", box=None, pad_edge=False)
    for heading in columns:
        numeric = heading.startswith(">")
        table.add_column(heading.removeprefix(">"), justify="right" if numeric else "left", overflow="fold")
    return table


def load_bar(minutes: float, full_minutes: float, encoding: str, cells: int = _BAR_WIDTH) -> Text:
    filled, empty = "█░" if encoding.startswith("utf") else "#."
    width = round(cells * min(1.0, minutes / full_minutes)) if full_minutes else 0
    over = minutes > full_minutes + 0.005
    return Text.assemble((filled * width, "red" if over else "cyan"), (empty * (cells - width), "dim"))


def print_loading(
    out: Console,
    loading: Loading,
    tooling: Tooling,
    slots: Mapping[str, int],
    day_minutes: float | None = None,
) -> None:
    """Load bars, the worst failure and warnings. A full bar is `day_minutes`, or else the busiest machine."""
    full = loading.bottleneck_minutes if day_minutes is None else day_minutes
    table = plain_table("Machine", "Load", ">Min", ">Slots", ">If down", "Operation:minutes")
    table.columns[1].min_width = _BAR_WIDTH
    for machine, minutes in loading.minutes.items():
        load, after = sum(minutes.values()), loading.if_down[machine]
        table.add_row(
            Text(machine),
            load_bar(load, full, out.encoding),
            f"{load:.0f}",
            f"{tooling.slots_for(minutes)}/{slots[machine]}" if tooling.slots else "-",
            Text("stops", "red") if after is None else f"{after:.0f}",
            Text(_shares(minutes)),
        )
    out.print(table)
    out.print(f"A full bar is {full:.0f} min. If down: the busiest machine without this one.", style="dim")
    out.print()
    out.print(_busiest(loading))
    out.print(_worst_failure(loading, day_minutes))
    for warning in loading.warnings:
        out.print(Text(f"Warning: {warning}", "yellow"))


def print_cutters(out: Console, loading: Loading, tooling: Tooling) -> None:
    """What each magazine must hold."""
    table = plain_table("Machine", ">Count", "Cutters", title="Cutter lists")
    for machine, minutes in loading.minutes.items():
        cutters = sorted(tooling.cutters_for(minutes))
        table.add_row(Text(machine), str(len(cutters)), Text(" ".join(cutters)))
    out.print(table)


def print_changes(out: Console, loading: Loading) -> None:
    """What to take out of each magazine, and what to put in."""
    if not loading.changes:
        out.print("No cutter needs to be changed.")
        return
    count = sum(change.count for change in loading.changes.values())
    table = plain_table("Machine", "Take out", "Put in", title=f"Cutter changes: {count}")
    for machine, change in loading.changes.items():
        table.add_row(Text(machine), Text(" ".join(change.take_out)), Text(" ".join(change.put_in)))
    out.print(table)


def _shares(minutes: Mapping[str, float]) -> str:
    idle = sum(not share for share in minutes.values())
    if idle <= _MOST_IDLE_SHOWN:
        return "  ".join(f"{operation}:{share:.0f}" for operation, share in minutes.items())
    working = (f"{operation}:{share:.0f}" for operation, share in minutes.items() if share)
    return "  ".join([*working, f"({idle} with no work)"])


def _busiest(loading: Loading) -> str:
    busiest, bound = loading.bottleneck_minutes, loading.bound_minutes
    if busiest < bound + 0.005:
        verdict = "the least possible"
    else:
        verdict = f"{busiest / bound - 1:.2%} above the bound of {bound:.2f} min"
    proof = "optimal" if loading.status == "optimal" else "feasible; a better loading is not ruled out"
    return f"Busiest machine: {busiest:.2f} min, {verdict}.\nStatus: {proof}."


def _worst_failure(loading: Loading, day_minutes: float | None) -> str:
    worst = loading.worst_single_failure_minutes
    if worst is None:
        machines = [machine for machine, after in loading.if_down.items() if after is None]
        stopped = [
            operation
            for machine in machines
            for operation, minutes in loading.minutes[machine].items()
            if minutes and len(loading.machines_for(operation)) == 1
        ]
        what = named("operation", stopped) if stopped else "work"
        return f"Worst single failure: {what} would stop ({', '.join(machines)})."
    machines = [
        name for name, after in loading.if_down.items() if after is not None and after > worst - 0.005
    ]
    which = "any one machine" if len(machines) == len(loading.if_down) else " or ".join(machines)
    text = f"Worst single failure: {worst:.2f} min with {which} down and no cutter changed."
    if day_minutes is not None:
        text += (
            " The day is still met." if worst <= day_minutes + 0.005 else " That would not fit in the day."
        )
    return text
