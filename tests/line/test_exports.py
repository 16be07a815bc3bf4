"""CSV files as ERP systems export them: what a person sees is read, or cellctl asks."""

from datetime import date

import pytest

from controller.errors import BadInputError
from controller.line.sheets import SheetStyle, read_magazines, read_orders, read_stock, read_workload
from controller.line.sheets.grid import MAX_COLUMNS, MAX_TITLE_ROWS

HEADER = "order,part,quantity,due\n"
A, B = "A,4,5,2027-01-11\n", "B,5,7,2027-01-18\n"
BOTH = [("4", 5, date(2027, 1, 11)), ("5", 7, date(2027, 1, 18))]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "export.csv").write_text(text, encoding="utf-8")
        return tmp_path / "export.csv"

    return save


@pytest.fixture
def orders(saved):
    def read(text, **style):
        return [
            (each.part, each.quantity, each.due) for each in read_orders(saved(text), SheetStyle(**style))
        ]

    return read


@pytest.mark.parametrize(
    "header",
    [
        "Order #,Part #,Order Qty,Delivery Date",
        "Work Order,Item No.,Open Qty,Need By",
        "Auftrag,Artikelnummer,Menge,Liefertermin",
    ],
)
def test_an_erps_titles_are_understood(orders, header):
    assert orders(f"{header}\n{A}{B}") == BOTH


def test_between_two_likely_columns_the_user_chooses(orders):
    text = "Order,Item,Material,Qty,Due date\n88,1,4,5,2027-01-11\n88,2,5,7,2027-01-18\n"
    with pytest.raises(BadInputError, match="Give --column part=Item or --column part=Material"):
        orders(text)
    assert orders(text, columns={"part": "material"}) == BOTH
    assert orders(text.replace("Material", "Part")) == BOTH


def test_any_title_can_be_named_and_a_column_passed_over_is_mentioned(orders, caplog):
    with pytest.raises(BadInputError, match="give --column due=TITLE"):
        orders(HEADER.replace("due", "When") + A + B)
    assert orders(HEADER.replace("due", "When") + A + B, columns={"due": "When"}) == BOTH
    text = "order,part,Qty (all),Qty (open),due\nA,4,9,5,2027-01-11\n"
    assert orders(text, columns={"quantity": "Qty (open)"}) == BOTH[:1]
    assert not caplog.messages
    assert orders("order,part,Qty,Open Qty,due\nA,4,5,2,2027-01-11\n") == BOTH[:1]
    assert 'quantity is read from "Qty", not "Open Qty"' in caplog.text
    orders(HEADER + A, columns={"due": "Wen"})
    assert 'there is no column "Wen"' in caplog.text


@pytest.mark.parametrize("mark", "-/.")
def test_a_short_year_may_come_first(orders, mark):
    text = HEADER + "A,4,5,27-01-25\n".replace("-", mark)
    with pytest.raises(
        BadInputError, match="--date-order dmy for 2025-01-27 or --date-order ymd for 2027-01-25"
    ):
        orders(text)
    assert orders(text, date_order="ymd")[0][2] == date(2027, 1, 25)
    assert orders(text + "B,4,5,27-02-03\n".replace("-", mark))[0][2] == date(2027, 1, 25)
    assert orders(text + "B,4,5,14-02-25\n".replace("-", mark))[0][2] == date(2025, 1, 27)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (A + B + ",,12,\n", "row 4: not read: a total"),
        (A + "A Total,,5,\n" + B + "B Total,,7,\nGrand Total,,12,\n", "rows 3, 5, 6: not read: a total"),
        (A + ",,5,\n" + B + "*,,7,\n**,,12,\n", "rows 3, 5, 6: not read: a total"),
        (A + B + "Total,9,12,\n", "row 4: not read: a total"),
        (A + "# checked\n" + B, "row 3: not read: a comment"),
        ("-----,----,---,---\n" + A + B, "row 2: not read: a ruled line"),
        (A + "Page 1 of 2\n\fORDER,Part,Qty,Due date\n" + B, "row 3: not read: a page heading"),
    ],
)
def test_rows_that_are_not_data_are_left_out_with_a_word(orders, caplog, text, said):
    assert orders(HEADER + text) == BOTH
    assert said in caplog.text


