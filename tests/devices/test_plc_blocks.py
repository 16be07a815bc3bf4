"""The Structured Text in plc/: it parses, it has the tags, and its logic keeps the handshake."""

import functools
import runpy
from dataclasses import replace
from pathlib import Path

import pytest

from controller.devices.opcua.codec import command_values
from controller.devices.opcua.tags import BLANK, TAGS, Profile
from controller.devices.opcua.tags import Block as Tags
from controller.handshake import Action, Command, Health, Kind, Result, Task
from tests.support.structured_text import Block, parse

PLC = Path(__file__).parents[2] / "plc"
ACTIONS = {Kind.VEHICLE: Action.MOVE, Kind.STATION: Action.LOAD}


@functools.cache
def parsed(name):
    return parse((PLC / f"{name}.st").read_text())


class Device(Block):
    """A block that has started, with a pallet in its first place unless it is a vehicle."""

    def __init__(self, kind):
        super().__init__([*parsed("common"), *parsed(kind.value)])
        self.kind = kind
        self["NowPlaces"][0] = "" if kind is Kind.VEHICLE else "A-1-01"
        if kind is Kind.VEHICLE:
            self["VehicleName"] = "AGV"
        self.restart()
        lists = {"take_off": ("x", "y"), "put_on": ("zäh",), "remove": ("w",)}
        self.work = Command(70_000, 1, ACTIONS.get(kind, Action.RUN), "A-1-01", "10", "A", "B", **lists)

    def restart(self):
        self.cycle(FirstCycle=True)
        self["FirstCycle"] = False

    def status(self):
        return {tag.name: str(self[tag.name]) for tag in Profile(self.kind).tags(Tags.STATUS)}

    def cycle(self, **values):
        before = self.status()
        super().cycle(**values)
        assert self["Sequence"] % 2 == 0
        assert self.status() == before or self.status()["Sequence"] != before["Sequence"]

    def send(self, command, **spoilt):
        for name, value in (command_values(Profile(self.kind), command) | spoilt).items():
            if isinstance(value, tuple):
                value = [*value, *[BLANK[TAGS[name].type.entry]] * (len(self[name]) - len(value))]
            self[name] = value
        self.cycle()
        return self.ids()

    def end(self, result=Result.OK, **outcome):
        self.cycle(Done=True, DoneResult=result, **outcome)
        self["Done"] = False
        return self.ids()

    def ids(self):
        return self["Accepted"], self["Finished"], self["Result"]


@pytest.fixture(params=Kind)
def device(request):
    return Device(request.param)


def test_the_files_are_those_that_the_tag_table_gives():
    block = runpy.run_path(PLC / "generate.py")["block"]
    written = {path.stem: path.read_text() for path in PLC.glob("*.st") if path.stem != "common"}
    assert written == {kind.value: block(kind) for kind in Kind}, "run make docs"


def test_the_parser_refuses_a_reserved_word():
    with pytest.raises(ValueError, match="line 1 col 27"):
        parse("TYPE CellCommand : STRUCT Action : DINT; END_STRUCT END_TYPE")


def test_the_pages_example_parses():
    [program] = parse((PLC.parent / "docs/plc.md").read_text().split("```")[1].removeprefix("iecst"))
    call = program.body.statements[1]
    assert {str(each.name) for each in call.parameters} <= Device(Kind.WASHER).keys()


def test_the_constants_are_the_handshakes():
    constants = Device(Kind.WASHER)._constants
    wanted = {f"CELL_{each.name}": each.value for each in (*Health, *Action, *Result)}
    assert {name: constants.get(name) for name in wanted} == wanted


def test_it_has_every_tag_and_watches_the_controller(device):
    assert {tag.name for tag in Profile(device.kind).tags()} <= device.keys()
    for beat in range(10):
        device.cycle(ControllerId="someone", ControllerHeartbeat=beat)
    assert (device["Heartbeat"] > 0, device["ControllerGone"]) == (True, False)
    for _ in range(101):
        device.cycle()
    assert device["ControllerGone"]


