"""Answers one question about the past, or writes one export, in a process of its own.

In a thread, a heavy query would take turns with dispatch at the interpreter's lock.
"""

import os
import pickle
import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import date

from pydantic_core import to_json as dump_json

from controller.cell.history import Activity
from controller.cell.views.forecast import Forecast
from controller.errors import BadInputError, CannotError
from controller.line.calendar import DAY, local_time, parse_day
from controller.line.model import Line
from controller.web.records import Records, open_records
from controller.web.reports import to_csv, to_html, to_json
from controller.web.reports.forecast_export import XLSX, forecast_csv, forecast_xlsx
from controller.web.reports.output import POLICY
from controller.web.templating import render_page

_HTML, _JSON = "text/html", "application/json"


@dataclass(frozen=True)
class Question:
    line: Line
    now: float
    path: str
    query: Mapping[str, str]
    forecast: Forecast | None = None  # to be exported


@dataclass(frozen=True)
class Answer:
    body: str | bytes
    media_type: str = _HTML
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)


def answer(question: Question) -> Answer:
    if question.forecast:
        return _export(question, question.forecast)
    try:
        text = question.query.get("day")
        day = parse_day("day", text) if text else None
        with open_records(question.line, question.now) as records:
            return (_story if question.path.endswith("/story") else _report)(question, records, day)
    except (BadInputError, CannotError) as error:
        status = 400 if isinstance(error, BadInputError) else 503
        if question.path.startswith("/api/"):
            return Answer(dump_json({"errors": [str(error)]}), _JSON, status)
        return Answer(
            render_page("problem.html", question.line, "history", problem=str(error)), status=status
        )


def _export(question: Question, forecast: Forecast) -> Answer:
    calendar, (name, ending) = question.line.calendar, question.path[1:].split(".")
    file = f"cellctl-{name}-{local_time(calendar, forecast.made_at):%Y-%m-%d-%H%M}.{ending}"
    headers = {"Content-Disposition": f"attachment; filename={file}"}
    if ending == "xlsx":
        return Answer(forecast_xlsx(calendar, forecast), XLSX, headers=headers)
    return Answer(forecast_csv(calendar, forecast, name.capitalize()), "text/csv", headers=headers)


def _report(question: Question, records: Records, day: date | None) -> Answer:
    shift = question.query.get("shift", "")
    if shift and not (shift.isdecimal() and len(shift) < 3):
        raise BadInputError("shift: give its number, from 1.")
    period = records.period(day, int(shift) if shift else None)
    report = records.report(period)
    name = f"cellctl-{period.day}" + (f"-shift-{period.shift}" if period.shift else "")
    match question.path:
        case "/report.html":
            return Answer(to_html(report), headers={"Content-Security-Policy": POLICY})
        case "/report.csv":
            return Answer(
                to_csv(report),
                "text/csv",
                headers={"Content-Disposition": f"attachment; filename={name}.csv"},
            )
        case "/api/v1/report":
            return Answer(dump_json(to_json(report) | {"period": period, "gantt": report.gantt}), _JSON)
    return Answer(
        render_page("history.html", question.line, "history", report=report, period=period, one_day=DAY)
    )


def _story(question: Question, records: Records, day: date | None) -> Answer:
    name = question.query.get("name", "").strip()
    if not name:
        raise BadInputError("name: give a serial number, a pallet or a tray.")
    story = records.story(name, day)
    if question.path.startswith("/api/"):
        entries = [{"type": "activity" if isinstance(it, Activity) else "note", **asdict(it)} for it in story]
        return Answer(dump_json({"name": name, "entries": entries}), _JSON)
    return Answer(render_page("story.html", question.line, "history", name=name, story=story, day=day))


if __name__ == "__main__":
    asked = Question(*pickle.load(sys.stdin.buffer))
    sys.stdout.buffer.write(pickle.dumps(tuple(vars(answer(asked)).values())))
    sys.stdout.flush()
    os._exit(0)  # nothing is left to tidy, and someone is waiting
