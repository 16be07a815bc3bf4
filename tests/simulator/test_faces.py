"""The plant's record of faces, held against the sheets alone, and the interlocks behind it."""

import csv
import tomllib
from collections import Counter, defaultdict
from datetime import date

import pytest

from controller.handshake import OFF, ON, Action, Command, Result, Task
from controller.line.reader import bundled
from simulator_plc.plant import Plant
from tests.support.commands import run
from tests.support.shops import setup, tiny_shop

SHOP = bundled("job-shop")
DAYS = 10


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    faces, trace = (tmp_path_factory.mktemp("run") / name for name in ("faces.csv", "trace.csv"))
    options = "--orders", SHOP.with_name("orders.csv"), "--faces", faces, "--trace", trace
    figures = run("simulate", "--config", SHOP, "--days", DAYS, "--json", *options).json
    return rows(faces), rows(trace), figures


ROUTINGS = {(row["part"], int(row["setup"])): row for row in rows(SHOP.with_name("routings.csv"))}
ORDERS = rows(SHOP.with_name("orders.csv"))


def day_number(text):
    return (date.fromisoformat(text) - date(2027, 1, 4)).days


def test_each_face_takes_only_its_fixtures_parts_and_each_part_its_setups_in_order(record):
    pallets = tomllib.loads(SHOP.read_text())["pallets"]
    held, started, done = {}, Counter(), Counter()
    for row in record[0]:
        face, load = (row["carrier"], int(row["face"])), (row["part"], int(row["setup"]))
        quantity, (part, number) = int(row["quantity"]), load
        if row["action"] == "off":
            assert held.pop(face) == (load, quantity)
            done[load] += quantity
            continue
        assert face not in held
        assert pallets[face[0][:-3]]["faces"][face[1] - 1] == ROUTINGS[load]["fixture"]
        assert 0 < quantity <= int(ROUTINGS[load]["holds"])
        held[face] = load, quantity
        started[load] += quantity
        today = float(row["minute"]) // 1440
        material = sum(
            int(it["quantity"]) for it in ORDERS if it["part"] == part and day_number(it["release"]) <= today
        )
        assert started[load] <= (done[part, number - 1] if number > 1 else material)
    assert sum(done.values()) > 1500


def test_every_visit_and_cycle_takes_what_the_routings_say_and_visits_are_in_staffed_hours(record):
    faces, trace, _ = record
    went_on = defaultdict(list)
    for row in faces:
        if row["action"] == "on":
            went_on[row["carrier"], row["minute"]].append(
                (ROUTINGS[row["part"], int(row["setup"])], int(row["quantity"]))
            )
    to_do, mixed = defaultdict(Counter), 0
    for row in trace:
        start, end = float(row["start_minute"]), float(row["end_minute"])
        if row["activity"] == "machine":
            assert end - start == pytest.approx(to_do[row["carrier"]].pop(row["operation"]), abs=1e-3)
        elif row["activity"] == "load":
            assert not to_do[row["carrier"]], "a pallet came back with work left on it"
            assert start // 1440 % 7 < 5
            assert 360 <= start % 1440 < end % 1440 <= 840
            load = went_on.pop((row["carrier"], row["end_minute"]), [])
            assert end - start == pytest.approx(
                3 + sum(float(it["load_minutes"]) * n for it, n in load), abs=1e-3
            )
            for step, quantity in load:
                to_do[row["carrier"]][step["operation"]] += float(step["minutes"]) * quantity
            mixed += len(to_do[row["carrier"]]) > 1
    assert not went_on
    assert mixed > 20


def test_the_figures_follow_from_the_record(record):
    faces, trace, figures = record
    finished = defaultdict(list)
    for row in faces:
        if row["action"] == "off" and (row["part"], int(row["setup"]) + 1) not in ROUTINGS:
            finished[row["part"]] += [float(row["minute"])] * int(row["quantity"])
    expected, taken = {}, Counter()
    for it in sorted(ORDERS, key=lambda it: (it["due"], it["order"])):
        taken[it["part"]] += int(it["quantity"])
        if day_number(it["due"]) < DAYS:
            last = finished[it["part"]][taken[it["part"]] - 1 :][:1]
            expected[it["order"]] = (
                last[0] if last else None,
                not last or last[0] > 1440 * (day_number(it["due"]) + 1),
            )
    assert {it["order"]: (it["finish_minute"], it["late"]) for it in figures["orders"]} == expected
    assert (figures["orders_due"], figures["orders_late"]) == (
        len(expected),
        sum(it[1] for it in expected.values()),
    )
    cycles = sum(
        float(it["end_minute"]) - float(it["start_minute"]) for it in trace if it["activity"] == "machine"
    )
    # The trace leaves out the cycles that the end cuts short.
    assert 0 <= figures["spindle_hours_per_week"] - cycles / 60 / 3 / (DAYS / 7) < 5
    assert figures["interlock_violations"] == 0


def test_with_no_standing_demand_policies_are_compared_by_hours_and_late_orders():
    rules = "--start", "2027-01-11", "--dispatch", "earliest-due", "--dispatch", "six-level"
    out = run("simulate", "--config", SHOP, "--orders", SHOP.with_name("orders.csv"), "--days", 2, *rules).out
    assert "Spindle hours a week by seed" in out
    assert "Demand multiple" not in out


