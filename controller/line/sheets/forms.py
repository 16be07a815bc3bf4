"""The kinds of sheet. docs/files.md describes them for planners."""

from collections.abc import Collection
from pathlib import Path
from typing import TypeVar

from controller.errors import BadInputError
from controller.line.messages import quoted
from controller.line.sheets.grid import Row
from controller.line.sheets.header import Column
from controller.line.sheets.style import SheetStyle
from controller.line.sheets.table import CellError, Table, loosely, spelt_as_in
from controller.line.tooling import Tooling

MAX_SLOTS_PER_CUTTER = 100
MAX_COPIES = 20

OPERATION = Column("operation", ("op",), maybe=("operation number", "operation no", "op no"))
_TOOL = Column("tool", ("cutter",), maybe=("tool number", "tool no", "tool id"))
PART = Column(
    "part",
    ("part number", "part no", "part type"),
    # SAP's Item is a line of the order, and a drawing office's Material is steel.
    maybe=(
        "item", "item number", "item no", "item code", "material", "material number", "material no",
        "part id", "part num", "part code", "p/n", "product", "product code", "article", "article number",
        "sku", "drawing", "drawing number", "drawing no", "artikel", "artikelnummer", "articolo",
        "teilenummer",
    ),
)  # fmt: skip
_QUANTITY = Column(
    "quantity",
    ("qty",),
    maybe=(
        "order qty", "order quantity", "qty ordered", "quantity ordered", "ordered qty", "open qty",
        "open quantity", "qty open", "remaining qty", "qty remaining", "qty due", "required qty", "pieces",
        "pcs", "menge", "quantità", "quantité", "cantidad",
    ),
    amount=True,
    mergeable=False,
)  # fmt: skip
_ORDER = Column(
    "order",
    ("order id", "order number", "order no", "id"),
    maybe=(
        "order num", "order nr", "sales order", "work order", "production order", "shop order", "job",
        "job number", "job no", "wo", "so", "po", "po number", "auftrag", "ordine", "commande", "pedido",
    ),
)  # fmt: skip
_DUE = Column(
    "due",
    ("due date",),
    maybe=(
        "date due", "delivery date", "deliv date", "required date", "date required", "need date", "need by",
        "requested date", "promise date", "promised date", "ship date", "finish date", "deadline",
        "liefertermin", "termin", "scadenza", "échéance",
    ),
)  # fmt: skip

TOOLING = (
    OPERATION,
    _TOOL,
    Column("slots", ("pockets",), amount=True),
    Column("copies", required=False, amount=True),
    Column("cut_minutes", ("cutting minutes",), required=False, amount=True),
    Column("life_minutes", ("tool life minutes",), required=False, amount=True),
)
WORKLOAD = (OPERATION, Column("minutes", ("workload minutes",), amount=True, mergeable=False))
MAGAZINES = (Column("machine"), _TOOL)
ORDERS = (
    _ORDER,
    PART,
    _QUANTITY,
    _DUE,
    Column("rush", required=False),
    Column("priority", ("prio", "priorität", "priorità", "priorité"), required=False),
    Column("release", ("release date", "freigabe", "freigabetermin"), required=False, missed=True),
)
_ON_HAND = ("qty on hand", "on hand qty", "quantity on hand", "in stock", "available", "unrestricted")
STOCK = (PART, Column("quantity", ("qty", "stock", "on hand"), maybe=_ON_HAND, amount=True, mergeable=False))

Key = TypeVar("Key")
Amount = TypeVar("Amount", int, float)


