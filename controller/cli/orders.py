"""`cellctl orders`: the order book of the running cell."""

import asyncio
from dataclasses import astuple
from pathlib import Path
from typing import Annotated

import typer

from controller.cell.overrides import AddOrder, CancelOrder, ChangeOrder, ImportOrders
from controller.cli.common import AsJson, Config, print_json
from controller.cli.listing import print_result, print_rows
from controller.cli.override import checked, command_for
from controller.cli.sheet_options import DateOrder, DecimalMark, Encoding, Sheet
from controller.errors import BadInputError, CannotError
from controller.line import sheets
from controller.line.reader import read_line
from controller.server.client import read_orders, submit
from controller.server.model.arguments import MOST_ORDERS

orders = typer.Typer(
    help="""List, add, change, cancel and import the orders of the running cell.

    Example: cellctl orders import week-5.csv --config cell.toml
    """
)


@orders.command("list")
def list_open(config: Config, as_json: AsJson = False) -> None:
    """List the open orders.

    Example: cellctl orders list --config cell.toml
    """
    book = asyncio.run(read_orders(read_line(config)))
    if as_json:
        print_json(book)
        return
    headings = ["Order", "Part", ">Quantity", ">Delivered", "Due"]
    headings += (each for each in ("Release", ">Priority") if any(_cell(it, each) for it in book["orders"]))
    rows = [[*(_cell(it, each) for each in headings), "rush" if it["rush"] else ""] for it in book["orders"]]
    print_rows([*headings, ""], rows, "No order is open.")


def _cell(order: dict[str, object], heading: str) -> str:
    value = order[heading.lstrip(">").lower()]
    return "" if value is None else str(value)


orders.command("add")(command_for(AddOrder, "orders add"))
orders.command("cancel")(command_for(CancelOrder, "orders cancel"))


@orders.command()
def change(
    order: Annotated[str, typer.Argument(help="The order's id.")],
    config: Config,
    part: Annotated[str | None, typer.Option(help="The part type.")] = None,
    quantity: Annotated[int | None, typer.Option(help="How many parts, with those delivered.")] = None,
    due: Annotated[str | None, typer.Option(help="The production day, as 2027-01-31.")] = None,
    rush: Annotated[
        bool | None, typer.Option("--rush/--not-rush", help="Whether it goes ahead of all other demand.")
    ] = None,
    release: Annotated[
        str | None, typer.Option(help="The day from whose start its material is there; '' if it is now.")
    ] = None,
    priority: Annotated[str | None, typer.Option(help="Its rank, a whole number; '' for none.")] = None,
    as_json: AsJson = False,
) -> None:
    """Change an open order. What is not given stays as it is.

    Example: cellctl orders change PO-1001 --quantity 60 --config cell.toml
    """
    line = read_line(config)
    given = {
        "part": part,
        "quantity": quantity,
        "due": due,
        "rush": rush,
        "release": release,
        "priority": priority,
    }
    changes = {name: value for name, value in given.items() if value is not None}
    if not changes:
        raise BadInputError(
            "Say what to change: --part, --quantity, --due, --release, --priority or --[not-]rush."
        )
    book = {each["order"]: each for each in asyncio.run(read_orders(line))["orders"]}
    if order not in book:
        raise CannotError(f"There is no open order {order}. `cellctl orders list` shows those that are.")
    wanted = book[order] | changes
    asked = checked(ChangeOrder, [wanted[name] for name in ChangeOrder.model_fields])
    print_result(asyncio.run(submit(line, asked)), as_json=as_json)


@orders.command("import")
def import_file(
    file: Annotated[
        Path,
        typer.Argument(
            help="CSV or xlsx: order, part, quantity, due, and optionally rush, release, priority."
        ),
    ],
    config: Config,
    date_order: DateOrder = None,
    decimal_mark: DecimalMark = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    as_json: AsJson = False,
) -> None:
    """Add a file of orders: all of them, or none if any is refused. The same file again is harmless.

    Example: cellctl orders import week-5.csv --config cell.toml
    """
    line = read_line(config)
    read = sheets.read_orders(file, sheets.SheetStyle(date_order, decimal_mark, encoding, sheet), line.parts)
    if not 0 < len(read) <= MOST_ORDERS:
        raise BadInputError(f"{file}: has {len(read)} orders. Give from 1 to {MOST_ORDERS} in one file.")
    rows = tuple(checked(AddOrder, astuple(it), f"{file}, order {it.id!r}, ").as_order() for it in read)
    print_result(asyncio.run(submit(line, ImportOrders(orders=rows))), as_json=as_json, orders=len(rows))
