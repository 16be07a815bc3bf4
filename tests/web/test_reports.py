"""Reports from the journal, against the plant's own record."""

import csv
from collections import Counter

import pytest

from controller.cell.overrides import AddOrder
from controller.handshake import Health
from controller.journal.store import Journal
from controller.line.reader import read_line
from controller.line.scaffold import write_line
from simulator_plc.virtual.rig import FIRST_DAY
from tests.support.commands import run
from tests.support.journalled import JournalledRig

NAMES = ("=cmd()", " @SUM(A1)", "<script>alert(1)</script>")


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """A day and a bit. One machine is down across a shift change, and one to the end."""
    config, record = write_line(tmp_path_factory.mktemp("line")), []
    with Journal(read_line(config)) as journal:
        rig = JournalledRig(journal)
        start = rig.now
        rig.plant.record_to(record.append)
        for name in NAMES:
            rig.override(AddOrder(order=name, part="1", quantity=1, due=FIRST_DAY, rush=False))
        for minutes, machine, health in (
            (400, "MSR-4", Health.DOWN),
            (200, "MSR-4", Health.UP),
            (300, "MSR-9", Health.DOWN),
        ):
            rig.run(minutes)
            rig.plant.set_health(machine, health)
        rig.run(600)
    return config, start, record + rig.plant.unfinished_activities()


def report(day, *options, **expected):
    return run("report", "--config", day[0], "--date", FIRST_DAY, *options, **expected)


@pytest.mark.parametrize(("options", "begins", "minutes"), [((), 0, 1440), (("--shift", 2), 480, 480)])
def test_the_figures_are_the_plants_own(day, options, begins, minutes):
    _, first, record = day
    start, end, good, spent = first + begins, first + begins + minutes, Counter(), Counter()
    for it in record:
        good[f"Part {it.part}"] += it.good_parts * (start <= it.end_minute < end)
        use = it.activity if it.activity in ("down", "retool") else "busy"
        spent[it.device, use] += max(0, min(end, it.end_minute) - max(start, it.start_minute))

    tables = report(day, *options, "--json").json["tables"]
    total = tables["Good parts"][-1]
    assert {key: total[key] for key in +good} == +good
    assert total["All parts"] == good.total() > 100
    for row in tables["Devices"]:
        expected = [spent[row["Device"], use] for use in ("busy", "retool", "down")]
        assert [row["Busy min"], row["Retooling min"], row["Down min"]] == pytest.approx(expected, abs=0.06)
        assert row["Utilisation %"] == pytest.approx(100 * expected[0] / minutes, abs=0.06)
    assert spent["MSR-4", "down"] > 0 < spent["MSR-9", "down"]


def test_a_report_is_one_file_and_an_orders_name_stays_text(day, tmp_path):
    report(day, "--output", tmp_path / "r.html")
    html = (tmp_path / "r.html").read_text()
    assert "&lt;script&gt;alert(1)" in html
    assert not [
        each for each in ("<script", "<link", "src=", "http") if each in html.replace("http-equiv", "")
    ]

    report(day, "--output", tmp_path / "r.csv")
    cells = [cell for row in csv.reader((tmp_path / "r.csv").read_text().splitlines()) for cell in row]
    assert {"'=cmd()", "' @SUM(A1)", NAMES[2]} <= set(cells)
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "@", "+"))]
    assert NAMES[2] in report(day).out.replace("\n", "")


def test_a_period_that_does_not_exist(day):
    assert "Give one from 1 to 3" in report(day, "--shift", 4, expect=2).err
    assert "has not begun" in report(day, "--date", "2028-01-01", expect=1).err
