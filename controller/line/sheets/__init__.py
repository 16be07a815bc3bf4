"""Orders, routings, stock, tooling, workload and magazines, as planners' spreadsheets save them."""

from controller.line.sheets.forms import read_magazines, read_stock, read_tooling, read_workload
from controller.line.sheets.named import named_sheet
from controller.line.sheets.orders import read_orders
from controller.line.sheets.routings import read_routings
from controller.line.sheets.style import SheetStyle

__all__ = [
    "SheetStyle",
    "named_sheet",
    "read_magazines",
    "read_orders",
    "read_routings",
    "read_stock",
    "read_tooling",
    "read_workload",
]
