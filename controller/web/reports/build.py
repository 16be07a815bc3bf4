"""Turns stretches of work into a report's figures. It reads its rows once, and keeps only those it charts."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile

from controller.cell.history import Activity
from controller.handshake import Kind
from controller.line.calendar import DAY, day_of, day_start, local_time, shifts_of
from controller.line.layout import Layout
from controller.line.model import Calendar, Line
from controller.web.reports.gantt import bars_of, ticks_of
from controller.web.reports.model import Bar, Figure, Gantt, Lane, Report, Table, Value

#: The longest production day, on which the clocks go back.
LONGEST_DAY_MINUTES = 1500
_MOST_DAYS_BY_SHIFT = 7
_LANE_ORDER: dict[str, int] = {Kind.MACHINE: 0, Kind.INDEXER: 1, Kind.VEHICLE: 2}


def build_report(
    line: Line,
    works: Iterable[Activity],
    start: float,
    end: float,
    *,
    title: str,
    figures: Sequence[Figure] = (),
    tables: Sequence[Table] = (),
) -> Report:
    """Work that reaches beyond the period counts for the part within it; a part counts when it comes off.

    `figures` and `tables` are shown beside the report's own. Of a period longer than a day, the chart shows
    the last 24 hours.
    """
    tally = _Tally(line, start, end)
    for work in works:
        tally.add(work)
    return Report(
        title=title,
        subtitle=f"{line.name} · {period_text(line.calendar, start, end)}",
        figures=(*tally.figures(), *figures),
        tables=(tally.output(), *tables, tally.devices()),
        gantt=tally.gantt() if end > start else None,
    )


def period_text(calendar: Calendar, start: float, end: float) -> str:
    first, last = local_time(calendar, start), local_time(calendar, end)
    until = f"{last:%H:%M}" if last.date() == first.date() else f"{last:%a %d %b %Y %H:%M}"
    return f"{first:%a %d %b %Y %H:%M} to {until} ({calendar.time_zone})"


class _Tally:
    def __init__(self, line: Line, start: float, end: float) -> None:
        self.line, self.start, self.end = line, start, end
        layout = Layout(line)
        self.staffing, self.kinds = layout.staffing, {name: str(kind) for name, kind in layout.kinds.items()}
        self.periods = _periods(line.calendar, start, end)
        self.period_starts = list(self.periods)
        self.good: dict[float, Counter[str]] = {begins: Counter() for begins in self.periods}
        self.minutes: defaultdict[tuple[str, str], float] = defaultdict(float)
        self.stops: Counter[str] = Counter()
        self.chart_start = start if end - start <= LONGEST_DAY_MINUTES else end - 1440
        self.charted: defaultdict[str, list[Activity]] = defaultdict(list)

    def add(self, work: Activity) -> None:
        if work.good_parts and self.start <= work.end < self.end:
            begins = self.period_starts[bisect_right(self.period_starts, work.end) - 1]
            self.good[begins][work.part] += work.good_parts
        minutes = min(work.end, self.end) - max(work.start, self.start)
        if minutes <= 0:
            return
        self.kinds.setdefault(work.device, "removed")
        self.minutes[work.device, work.activity if work.activity in ("down", "retool") else "busy"] += minutes
        self.stops[work.device] += work.activity == "down"
        if work.end > self.chart_start:
            self.charted[work.device].append(work)

    def percent(self, use: str, *devices: str) -> float:
        possible = (self.end - self.start) * len(devices)
        return 100 * sum(self.minutes[name, use] for name in devices) / possible if possible else 0.0

    def utilisation(self, *devices: str) -> float:
        return round(self.percent("busy", *devices), 1)

    def availability(self, *devices: str) -> float:
        return round(100 - self.percent("down", *devices), 1)

    def spindle_hours(self) -> float:
        return round(self.percent("busy", *self.line.machines) / 100 * (self.end - self.start) / 60, 1)

    def figures(self) -> list[Figure]:
        return [
            Figure("Good parts", sum(counts.total() for counts in self.good.values())),
            Figure("Machine utilisation", self.utilisation(*self.line.machines), "%"),
            Figure("Spindle hours per machine", self.spindle_hours()),
            Figure("Machine availability", self.availability(*self.line.machines), "%"),
            Figure("Vehicle utilisation", self.utilisation(*self.line.vehicles), "%"),
        ]

    def output(self) -> Table:
        total = sum(self.good.values(), Counter[str]())
        parts = list(dict.fromkeys([*self.line.parts, *total]))
        named = [*((self.periods[begins], counts) for begins, counts in self.good.items()), ("Total", total)]
        rows: list[Sequence[Value]] = [
            (name, *(counts[part] for part in parts), counts.total()) for name, counts in named
        ]
        return Table(
            "Good parts",
            ("Period", *map(_heading, parts), "All parts"),
            rows,
            parts_in="columns",
        )

    def devices(self) -> Table:
        rows: list[Sequence[Value]] = [
            (
                name,
                kind,
                *(round(self.minutes[name, use], 1) for use in ("busy", "retool", "down")),
                self.stops[name],
                self.utilisation(name),
                self.availability(name),
            )
            for name, kind in self.kinds.items()
        ]
        columns = "Device,Kind,Busy min,Retooling min,Down min,Stops,Utilisation %,Availability %"
        note = "Utilisation is the busy share of the period. Availability is the share that was not down."
        return Table("Devices", columns.split(","), rows, note)

    def gantt(self) -> Gantt:
        order = sorted(self.kinds, key=lambda name: _LANE_ORDER.get(self.kinds[name], len(_LANE_ORDER)))
        lanes = [
            Lane(
                name,
                self.kinds[name],
                bars_of(self.charted[name], self.chart_start, self.end),
                self.utilisation(name),
                self.availability(name),
            )
            for name in order
        ]
        calendar = self.line.calendar
        title = "Activity" if self.chart_start == self.start else "Activity in the last 24 hours"
        ticks = ticks_of(calendar, self.chart_start, self.end)
        return Gantt(
            title, ticks, lanes, calendar.time_zone, None if self.staffing.always else self.staffed()
        )

    def staffed(self) -> list[Bar]:
        shifts = takewhile(lambda shift: shift[0] < self.end, self.staffing.shifts(self.chart_start))
        return bars_of((Activity(*shift, "", "manual") for shift in shifts), self.chart_start, self.end)


def _heading(part: str) -> str:
    """Headings are keys in JSON, so no part may have that of another column."""
    is_unclear = part[0].isdigit() or part in ("Period", "All parts") or part.startswith("Part ")
    return f"Part {part}" if is_unclear else part


def _periods(calendar: Calendar, start: float, end: float) -> dict[float, str]:
    """The name of each shift by its start or, in a long report, of each production day."""
    periods = {}
    day = day_of(calendar, start)
    while day_start(calendar, day) < end:
        if end - start > _MOST_DAYS_BY_SHIFT * LONGEST_DAY_MINUTES:
            periods[day_start(calendar, day)] = f"{day:%a %d %b %Y}"
        else:
            for number, (begins, ends) in enumerate(shifts_of(calendar, day), 1):
                if begins < end and ends > start:
                    whole = "" if start <= begins and ends <= end else " (in part)"
                    periods[begins] = f"{day:%a %d %b}, shift {number}{whole}"
        day += DAY
    return periods
