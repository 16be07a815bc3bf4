"""Orders, stock, tooling and workload, as planners' spreadsheets save them."""

from controller.line.sheets.forms import read_orders, read_stock, read_tooling, read_workload
from controller.line.sheets.style import SheetStyle

__all__ = ["SheetStyle", "read_orders", "read_stock", "read_tooling", "read_workload"]
