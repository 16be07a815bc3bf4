"""Every mistake in a configuration is reported with its file, key and cure, all at once."""

import copy
import random
import tomllib

import pytest

from controller.errors import BadInputError
from controller.line.cautions import cautions
from controller.line.checks import sense_problems
from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.reader import bundled, read_line
from controller.line.scaffold import write_line
from controller.line.shape import readable_part, shape_problems

# In the reference line: what is there, what is put in its place, the key to blame, and part of the cure.
FORM = [
    (
        "visit_minutes = 5 }\nLUL-2",
        "visit_minuts = 5 }\nLUL-2",
        "stations.LUL-1.visit_minuts",
        '"visit_minutes"?',
    ),
    ("tray_minutes = 196", "", "manual_station.tray_minutes", "Add it. The work on one tray"),
    ("per_day = 235", 'per_day = "many"', "parts.1.per_day", "such as 4.5"),
    ("count = 12", "count = true", "fixtures.P1-7.count", "whole number"),
    ("minutes = 50.84", "minutes = nan", "fixtures.P2-5.steps[1].minutes", "must be a number"),
    ("minutes = 22.69", "minutes = -1", "fixtures.P3-6.steps[1].minutes", "Give more than 0"),
    ("mounts = [3]", "mounts = 3", "fixtures.P2-5.mounts", "square brackets"),
    ("mounts = [1, 1, 1]", "mounts = []", "fixtures.P1-7.mounts", "Give at least 1"),
    ('loading = "resilient"', 'loading = "resiliant"', "planning.loading", 'Did you mean "resilient"?'),
    ("opc.tcp://127.0.0.1:4871", "127.0.0.1:4871", "vehicles.AGV-1.endpoint", "opc.tcp://HOST:PORT"),
    ("AGV-2 =", '"AGV.2" =', 'vehicles."AGV.2"', "Use letters"),
    ("bench_port = 4842", "bench_port = 4842\nstate_dir = 'x'", "mock.state_dir", "top of the file"),
    ("handling_seconds = 20", "capacity = 20", "transport.capacity", "move it under [trays]"),
    ("per_day = 68", "per_month = { January = 5 }", "parts.5.per_month.January", "like 2027-01"),
    ('name = "COMAU Torino"', 'name = ""', "name", "Fill it in"),
]
SENSE = [
    ('stations = ["LUL-1"]', "stations = []", "fixtures.P1-4.stations", "List at least one"),
    ('"ROTO-2", minutes', '"ROTO2", minutes', "fixtures.P1-7.steps[2].indexer", 'Did you mean "ROTO-2"?'),
    ('route = ["B-2"]', 'route = ["B2"]', "parts.2.route[1]", 'Did you mean "B-2"?'),
    ('MSR-11 = ["1"]', 'MSR-11 = ["1", "3"]', "planning.allocation.MSR-11", "Move one elsewhere"),
    ('MSR-2 = ["2", "3"]', 'MSR-22 = ["2", "3"]', "planning.allocation.MSR-22", "Did you mean"),
    ('MSR-3 = ["2", "3"]', 'MSR-3 = ["2", "30"]', "planning.allocation.MSR-3[2]", "tooling list"),
    ("Europe/Rome", "Rome", "calendar.time_zone", 'Did you mean "Europe/Rome"?'),
    ("08:00:00, 16:00:00", "16:00:00, 08:00:00", "calendar.shifts", "as they follow"),
    ("position_metres = 55", "position_metres = 550", "vehicles.AGV-6.position_metres", "aisle_metres"),
    ("port = 4841", "port = 4840", "web.port", "a port of its own"),
    ("127.0.0.1:4863", "localhost:4840", "washers.WASH-1.endpoint", "a port of its own"),
    ("WASH-2 =", "MSR-5 =", "washers.MSR-5", "Choose another name"),
    ("AGV-3 =", "TRAY-01 =", "vehicles.TRAY-01", "Choose another name"),
    ("count = 8", "count = 1", "trays.count", "Give 2 or more"),
    ("rack_capacity = 24", "rack_capacity = 2", "parts.5.rack_capacity", "Give 3 or more"),
]
ALONE = [
    ('"tooling.csv"', '"tools.csv"', "tooling", "Check the path"),
    ('"tooling.csv"', "5", "tooling", "must name a file"),
    ('state_dir = "state"', 'state_dir = "cell.toml"', "state_dir", "Name a directory"),
    ("handling_seconds = 20", "stands = 26", "transport.stands", "deadlock"),
    ("capacity = 12", "capacity = 2", "fixtures.P2-5.mounts", "Raise trays.capacity"),
    ('"P2-5", "tray",', '"P2-5",', "parts.4.route", "between each two"),
    ('"P2-5", "tray",', '"P2-5", "trays",', "parts.4.route", "between each two"),
    ('route = ["A-1"]', 'route = ["A-1", "rack", "B-2"]', "fixtures.B-2", "a second type"),
    (', "rack", "P3-9"', "", "fixtures.P3-9", "Add it to one"),
    ('stations = ["LUL-1"]', 'stations = ["LUL-1", "LUL-1"]', "fixtures.P1-4.stations[2]", "Take one out"),
    ('stations = ["LUL-1"]', 'stations = ["LUL1"]', "fixtures.P1-4.stations[1]", 'Did you mean "LUL-1"?'),
    ('{ operation = "1", ', '{ operation = "12", ', "fixtures.A-1.steps[1].operation", "tooling list"),
    ('{ operation = "1", ', "{ ", "fixtures.A-1.steps[1]", "Give one of the two"),
    ('{ operation = "1", ', '{ operation = "1", indexer = "ROTO-1", ', "fixtures.A-1.steps[1]", "two steps"),
    ('MSR-5 = ["6", "7"]', 'MSR-5 = ["6"]', "planning.allocation", "Give each to a machine"),
    ('loading = "resilient"', "min_machines = 4", "planning.min_machines", "Lower the one"),
    ("00:00:00, 08:00:00, 16:00:00", "6, 14, 22", "calendar.shifts", "like 06:00:00"),
]


