"""`cellctl simulate`, held against its own trace and the paper's figures."""

import csv
from collections import Counter

import pytest

from controller.line.reader import bundled
from simulator_plc.virtual.compare import Estimate
from tests.support.commands import run

SMALL = ("simulate", "--config", bundled("small"))
FAILING = ("--mtbf-hours", 10, "--mttr-hours", 1)


def traced(path, *arguments):
    figures = run(*arguments, "--trace", path, "--json").json
    return figures, list(csv.DictReader(path.read_text().splitlines()))


def test_the_figures_follow_from_the_trace(tmp_path):
    figures, rows = traced(tmp_path / "t.csv", "simulate", "--days", 2, "--warmup-days", 5)
    assert ",".join(rows[0]) == "start_minute,end_minute,device,activity,carrier,operation,good_parts,part"
    assert {row["activity"] for row in rows} == {
        "load",
        "machine",
        "index",
        "wash",
        "inspect",
        "manual",
        "move",
    }
    good, busy = Counter(), Counter()
    for row in rows:
        start, end = float(row["start_minute"]), float(row["end_minute"])
        if end > 5 * 1440:
            good[row["part"]] += int(row["good_parts"])
            busy[row["device"]] += end - max(start, 5 * 1440)
    assert figures["good_parts"] == +good
    daily = {"1": 235, "2": 85, "3": 85, "4": 35, "5": 68}
    assert figures["demand_multiple"] == min(good[part] / (2 * count) for part, count in daily.items())
    assert (figures["late_parts"], figures["interlock_violations"]) == (0, 0)
    assert (figures["bound"]["limit"], round(figures["bound"]["multiple"], 3)) == ("manual station", 1.259)
    for name in ("MSR-4", "ROTO-2", "AGV-1"):  # less the last cycle, which the trace lacks
        assert figures["devices"][name]["busy"] == pytest.approx(busy[name] / 2880, abs=51 / 2880)


def test_the_same_seed_gives_the_same_trace_and_every_policy_the_same_failures(tmp_path):
    def trace(*arguments):
        return traced(tmp_path / "t.csv", *SMALL, "--days", 4, *FAILING, *arguments)[1]

    def failures(rows):
        return [row for row in rows if row["activity"] == "down"]

    first, other_policy = trace(), trace("--loading", "fixed", "--dispatch", "fifo")
    assert first == trace() != other_policy
    assert failures(first) == failures(other_policy) != failures(trace("--seed", 2))
    assert len(failures(first)) > 5


def test_an_overloaded_line_keeps_its_mix_and_its_machines_busy():
    figures = run(*SMALL, "--days", 10, "--warmup-days", 2, "--demand-scale", 3, "--json").json
    multiples = [part["multiple"] for part in figures["parts"].values()]
    assert 0.9 * figures["bound"]["multiple"] < min(multiples) < max(multiples) < 1.1 * min(multiples)
    assert figures["late_parts"] > 0


def test_stock_stays_two_days_ahead_at_most():
    parts = run(*SMALL, "--days", 10, "--json").json["parts"]
    for name, daily, load in (("housing", 48, 3), ("cover", 80, 4)):
        assert 1.5 < parts[name]["most_days_ahead"] <= 2 + load / daily


def test_a_scenario_is_played(tmp_path):
    (scenario := tmp_path / "s.toml").write_text(
        """
        failures = [{ device = "CART", at_hours = 30, hours = 2, announced = true }]
        scrap = [{ part = "cover", at_hours = 3, count = 2 }]
        orders = [{ part = "cover", quantity = 20, at_hours = 25, rush = true }]
        times = [{ device = "DOCK", factor = 2 }]
        """
    )
    figures, rows = traced(tmp_path / "t.csv", *SMALL, "--days", 2, "--scenario", scenario)
    [down] = [row for row in rows if row["activity"] == "down"]
    assert (down["device"], float(down["start_minute"]), float(down["end_minute"])) == ("CART", 1800, 1920)
    loads = {
        round(float(r["end_minute"]) - float(r["start_minute"]), 2) for r in rows if r["activity"] == "load"
    }
    assert (loads, figures["parts"]["cover"]["due"]) == ({6}, 180)


def test_a_faulty_scenario_is_named_key_by_key(tmp_path):
    (scenario := tmp_path / "s.toml").write_text('[[failures]]\ndevice = "MILL"\nhour = 2\n')
    assert (
        's.toml: failures[1].hour: is not a known key. Did you mean "hours"?'
        in run(*SMALL, "--days", 1, "--scenario", scenario, expect=2).err
    )
    scenario.write_text('[[failures]]\ndevice = "MIL-A"\n')
    assert 'Did you mean "MILL-A"?' in run(*SMALL, "--days", 1, "--scenario", scenario, expect=2).err


def test_policies_are_compared_seed_by_seed(tmp_path):
    shared = (*SMALL, "--days", 2, "--demand-scale", 2, *FAILING)
    both = ("--loading", "resilient", "--loading", "fixed", "--seeds", 2, "--report", tmp_path / "r.html")
    first, second = run(*shared, *both, "--json").json["policies"]
    alone = [run(*shared, "--loading", "fixed", "--seed", seed, "--json").json for seed in (1, 2)]
    assert second["outcomes"] == alone
    means = [each["estimates"]["demand_multiple"]["mean"] for each in (first, second)]
    assert second["gain"]["mean"] == pytest.approx(means[1] - means[0])
    assert "Against the first" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(("count", "t"), [(2, 12.706), (5, 2.776), (12, 2.201), (31, 2.042), (121, 1.980)])
def test_the_confidence_interval_is_students(count, t):
    values = [1.0, -1.0] + [0.0] * (count - 2)
    assert Estimate.of(values).half_width == pytest.approx(t * (2 / (count - 1) / count) ** 0.5, rel=1e-3)


def test_a_report_shows_the_runs_own_figures(tmp_path):
    figures = run(*SMALL, "--days", 2, *FAILING, "--report", tmp_path / "r.csv", "--json").json
    rows = {row[0]: row[1:] for row in csv.reader((tmp_path / "r.csv").read_text().splitlines()) if row}
    assert [int(each) for each in rows["Total"][:2]] == list(figures["good_parts"].values())
    mill = figures["devices"]["MILL-A"]
    assert [float(each) for each in rows["MILL-A"][-2:]] == [
        round(100 * mill["busy"], 1),
        round(100 - 100 * mill["down"], 1),
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--mtbf-hours", 5), "together"),
        (("--demand-scale", "nan"), "demand.scale"),
        (("--set", "manual.benches=2"), "is not a known key"),
        (("--down", "MILL"), "no such device"),
        (("--seeds", 2, "--trace", "t.csv"), "one run"),
        (("--trace", "no/such/place.csv"), "cannot be written"),
        (("--report", "r.pdf"), ".html or .csv"),
    ],
)
def test_bad_options_are_refused_before_the_run(arguments, words):
    assert words in run(*SMALL, "--days", 3000, *arguments, expect=2).err
