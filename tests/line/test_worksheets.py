"""Workbooks that show something other than they store: hidden, struck, merged and formatted cells."""

from datetime import date

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from controller.errors import BadInputError
from controller.line.sheets import SheetStyle, read_orders, read_stock, read_tooling, read_workload

STOCK = [("part", "quantity"), ("a", 5), ("b", 7)]
ORDERS = ("order", "part", "quantity", "due")
DAY = date(2027, 1, 11)


def sheet_of(*rows):
    sheet = openpyxl.Workbook().active
    for row in rows:
        sheet.append(row)
    return sheet


@pytest.fixture
def saved(tmp_path):
    def save(sheet):
        sheet.parent.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.mark.parametrize(
    ("mark", "setting"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), "hidden_rows"),
        (lambda sheet: setattr(sheet.row_dimensions[3], "height", 0.25), "hidden_rows"),
        (lambda sheet: setattr(sheet["A3"], "font", Font(strike=True)), "cancelled_rows"),
    ],
)
def test_a_hidden_or_struck_row_is_a_question(saved, caplog, mark, setting):
    mark(sheet := sheet_of(*STOCK, (None, 5), (None, 12)))
    with pytest.raises(BadInputError, match=f"row 3: is .* Give --{setting.replace('_', '-')} skip"):
        read_stock(saved(sheet))
    assert read_stock(saved(sheet), SheetStyle(**{setting: "skip"})) == {"a": 5}
    assert "row 3: not read" in caplog.text
    sheet.delete_rows(4)
    assert read_stock(saved(sheet), SheetStyle(**{setting: "read"})) == {"a": 5, "b": 7}


def test_other_ways_of_striking_through_do_not_pass_in_silence(saved, caplog):
    sheet = sheet_of(*STOCK)
    sheet.conditional_formatting.add("A2:B3", FormulaRule(formula=["$B2>5"], font=Font(strike=True)))
    read_stock(saved(sheet))
    assert "conditional formatting" in caplog.text
    sheet["B3"] = CellRichText(TextBlock(InlineFont(strike=True), "7"), "9")
    with pytest.raises(BadInputError, match='cell B3 "79" is partly struck through'):
        read_stock(saved(sheet))
    sheet["B3"] = CellRichText(TextBlock(InlineFont(b=True), "7"), "9")
    assert read_stock(saved(sheet))["b"] == 79


def test_a_column_that_can_be_seen_beats_a_hidden_one(saved, caplog):
    sheet = sheet_of(("part", "quantity", "Qty"), ("a", 99, 5))
    sheet.column_dimensions["B"].hidden = True
    assert read_stock(saved(sheet)) == {"a": 5}
    sheet.delete_cols(3)
    assert read_stock(saved(sheet)) == {"a": 99}
    assert '"quantity", which is hidden' in caplog.text


def test_sheets_that_are_not_read_are_named_and_a_hidden_one_is_read_on_request(saved, caplog):
    sheet = sheet_of(*STOCK)
    sheet.parent.create_sheet("More").append(("c", 9))
    assert read_stock(saved(sheet)) == {"a": 5, "b": 7}
    assert 'is read, and not "More"' in caplog.text
    sheet.parent.active, sheet.sheet_state = 1, "hidden"
    with pytest.raises(BadInputError, match=r"only a hidden sheet.*--sheet Sheet"):
        read_stock(saved(sheet))
    assert read_stock(saved(sheet), SheetStyle(sheet=("More", "Sheet"))) == {"a": 5, "b": 7}


def test_a_merged_cell_stands_in_each_of_its_rows(saved):
    sheet = sheet_of(("operation", "tool", "slots"), (10, "A", 1), (None, "B", 2), (20, "C", 1))
    sheet.merge_cells("A2:A3")
    assert read_tooling(saved(sheet)).cutters == {"10": {"A", "B"}, "20": {"C"}}


