"""The options of every command that reads a spreadsheet: one for each field of `SheetStyle`."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from controller.errors import BadInputError
from controller.line.messages import quoted
from controller.line.sheets.style import DateOrder, DecimalMark, RowRule, SheetStyle


def reads_sheets(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command these options in place of its parameter `style`, which receives their values."""
    options = inspect.signature(_style).parameters
    own = inspect.signature(command, eval_str=True).parameters

    @wraps(command)
    def with_options(**arguments: Any) -> None:
        style = _style(**{name: arguments.pop(name) for name in options})
        command(**arguments, style=style)

    parameters = [each for each in (*own.values(), *options.values()) if each.name != "style"]
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Reading spreadsheets")


def _style(
    *,
    date_order: Annotated[DateOrder | None, _option("How to read a date such as 01/02/2027.")] = None,
    decimal_mark: Annotated[DecimalMark | None, _option("How to read a number such as 1.234.")] = None,
    encoding: Annotated[str | None, _option("A CSV file's encoding, such as cp1252.", "NAME")] = None,
    sheet: Annotated[
        list[str] | None, _option("The workbook's sheet to read. Repeat it for several files.", "NAME")
    ] = None,
    column: Annotated[
        list[str] | None,
        _option("The file's title for a column, as in part=Material. May be repeated.", "NAME=TITLE"),
    ] = None,
    hidden_rows: Annotated[RowRule | None, _option("What to do with hidden or filtered rows.")] = None,
    cancelled_rows: Annotated[
        RowRule | None,
        _option("What to do with rows that are struck through, or marked cancelled or closed."),
    ] = None,
) -> SheetStyle:
    columns = {}
    for text in column or ():
        name, _, title = (each.strip() for each in text.partition("="))
        if not name or not title:
            raise BadInputError(f"--column {quoted(text)}: write it as NAME=TITLE, such as part=Material.")
        columns[name.casefold()] = title
    sheets = tuple(sheet) if sheet else None
    return SheetStyle(date_order, decimal_mark, encoding, sheets, hidden_rows, cancelled_rows, columns)