def read_tooling(path: Path, style: SheetStyle | None = None, spellings: Collection[str] = ()) -> Tooling:
    """An operation that is among `spellings` comes back spelt as there."""
    table = Table(path, TOOLING, style)
    operations: dict[str, str] = {}
    tools: dict[str, str] = {}
    sizes: dict[str, tuple[int, int]] = {}
    needs: dict[tuple[str, str], tuple[int, int]] = {}
    lives: dict[str, tuple[float, int]] = {}
    cuts: dict[str, dict[str, float]] = {}
    for row in table.rows:
        with table.reading(row):
            operation = spelt_as_in(spellings, table.name(row, "operation"))
            if operation not in spellings:
                operation = _as_first_spelt(operations, operation, "operation")
            tool = _as_first_spelt(tools, table.name(row, "tool"), "tool")
            copies = table.count(row, "copies", 1, MAX_COPIES) if table.cell(row, "copies") else 1
            _agree(sizes, tool, table.count(row, "slots", 1, MAX_SLOTS_PER_CUTTER), row, "slots")
            _agree(needs, (operation, tool), copies, row, "copies")
            if table.cell(row, "life_minutes"):
                _agree(lives, tool, _life(table, row), row, "life_minutes")
            if table.cell(row, "cut_minutes"):
                if tool in cuts.setdefault(operation, {}):
                    raise CellError("cut_minutes", "is given twice for this operation and tool. Add them up.")
                cuts[operation][tool] = table.number(row, "cut_minutes")
    table.finish()
    if not needs:
        raise BadInputError(f"{table.place}: lists no tools. Add a row for each tool of each operation.")
    cutters: dict[str, set[str]] = {}
    slots = {}
    for (operation, tool), (copies, number) in needs.items():
        sisters = [f"{tool}#{copy}" for copy in range(2, copies + 1)]
        if clashes := [name for name in sisters if name in sizes]:
            raise BadInputError(
                f"{table.place}: row {number}: copies: a sister tool would be called {quoted(clashes[0])}, "
                f"as the tool in row {sizes[clashes[0]][1]} is. Rename that one."
            )
        for cutter in (tool, *sisters):
            cutters.setdefault(operation, set()).add(cutter)
            slots[cutter] = sizes[tool][0]
    needed = {operation: frozenset(names) for operation, names in cutters.items()}
    return Tooling(needed, slots, cuts, {tool: life for tool, (life, _) in lives.items()})


def _life(table: Table, row: Row) -> float:
    if not (life := table.number(row, "life_minutes")):
        raise CellError("life_minutes", "is 0. Give the life of a new tool, or leave it empty for no wear.")
    return life


def _as_first_spelt(seen: dict[str, str], name: str, column: str) -> str:
    """Taken as two, `drill` and `drill.` would leave an operation short of a cutter, and nobody told."""
    first = seen.setdefault(loosely(name), name)
    if first.casefold() != name.casefold():
        raise CellError(column, f"{quoted(name)} looks like {quoted(first)}. Spell them alike or well apart.")
    return first


def _agree(seen: dict[Key, tuple[Amount, int]], key: Key, value: Amount, row: Row, column: str) -> None:
    earlier, number = seen.setdefault(key, (value, row.number))
    if earlier != value:
        raise CellError(
            column, f"is {value:g} here, but {earlier:g} for this tool in row {number}. Correct one."
        )


def read_workload(
    path: Path, style: SheetStyle | None = None, operations: Collection[str] | None = None
) -> dict[str, float]:
    """With `operations`, any other is refused and the names come back spelt as there."""
    table = Table(path, WORKLOAD, style)
    rows: dict[str, int] = {}
    workload = {}
    for row in table.rows:
        with table.reading(row):
            operation = table.name(row, "operation", operations)
            once(rows, operation.casefold(), row, "operation")
            workload[operation] = table.number(row, "minutes")
    table.finish()
    if not workload:
        raise BadInputError(f"{table.place}: lists no work. Add a row for each operation.")
    return workload


def read_magazines(
    path: Path, style: SheetStyle | None = None, spellings: Collection[str] = ()
) -> dict[str, set[str]]:
    """The cutters in each machine. One that is among `spellings` comes back spelt as there."""
    table = Table(path, MAGAZINES, style)
    machines: dict[str, str] = {}
    magazines: dict[str, set[str]] = {}
    for row in table.rows:
        with table.reading(row):
            machine = _as_first_spelt(machines, table.name(row, "machine"), "machine")
            tool = spelt_as_in(spellings, table.name(row, "tool"))
            if tool in magazines.setdefault(machine, set()):
                cure = f"Call a sister tool {quoted(tool + '#2')}."
                table.warn_once("repeat", row, f"a tool listed twice for a machine counts once. {cure}")
            magazines[machine].add(tool)
    table.finish()
    return magazines


def read_stock(
    path: Path, style: SheetStyle | None = None, parts: Collection[str] | None = None
) -> dict[str, int]:
    """With `parts`, any other is refused and the names come back spelt as there."""
    table = Table(path, STOCK, style)
    rows: dict[str, int] = {}
    stock = {}
    for row in table.rows:
        with table.reading(row):
            part = table.name(row, "part", parts)
            once(rows, part, row, "part")
            stock[part] = table.count(row, "quantity", 0)
    table.finish()
    return stock


def once(rows: dict[str, int], name: str, row: Row, column: str) -> None:
    if (first := rows.setdefault(name, row.number)) != row.number:
        raise CellError(column, f"{quoted(name)} is also in row {first}. Join the two rows, or rename one.")
