"""The four kinds of sheet."""

import csv
from collections.abc import Collection
from datetime import date
from pathlib import Path

from controller.line.orders import Order
from controller.line.sheets.style import SheetStyle
from controller.line.tooling import Tooling


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def read_tooling(path: Path, style: SheetStyle | None = None) -> Tooling:
    cutters: dict[str, set[str]] = {}
    slots = {}
    for row in _rows(path):
        for copy in range(1, int(row.get("copies", 1)) + 1):
            name = row["tool"] if copy == 1 else f"{row['tool']}#{copy}"
            cutters.setdefault(row["operation"], set()).add(name)
            slots[name] = int(row["slots"])
    return Tooling({operation: frozenset(names) for operation, names in cutters.items()}, slots)


def read_workload(path: Path, style: SheetStyle | None = None) -> dict[str, float]:
    return {row["operation"]: float(row["minutes"]) for row in _rows(path)}


def read_orders(
    path: Path, style: SheetStyle | None = None, parts: Collection[str] | None = None
) -> list[Order]:
    return [
        Order(r["order"], r["part"], int(r["quantity"]), date.fromisoformat(r["due"]), bool(r.get("rush")))
        for r in _rows(path)
    ]


def read_stock(
    path: Path, style: SheetStyle | None = None, parts: Collection[str] | None = None
) -> dict[str, int]:
    return {row["part"]: int(row["quantity"]) for row in _rows(path)}