def test_it_carries_a_command_out_once(device):
    work = device.work
    assert (device.send(work), device["Start"]) == ((work.id, 0, Result.OK), True)
    assert device["Job"]["CommandCarrier"] == work.carrier
    assert device.end(Result.ABORTED) == (work.id, work.id, Result.ABORTED)
    for again in (work, replace(work, id=work.id - 1)):
        assert (device.send(again), device["Busy"]) == ((work.id, work.id, Result.ABORTED), False)


def test_it_ignores_a_torn_command_and_one_from_before_a_restart(device):
    assert device.send(device.work, CommandCarrier="B-2-01") == (0, 0, Result.OK)
    device.send(device.work)
    device.restart()
    assert (device["Boot"], device.send(device.work), device["Busy"]) == (2, (0, 0, Result.OK), False)
    assert device.send(replace(device.work, boot=2)) == (device.work.id, 0, Result.OK)


@pytest.mark.parametrize("kind", [Kind.STATION, Kind.MACHINE, Kind.INDEXER])
def test_it_takes_tasks_only_whole(kind):
    device = Device(kind)
    work = replace(device.work, tasks=(Task(1, "4711.002/B", 0, 4, "10"), Task(3, "Öl", 2, 1, "20", "O7")))
    for spoilt in ({"CommandTasks": 0}, {"TaskProgram": ("O7", "")}, {"TaskQuantity": (4, 2)}):
        assert device.send(work, **spoilt) == (0, 0, Result.OK)
    assert device.send(work, TaskFace=(1, 3, 4)) == (work.id, 0, Result.OK)  # past the count, it is ignored
    assert device["Job"]["TaskPart"][:2] == ["4711.002/B", "Öl"]


def test_it_refuses_what_it_cannot_start(device):
    absent = replace(device.work, id=1, carrier="B-2-01", source="AGV")
    assert device.send(absent) == (1, 1, Result.NO_CARRIER)
    foreign = Action.RUN if device.kind is Kind.VEHICLE else Action.MOVE
    assert device.send(replace(device.work, id=2, action=foreign)) == (2, 2, Result.REFUSED)
    device.cycle(InManual=True)
    assert (device.send(replace(device.work, id=3)), device["Health"]) == ((3, 3, Result.NOT_READY), 3)


def test_a_busy_one_refuses_every_command_and_says_no_more_of_its_job(device):
    device.send(replace(device.work, id=1))
    for id in (2, 3):
        assert device.send(replace(device.work, id=id)) == (id, id, Result.NOT_READY)
    assert (device.end(), device["Busy"]) == ((3, 3, Result.NOT_READY), False)


@pytest.mark.parametrize(("aboard", "ids"), [("", (1, 1, Result.ABORTED)), ("A-1-01", (1, 0, Result.OK))])
def test_a_vehicle_gives_up_a_move_only_if_it_fails_before_the_pick(aboard, ids):
    vehicle = Device(Kind.VEHICLE)
    vehicle.send(replace(vehicle.work, id=1))
    vehicle.cycle(NowPlaces=[aboard])
    vehicle.cycle(Fault=True, NowPlaces=[""])
    assert (vehicle.ids(), vehicle["Health"]) == (ids, Health.DOWN)


def test_a_machine_retools_without_a_pallet_and_keeps_its_table_for_the_one_that_is_on_it():
    machine = Device(Kind.MACHINE)
    machine.cycle(NowPlaces=["A-1-01", "B-2-01", ""])
    assert machine.send(replace(machine.work, id=1)) == (1, 1, Result.PLACE_TAKEN)
    machine.send(Command(2, 1, Action.RETOOL, put_on=("T1",)))
    assert machine.end(NowMagazine=machine["Job"]["CommandPutOn"]) == (2, 2, Result.OK)
    assert machine["Magazine"][0] == "T1"


def test_what_a_station_loaded_comes_with_the_end_and_not_with_a_later_refusal():
    station = Device(Kind.STATION)
    station.send(replace(station.work, id=1))
    assert (station.end(Result.NO_CASTINGS, DoneLoaded=3)[2], station["Loaded"]) == (Result.NO_CASTINGS, 3)
    station.send(replace(station.work, id=2, carrier="B-2-01"))
    assert station["Loaded"] == 0
