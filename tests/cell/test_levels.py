"""The six levels at a load/unload station."""

from itertools import combinations

import pytest

from controller.cell import overrides as o
from controller.cell.core import Cell
from controller.cell.decide.levels import bottlenecks
from controller.cell.events import Dispatched, Reported, Started
from controller.cell.state.carriers import Face
from controller.handshake import Health, Status
from controller.line.model import Line
from controller.line.tooling import Tooling
from controller.planning.plan import Plan
from tests.support.stories import all_is_well, tooled_for

NOW = 30_000_000.0


def waiting_room(waiting, **dispatch):
    """One station, with a pallet made for each level in `waiting`, which gives how long it has waited."""
    ports = iter(range(5000, 5100))

    def device(**more):
        return {"endpoint": f"opc.tcp://127.0.0.1:{next(ports)}", **more}

    def fixture(operation, mounts):
        return {
            "count": 1,
            "mounts": mounts,
            "steps": [{"operation": operation, "minutes": 10}],
            "stations": ["S"],
        }

    machines = {"heavy": "HEAVY", "free": "FREE", "busy": "BUSY"}
    fixtures = {"L1": fixture("heavy", [1]), "L2": fixture("free", [1]), "L4": fixture("busy", [1, 1])}
    fixtures |= {name: fixture("busy", [1]) for name in ("L3", "after", "L5", "L6")}
    parts = {name: {"route": [name], "per_day": 10} for name in ("L1", "L2", "L4", "L5")}
    parts |= {"L3": {"route": ["L3", "tray", "after"]}, "L6": {"route": ["L6"]}}
    line = Line.model_validate(
        {
            "name": "waiting room",
            "tooling": Tooling({name: frozenset([name]) for name in machines}, dict.fromkeys(machines, 1)),
            "machines": {name: device(slots=1) for name in machines.values()},
            "stations": {"S": device(visit_minutes=1)},
            "vehicles": {"V": device()},
            "manual_station": device(tray_minutes=1),
            "trays": {"count": 1},
            "fixtures": fixtures,
            "parts": parts,
            "dispatch": {"mix_margin_days": 1000, **dispatch},
        }
    )
    state = Cell(line).state
    tray = state.trays["TRAY-01"]
    tray.place, tray.phase, tray.setup = "S.L3.collect", "collecting", "L3"
    for level, serial in ((3, "a"), (4, "b"), (6, "c")):
        state.pallets[f"L{level}-01"].faces = [Face(0, f"L{level}", [serial], 1)]
    state.setups["L3"].delivered_at = NOW
    minutes = {"HEAVY": {"heavy": 1000.0}, "FREE": {"free": 100.0}, "BUSY": {"busy": 100.0}}
    state.planning.plan = Plan("reload", minutes, {}, {}, {}, "", 2, {})
    cell = Cell(line, state)

    def status(name, **more):
        places = {"BUSY": ("STRANGER", "", ""), "S": ("", "TRAY-01", "")}.get(name)
        places = places or ("",) * len(cell.live.layout.places_of[name])
        return Status(
            1, Health.UP, 0, 0, 0, places, magazine=(name.lower(),) * (name in line.machines), **more
        )

    cell.step(NOW, [Started(NOW, 1), *(Reported(NOW, name, status(name)) for name in state.devices)])
    for level in range(1, 7):
        if level in waiting:
            state.pallets[f"L{level}-01"].waiting_since = NOW - waiting[level]
        else:
            cell.override(NOW, o.HoldCarrier(carrier=f"L{level}-01"), "test")

    def request():
        events = cell.step(NOW, [Reported(NOW, "S", status("S", request=True))])
        [answer] = [event for event in events if isinstance(event, Dispatched)]
        return answer

    return cell, request


def ranking(answer):
    return [(each.pallet, each.level) for each in answer.candidates]


@pytest.mark.parametrize(("higher", "lower"), list(combinations(range(1, 7), 2)))
def test_each_level_beats_every_lower_one_that_has_waited_longer(higher, lower):
    _, request = waiting_room({higher: 1, lower: 60})
    assert ranking(request()) == [(f"L{higher}-01", higher), (f"L{lower}-01", lower)]


def test_the_decision_carries_all_candidates_and_the_reason():
    _, request = waiting_room({level: 10 * level for level in range(1, 7)})
    answer = request()
    assert [(each.level, each.waited_minutes) for each in answer.candidates] == [
        (n, 10 * n) for n in range(1, 7)
    ]
    assert answer.reason == "its next machine is a bottleneck"


def test_first_come_first_served_ignores_the_levels():
    _, request = waiting_room({1: 1, 4: 30, 6: 60}, rule="fifo")
    assert [level for _, level in ranking(request())] == [6, 4, 1]


@pytest.mark.parametrize(("waits", "first"), [({1: 5, 5: 9}, "L5-01"), ({1: 9, 5: 9}, "L1-01")])
def test_a_tie_goes_to_the_longest_wait_and_then_the_name(waits, first):
    cell, request = waiting_room(waits, bottleneck_margin=1000)
    cell.state.devices["HEAVY"].rest_until = NOW + 1  # so that both are at level 5
    assert ranking(request())[0] == (first, 5)


def test_the_lowest_level_does_not_starve():
    _, request = waiting_room({1: 20, 6: 45}, longest_wait_minutes=45)
    answer = request()
    assert (ranking(answer)[0], answer.reason) == (("L6-01", 6), "it has waited 45 min")


@pytest.mark.parametrize(("waited", "first"), [(1439, "L1-01"), (1440, "L4-01")])
def test_a_part_that_is_ahead_gives_way_for_a_day_at_most(waited, first):
    cell, request = waiting_room({1: 1, 4: waited}, mix_margin_days=0.5)
    cell.override(NOW, o.CorrectStock(part="L4", quantity=10), "test")
    assert ranking(request())[0][0] == first


def test_an_operator_outranks_everything():
    cell, request = waiting_room({1: 500, 6: 1})
    cell.override(NOW, o.ServeNext(station="S", pallet="L6-01"), "test")
    assert ranking(request())[0] == ("L6-01", 6)
    assert "serve:L6-01" not in cell.state.overrides


def test_a_balanced_line_has_no_bottleneck_until_a_failure_makes_one(running):
    rig = running(minutes=0)
    rig.run(1)
    assert bottlenecks(rig.cell.live) == []
    rig.wait_for(lambda: all(rig.plant.truth().magazines.values()))
    *failed, last = tooled_for(rig, "1")
    for machine in failed:
        rig.plant.set_health(machine, Health.DOWN)
    rig.run(5)
    assert last in bottlenecks(rig.cell.live)


def test_every_level_occurs_in_the_running_reference_line(running):
    rig = running(minutes=1000)
    for machine in tooled_for(rig, "8")[:2]:
        rig.plant.set_health(machine, Health.DOWN)
    rig.wait_for(lambda: all(rig.state.dispatches_by_level.values()), 1440)
    journalled = [event.candidates[0].level for event in rig.events(Dispatched)]
    assert {level: journalled.count(level) for level in range(1, 7)} == rig.state.dispatches_by_level
    for machine in rig.line.machines:
        rig.plant.set_health(machine, Health.UP)
    all_is_well(rig)
