"""The routings sheet: a row for each step of each setup of each part."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from controller.errors import BadInputError
from controller.line.messages import quoted
from controller.line.routings import Choice, Routings, RoutingSetup, RoutingStep
from controller.line.sheets.forms import OPERATION, PART
from controller.line.sheets.grid import Row
from controller.line.sheets.header import Column
from controller.line.sheets.style import SheetStyle
from controller.line.sheets.table import CellError, Table

MAX_HOLDS = 1000

ROUTINGS = (
    PART,
    Column("setup", ("setup number", "setup no", "clamping", "aufspannung")),
    Column("fixture", ("fixture type", "vorrichtung")),
    Column("holds", ("parts per face", "parts per fixture"), amount=True),
    Column("load_minutes", ("load min", "spannzeit"), amount=True),
    OPERATION,
    Column("minutes", ("minutes per part", "cycle minutes", "run minutes", "minuten"), amount=True),
    Column("machine", ("maschine", "macchina"), required=False, missed=True),
    Column("program", ("nc program", "program number", "program no", "nc-programm"), required=False),
    Column("unload_minutes", ("unload min",), amount=True, required=False),
    Column("pallet_minutes", ("minutes per pallet",), amount=True, required=False),
)

Value = TypeVar("Value", str, int, float)


def read_routings(
    path: Path,
    style: SheetStyle | None = None,
    *,
    fixtures: Collection[str] | None = None,
    machines: Collection[str] | None = None,
) -> Routings:
    """With `fixtures` or `machines`, any other is refused and the names come back spelt as there."""
    table = Table(path, ROUTINGS, style)
    reader = _Reader(table, fixtures, machines)
    for row in table.rows:
        with table.reading(row):
            reader.add(row)
    table.finish()
    if not reader.parts:
        raise BadInputError(f"{table.place}: lists no parts. Add a row for each step of each part.")
    parts = {part: tuple(setups[n] for n in sorted(setups)) for part, setups in reader.parts.items()}
    return Routings(parts, table.place)


class _Reader:
    def __init__(
        self, table: Table, fixtures: Collection[str] | None, machines: Collection[str] | None
    ) -> None:
        self.parts: dict[str, dict[int, RoutingSetup]] = {}
        self._table = table
        self._known = {"fixture": fixtures, "machine": machines}
        self._spellings: dict[tuple[str, str], str] = {}

    def add(self, row: Row) -> None:
        part, number = self._name(row, "part"), self._table.count(row, "setup", 0)
        setups = self.parts.setdefault(part, {})
        setup = setups[number] = self._setup(row, number, setups.get(number))
        steps = {step.operation: step for step in setup.steps}
        operation, choice = self._name(row, "operation"), self._choice(row)
        step = steps.get(operation, RoutingStep(operation, (), row.number))
        if any(other.machine == choice.machine for other in step.choices):
            raise CellError(
                "operation",
                f"{quoted(operation)} is already a step of this setup, from row {step.row}. "
                "Name another machine for a choice, or another operation for a further step.",
            )
        steps[operation] = replace(step, choices=(*step.choices, choice))
        setups[number] = replace(setup, steps=tuple(steps.values()))

    def _name(self, row: Row, column: str) -> str:
        """Letter case makes no difference. Punctuation and leading zeros do."""
        known = self._known.get(column)
        name = self._table.name(row, column, known)
        return name if known is not None else self._spellings.setdefault((column, name.casefold()), name)

    def _setup(self, row: Row, number: int, above: RoutingSetup | None) -> RoutingSetup:
        table = self._table
        if above is None:
            fixture, holds = self._name(row, "fixture"), self._holds(row, "holds")
            load, unload = table.number(row, "load_minutes"), self._minutes_or_zero(row, "unload_minutes")
            return RoutingSetup(number, fixture, holds, load, unload, (), row.number)
        self._agree(row, "fixture", self._name, above.fixture, above.row)
        self._agree(row, "holds", self._holds, above.holds, above.row)
        self._agree(row, "load_minutes", table.number, above.load_minutes, above.row)
        self._agree(row, "unload_minutes", table.number, above.unload_minutes, above.row)
        return above

    def _agree(
        self, row: Row, column: str, read: Callable[[Row, str], Value], above: Value, first_row: int
    ) -> None:
        if (cell := self._table.cell(row, column)) and read(row, column) != above:
            there = above if isinstance(above, str) else f"{above:g}"
            raise CellError(
                column,
                f"is {quoted(cell)} here, but {quoted(there)} for this setup in row {first_row}. "
                "Correct one, or give this row a setup number of its own.",
            )

    def _choice(self, row: Row) -> Choice:
        table = self._table
        pallet_minutes = self._minutes_or_zero(row, "pallet_minutes")
        minutes = self._minutes_or_zero(row, "minutes") if pallet_minutes else table.number(row, "minutes")
        if not minutes and not pallet_minutes:
            raise CellError("minutes", "the step takes no time. Give its minutes, or its pallet_minutes.")
        machine = self._name(row, "machine") if table.cell(row, "machine") else ""
        program = table.name(row, "program") if table.cell(row, "program") else ""
        return Choice(machine, minutes, pallet_minutes, program)

    def _holds(self, row: Row, column: str) -> int:
        return self._table.count(row, column, 1, MAX_HOLDS)

    def _minutes_or_zero(self, row: Row, column: str) -> float:
        return self._table.number(row, column) if self._table.cell(row, column) else 0.0
