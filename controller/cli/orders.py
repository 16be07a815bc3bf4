"""`cellctl orders`: the order book of the running cell."""

import asyncio
from dataclasses import astuple
from pathlib import Path
from typing import Annotated

import typer

from controller.cell.overrides import AddOrder, CancelOrder, ChangeOrder, ImportOrders
from controller.cli.common import AsJson, Config, print_json
from controller.cli.listing import print_result, print_rows
from controller.cli.override import command_for
from controller.cli.sheet_options import DateOrder, DecimalMark, Encoding, Sheet
from controller.errors import BadInputError
from controller.line import sheets
from controller.line.reader import read_line
from controller.server.client import read_orders, submit
from controller.server.model.arguments import MOST_ORDERS, ArgumentError, build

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
    rows = [
        (it["order"], it["part"], it["quantity"], it["delivered"], it["due"], "rush" if it["rush"] else "")
        for it in book["orders"]
    ]
    print_rows(("Order", "Part", ">Quantity", ">Delivered", "Due", ""), rows, "No order is open.")


for _word, _kind in (("add", AddOrder), ("change", ChangeOrder), ("cancel", CancelOrder)):
    orders.command(_word)(command_for(_kind, f"orders {_word}"))


@orders.command("import")
def import_file(
    file: Annotated[
        Path, typer.Argument(help="CSV or xlsx: order, part, quantity, due, and optionally rush.")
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
    try:
        checked = [
            build(AddOrder, astuple(order), f"{file}, order {order.id!r}, ").as_order() for order in read
        ]
    except ArgumentError as error:
        raise BadInputError(str(error)) from None
    result = asyncio.run(submit(line, ImportOrders(orders=tuple(checked))))
    print_result(result, as_json=as_json, orders=len(checked))