def test_a_book_with_nothing_due_in_the_run_asks_for_the_start():
    options = "--config", SHOP, "--orders", SHOP.with_name("orders.csv"), "--start", "2026-03-02"
    assert "Give --start" in run("simulate", *options, "--days", 5, expect=2).err


class Hand:
    """Commands a tiny shop's plant with no controller, from Monday at 06:00."""

    def __init__(self):
        routes = {"A": [setup(load=1), setup("grid", on={"MC-2": 5})]}
        line = tiny_shop(routes, faces=("vice", "grid"), calendar={"staffed": ["06:00-14:00"]})
        self.plant, self.id = Plant(line, start_minute=4 * 1440 + 360), 0

    def do(self, device, action, **fields):
        self.id += 1
        self.plant.command(device, Command(self.id, 1, action, "T-01", **fields))
        while self.plant.devices[device].job:
            self.plant.run_until(self.plant.next_event_minute())
        return self.plant.status(device).result

    def move(self, place):
        if (source := self.plant.truth().carriers["T-01"]) != place:
            self.do("AGV-1", Action.MOVE, source=source, destination=place)

    def load(self, *tasks, take_off=(), put_on=("a", "b")):
        self.move("LUL-1")
        return self.do("LUL-1", Action.LOAD, operation="T", take_off=take_off, put_on=put_on, tasks=tasks)

    def run(self, machine, *tasks):
        self.move(f"{machine}.in")
        return self.do(machine, Action.RUN, operation="cut", tasks=tasks)

    def wait(self, minutes):
        self.plant.run_until(self.plant.now + minutes)


FIRST_ON, FIRST_CUT, FIRST_OFF = (Task(1, "A", 1, 2, each) for each in (ON, "cut", OFF))
SECOND_ON, SECOND_CUT, SECOND_OFF = (Task(2, "A", 2, 2, each) for each in (ON, "cut", OFF))


def into_the_second_setup(hand):
    return [
        hand.load(FIRST_ON),
        hand.run("MC-1", FIRST_CUT),
        hand.load(FIRST_OFF, SECOND_ON, take_off=("a", "b")),
    ]


PROVOCATIONS = {
    "face 2 of T-01 carries grid, and A/1 needs vice": lambda hand: hand.load(Task(2, "A", 1, 2, ON)),
    "holds only 2": lambda hand: hand.load(Task(1, "A", 1, 3, ON), put_on=("a", "b", "c")),
    "has no face 3": lambda hand: hand.load(Task(3, "A", 1, 2, ON)),
    "one setup at a time": lambda hand: hand.load(*[Task(1, "A", 1, 1, ON)] * 2),
    "is given no face": lambda hand: hand.load(Task(1, "A", 1, 1, ON)),
    "a is not on A/1.rack": lambda hand: hand.load(SECOND_ON),
    "not due for unloading": lambda hand: (
        hand.load(FIRST_ON),
        hand.load(FIRST_OFF, take_off=("a", "b"), put_on=()),
    ),
    "a is not due for A/1": lambda hand: (
        hand.load(FIRST_ON),
        hand.run("MC-1", FIRST_CUT),
        hand.load(FIRST_OFF, FIRST_ON, take_off=("a", "b")),
    ),
    "does not hold 2 of part A in setup 2": lambda hand: (hand.load(FIRST_ON), hand.run("MC-2", SECOND_CUT)),
    "not due for operation cut here": lambda hand: (
        into_the_second_setup(hand),
        hand.run("MC-1", SECOND_CUT),
    ),
    "nobody is there": lambda hand: (hand.wait(600), hand.load(FIRST_ON)),
    "its people leave in": lambda hand: (hand.move("LUL-1"), hand.wait(475), hand.load(FIRST_ON)),
}


@pytest.mark.parametrize("reason", PROVOCATIONS)
def test_an_interlock_fires(reason):
    hand = Hand()
    PROVOCATIONS[reason](hand)
    [violation] = hand.plant.violations
    assert reason in violation.reason


def test_both_setups_in_order_fire_nothing():
    hand = Hand()
    results = [*into_the_second_setup(hand), hand.run("MC-2", SECOND_CUT)]
    results.append(hand.load(SECOND_OFF, take_off=("a", "b"), put_on=()))
    assert (set(results), hand.plant.truth().good_parts) == ({Result.OK}, {"A": 2})


def test_a_column_or_a_priority_that_would_count_for_nothing_is_named(tmp_path, caplog):
    (book := tmp_path / "book.csv").write_text(
        "order,part,quantity,due,priority,Material in\n"
        "A,P101,1,2027-01-04,1,2027-01-04\nB,P101,1,2027-01-01,2,\n"
    )
    said = run("simulate", "--config", SHOP, "--orders", book, "--days", 1).err + caplog.text
    assert 'not read: "Material in". If one is the release, give --column' in said
    assert "demand.urgent_priority" in said
    assert "1 orders were due before the run starts" in said
