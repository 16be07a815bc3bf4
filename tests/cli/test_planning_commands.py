"""What a planner types, against the paper's tables."""

import csv
from pathlib import Path

import pytest

from controller.line.reader import bundled
from tests.support.commands import run

TOOLING, WORKLOAD = (bundled("reference").with_name(name) for name in ("tooling.csv", "workload.csv"))
LOAD = ("load", "--tooling", TOOLING, "--workload", WORKLOAD)
FOUR_DOWN = [word for n in (2, 3, 4, 5) for word in ("--down", f"MSR-{n}")]


def test_table_5():
    printed = {
        "1": ("MSR-4 MSR-11", 34, 1069.84),
        "2 3": ("MSR-2 MSR-3", 51, 926.6),
        "4 5": ("MSR-6", 31, 590.8),
        "6 7": ("MSR-5", 46, 791.84),
        "8 9": ("MSR-9 MSR-10 MSR-12", 52, 1127.4),
        "10 11": ("MSR-7 MSR-8", 23, 1137.98),
    }
    groups = {" ".join(each["operations"]): each for each in run("grouping", "--json").json["groups"]}
    assert groups.keys() == printed.keys()
    for operations, (machines, slots, minutes) in printed.items():
        group = groups[operations]
        assert (" ".join(group["machines"]), group["slots"]) == (machines, slots)
        assert group["minutes_per_machine"] == pytest.approx(minutes, abs=0.5)
        assert group["pooling"] == ("pooled" if " " in machines else "alone")


def test_a_machine_that_shares_one_operation_is_partly_pooled():
    groups = run("grouping", "--assign", "MSR-6=4,5,10", "--json").json["groups"]
    [group] = [each for each in groups if each["machines"] == ["MSR-6"]]
    assert (group["pooling"], group["shares_with"]) == ("partly pooled", ["MSR-7", "MSR-8"])
    assert group["minutes_per_machine"] == pytest.approx((590.8 + 2 * 1137.98) / 3, abs=0.5)
    assert "partly pooled" in run("grouping", "--assign", "MSR-6=4,5,10").out


def test_table_a3(reference):
    rows = run("combinations", "--size", 1, "--json").json["combinations"]
    assert [row["slots"] for row in rows] == [34, 14, 43, 13, 18, 26, 20, 27, 25, 9, 14]
    tools = [len(reference.tooling.cutters[row["operations"][0]]) for row in rows]
    assert tools == [22, 10, 29, 9, 10, 20, 18, 17, 17, 9, 10]


def test_table_a4():
    ours = {" ".join(row["operations"]): row for row in run("combinations", "--json").json["combinations"]}
    printed = list(csv.reader((Path(__file__).parents[1] / "data/table-a4.csv").read_text().splitlines()))[1:]
    assert (len(printed), len(ours)) == (213, 220)
    for operations, *figures in printed:
        row = ours[operations]
        assert [row["slots"], *row["own"], row["common"]] == [int(each) for each in figures if each]


def test_combinations_can_be_narrowed_to_what_fits_with_an_operation():
    rows = run("combinations", "--with", 3, "--slots", 52, "--size", 2, "--json").json["combinations"]
    assert [row["operations"] for row in rows] == [["2", "3"], ["3", "10"]]


def test_load_gives_the_resilient_loading_of_the_reference_files():
    loading = run(*LOAD, "--machines", 11, "--slots", 60, "--json").json
    figures = [round(loading[f"{key}_minutes"], 2) for key in ("bottleneck", "bound", "worst_single_failure")]
    assert (loading["status"], figures) == ("optimal", [1003.02, 1003.02, 1103.32])
    assert sum(sum(each["operations"].values()) for each in loading["machines"]) == pytest.approx(
        11033.2, abs=0.1
    )


def test_load_takes_magazines_of_different_sizes():
    sizes = [80, 80, 60, 60, 60, 45, 45, 45, 30, 30, 30]
    loading = run(
        *LOAD, "--machines", 11, "--slots", ",".join(map(str, sizes)), "--time-limit", 3, "--json"
    ).json
    assert all(0 < each["slots"] <= size for each, size in zip(loading["machines"], sizes, strict=True))


def test_load_changes_nothing_in_magazines_that_are_already_the_best(tmp_path):
    first = run(*LOAD, "--machines", 11, "--slots", 60, "--json").json
    rows = [f"{each['name']};{cutter.lower()}" for each in first["machines"] for cutter in each["cutters"]]
    (today := tmp_path / "today.csv").write_text("\n".join(["Machine;Tool", *rows]))
    assert (
        "No cutter needs to be changed."
        in run(*LOAD, "--machines", 11, "--slots", 60, "--magazines", today).out
    )


