"""Sheets saved as CSV: each way of saving one gives the same values, or a refusal that names the cure."""

import random
import unicodedata
from datetime import date

import pytest

from controller.errors import BadInputError
from controller.line.orders import Order
from controller.line.sheets import SheetStyle, read_orders, read_stock, read_tooling, read_workload
from controller.line.sheets.grid import MAX_FILE_MEGABYTES, MAX_ROWS
from controller.line.sheets.table import MAX_PROBLEMS

CLEAN = "order,part,quantity,due,rush\nMüller-7,cover,1200,2027-01-04,no\nB2,1,35,2027-01-25,yes\n"
ORDERS = [Order("Müller-7", "cover", 1200, date(2027, 1, 4)), Order("B2", "1", 35, date(2027, 1, 25), True)]
PARTS = ("cover", "1")


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "sheet.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def refusal(read, path, **style):
    with pytest.raises(BadInputError) as caught:
        read(path, SheetStyle(**style))
    return str(caught.value)


def due(*cells):
    return "order;part;quantity;due\n" + "".join(f"{n};1;1;{cell}\n" for n, cell in enumerate(cells))


def minutes(*cells):
    return "operation;minutes\n" + "".join(f"{n};{cell}\n" for n, cell in enumerate(cells))


SAVED_AS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"separator {each!r}": CLEAN.replace(",", each) for each in (";", "\t", "|", " , ")},
    **{
        f"line end {each!r}": CLEAN.replace("\n", each)
        for each in ("\r\n", "\r", "\r\r\n", ",,\n", "\n\n,,,,\n")
    },
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": 'Orders, week 1; "draft"\n\n' + CLEAN,
    "quoted": "".join('"' + row.replace(",", '","') + '"\n' for row in CLEAN.splitlines()),
    "columns reversed": "".join(",".join(row.split(",")[::-1]) + "\n" for row in CLEAN.splitlines()),
    "empty first column": "".join(f",{row}\n" for row in CLEAN.splitlines()),
    "extra column": CLEAN.replace("\n", ',"note, long"\n'),
    "other names": CLEAN.replace(
        "order,part,quantity,due,rush", "Order No.,ITEM,Qty [pcs],Due_Date (local),Rush"
    ),
    "header repeated": CLEAN.replace("B2", CLEAN.splitlines()[0] + "\nB2"),
    "total and comment": CLEAN + "Total,,1235,,1\n# exported on Monday\n",
    "any case": CLEAN.replace("cover", "COVER").replace("yes", "Yes."),
    "accents apart": unicodedata.normalize("NFD", CLEAN),
    "invisible": CLEAN.replace("cover", "\u200bcover\u00a0") + "\x1a",
    "full width": CLEAN.replace("35", "３５．０").replace("B2", "Ｂ２"),
    "numbers as floats": CLEAN.replace(",1,35", ",1.0,35.0"),
    "guarded text": CLEAN.replace("B2", '="B2"').replace(",1,", ",'01,"),
    "priority in words": "Id,DueDate,Priority,Part,Quantity\nMüller-7,2027-01-04,Low,cover,1200\n"
    "B2,2027-01-25,High,1,35",
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_orders_read_the_same_however_they_were_saved(saved, name):
    assert read_orders(saved(SAVED_AS[name]), parts=PARTS) == ORDERS


def test_a_numeric_priority_makes_no_order_a_rush_and_an_order_may_have_several_parts(saved):
    text = "Id,DueDate,Priority,Part,Quantity\n7,2027-01-04,1,a,5\n7,2027-01-04,100,b,6\n"
    day = date(2027, 1, 4)
    assert read_orders(saved(text)) == [
        Order("7/a", "a", 5, day, priority=1),
        Order("7/b", "b", 6, day, priority=100),
    ]


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2027-01-25",
            "2027/1/25",
            "20270125",
            "25/01/2027",
            "1/25/2027",
            "25.1.2027",
            "1/25/27",
        ),
        *("25 Jan 2027", "25-JAN-27", "January 25th, 2027", "Mon, 25 Jan 2027", "25 gennaio 2027"),
        *("25. Januar 2027", "25 de enero de 2027", "2027年1月25日", "46412", "2027-01-25 00:00:00"),
        *("2027-01-25T08:30:00Z", "1/25/2027 12:00 AM"),
    ],
)
def test_date_spellings(saved, cell):
    assert read_orders(saved(due(cell)))[0].due == date(2027, 1, 25)


