"""Reports on a stretch of the cell's work, from the journal's history or from a simulated run."""

from controller.web.reports.build import build_report
from controller.web.reports.model import Figure, Report, Table
from controller.web.reports.output import check_report_path, to_csv, to_html, to_json, write_report

__all__ = [
    "Figure",
    "Report",
    "Table",
    "build_report",
    "check_report_path",
    "to_csv",
    "to_html",
    "to_json",
    "write_report",
]
