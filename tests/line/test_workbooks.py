"""Sheets saved as xlsx, sound, damaged and oversized."""

import random
import struct
import zipfile
from datetime import date, datetime

import openpyxl
import pytest

from controller.errors import BadInputError
from controller.line.orders import Order
from controller.line.sheets import SheetStyle, read_orders, read_stock, read_workload
from controller.line.sheets.grid import MAX_ROWS, MAX_UNPACKED_MEGABYTES
from controller.line.sheets.workbook import MAX_MEMBERS, MAX_XML_TAGS

STOCK = [("part", "quantity"), (1, 5)]
FIRST_SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def save(path, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def repack(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members.update(change(members[FIRST_SHEET]))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def with_rows(path, rows):
    save(path, Stock=STOCK)
    return repack(path, lambda xml: {FIRST_SHEET: xml.replace(b"</sheetData>", rows + b"</sheetData>")})


def test_a_planners_workbook_with_a_cover_sheet_a_title_and_typed_cells(path):
    rows = [
        ("Week 1",),
        (),
        (None, "Order", "Part", "Quantity", "Due", "Rush"),
        (None, 1001, 1, 0.1 * 30, datetime.fromisoformat("2027-02-01T06:00"), True),
        (),
        (None, "B2", "2", "35", "25/01/2027", False),
    ]
    assert read_orders(save(path, Cover=[("Plan",)], Orders=rows)) == [
        Order("1001", "1", 3, date(2027, 2, 1), rush=True),
        Order("B2", "2", 35, date(2027, 1, 25)),
    ]


def test_a_stored_number_is_never_ambiguous(path):
    save(path, Work=[("operation", "minutes"), (1, 1.234), (2, "2,5")])
    assert (
        read_workload(path) == read_workload(path, SheetStyle(decimal_mark="comma")) == {"1": 1.234, "2": 2.5}
    )


def test_between_two_sheets_the_user_chooses(path):
    other = [STOCK[0], (1, 9)]
    with pytest.raises(BadInputError, match=r'"May", "June" all have the columns.*--sheet'):
        read_stock(save(path, May=STOCK, June=other))
    assert read_stock(path, SheetStyle(sheet="june")) == {"1": 9}
    with pytest.raises(BadInputError, match='Did you mean "June"'):
        read_stock(path, SheetStyle(sheet="Jun"))
    assert read_stock(save(path, hidden=["June"], May=STOCK, June=other)) == {"1": 5}


def test_a_formula_gives_its_saved_value_and_is_refused_without_one(path):
    row = b'<row r="3"><c r="A3"><v>2</v></c><c r="B3"><f>B2*2</f><v>10</v></c></row>'
    assert read_stock(with_rows(path, row)) == {"1": 5, "2": 10}
    with pytest.raises(BadInputError, match=r'sheet "Stock": row 3: quantity.*recalculate'):
        read_stock(with_rows(path, row.replace(b"<v>10</v>", b"")))


def test_the_content_decides_what_a_file_is_and_not_its_name(path):
    assert read_stock(save(path, Stock=STOCK).rename(path.with_suffix(".csv"))) == {"1": 5}
    path.write_text("part,quantity\n1,5")
    assert read_stock(path) == {"1": 5}
    path.write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
    with pytest.raises(BadInputError, match=r"old \.xls file or has a password"):
        read_stock(path)


@pytest.mark.parametrize(
    ("members", "expected"),
    [
        (lambda: {"padding": bytes(MAX_UNPACKED_MEGABYTES * 1_000_000)}, "past the limits"),
        (lambda: {f"part{n}": b"" for n in range(MAX_MEMBERS)}, "past the limits"),
        (lambda: {FIRST_SHEET: b"<c/>" * MAX_XML_TAGS}, "past the limits"),
        (lambda: {FIRST_SHEET: b"<row></row>" * (MAX_ROWS + 1)}, "limit of 50,000 rows"),
    ],
)
def test_a_small_file_that_unpacks_too_large_is_refused_unparsed(path, monkeypatch, members, expected):
    repack(save(path, Stock=STOCK), lambda _: members())
    monkeypatch.setattr(openpyxl, "load_workbook", lambda *_, **__: pytest.fail("it was parsed"))
    assert path.stat().st_size < 200_000
    with pytest.raises(BadInputError, match=expected):
        read_stock(path)


def test_a_member_that_understates_its_size_is_refused(path):
    size = 2 * MAX_UNPACKED_MEGABYTES * 1_000_000
    raw = repack(save(path, Stock=STOCK), lambda _: {"padding": bytes(size)}).read_bytes()
    path.write_bytes(raw.replace(struct.pack("<I", size), struct.pack("<I", 100)))
    with pytest.raises(BadInputError, match="damaged"):
        read_stock(path)


def test_xml_entities_are_not_expanded(path):
    def with_entity(xml):
        return {FIRST_SHEET: b'<!DOCTYPE x [<!ENTITY n "7">]>' + xml.replace(b"<v>5</v>", b"<v>&n;</v>")}

    with pytest.raises(BadInputError, match="damaged"):
        read_stock(repack(save(path, Stock=STOCK), with_entity))


def test_a_row_number_past_any_spreadsheets_is_refused(path):
    with pytest.raises(BadInputError, match="limit of 50,000 rows"):
        read_stock(with_rows(path, b'<row r="9000000000"><c r="A9000000000"><v>2</v></c></row>'))


def test_a_damaged_workbook_gives_the_right_values_or_is_refused(path):
    sound, draw, refused = save(path, Stock=STOCK).read_bytes(), random.Random(1), 0
    for _ in range(60):
        at = draw.randrange(len(sound))
        path.write_bytes(sound[:at] + draw.randbytes(1) + sound[at + draw.choice([1, 1, 5000]) :])
        try:
            assert read_stock(path) == {"1": 5}
        except BadInputError:
            refused += 1
    assert refused


def test_an_empty_result_is_a_result_and_a_zero_that_was_never_worked_out_is_none(path):
    empty = b'<row r="3"><c r="A3" t="str"><f>""</f><v></v></c></row>'
    assert read_stock(with_rows(path, empty)) == {"1": 5}
    with_rows(path, b'<row r="3"><c r="A3"><v>2</v></c><c r="B3"><f>B2*2</f><v>0</v></c></row>')
    with pytest.raises(BadInputError, match="cell B3 has a formula with no saved result"):
        read_stock(path)
    with zipfile.ZipFile(path) as archive:
        calculated = archive.read("xl/workbook.xml").replace(b'fullCalcOnLoad="1"', b"")
    assert read_stock(repack(path, lambda _: {"xl/workbook.xml": calculated})) == {"1": 5, "2": 0}
