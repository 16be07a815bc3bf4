"""Reading a cell.toml: the bundled lines, the ways editors save it, and `--set`."""

import csv
import unicodedata
from datetime import time
from pathlib import Path

import pytest

from controller.errors import BadInputError
from controller.line.layout import Layout
from controller.line.reader import MAX_MEGABYTES, bundled, read_line
from controller.line.scaffold import write_line
from controller.line.sheets import read_workload


@pytest.fixture
def config(tmp_path):
    return write_line(tmp_path, name="small")


def refusal(*arguments):
    with pytest.raises(BadInputError) as caught:
        read_line(*arguments)
    return str(caught.value)


def test_the_reference_line_has_the_papers_equipment():
    line = read_line()
    layout = Layout(line)
    assert [len(devices) for devices in layout.of_kind.values()] == [11, 2, 2, 2, 4, 1, 6]
    assert (len(layout.pallets), len(layout.trays), len(layout.stands)) == (35, 8, 43)
    assert [part.per_day for part in line.parts.values()] == [235, 85, 85, 35, 68]


def test_the_reference_tooling_gives_tables_a3_and_a4(reference):
    tooling, operations = reference.tooling, [str(n) for n in range(1, 12)]
    assert [tooling.slots_for([name]) for name in operations] == [34, 14, 43, 13, 18, 26, 20, 27, 25, 9, 14]
    assert [len(tooling.cutters[name]) for name in operations] == [22, 10, 29, 9, 10, 20, 18, 17, 17, 9, 10]
    with (Path(__file__).parents[1] / "data" / "table-a4.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 213
    for row in rows:
        assert tooling.slots_for(row["operations"].split()) == int(row["slots"])


@pytest.mark.parametrize("name", ["reference", "small"])
def test_a_bundled_workload_is_what_its_line_adds_up_to(name):
    line = read_line(bundled(name))
    minutes = {
        step.operation: step.minutes(setup.batch) * line.parts[setup.part].per_day / setup.batch
        for setup in Layout(line).setups.values()
        for step in setup.steps
        if step.operation
    }
    assert read_workload(bundled(name).with_name("workload.csv")) == pytest.approx(minutes, abs=0.011)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" = ", "\u00a0=\u00a0").encode(),
        lambda text: unicodedata.normalize("NFD", text).encode(),
        lambda text: text.replace("slots = 20", 'slots = "20"').encode(),
    ],
)
def test_a_file_reads_the_same_however_an_editor_saved_it(config, save):
    text = config.read_text("utf-8").replace("Pump shop", "Gehäuse")
    config.write_text(text, "utf-8")
    clean = read_line(config)
    config.write_bytes(save(text))
    assert read_line(config) == clean


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b'version = 1\nname = "Geh\xe4use"', "line 2: is not UTF-8. Save the file as UTF-8"),
        ("name = “Pump”".encode(), 'line 1, column 8). Put text in straight "quotes"'),
        (b"[trays]\n[trays]", "Join the two"),
        (b'name = "a"\nname = "b"\n', "given twice"),
        (b'state_dir = "C:\\cell\\state"', "Write paths with /"),
        (b"version = 2\nnew_key = 1", "is 2, and this cellctl reads version 1. Upgrade"),
        (b"a = " + b"[" * 100_000, "is not valid TOML"),
        (b"#" * (MAX_MEGABYTES * 1_000_000 + 1), "larger than the limit of 2 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_cannot_be_parsed_is_refused_with_the_cure(config, content, expected):
    config.write_bytes(content)
    message = refusal(config)
    assert message.startswith(str(config))
    assert expected in message


def test_a_missing_file_or_line_is_named(tmp_path):
    assert "nowhere.toml: cannot be read" in refusal(tmp_path / "nowhere.toml")
    with pytest.raises(BadInputError, match='Did you mean "small"'):
        bundled("smal")


def test_paths_are_relative_to_the_file_and_reading_writes_nothing(config, monkeypatch):
    monkeypatch.chdir(config.parent.parent)
    line = read_line(Path(config.parent.name) / config.name)
    assert line.state_dir == config.parent / "state"
    assert not line.state_dir.exists()


def test_operations_take_the_spelling_that_the_steps_use(config):
    clean = read_line(config)
    sheet = config.with_name("tooling.csv")
    sheet.write_text(sheet.read_text().upper().replace("DRILL,TAP", "Drill.,TAP"))
    assert read_line(config).tooling == clean.tooling


def test_set_reaches_every_kind_of_key():
    line = read_line(
        None,
        [
            "manual_station.benches=2",
            "dispatch.rule = fifo",
            "fixtures.B-2.steps[2].minutes=7.5",
            "fixtures.A-1.mounts=[2, 2]",
            "fixtures.A-1.stations[1]=LUL-3",
            "calendar.shifts=[06:00:00]",
            "supervision.accept_retooling=false",
            "parts.1.per_month.2027-01=500",
            "parts.1.description=1984",
            "planning.efficiency=0.5",
            "planning.efficiency=0.9",
        ],
    )
    assert line.manual_station.benches == 2
    assert line.dispatch.rule == "fifo"
    assert [step.minutes for step in line.fixtures["B-2"].steps] == [24.07, 7.5]
    assert line.fixtures["A-1"].mounts == (2, 2)
    assert line.fixtures["A-1"].stations == ("LUL-3", "LUL-2")
    assert line.calendar.shifts == (time(6),)
    assert line.supervision.accept_retooling is False
    assert line.parts["1"].per_month == {"2027-01": 500}
    assert line.parts["1"].description == "1984"
    assert line.planning.efficiency == 0.9


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("benches", '--set "benches": write it as KEY=VALUE'),
        ("=2", "write it as KEY=VALUE"),
        (
            "manual_station.benchs=2",
            '--set manual_station.benchs: is not a known key. Did you mean "benches"?',
        ),
        ("manual_station.benches=two", "--set manual_station.benches: must be a whole number"),
        ("manual_station.benches=0", "--set manual_station.benches: is too small. Give 1 or more."),
        ("fixtures.A-1.steps[2].minutes=1", "fixtures.A-1.steps has no such entry"),
        ("name.first=x", "name has no such entry"),
        ("machines.MSR-44.slots=50", '--set machines.MSR-44: is not in the file. Did you mean "MSR-4"?'),
        ("transport.stands=5", "--set transport.stands: 5 stands are too few"),
    ],
)
def test_a_wrong_set_is_blamed_on_the_option(override, expected):
    message = refusal(None, [override])
    assert expected in message
    assert "\n" not in message


def test_set_can_add_a_whole_device(small):
    vehicle = 'vehicles.CART-2={endpoint="opc.tcp://127.0.0.1:4854"}'
    assert list(read_line(bundled("small"), [vehicle]).vehicles) == [*small.vehicles, "CART-2"]
