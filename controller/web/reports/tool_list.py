"""The tool room's list as a report: for its page, the terminal and the printer alike."""

from collections import Counter
from collections.abc import Mapping, Sequence

from controller.cell.views import CutterRequest, CutterView
from controller.line.calendar import local_time
from controller.line.model import Line
from controller.line.wear import Wear
from controller.web.reports.model import Report, Table, Value

_MOST_WORN = 15


def tool_list_report(
    line: Line,
    now: float,
    requests: Sequence[CutterRequest],
    cutters: Mapping[str, Sequence[CutterView]],
    *,
    every_cutter: bool = False,
) -> Report:
    def clock(minute: float) -> str:
        return f"{local_time(line.calendar, minute):%a %d %b %H:%M}"

    left = {
        (machine, each.name): round(each.left_minutes) for machine, own in cutters.items() for each in own
    }
    to_prepare: list[Sequence[Value]] = [
        (clock(it.by) if it.by else "Now", it.machine, it.cutter, left.get((it.machine, it.cutter)), it.why)
        for it in requests
    ]
    note = "For this shift and the next working day, with the nights after them. The times are estimates."
    tables = [Table("To prepare", ("By", "Machine", "Cutter", "Minutes left", "Why"), to_prepare, note)]
    if requests:
        wear = Wear(line.tooling)
        tools = Counter(wear.tool_of(each.cutter) for each in requests)
        tables.append(Table("From the store", ("Tool", "Cutters"), sorted(tools.items())))
    if left:
        tables.append(_lives(cutters, every_cutter))
    return Report("Tool list", f"{line.name}, {clock(now)}", tables=tables)


def _lives(cutters: Mapping[str, Sequence[CutterView]], every_cutter: bool) -> Table:
    def percent(cutter: CutterView) -> int | None:
        return round(100 * cutter.left_minutes / cutter.new_minutes) if cutter.new_minutes else None

    held = [(machine, each) for machine, own in cutters.items() for each in own]
    if not every_cutter:
        held = [it for it in held if it[1].left_minutes != it[1].new_minutes]
        held = sorted(held, key=lambda it: it[1].left_minutes)[:_MOST_WORN]
    rows: list[Sequence[Value]] = [
        (machine, it.name, round(it.left_minutes), percent(it), "the machine" if it.reported else "the count")
        for machine, it in held
    ]
    columns = "Machine", "Cutter", "Minutes left", "Life left %", "According to"
    return Table("Every cutter" if every_cutter else "Least life left", columns, rows)
