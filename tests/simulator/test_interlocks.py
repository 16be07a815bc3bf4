"""Each of the plant's interlocks fires when provoked, and is counted."""

import pytest

from controller.handshake import Action, Command, Health, Result
from simulator_plc.plant import Plant

FOUR = tuple(f"s{n}" for n in range(4))


class Hand:
    """Commands the plant with no controller."""

    def __init__(self, line):
        self.plant, self.id = Plant(line), 0

    def start(self, device, action, carrier="", **fields):
        self.id += 1
        self.plant.command(device, Command(self.id, 1, action, carrier, **fields))

    def do(self, device, action, carrier="", **fields):
        self.start(device, action, carrier, **fields)
        self.plant.run_until(self.plant.now + 500)
        return self.plant.status(device).result

    def move(self, carrier, destination):
        source = self.plant.truth().carriers[carrier]
        return self.do("AGV-1", Action.MOVE, carrier, source=source, destination=destination)

    def load(self, pallet="A-1-01", station="LUL-1", **fields):
        self.move(pallet, station)
        return self.do(station, Action.LOAD, pallet, operation=pallet[:-3], **{"put_on": FOUR, **fields})

    def machine(self, pallet="A-1-01", operation="1", cutters_of="1"):
        self.do("MSR-2", Action.RETOOL, put_on=tuple(self.plant.line.tooling.cutters[cutters_of]))
        self.move(pallet, "MSR-2.in")
        return self.do("MSR-2", Action.RUN, pallet, operation=operation)

    def wash(self, pallet="A-1-01"):
        self.move(pallet, "WASH-1")
        return self.do("WASH-1", Action.RUN, pallet, operation=pallet[:-3])

    def trip(self, **fields):
        return [self.load(**fields), self.machine(), self.wash()]


def two_vehicles_at_one_dock(hand):
    hand.start("AGV-2", Action.MOVE, "A-1-01", source="STAND-01", destination="LUL-1")
    hand.plant.devices["AGV-1"].position_metres = hand.plant.devices["AGV-2"].position_metres
    hand.do("AGV-1", Action.MOVE, "A-1-01", source="STAND-01", destination="LUL-2")


def a_pick_during_work(hand):
    hand.move("A-1-01", "LUL-1")
    hand.start("LUL-1", Action.LOAD, "A-1-01", operation="A-1", put_on=FOUR)
    hand.move("A-1-01", "STAND-01")


def a_second_command_while_busy(hand):
    hand.start("AGV-1", Action.MOVE, "A-1-01", source="STAND-01", destination="LUL-1")
    hand.move("A-1-02", "LUL-2")


PROVOCATIONS = {
    "is at STAND-02": lambda hand: hand.move("A-1-01", "STAND-02"),
    "is not at LUL-2": lambda hand: hand.do(
        "AGV-1", Action.MOVE, "A-1-01", source="LUL-2", destination="LUL-1"
    ),
    "does not take TRAY-01": lambda hand: hand.move("TRAY-01", "MSR-2.in"),
    "no vehicle can reach": lambda hand: hand.move("A-1-01", "MSR-2.table"),
    "AGV-2 is at STAND-01": two_vehicles_at_one_dock,
    "is working on": a_pick_during_work,
    "is busy": a_second_command_while_busy,
    "cannot LOAD": lambda hand: hand.do("MSR-2", Action.LOAD),
    "lacks cutters": lambda hand: (hand.load(), hand.machine(cutters_of="2")),
    "more than its magazine": lambda hand: hand.do(
        "MSR-2", Action.RETOOL, put_on=tuple(hand.plant.line.tooling.slots)
    ),
    "is empty": lambda hand: hand.machine(),
    "not due for operation 2": lambda hand: (hand.load(), hand.machine(operation="2", cutters_of="2")),
    "not due for washing": lambda hand: (hand.load(), hand.wash()),
    "not due for unloading": lambda hand: (hand.load(), hand.machine(), hand.load(put_on=())),
    "cannot load fixtures": lambda hand: hand.load(station="LUL-3"),
    "holds only 4": lambda hand: hand.load(put_on=(*FOUR, "s4")),
    "is already on": lambda hand: (hand.load(), hand.load("A-1-02", "LUL-2")),
    "must come off, is nothing": lambda hand: (hand.trip(), hand.load(take_off=FOUR, put_on=())),
    "is not on P1-7.rack": lambda hand: hand.load("P2-8-01", "LUL-3", put_on=("x",), source="P1-7.rack"),
    "there is no tray": lambda hand: hand.load("P2-5-01", "LUL-2", put_on=("x",), source="LUL-2.P2-5.supply"),
    "no part to work on": lambda hand: (
        hand.move("TRAY-01", "MANUAL-1"),
        hand.do("MANUAL-1", Action.RUN, "TRAY-01"),
    ),
}


@pytest.mark.parametrize("reason", PROVOCATIONS)
def test_an_interlock_fires(reference, reason):
    hand = Hand(reference)
    PROVOCATIONS[reason](hand)
    [violation] = hand.plant.violations
    assert reason in violation.reason
    assert hand.plant.truth().interlock_violations == 1


def test_two_proper_trips_finish_four_parts_and_fire_nothing(reference):
    hand = Hand(reference)
    results = [*hand.trip(), *hand.trip(put_on=()), hand.load(take_off=FOUR, put_on=())]
    assert (set(results), hand.plant.violations) == ({Result.OK}, [])
    assert hand.plant.truth().good_parts["1"] == 4


def test_a_command_is_taken_once_and_only_for_its_own_boot(reference):
    plant = Plant(reference)
    move = Command(5, 1, Action.MOVE, "A-1-01", source="STAND-01", destination="LUL-1")
    for _ in range(2):
        plant.command("AGV-1", move)
        plant.run_until(plant.now + 10)
    plant.restart("AGV-1", forget=True)
    plant.command("AGV-1", move)
    assert (plant.executions("AGV-1", 5), plant.status("AGV-1").accepted, plant.violations) == (1, 0, [])


def test_a_failure_in_mid_cycle_splits_it_and_loses_no_minute(reference):
    hand, record = Hand(reference), []
    hand.load()
    hand.plant.set_magazine("MSR-2", reference.tooling.cutters["1"])
    hand.move("A-1-01", "MSR-2.in")
    hand.plant.record_to(record.append)
    hand.start("MSR-2", Action.RUN, "A-1-01", operation="1")
    for minutes, health in ((10, Health.DOWN), (100, Health.UP), (100, Health.UP)):
        hand.plant.run_until(hand.plant.now + minutes)
        hand.plant.set_health("MSR-2", health)
    spans = [(each.activity, round(each.end_minute - each.start_minute, 2)) for each in record]
    assert spans == [("machine", 10), ("down", 100), ("machine", 26.41)]