def test_an_ambiguous_date_is_settled_by_its_column_or_the_option_and_never_guessed(saved):
    message = refusal(read_orders, saved(due("2027-01-25", "01/02/2027")))
    assert "row 3: due" in message
    assert "--date-order dmy for 2027-02-01 or --date-order mdy for 2027-01-02" in message
    assert "ambiguous" in refusal(read_orders, saved(due("01/02/2027", "25/01/2027", "01/25/2027")))
    for others, style, expected in [
        (["25/01/2027"], {}, date(2027, 2, 1)),
        (["01/25/2027"], {}, date(2027, 1, 2)),
        (["2027-01-25"], {"date_order": "dmy"}, date(2027, 2, 1)),
        ([], {"date_order": "mdy"}, date(2027, 1, 2)),
    ]:
        assert read_orders(saved(due("01/02/2027", *others)), SheetStyle(**style))[0].due == expected
    assert "not a date with --date-order mdy" in refusal(
        read_orders, saved(due("25/01/2027")), date_order="mdy"
    )


@pytest.mark.parametrize(
    "cell", ["2139.5", "2139,5", "2,139.50", "2.139,50", "2 139,5", "2\u202f139,5", "2'139.5", "2.1395E+03"]
)
def test_number_spellings(saved, cell):
    assert read_workload(saved(minutes(cell))) == {"0": 2139.5}


def test_an_ambiguous_number_is_settled_by_its_column_or_the_option_and_never_guessed(saved):
    message = refusal(read_workload, saved(minutes("5", "1.234")))
    assert "row 3: minutes" in message
    assert "--decimal-mark point for 1.234 or --decimal-mark comma for 1234" in message
    assert read_workload(saved(minutes("1.234", "2,5")))["0"] == 1234
    assert read_workload(saved(minutes("1.234", "2.5")))["0"] == 1.234
    assert read_workload(saved(minutes("1.234")), SheetStyle(decimal_mark="comma"))["0"] == 1234
    assert read_workload(saved("operation,minutes\n0,1.234"))["0"] == 1.234
    assert "ambiguous" in refusal(read_stock, saved("part,quantity\n1,1.000"))


def test_a_legacy_encoding_is_never_misread_in_silence(saved, caplog):
    stock = "part,quantity\nкрышка,5\n"
    assert "give --encoding" in refusal(read_stock, saved(stock.encode("cp1251")))
    assert read_stock(saved(stock.encode("cp1251")), SheetStyle(encoding="cp1251")) == {"крышка": 5}
    assert "row 2: is not utf-8" in refusal(read_stock, saved(stock.encode("cp1251")), encoding="utf-8")
    assert "is not known" in refusal(read_stock, saved(stock), encoding="latin-99")
    assert not caplog.messages
    read_stock(saved("part,quantity\nwał,5\n".encode("cp1250")))
    assert "read as cp1252" in caplog.text