def test_merging_never_doubles_a_quantity(saved):
    sheet = sheet_of((*ORDERS, "text"), ("A", "a", 5, DAY, "first line"), (None, None, None, None, "second"))
    for column in "ABCD":
        sheet.merge_cells(f"{column}2:{column}3")
    assert [order.quantity for order in read_orders(saved(sheet))] == [5]
    sheet.unmerge_cells("B2:B3")
    sheet["B3"] = "b"
    with pytest.raises(BadInputError, match="row 3: quantity: is merged"):
        read_orders(saved(sheet))


def test_a_row_of_formulas_without_results_is_not_lost(saved):
    with pytest.raises(BadInputError, match="row 4: part: cell A4 has a formula with no saved result"):
        read_stock(saved(sheet_of(*STOCK, ("=Z1", "=Z2"))))
    assert read_stock(saved(sheet_of(*STOCK, ("Total", "=SUM(B2:B3)")))) == {"a": 5, "b": 7}


@pytest.mark.parametrize(
    ("value", "number_format", "name"),
    [
        (123, "000000", "000123"),
        (4711.02, "0.000", "4711.020"),
        (4711.002, "General", "4711.002"),
        (4711002, r"0000\.000", "4711.002"),
        (42, '"P-"0000', "P-0042"),
        (12345, "00-000", "12-345"),
        (4500123, "#,##0", "4500123"),
        ("cover_x000D_", "General", "cover"),
        (1001, "0.00", "1001"),
        (450012345678, "General", "450012345678"),
        (450012345678, "0.00E+00", "450012345678"),
    ],
)
def test_a_name_is_read_as_its_format_shows_it(saved, value, number_format, name):
    sheet = sheet_of(STOCK[0], (value, 5))
    sheet["A2"].number_format = number_format
    assert read_stock(saved(sheet)) == {name: 5}


@pytest.mark.parametrize(
    ("cell", "value", "number_format", "expected"),
    [
        ("A2", 4711.002, "0.00", 'shows "4711.00" but holds "4711.002"'),
        ("A2", date(2027, 2, 1), "d-mmm", "turned it into the date 2027-02-01"),
        ("A2", 4500123456789010000, "0", "digits the spreadsheet has cut"),
        ("B2", date(2027, 5, 1), "d-mmm", "turned it into a date"),
        ("B2", 4.6, "0", '"4.6", shown as "5", will not do'),
        ("B2", 5, '0 "kg"', '"5 kg" is not a number of that kind'),
        ("B2", 1, "0%", '"100%" is not a number of that kind'),
        ("B2", "#N/A", "General", "Mend the formula"),
    ],
)
def test_a_cell_that_the_spreadsheet_has_changed_is_refused(saved, cell, value, number_format, expected):
    sheet = sheet_of(*STOCK)
    sheet[cell], sheet[cell].number_format = value, number_format
    with pytest.raises(BadInputError, match=expected):
        read_stock(saved(sheet))


def test_a_formats_unit_counts_and_its_rounding_is_mentioned(saved, caplog):
    sheet = sheet_of(("operation", "minutes"), ("a", 1.5), ("b", 2.4))
    sheet["B2"].number_format, sheet["B3"].number_format = '0.0 "h"', "0"
    assert read_workload(saved(sheet)) == {"a": 90, "b": 2.4}
    assert 'row 3: minutes: shows "2" but holds 2.4' in caplog.text


def test_a_workbook_may_count_its_days_from_1904(saved):
    sheet = sheet_of(ORDERS, ("A", "a", 1, DAY), ("B", "a", 1, (DAY - date(1904, 1, 1)).days))
    sheet.parent.epoch = CALENDAR_MAC_1904
    assert [order.due for order in read_orders(saved(sheet))] == [DAY, DAY]


def test_dates_that_were_opened_in_the_wrong_country_are_mentioned(saved, caplog):
    read_orders(saved(sheet_of(ORDERS, ("A", "a", 1, date(2027, 1, 2)), ("B", "a", 1, "25/01/2027"))))
    assert "swapped their day and month" in caplog.text