def test_sister_tools_take_slots_of_their_own(tmp_path):
    (tooling := tmp_path / "t.csv").write_text("operation,tool,slots,copies\na,drill,2,3\nb,drill,2,1\n")
    (workload := tmp_path / "w.csv").write_text("operation,minutes\na,100\nb,100\n")
    arguments = ("load", "--tooling", tooling, "--workload", workload, "--machines", 2, "--json", "--slots")
    assert [each["slots"] for each in run(*arguments, 6).json["machines"]] == [6, 6]
    assert "operation a (6 slots)" in run(*arguments, 5, expect=1).err


def test_the_plan_of_an_average_day():
    plan = run("plan", "--date", "2027-01-11", "--json").json
    assert (round(plan["required_minutes"], 1), plan["available_minutes"]) == (11033.2, 11 * 1440)
    assert (plan["produce"], plan["elsewhere"]) == ({"1": 235, "2": 85, "3": 85, "4": 35, "5": 68}, {})
    assert round(plan["loading"]["worst_single_failure_minutes"], 2) == 1103.32


@pytest.mark.parametrize(
    ("rule", "produce"), [("drop", [235, 85, 0, 35, 68]), ("scale", [214, 77, 77, 31, 62])]
)
def test_seven_machines_shed_load_as_published(rule, produce):
    plan = run("plan", "--date", "2027-01-11", *FOUR_DOWN, "--shed", rule, "--json").json
    assert (plan["available_minutes"], list(plan["produce"].values())) == (10080, produce)


def test_a_plan_reads_without_the_manual():
    text = run("plan", "--date", "2027-01-11", *FOUR_DOWN, "--shed", "drop").out
    for words in (
        "Make elsewhere: 85 of part 3",
        "What to make",
        "Cutter lists",
        "Worst single failure",
        "#",
    ):
        assert words in text.replace("█", "#")


def test_orders_less_stock_are_what_is_made(tmp_path):
    orders, stock = tmp_path / "orders.csv", tmp_path / "stock.csv"
    orders.write_text("Id,DueDate,Priority,Part,Quantity\nA,2027-01-11,,1,100\nB,2027-02-01,rush,2,8\n")
    stock.write_text("part,quantity\n1,40\n")
    plan = run("plan", "--orders", orders, "--stock", stock, "--date", "2027-01-11", "--json").json
    assert {part: count for part, count in plan["produce"].items() if count} == {"1": 60, "2": 8}


@pytest.mark.parametrize(("day", "hours"), [("2027-03-28", 23), ("2027-10-31", 25)])
def test_the_day_on_which_the_clocks_change(day, hours):
    assert run("plan", "--date", day, "--json").json["available_minutes"] == 11 * 60 * hours


def test_the_models_fewest_fixtures_meet_demand_in_it_and_one_fewer_of_any_type_does_not():
    def short(counts):
        settings = [word for name, n in counts.items() for word in ("--set", f"fixtures.{name}.count={n}")]
        return run(
            "fixtures", "--runs", 0, "--loading", "fixed", "--date", "2027-01-11", *settings, "--json"
        ).json["short"]

    fewest = run("fixtures", "--runs", 0, "--loading", "fixed", "--date", "2027-01-11", "--json").json[
        "fewest"
    ]["counts"]
    assert short(fewest) == []
    for name in (name for name, count in fewest.items() if count > 1):
        assert name in short(fewest | {name: fewest[name] - 1})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((*LOAD, "--machines", 3, "--slots", "60,60"), "or 3 with commas"),
        ((*LOAD, "--machines", 3, "--slots", 60, "--time-limit", "nan"), "above 0"),
        (("grouping", "--assign", "MSR-6=1,3"), "takes 71 slots of 60"),
        (("grouping", "--assign", "MSR6=1"), 'Did you mean "MSR-6"'),
        (("combinations", "--with", 12), "no such operation"),
        (("plan", "--down", "MSR-99"), "no such device"),
        (("plan", "--date", "11/01/2027"), "Write it as 2027-01-31"),
        (("plan", "--orders", "nowhere.csv"), "nowhere.csv"),
    ],
)
def test_bad_input_is_named_with_its_cure(arguments, words):
    assert words in run(*arguments, expect=2).err
