"""`cellctl orders`: the order book of the running cell."""

import asyncio
from dataclasses import astuple
from pathlib import Path
from typing import Annotated, Any

import typer

from controller.cell.order_book import WARNING
from controller.cell.overrides import AddOrder, CancelOrder, ChangeOrder, ImportOrders
from controller.cli.common import AsJson, Config, print_json
from controller.cli.operating.override import checked, command_for
from controller.cli.output.listing import print_result, print_rows
from controller.cli.sheet_options import reads_sheets
from controller.errors import BadInputError, CannotError
from controller.line import sheets
from controller.line.orders import Order, answers_to, unused_priorities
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
    named = [order] if order in book else [id for id, it in book.items() if _answers_to(it, order)]
    if not named:
        raise CannotError(f"There is no open order {order}. `cellctl orders list` shows those that are.")
    wanted = book[named[0]] | changes | {"order": order}  # the daemon refuses a name that fits several
    asked = checked(ChangeOrder, [wanted[name] for name in ChangeOrder.model_fields])
    print_result(asyncio.run(submit(line, asked)), as_json=as_json)


def _answers_to(listed: dict[str, Any], id: str) -> bool:
    return answers_to(Order(listed["order"], listed["part"], listed["quantity"], listed["due"]), id)


@orders.command("import")
@reads_sheets
def import_file(
    file: Annotated[
        Path,
        typer.Argument(
            help="CSV or xlsx: order, part, quantity, due, and optionally rush, release, priority."
        ),
    ],
    config: Config,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would change, and change nothing.")
    ] = False,
    as_json: AsJson = False,
    *,
    style: sheets.SheetStyle,
) -> None:
    """Add or update the orders in a file: all of them, or none if any is refused.

    Each order and part that the file names gets just the dates and quantities listed there. Other orders stay
    as they are, so the same file again is harmless.

    Example: cellctl orders import week-5.csv --config cell.toml
    """
    line = read_line(config)
    read = sheets.read_orders(file, style, line.parts)
    if not 0 < len(read) <= MOST_ORDERS:
        raise BadInputError(f"{file}: has {len(read)} orders. Give from 1 to {MOST_ORDERS} in one file.")
    rows = tuple(checked(AddOrder, astuple(it), f"{file}, order {it.id!r}, ").as_order() for it in read)
    answer = asyncio.run(submit(line, ImportOrders(orders=rows, dry_run=dry_run)))
    summary, *details = answer.split("\n")
    warnings = [each.removeprefix(WARNING) for each in details if each.startswith(WARNING)]
    changes = details[len(warnings) :]
    warnings += filter(None, [unused_priorities(line, rows)])
    if as_json:
        print_result(
            summary, as_json=True, orders=len(rows), dry_run=dry_run, warnings=warnings, changes=changes
        )
    else:
        print_result("\n".join([*changes, summary, *(WARNING + each for each in warnings)]), as_json=False)
