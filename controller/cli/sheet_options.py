"""The options of every command that reads a spreadsheet, in the order of `SheetStyle`'s fields."""

from typing import Annotated

import typer

from controller.line.sheets import style

_PANEL = "Reading spreadsheets"

DateOrder = Annotated[
    style.DateOrder | None,
    typer.Option("--date-order", help="How to read a date such as 01/02/2027.", rich_help_panel=_PANEL),
]
DecimalMark = Annotated[
    style.DecimalMark | None,
    typer.Option("--decimal-mark", help="How to read a number such as 1.234.", rich_help_panel=_PANEL),
]
Encoding = Annotated[
    str | None,
    typer.Option(
        "--encoding", metavar="NAME", help="A CSV file's encoding, such as cp1252.", rich_help_panel=_PANEL
    ),
]
Sheet = Annotated[
    str | None,
    typer.Option("--sheet", metavar="NAME", help="The workbook's sheet to read.", rich_help_panel=_PANEL),
]
