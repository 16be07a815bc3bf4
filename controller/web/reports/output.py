"""A report as one self-contained HTML file, as CSV, or as JSON."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from controller.errors import BadInputError
from controller.web.reports.model import Report, Value
from controller.web.templating import render

_FORMULA_STARTS = ("=", "+", "-", "@")
#: A report runs nothing and fetches nothing, wherever it is opened.
POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def to_html(report: Report) -> str:
    return render("report.html", report=report, policy=POLICY)


def to_csv(report: Report) -> str:
    """The tables one below the other, each under its title. The byte order mark tells Excel it is UTF-8."""
    rows: list[list[Value]] = [[report.title], [report.subtitle]]
    if report.figures:
        rows += [[], *([f"{each.label} {each.unit}".strip(), each.value] for each in report.figures)]
    for table in report.tables:
        rows += [[], [table.title], [*table.columns], *map(list, table.rows)]
    return csv_of(rows)


def csv_of(rows: Iterable[Iterable[Value]]) -> str:
    text = io.StringIO()
    # Quoted, so that a spreadsheet that splits at semicolons finds no formula in the middle of a text.
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows([_inert(value) for value in row] for row in rows)
    return "\ufeff" + text.getvalue()


def _inert(value: Value) -> Value:
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS) else value


def to_json(report: Report) -> dict[str, Any]:
    return {
        "title": report.title,
        "subtitle": report.subtitle,
        "figures": {figure.label: figure.value for figure in report.figures},
        "tables": {
            table.title: [dict(zip(table.columns, row, strict=True)) for row in table.rows]
            for table in report.tables
        },
    }


def check_report_path(path: Path) -> None:
    """For a caller to learn of a bad name before the work, not after it."""
    if path.suffix.lower() not in (".html", ".htm", ".csv"):
        raise BadInputError(f"{path}: a report's name must end in .html or .csv.")
    if not path.parent.is_dir():
        raise BadInputError(f"{path}: there is no directory {path.parent}. Create it, or choose another.")


def write_report(report: Report, path: Path) -> None:
    """CSV or HTML, by the name's ending."""
    check_report_path(path)
    text = to_csv(report) if path.suffix.lower() == ".csv" else to_html(report)
    write_file(path, text.encode())


def write_file(path: Path, content: bytes) -> None:
    """An earlier file of that name stays whole if the writing fails."""
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        if draft.is_file():
            draft.unlink()
        raise BadInputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from error
