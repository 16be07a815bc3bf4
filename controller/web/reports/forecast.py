"""A forecast as tables, for the terminal and for export."""

from collections.abc import Iterable

from controller.cell.views.forecast import Due, Effect, Forecast
from controller.line.calendar import local_time
from controller.line.model import Calendar
from controller.web.reports.model import Table, Value


def clock_time(calendar: Calendar, minute: float | None) -> str:
    return "past the horizon" if minute is None else f"{local_time(calendar, minute):%a %d %b %H:%M}"


def verdict(due: Due) -> str:
    return "late" if due.late else "not in sight" if due.finish is None else "on time"


def slack_hours(due: Due) -> float | None:
    return None if due.slack_minutes is None else round(due.slack_minutes / 60, 1)


def _name(due: Due) -> str:
    return due.order or "standing"


def dues_table(title: str, calendar: Calendar, dues: Iterable[Due], note: str = "") -> Table:
    rows: list[list[Value]] = [
        [
            _name(it),
            it.part,
            it.quantity,
            f"{it.day:%a %d %b}",
            "made" if it.cause == "none" else clock_time(calendar, it.finish),
            slack_hours(it),
            f"Late: {it.why}" if it.late else "",
        ]
        for it in dues
    ]
    return Table(title, ("Order", "Part", "Parts", "Due", "Finish", "Slack h", ""), rows, note)


def tables_of(calendar: Calendar, forecast: Forecast) -> list[Table]:
    tables = []
    in_sight = forecast.in_sight
    if forecast.orders:
        rest = len(forecast.orders) - len(in_sight)
        note = f"Neither finished nor due by the horizon: {rest} more." if rest else ""
        tables.append(dues_table("Orders", calendar, in_sight, note))
    if forecast.standing:
        missed = [
            (
                it.part,
                f"{it.day:%a %d %b}",
                it.by_deadline,
                it.quantity,
                clock_time(calendar, it.finish),
                it.why,
            )
            for it in forecast.standing
            if it.late
        ]
        columns = ("Part", "Day", "Made", "Of", "Finish", "Why")
        tables.append(Table("Standing demand that will be missed", columns, missed))
    dry = [(name, clock_time(calendar, at)) for name, at in forecast.runs_dry.items()]
    tables.append(Table("Machines", ("Machine", "Runs out of work"), dry))
    if forecast.differences:
        rows = [
            (it.what, f"{it.factor - 1:+.0%}", *_minutes(it.standard_minutes, it.factor), it.observations)
            for it in forecast.differences
        ]
        columns_ = ("Time", "Off by", "Standard min", "Real min", "Seen")
        tables.append(
            Table("Real times that differ from the standard", columns_, rows, "Minutes are for a full face.")
        )
    return tables


def _minutes(standard: float | None, factor: float) -> tuple[float | None, float | None]:
    return (None, None) if standard is None else (round(standard, 1), round(standard * factor, 1))


def effect_table(calendar: Calendar, effect: Effect) -> Table:
    """Changed verdicts come first."""
    rows: list[list[Value]] = []
    for was, now in sorted(effect.shifts, key=lambda it: bool(it.before and it.before.late == it.after.late)):
        change = "new, " + verdict(now) if was is None else f"{verdict(was)} → {verdict(now)}"
        change = "" if was and verdict(was) == verdict(now) else change + f": {now.why}" * now.late
        finishes = clock_time(calendar, was.finish) if was else "", clock_time(calendar, now.finish)
        rows.append([_name(now), now.part, f"{now.day:%a %d %b}", *finishes, change])
    return Table(
        "What would change", ("Order", "Part", "Due", "Finish now", "Finish then", ""), rows, effect.text
    )
