"""The orders sheet. docs/files.md describes it for planners."""

import logging
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from controller.line.messages import quoted
from controller.line.orders import Order
from controller.line.sheets.forms import ORDERS, once
from controller.line.sheets.grid import Row
from controller.line.sheets.numbers import number_readings
from controller.line.sheets.priorities import ORDINARY, RUSH
from controller.line.sheets.style import SheetStyle
from controller.line.sheets.table import MAX_NUMBER, CellError, Table

log = logging.getLogger(__name__)


def read_orders(
    path: Path, style: SheetStyle | None = None, parts: Collection[str] | None = None
) -> list[Order]:
    """An `Order` for each row. Where an order has several rows, its ids take the longer forms."""
    table = Table(path, ORDERS, style)
    read: list[tuple[Row, Order]] = []
    for row in table.rows:
        with table.reading(row):
            name, part = table.name(row, "order"), table.name(row, "part", parts)
            quantity, due = table.count(row, "quantity", 1), table.day(row, "due")
            release = table.day(row, "release") if table.cell(row, "release") else None
            order = Order(name, part, quantity, due, _is_rush(table, row), release, _rank(table, row))
            read.append((row, order))
    rows_of_order = Counter(order.id for _, order in read)
    deliveries: Counter[str] = Counter()
    rows: dict[str, int] = {}
    ids = {}
    for row, order in sorted(read, key=lambda each: each[1].due):
        with table.reading(row):
            line = f"{order.id}/{order.part}"
            once(rows, f"{line} for {order.due}", row, "order")
            deliveries[line] += 1
            id = line if deliveries[line] == 1 else f"{line}#{deliveries[line]}"
            ids[row.number] = order.id if rows_of_order[order.id] == 1 else id
            once(rows, ids[row.number], row, "order")
    table.finish()
    return [replace(order, id=ids[row.number]) for row, order in read]


def _rank(table: Table, row: Row) -> int | None:
    """None if the priority is a word. One such as 1.5 has always been accepted, so it is only warned of."""
    if not number_readings(table.cell(row, "priority")):
        return None
    try:
        return table.count(row, "priority", -MAX_NUMBER)
    except CellError as error:
        log.warning("%s: row %d: %s The order is read without a priority.", table.place, row.number, error)
        return None


def _is_rush(table: Table, row: Row) -> bool:
    words = {column: table.cell(row, column).casefold().rstrip(".!") for column in ("rush", "priority")}
    if number_readings(words["priority"]):
        del words["priority"]  # a rank, and shops do not agree on which end is the urgent one
    for column, word in words.items():
        if word not in RUSH | ORDINARY:
            raise CellError(column, f"{quoted(word)} is not understood. Write rush or normal, yes or no.")
    return not RUSH.isdisjoint(words.values())
