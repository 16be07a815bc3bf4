"""Rows, results and reports on the terminal."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich.text import Text

from controller.cli.common import console, print_json
from controller.cli.output.loading_output import plain_table

if TYPE_CHECKING:
    from controller.web.reports import Report

_LONGEST_WORD = 40


def _plain(value: object) -> Text:
    """A name from outside, such as a certificate's, must not be able to steer the terminal."""
    return Text("".join(each if each.isprintable() else " " for each in str(value)))


def print_rows(headings: Sequence[str], rows: Iterable[Sequence[object]], if_none: str = "") -> None:
    table = plain_table(*headings)
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else _plain(cell) for cell in row))
    for column in table.columns:  # an id that may have to be typed stays in one piece
        words = " ".join(map(str, [column.header, *column.cells])).split()
        column.min_width = min(max(map(len, words), default=0), _LONGEST_WORD)
    console().print(table if table.row_count else if_none)


def print_result(text: str, *, as_json: bool, **more: object) -> None:
    if as_json:
        print_json({"result": text, **more})
    else:
        console().print(Text("\n").join(map(_plain, text.split("\n"))), soft_wrap=True)


def print_changes(summary: str, changes: Sequence[str], *, as_json: bool, **more: object) -> None:
    if as_json:
        print_result(summary, as_json=True, changes=list(changes), **more)
    else:
        print_result("\n  ".join([summary, *changes]), as_json=False)


def print_report(report: "Report") -> None:
    out = console()
    out.print(Text(report.title, "bold"))
    out.print(_plain(report.subtitle))
    if report.figures:
        out.print()
    for figure in report.figures:
        out.print(_plain(f"{figure.label}: {_number(figure.value, figure.decimals)} {figure.unit}".strip()))
    for table in (each.for_reading() for each in report.tables):
        out.print(Text(f"\n{table.title}", "bold"))
        columns = range(len(table.columns))
        headings = [">" * table.is_numeric(n) + table.columns[n] for n in columns]
        decimals = [table.decimals(n) for n in columns]
        print_rows(headings, [list(map(_number, row, decimals)) for row in table.rows], "None.")
        if table.note:
            out.print(table.note, style="dim")


def _number(value: object, decimals: int) -> str:
    return f"{value:.{decimals}f}" if isinstance(value, int | float) else "-" if value is None else str(value)
