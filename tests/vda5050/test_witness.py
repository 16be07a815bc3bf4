"""The link against vda-5050-lib's virtual vehicle, through mosquitto."""

import pytest

from controller.handshake import Action, Health, Result
from tests.support.mocked import until
from tests.support.mqtt import Witnesses
from tests.support.yard import STARTS

FAULT = {"errorType": "laser", "errorLevel": "FATAL", "errorDescription": "dirty", "errorReferences": []}
TO_MILL_B = {"carrier": "TOMB-01", "source": "MILL-A.out", "destination": "MILL-B.in", "pick_at": 3}
PATH = "P1 S0 S1 S2 S3"


@pytest.fixture
async def cell(broker, dispatchers):
    cell = dispatchers(broker.url)
    cell.witnesses = Witnesses(broker, cell.track, STARTS, time_lapse=200)
    try:
        cell.start()
        await cell.shows(node="P1", health=Health.UP)
        yield cell
        assert cell.witnesses.check_messages()
    finally:
        cell.witnesses.kill()


def instant_actions(cell):
    messages = cell.witnesses.received("instantActions")
    return [kind for each in messages if (kind := each["actions"][0]["actionType"]) != "stateRequest"]


async def test_a_move_goes_as_far_as_it_is_released_and_shows_the_carrier_by_our_name(cell):
    cell.command(Action.MOVE, PATH, **TO_MILL_B, released=2)
    assert (await cell.shows(reached=2)).places == ("",)
    cell.update(released=3)
    await cell.shows(node="S1", places=("TOMB-01",), finished=0)
    cell.update(released=5)
    done = await cell.finished()

    assert (done.result, done.node, done.reached, done.places) == (Result.OK, "S3", 5, ("",))
    orders = {each["orderUpdateId"]: each["nodes"] for each in cell.witnesses.received("order")}
    written = {
        id: " ".join(n["nodeId"] + "?" * (not n["released"]) for n in nodes) for id, nodes in orders.items()
    }
    assert written == {0: "P1 S0 S1? S2? S3?", 1: "S0 S1 S2? S3?", 2: "S1 S2 S3"}

    # A pick and a drop at the node at which it stands, and then a path that passes a node twice.
    cell.command(
        Action.MOVE, "S3", carrier="VICE-01", source="MILL-B.out", destination="MILL-B.in", pick_at=1
    )
    assert (await cell.finished()).result is Result.OK
    cell.command(Action.DRIVE, "S3 P2 S3 N3", released=3)
    await cell.shows(accepted=3, reached=3)
    cell.update(released=4)
    assert (await cell.finished()).node == "N3"


async def test_a_move_that_is_cut_short_ends_at_a_node_and_keeps_its_carrier(cell):
    cell.command(Action.MOVE, PATH, **TO_MILL_B, released=3)
    await cell.shows(places=("TOMB-01",))
    cell.update(released=4, cut_short=True)
    ended = await cell.finished()
    assert (ended.result, ended.node, ended.places) == (Result.ABORTED, "S2", ("TOMB-01",))
    assert set(instant_actions(cell)) == {"cancelOrder"}

    cell.command(Action.MOVE, "S2", carrier="TOMB-01", source="AGV-1", destination="DOCK")
    assert ((done := await cell.finished()).result, done.places) == (Result.OK, ("",))


async def test_a_new_daemon_and_a_new_broker_carry_on_with_the_move(cell, broker):
    cell.command(Action.MOVE, PATH, **TO_MILL_B, released=3)
    await cell.shows(places=("TOMB-01",))
    broker.kill()
    await cell.lost("cannot be reached")
    cell.update(released=4)
    broker.start()
    await cell.shows(node="S2")

    await cell.stop()
    cell.start()
    await cell.shows(accepted=1, finished=0, places=("TOMB-01",), boot=1)
    cell.update(released=5)
    assert (await cell.finished()).result is Result.OK


async def test_charging_is_stopped_before_the_next_order(cell):
    cell.command(Action.DRIVE, "P1 " + "S0 S1 S2 S3 N3 N2 N1 N0 " * 4 + "S0 S1 S2 S3 N3")
    await cell.finished()
    cell.command(Action.CHARGE, "N3 P3")
    assert ((done := await cell.finished()).result, done.charging) == (Result.OK, True)
    cell.command(Action.DRIVE, "P3 N3")
    assert ((done := await cell.finished()).result, done.charging) == (Result.OK, False)


async def test_a_fault_before_the_pick_gives_the_move_up_and_manual_mode_does_so_at_any_time(cell):
    cell.command(Action.MOVE, PATH, **TO_MILL_B, released=2)
    await cell.shows(reached=2)
    cell.witnesses.call("1", "updateErrors", FAULT, "add", True)
    ended = await cell.finished()
    assert (ended.result, ended.health, ended.node) == (Result.ABORTED, Health.DOWN, "S0")
    cell.command(Action.DRIVE, "S0 S1")
    assert (await cell.finished()).result is Result.NOT_READY
    cell.witnesses.call("1", "updateErrors", FAULT, "remove", True)
    await cell.shows(health=Health.UP)

    cell.command(Action.MOVE, "S0 S1 S2 S3", **TO_MILL_B | {"pick_at": 2}, released=2)
    await cell.shows(places=("TOMB-01",))
    cell.witnesses.call("1", "updateOperatingMode", "MANUAL")
    await cell.shows(health=Health.MANUAL, node="")
    cell.witnesses.call("1", "updateOperatingMode", "AUTOMATIC")
    ended = await cell.finished()
    assert (ended.result, ended.node, ended.places) == (Result.ABORTED, "S1", ("TOMB-01",))


async def test_a_restart_forgets_the_order_and_a_crash_is_told_by_the_last_will(cell):
    cell.command(Action.MOVE, PATH, **TO_MILL_B, released=2)
    await cell.shows(reached=2)
    cell.witnesses.call("1", "restart")
    await cell.shows(boot=2, accepted=0, finished=0, node="S0", health=Health.UP)
    assert "it has signed off" in cell.heard["AGV-1"]
    cell.update(released=3)  # from before the restart, and so not to be followed
    cell.command(Action.DRIVE, "S0 P1")
    assert (await cell.finished()).node == "P1"
    assert {each["orderUpdateId"] for each in cell.witnesses.received("order")} == {0}

    cell.witnesses.kill()
    await cell.lost("its connection to the broker has broken")


async def test_an_order_that_the_vehicle_rejects_or_cannot_finish_ends_with_the_reason(cell):
    cell.command(Action.DRIVE, "S0 S1")
    assert (await cell.finished()).result is Result.REFUSED
    assert not cell.witnesses.received("order")

    cell.command(Action.MOVE, "P1", carrier="TOMB-01", source="AGV-1", destination="STAND-01")
    assert (await cell.finished()).result is Result.PLACE_TAKEN  # the drop has failed

    await cell.stop()
    cell.line = cell.line.model_copy(update={"vda5050": type(cell.line.vda5050)()})  # with no loadType
    cell.start()
    await cell.shows(node="P1")
    cell.command(Action.MOVE, PATH, **TO_MILL_B, released=3)
    assert ((ended := await cell.finished()).result, ended.node) == (Result.REFUSED, "P1")
    await until(lambda: cell.witnesses.received("order")[-1]["orderId"] == "cellctl-3")