def problems_after(directory, edits, name="reference"):
    config = write_line(directory, name=name)
    text = config.read_text("utf-8")
    for old, new, *_ in edits:
        assert old in text
        text = text.replace(old, new)
    config.write_text(text, "utf-8")
    with pytest.raises(BadInputError) as caught:
        read_line(config)
    assert all(problem.startswith(f"{config}: ") for problem in caught.value.problems)
    return [problem.removeprefix(f"{config}: ").split(": ", 1) for problem in caught.value.problems]


@pytest.mark.parametrize("mistake", FORM + SENSE + ALONE, ids=lambda mistake: mistake[2])
def test_one_mistake_gives_one_message(tmp_path, mistake):
    ((key, text),) = problems_after(tmp_path, [mistake])
    assert key == mistake[2]
    assert mistake[3] in text


def test_mistakes_of_form_do_not_hide_those_of_sense(tmp_path):
    # Less the two that make values unreadable which other checks here need.
    mistakes = [
        each for each in FORM + SENSE if each[2] not in ("fixtures.P1-7.mounts", "transport.capacity")
    ]
    assert {key for key, _ in problems_after(tmp_path, mistakes)} == {each[2] for each in mistakes}


def test_an_operation_too_big_for_any_magazine(tmp_path):
    problems = dict(problems_after(tmp_path, [("slots = 60", "slots = 42")]))
    assert "needs 43 slots, and the largest magazine has 42" in problems["fixtures.B1-3.steps[1].operation"]
    assert not any(key.startswith("fixtures.A-1") for key in problems)


