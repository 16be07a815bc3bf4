"""The commands of a planner's desk, and the checks, on cells with routings."""

import pytest

from controller.errors import BadInputError
from controller.line.cautions import cautions
from controller.line.reader import bundled, read_line
from tests.planning.shops import ONE_SHIFT, write_shop
from tests.support.commands import run
from tests.support.planning import line_of

STEPS = ["[b]4711.002/B,1,2,a,M1,10,5", "[b]4711.002/B,1,2,a,M2,20,0", "B,1,1,b,M2,10,0", "C,1,1,c,M1,10,0"]
TOOLS = {"a": "uv", "b": "vx", "c": "yz"}


@pytest.fixture(params=[TOOLS, None], ids=["tooling", "no tooling"])
def cell(request, tmp_path):
    rows = [
        "order,part,quantity,due,release,priority",
        "1,[b]4711.002/B,4,2027-01-04,,",
        "2,B,6,2027-01-05,,",
    ]
    (tmp_path / "orders.csv").write_text("\n".join([*rows, "3,C,7,2027-01-06,2027-01-05,rush"]))
    return write_shop(tmp_path, STEPS, slots=(9, 9), tools=request.param)


def test_check_shows_the_routings_as_they_were_understood(cell):
    out = run("check", "--config", cell, "--set", ONE_SHIFT[0]).out
    for text in ("[b]4711.002/B", "a: 10 + 5 a pallet", "Staffed 06:00-14:00", "setups: 3"):
        assert text in out
    assert ("no cutters are managed" in out) != cell.with_name("tooling.csv").exists()
    found = run("check", "--config", cell, "--json").json
    assert (found["warnings"], found["routes"]["B"][0]["steps"][0]["choices"][0]["machine"]) == ([], "M2")


def test_plan_takes_setups_in_process_and_names_missing_material(cell):
    day = "plan", "--config", cell, "--orders", cell.with_name("orders.csv"), "--date", "2027-01-04"
    assert "released later: 7 of part C" in " ".join(run(*day).out.split())
    found = run(*day, "--in-process", "B/1=2", "--json").json
    assert (found["verdict"], found["without_material"], found["required_minutes"]) == ("met", {"C": 7}, 50)
    assert [set(each["operations"]) for each in found["loading"]["machines"]] == [{"a", "c"}, {"a", "b"}]
    assert run(*day, "--down", "M2", "--date", "2027-01-05", "--json").json["elsewhere"] == {"B": 6}


def test_grouping_shares_out_an_order_books_average_day(cell):
    assert "Give --orders" in run("grouping", "--config", cell, expect=2).err
    asking = "grouping", "--config", cell, "--orders", cell.with_name("orders.csv")
    machines = run(*asking, "--json").json["loading"]["machines"]
    assert machines[1]["operations"]["b"] == pytest.approx(60 / 3)
    assert "do not let" in run(*asking, "--assign", "M1=b", expect=2).err


def test_combinations_are_those_that_some_machine_may_run(cell):
    if cell.with_name("tooling.csv").exists():
        rows = run("combinations", "--config", cell, "--json").json["combinations"]
        assert [(row["operations"], row["slots"]) for row in rows] == [(["a", "b"], 3), (["a", "c"], 4)]
    else:
        assert "no tooling list" in run("combinations", "--config", cell, expect=1).err


def test_fixtures_says_where_its_model_does_not_apply(cell):
    assert "carry many parts" in run("fixtures", "--runs", 0, "--config", cell, expect=1).err
    assert "with --orders" in run("fixtures", "--config", cell, expect=1).err
    assert "wait for people" in run("fixtures", "--runs", 0, "--set", ONE_SHIFT[0], expect=1).err


@pytest.mark.parametrize(
    ("setting", "key", "cure"),
    [
        ("pallets.TOMB.count=0", "pallets.TOMB.count", "Give 1 or more"),
        ("pallets.TOMB.faces=[]", "pallets.TOMB.faces", "Give at least 1"),
        ("pallets.TOMB.faces=vice", "pallets.TOMB.faces", "square brackets"),
        ('pallets.PLATE.faces=["plates"]', "fixture", 'Did you mean "plates"?'),
        ('pallets.TOMB.stations=["LUL1"]', "pallets.TOMB.stations[1]", 'Did you mean "LUL-1"?'),
        ("pallets.TOMB.inspect_every=2", "pallets.TOMB.inspect_every", "no inspector"),
        ("pallets={}", "pallets", "Add a pallet type"),
        ('calendar.staffed=["6-14"]', "calendar.staffed[1]", '"06:00-14:00"'),
        ("calendar.staffed=[]", "calendar.staffed", "Give at least 1"),
        ('calendar.staffed=["06:00-06:03"]', "stations.LUL-1.visit_minutes", "lengthen calendar.staffed"),
        ('calendar.staffed=["06:00-06:06"]', "routings", "Correct load_minutes"),
        ("cutter_change_minutes=500", "cutter_change_minutes", "never stay longer than 480"),
        ("machines.HMC-1.slots=0", "machines.HMC-1.slots", "size of its magazine"),
    ],
)
def test_mistakes_in_a_job_shop(setting, key, cure):
    with pytest.raises(BadInputError) as caught:
        read_line(bundled("job-shop"), [setting])
    assert any(f"{key}: " in problem and cure in problem for problem in caught.value.problems)


def test_a_bench_job_must_fit_some_shift():
    with pytest.raises(BadInputError, match=r"tray_minutes: the work on a tray takes 196 min.* than 180"):
        line_of('calendar.staffed=["06:00-09:00", "10:00-12:00"]')
    assert line_of('calendar.staffed=["22:00-24:00", "00:00-02:00"]').calendar.staffed


def test_a_pallet_must_be_unloadable_in_a_shift_unless_no_people_are_needed(tmp_path):
    cell = write_shop(tmp_path, ["A,1,30,a,,10,0"], faces=4)
    sheet = cell.with_name("routings.csv")
    header, row = sheet.read_text().splitlines()
    sheet.write_text(f"{header},unload_minutes\n{row},4")
    with pytest.raises(BadInputError, match='unloading a full pallet of "A" takes 481 min'):
        read_line(cell, ONE_SHIFT)
    assert read_line(cell, [*ONE_SHIFT, "stations.DOCK.automatic=true"]).pallets


def test_an_operation_must_fit_a_machine_that_may_run_it(tmp_path):
    with pytest.raises(
        BadInputError, match='row 4: operation: "b" needs 2 slots, and the largest magazine has 1'
    ):
        read_line(write_shop(tmp_path, STEPS, slots=(9, 1), tools=TOOLS))
    allocation = 'planning.allocation={M1=["a","b","c"]}'
    with pytest.raises(BadInputError, match=r'M1\[2\]: the routings let "b" run only on "M2"'):
        read_line(write_shop(tmp_path, STEPS, slots=(9, 9), tools=TOOLS), [allocation])


def test_likely_slips_in_a_job_shop_are_warned_of(tmp_path):
    settings = ['calendar.staffed=["06:00-14:00","13:00-22:00"]', 'pallets.TOMB.faces=["vice","grid"]']
    line = read_line(write_shop(tmp_path, STEPS, slots=(0, 0, 0)), settings)
    keys = [("pallets", "TOMB", "faces"), ("machines", "M3"), ("calendar", "staffed")]
    assert [caution.key for caution in cautions(line)] == keys