def test_a_reports_title_may_come_again_on_each_page_and_a_remark_may_stand_aside(orders, caplog):
    top = "Open orders,,,sheet {}\n" + HEADER.replace("\n", ",remark\n")
    assert orders(top.format(1) + A + top.format(2) + B + ",,,,ask the buyer\n") == BOTH
    assert "row 7: not read: nothing in the columns that are read" in caplog.text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (HEADER + A + ",,6,\n", "row 3: order: is empty"),
        (HEADER + A + ",4,5,\n", "row 3: order: is empty"),
        ("2027-01-04\n" + HEADER + "88,4,,2027-01-11\n", "row 3: quantity: is empty"),
        (HEADER + A + "#REF!\n", "row 3: order.*Mend the formula"),
        (HEADER + A.replace("A", "#WERT!"), "Mend the formula"),
        (HEADER + A.replace("A", "########"), "Widen the column"),
        (HEADER + A.replace("A", "4.50012E+11"), "row 2: order.*digits the spreadsheet has cut"),
        (HEADER + A.replace("A", '"4,5E+11"'), "digits the spreadsheet has cut"),
        (HEADER + A.replace(",5,", ",5-,"), '"5-" will not do'),
        (HEADER + A.replace(",5,", ",(5),"), "will not do"),
        (HEADER.replace("quantity", "Qty (1000)") + A, "another unit"),
        (HEADER + A + "\norder,quantity,part,due\n" + B, "row 4: starts a second table"),
        (A + HEADER + B, "row 1: looks like data, but is above the header"),
        ("title\n" * (MAX_TITLE_ROWS + 1) + HEADER + A, "at most 50 other rows"),
        ("x," * MAX_COLUMNS + HEADER, "limit of 200"),
        ("<html><table><tr><td>order</td>", "is a web page"),
        ('<?xml version="1.0"?><Workbook>', "save it as xlsx or CSV"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_cannot_be_read_as_it_is_seen_is_refused(orders, text, expected):
    with pytest.raises(BadInputError, match=expected):
        orders(text)


def test_names_that_only_look_like_damage_are_kept(saved):
    names = ["12E3", "#12", "Total Energies", "000123"]
    text = "part,quantity\n" + "".join(f'="{name}",{n + 2}\n' for n, name in enumerate(names))
    assert read_stock(saved(text)) == {name: n + 2 for n, name in enumerate(names)}


def test_a_cancelled_line_is_a_question(orders, caplog):
    text = "order,part,quantity,due,Status\n" + A.replace("\n", ",Open\n") + B.replace("\n", ",CANCELLED\n")
    with pytest.raises(BadInputError, match=r'row 3: is marked "cancelled"\. Give --cancelled-rows skip'):
        orders(text)
    assert orders(text, cancelled_rows="read") == BOTH
    assert orders(text, cancelled_rows="skip") == BOTH[:1]
    assert 'row 3: not read: marked "cancelled"' in caplog.text


@pytest.mark.parametrize(("word", "rush"), [("Standard", False), ("Routine", False), ("Critical", True)])
def test_priority_words(saved, word, rush):
    assert read_orders(saved(f"order,part,quantity,due,priority\nA,4,5,2027-01-11,{word}"))[0].rush is rush


def test_units_in_cells_are_converted_and_one_in_a_title_is_a_question(saved):
    assert read_stock(saved("part;quantity\na;35 pcs\nb;4 ST")) == {"a": 35, "b": 4}
    assert read_workload(saved("op;minutes\na;12 min\nb;1,5 h\nc;90s")) == {"a": 12, "b": 90, "c": 1.5}
    with pytest.raises(BadInputError, match=r'--column "minutes=Minutes \(h\)"'):
        read_workload(saved("op,Minutes (h)\na,2"))
    assert read_workload(saved("op,Minutes (h)\na,2"), SheetStyle(columns={"minutes": "Minutes (h)"})) == {
        "a": 2
    }


def test_a_number_with_an_exponent_is_never_ambiguous(saved):
    assert read_stock(saved("part;quantity\na;1.200E+03")) == {"a": 1200}


def test_a_tool_listed_twice_in_a_magazine_is_mentioned(saved, caplog):
    assert read_magazines(saved("machine,tool\nM1,T1\nM1,T1")) == {"M1": {"T1"}}
    assert "row 3: a tool listed twice" in caplog.text
