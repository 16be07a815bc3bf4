"""The routings sheet, and the wear columns of the tooling sheet."""

import pytest

from controller.errors import BadInputError
from controller.line.routings import Choice, RoutingSetup, RoutingStep
from controller.line.sheets import read_routings, read_stock, read_tooling

HEADER = (
    "part,setup,fixture,holds,load_minutes,operation,minutes,machine,program,unload_minutes,pallet_minutes\n"
)
SHEET = HEADER + (
    "4711.002/B,20,grid,1,2.5,finish,30,,O12,,\n"
    "4711.002/B,10,vice,4,1,rough,12,M1,O10,0.5,2\n"
    "4711.002/B,10,,,,wash,,,,,3\n"
    "4711.002/B,10,VICE,4,1.0,Rough,15,m2,O11,,\n"
    "Bride é 07,1,vice,2,0,rough,5,,0042,,\n"
)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
        return tmp_path / "sheet.csv"

    return save


def test_setups_go_by_number_steps_by_row_and_machines_are_choices(saved):
    routings = read_routings(saved(SHEET), fixtures=["Vice", "grid"], machines=["M1", "M2"])
    rough = RoutingStep("rough", (Choice("M1", 12, 2, "O10"), Choice("M2", 15, 0, "O11")))
    assert routings.parts == {
        "4711.002/B": (
            RoutingSetup(10, "Vice", 4, 1, 0.5, (rough, RoutingStep("wash", (Choice("", 0, 3, ""),)))),
            RoutingSetup(20, "grid", 1, 2.5, 0, (RoutingStep("finish", (Choice("", 30, 0, "O12"),)),)),
        ),
        "Bride é 07": (
            RoutingSetup(1, "Vice", 2, 0, 0, (RoutingStep("rough", (Choice("", 5, 0, "0042"),)),)),
        ),
    }
    first = routings.parts["4711.002/B"][0]
    assert (first.row, [step.row for step in first.steps]) == (3, [3, 4])
    assert routings.place.endswith("sheet.csv")


def test_names_that_differ_in_punctuation_or_zeros_are_different_in_every_sheet(saved):
    names = ["4711.002", "4711.02", "4711.0", "4711", "04711", "A-1", "A1", "A1.", "x" * 64]
    routings = read_routings(saved(HEADER + "".join(f"{name},1,vice,1,1,{name},5\n" for name in names)))
    assert list(routings.parts) == names
    stock = "part,quantity\n" + "".join(f"{name},{n}\n" for n, name in enumerate(names))
    assert read_stock(saved(stock), parts=names) == {name: n for n, name in enumerate(names)}
    tooling = "operation,tool,slots\n" + "".join(f"{name},T1,1\n" for name in names)
    assert list(read_tooling(saved(tooling), spellings=names).cutters) == names


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("VICE,4", "grid,4", 'row 5: fixture: is "grid" here, but "vice" for this setup in row 3'),
        ("VICE,4", "vice,2", 'row 5: holds: is "2" here, but "4"'),
        ("4,1.0", "4,2", "row 5: load_minutes"),
        ("O11,,", "O11,1,", "row 5: unload_minutes"),
        ("m2", "M1", 'row 5: operation: "rough" is already a step of this setup, from row 3'),
        ("m2", "M3", 'row 5: machine: there is no machine "M3"'),
        ("20,grid", "20,gird", 'row 2: fixture: there is no fixture "gird". Did you mean "grid"?'),
        ("20,grid", "20,", "row 2: fixture: is empty"),
        ("finish,30", "finish,0", "row 2: minutes: the step takes no time"),
        ("grid,1", "grid,0", "row 2: holds"),
        ("Bride", "Bri\x07de", "cannot be shown"),
        (SHEET, HEADER, "lists no parts"),
    ],
    ids=lambda value: value[:12],
)
def test_a_wrong_routing_is_refused_with_its_row(saved, old, new, expected):
    with pytest.raises(BadInputError) as caught:
        read_routings(saved(SHEET.replace(old, new)), fixtures=["vice", "grid"], machines=["M1", "M2"])
    assert expected in str(caught.value)


WEAR = "operation,tool,slots,copies,cut_minutes,life_minutes\na,T1,1,2,1.5,600\na,T2,1,,,\nb,T1,1,,2,\n"


def test_a_tooling_list_may_say_how_its_tools_wear(saved):
    tooling = read_tooling(saved(WEAR))
    assert tooling.cut_minutes == {"a": {"T1": 1.5}, "b": {"T1": 2}}
    assert tooling.life_minutes == {"T1": 600}


@pytest.mark.parametrize(
    ("row", "expected"),
    [("c,T1,1,,1,500", "is 500 here, but 600"), ("c,T3,1,,1,0", "is 0"), ("b,T1,1,,2,", "given twice")],
)
def test_wear_that_makes_no_sense_is_refused(saved, row, expected):
    with pytest.raises(BadInputError, match=expected):
        read_tooling(saved(WEAR + row))