def test_equipment_that_a_route_needs_and_the_line_lacks(tmp_path):
    edits = [('"rack"', '"tray"'), ("mounts = [4]", "mounts = [4]\ninspect_every = 5")]
    problems = dict(problems_after(tmp_path, edits, "small"))
    assert problems.keys() == {"parts.housing.route", "trays.count", "fixtures.PLATE.inspect_every"}
    assert "Add [manual_station]" in problems["parts.housing.route"]


def test_a_bad_tooling_row_is_reported_with_the_rest(tmp_path):
    config = write_line(tmp_path, name="small")
    with config.with_name("tooling.csv").open("a") as file:
        file.write("drill,TAP-M6,one,1\n")
    with pytest.raises(BadInputError) as caught:
        read_line(config, ["fixtures.VICE.stations=[]"])
    sheet, stations = caught.value.problems
    assert "tooling.csv: row 14: slots" in sheet
    assert "no station loads this fixture" in stations


def test_a_misplaced_password_is_not_repeated(tmp_path):
    edits = [
        ("slots = 20", 'slots = 20, password = "hunter2"'),
        ("tcp://127.0.0.1:4851", "tcp://a:hunter2@b:1"),
    ]
    problems = problems_after(tmp_path, edits, "small")
    assert len(problems) == 2
    assert "hunter2" not in str(problems)


def test_one_plc_may_serve_several_devices():
    line = read_line(None, ["washers.WASH-2.endpoint=opc.tcp://127.0.0.1:4863"])
    assert line.washers["WASH-1"].endpoint == line.washers["WASH-2"].endpoint


def test_a_line_changed_in_code_can_be_checked(reference):
    assert sense_problems(reference) == []
    crowded = reference.model_copy(update={"transport": reference.transport.model_copy(update={"stands": 9})})
    assert [str(problem).split(":")[0] for problem in sense_problems(crowded)] == ["transport.stands"]


def _slots(holder):
    for key in holder if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from _slots(holder[key])


@pytest.mark.parametrize("name", ["reference", "small"])
def test_whatever_is_put_where_the_line_is_either_refused_or_can_be_laid_out(name):
    junk = [
        0,
        -1,
        2.5,
        10**30,
        float("inf"),
        True,
        "",
        "tray",
        "\0",
        [],
        [[]],
        ["x"],
        [0],
        {},
        {"x": {}},
        [{}],
    ]
    clean = tomllib.loads(bundled(name).read_text("utf-8"))
    tooling = read_line(bundled(name)).tooling
    draw, outcomes = random.Random(1), set()
    for _ in range(400):
        data = copy.deepcopy(clean)
        for _ in range(draw.choice([1, 1, 4])):
            holder, key = draw.choice(list(_slots(data)))
            holder[key] = copy.deepcopy(draw.choice(junk))
            if draw.random() < 0.2:
                del holder[key]
        data["tooling"] = tooling
        faults = shape_problems(data)
        line = readable_part(data) if faults else Line.model_validate(data)
        problems = [*faults, *sense_problems(line)]
        outcomes.add(bool(problems))
        assert all("Input should" not in problem.text for problem in problems)
        if not problems:
            layout = Layout(line)
            assert layout.homes.keys() == {*layout.pallets, *layout.trays}
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("overrides", "keys"),
    [
        ([], []),
        (["fixtures.VICE.steps[1].operation=rough"], [("tooling",)]),
        (["planning.allocation={}", "machines.MILL-A.slots=2", "machines.MILL-B.slots=7"], [("machines",)]),
        (["parts.cover.per_day=0", "parts.housing.per_day=0"], [("parts",)]),
        (["fixtures.TOMB.mounts=[2, 4]"], [("fixtures", "TOMB", "mounts")]),
        (['indexers.ROTO={endpoint="opc.tcp://127.0.0.1:4860"}'], [("indexers", "ROTO")]),
    ],
)
def test_likely_slips_are_allowed_but_warned_of(overrides, keys):
    assert [caution.key for caution in cautions(read_line(bundled("small"), overrides))] == keys
