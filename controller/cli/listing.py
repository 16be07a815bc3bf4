"""Output of the commands that list or change something of a running cell."""

from collections.abc import Iterable, Sequence

from rich.text import Text

from controller.cli.common import console, print_json
from controller.cli.loading_output import plain_table


def _plain(value: object) -> Text:
    """A name from outside, such as a certificate's, must not be able to steer the terminal."""
    return Text("".join(each if each.isprintable() else " " for each in str(value)))


def print_rows(headings: Sequence[str], rows: Iterable[Sequence[object]], if_none: str = "") -> None:
    table = plain_table(*headings)
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else _plain(cell) for cell in row))
    console().print(table if table.row_count else if_none)


def print_result(text: str, *, as_json: bool, **more: object) -> None:
    if as_json:
        print_json({"result": text, **more})
    else:
        console().print(_plain(text), soft_wrap=True)