def test_one_spoilt_byte_in_utf_8_spoils_only_its_cell(saved):
    assert read_orders(saved(b"Auftr\xe4ge\n" + CLEAN.encode())) == ORDERS
    assert "row 3: order" in refusal(read_orders, saved(CLEAN.encode().replace(b"B2", b"B\xe4")))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("35", "", "row 3: quantity: is empty"),
        ("35", "3.5", 'row 3: quantity: "3.5" will not do'),
        ("35", "-35", "from 1 to 1,000,000"),
        ("35", "1e999", "from 1 to 1,000,000"),
        ("35", "NaN", "is not a number"),
        ("35", "35 kg", "with no unit"),
        ("35", "#REF!", "Mend the formula"),
        ("1200", "1,200", "row 2: has more cells than the header"),
        ("2027-01-25", "2027-02-30", 'row 3: due: "2027-02-30" is not a date'),
        ("yes", "maybe", "row 3: rush"),
        ("B2,1,35,2027-01-25", "Müller-7,cover,35,2027-01-04", "is also in row 2"),
        ("B2", '"B2', "row 3: a quote is not closed"),
        ("B2", "\x1b[2J", '"\\x1b[2J" has a character that cannot be shown'),
        ("B2", "B\0", "row 3: has a zero byte"),
        ("B2", "B" * 65, "Keep to 64 characters"),
        ("due,", "when,", 'but no "due"'),
        ("rush", "Part", 'two columns are called "part"'),
        (CLEAN, "", "has no header row"),
        (CLEAN, "order\n7", 'but no "part", "quantity", "due"'),
    ],
    ids=lambda value: value[:12],
)
def test_a_wrong_cell_is_refused_with_file_row_and_cure(saved, old, new, expected):
    path = saved(CLEAN.replace(old, new))
    message = refusal(read_orders, path)
    assert message.startswith(f"{path}: ")
    assert expected in message


def test_every_wrong_row_is_reported_up_to_a_screenful(saved):
    with pytest.raises(BadInputError) as caught:
        read_stock(saved("part,quantity\ncovr,1\n1,x\n"), parts=PARTS)
    assert 'row 2: part: there is no part "covr". Did you mean "cover"?' in caught.value.problems[0]
    assert "row 3: quantity" in caught.value.problems[1]
    assert len(refusal(read_orders, saved(due(*["soon"] * 500))).splitlines()) == MAX_PROBLEMS + 1


def test_a_misspelt_optional_column_is_warned_of(saved, caplog):
    read_orders(saved(CLEAN.replace("rush", "rsuh")))
    assert 'the column "rsuh" is not read' in caplog.text


def test_sister_tools_take_room_of_their_own_and_shared_ones_count_once(saved):
    tooling = read_tooling(saved("Op,Cutter,Slots,Copies\na,FACE,3,2\nA,TAP,1,\nb,face,3,1\nTotal,,7,3\n"))
    assert tooling.cutters == {"a": {"FACE", "FACE#2", "TAP"}, "b": {"FACE"}}
    assert tooling.slots_for("ab") == 7


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a,FACE,3,1\nb,FACE,1,1", "row 3: slots: is 1 here, but 3 for this tool in row 2"),
        ("a,FACE,3,2\nb,FACE#2,1,1", "a sister tool would be called"),
        ("drill,FACE,3,1\ndrill.,TAP,1,1", 'row 3: operation: "drill." looks like "drill"'),
        ("", "lists no tools"),
    ],
)
def test_a_tooling_list_that_contradicts_itself_is_refused(saved, rows, expected):
    assert expected in refusal(read_tooling, saved(f"operation,tool,slots,copies\n{rows}"))


def test_the_limits_are_where_they_are_said_to_be(saved):
    fullest = "part,quantity\n" + "".join(f"p{n},1\n" for n in range(MAX_ROWS - 1))
    assert len(read_stock(saved(fullest))) == MAX_ROWS - 1
    assert "limit of 50,000 rows" in refusal(read_stock, saved(fullest + "one more,1\n"))
    assert "limit of 10 MB" in refusal(read_stock, saved("x" * (MAX_FILE_MEGABYTES * 1_000_000 + 1)))


def test_a_damaged_file_is_read_or_refused_but_never_crashes(saved):
    draw, outcomes = random.Random(1), set()
    forms = [each if isinstance(each, bytes) else each.encode() for each in SAVED_AS.values()]
    for _ in range(1000):
        raw = bytearray(draw.choice(forms))
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(raw))
            raw[at : at + draw.randint(0, 2)] = draw.choice(
                [draw.randbytes(1), b'"', b",", b"9", "²".encode()]
            )
        try:
            outcomes.add(type(read_orders(saved(bytes(raw)))))
        except BadInputError:
            outcomes.add(BadInputError)
    assert outcomes == {list, BadInputError}
