"""A forecast for a spreadsheet: plain tables, with real dates on the plant's clock."""

import io
from collections.abc import Iterable, Sequence
from datetime import date, datetime

from controller.cell.views.forecast import Due, Forecast
from controller.line.calendar import local_time
from controller.line.model import Calendar
from controller.web.reports.forecast import slack_hours, verdict
from controller.web.reports.output import csv_of

Cell = str | int | float | date | None
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_WIDEST = 60


def sheets_of(calendar: Calendar, forecast: Forecast) -> dict[str, list[Sequence[Cell]]]:
    """Each begins with its headings."""

    def at(minute: float | None) -> datetime | None:
        return None if minute is None else local_time(calendar, minute).replace(tzinfo=None, microsecond=0)

    def dues(own: Iterable[Due]) -> list[Sequence[Cell]]:
        headings = "order,part,quantity,made,due,finish,slack_hours,verdict,why,forecast_made"
        rows: Iterable[list[Cell]] = (
            [
                *it[:3],
                it.made,
                it.day,
                at(it.finish),
                slack_hours(it),
                verdict(it),
                it.why,
                at(forecast.made_at),
            ]
            for it in own
        )
        return [[*headings.split(",")], *rows]

    return {
        "Orders": dues([*forecast.orders.values(), *forecast.standing]),
        "Schedule": [
            ["device", "start", "end", "activity", "parts"],
            *([it.device, at(it.start), at(it.end), it.kind, it.label] for it in forecast.bars),
        ],
        "Machines": [["machine", "runs_dry"], *([name, at(dry)] for name, dry in forecast.runs_dry.items())],
        "Real times": [
            ["time", "factor", "standard_minutes", "observations"],
            *([it.what, round(it.factor, 3), *it[2:]] for it in forecast.differences),
        ],
    }


def forecast_csv(calendar: Calendar, forecast: Forecast, sheet: str = "Orders") -> bytes:
    rows = sheets_of(calendar, forecast)[sheet]
    return csv_of([str(cell) if isinstance(cell, date) else cell for cell in row] for row in rows).encode()


def forecast_xlsx(calendar: Calendar, forecast: Forecast) -> bytes:
    import openpyxl  # slow to load
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets_of(calendar, forecast).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([ILLEGAL_CHARACTERS_RE.sub(" ", it) if isinstance(it, str) else it for it in row])
        for column in sheet.columns:
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # or a name that starts with = would be a formula
            column[0].font = Font(bold=True)
            longest = max(len(str(cell.value or "")) for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = min(longest + 3, _WIDEST)
        sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
    book.save(file := io.BytesIO())
    return file.getvalue()
