"""What the witness cannot be made to say, as states written out by the standard's rules."""

import json
from dataclasses import replace

import pytest

from controller.devices.vda5050.messages import State, Topics
from controller.devices.vda5050.translator import UNKNOWN_LOAD, Translator
from controller.handshake import Action, Command, Health, Result
from controller.line.layout import Layout
from controller.line.reader import read_line
from tests.support.mqtt import check_schema
from tests.support.yard import lif, state, write_yard

PATH = ("P1", "S0", "S1", "S2", "S3")
MOVE = Command(
    7,
    1,
    Action.MOVE,
    "TOMB-01",
    source="MILL-A.out",
    destination="MILL-B.in",
    path=PATH,
    pick_at=3,
    released=3,
)
LOAD = [{"loadId": "RFID-4711"}]


class Story:
    def __init__(self, directory, *settings, layout=None):
        config = write_yard(directory, "mqtt://127.0.0.1:1", layout)
        self.line = read_line(config, settings)
        self.topics = Topics(self.line, "AGV-1")
        self.start(None, None)

    def start(self, status, command):
        self.translator = Translator(Layout(self.line), "AGV-1", status, command)

    def hear(self, **changes):
        self.translator.hear(self.topics.read(State, json.dumps(state(**changes)).encode()))
        return self.translator.status

    def send(self, command):
        self.translator.send(command)
        self.translator.review()
        return self.said()

    def said(self):
        """An order, or the type of an instant action."""
        if not (wanted := self.translator.wanted()):
            return None
        self.translator.note_sent(wanted)
        message = json.loads(self.topics.write(wanted.topic, wanted.body)[1])
        check_schema(wanted.topic, message)
        return message if wanted.topic == "order" else message["actions"][0]["actionType"]

    def under_way(self, at, released=3, pick="WAITING", drop="WAITING", **changes):
        """The vehicle is on MOVE, and has reached so many nodes."""
        ahead = [{"sequenceId": 2 * n, "released": n < released} for n in range(at, len(PATH))]
        actions = [
            {"actionId": f"cellctl-7.{a}", "actionStatus": s} for a, s in (("pick", pick), ("drop", drop))
        ]
        shown = {"lastNodeId": PATH[at - 1], "lastNodeSequenceId": 2 * at - 2, "nodeStates": ahead}
        return self.hear(**{"orderId": "cellctl-7", "actionStates": actions} | shown | changes)


@pytest.fixture
def story(tmp_path):
    story = Story(tmp_path)
    story.hear()
    assert story.send(MOVE)["orderId"] == "cellctl-7"
    return story


def error(kind, level="WARNING", **references):
    listed = [{"referenceKey": key, "referenceValue": value} for key, value in references.items()]
    return {"errorType": kind, "errorLevel": level, "errorReferences": listed}


def position(x, y, map_id="hall", known=True):
    return {"agvPosition": {"x": x, "y": y, "theta": 0, "mapId": map_id, "positionInitialized": known}}


@pytest.mark.parametrize("version", ["2.0.0", "2.1.0"])
def test_an_order_carries_what_the_layout_says_and_leaves_out_what_it_is_told_to(tmp_path, version):
    layout = lif()
    nodes, edges, stations = (layout["layouts"][0][key] for key in ("nodes", "edges", "stations"))
    parameters = [{"key": "loadType", "value": "TOMB"}, {"key": "fork", "value": {"side": "left"}}]
    nodes[1]["vehicleTypeNodeProperties"][0] |= {
        "theta": 4.71238898,
        "actions": [
            {"actionType": "pick", "requirementType": "CONDITIONAL", "actionParameters": parameters},
            {"actionType": "openDoor", "requirementType": "REQUIRED"},
            {"actionType": "sing", "requirementType": "OPTIONAL"},
        ],
    }
    curve = {"knotVector": [0, 0, 1, 1], "controlPoints": [{"x": 0, "y": 0}, {"x": 4, "y": 0}]}
    edges[0]["vehicleTypeEdgeProperties"][0] |= {
        "maxSpeed": 0.5,
        "vehicleOrientation": 0.0,
        "trajectory": curve,
        "actions": [{"actionType": "beep", "requirementType": "REQUIRED", "blockingType": "NONE"}],
    }
    stations[0]["stationHeight"] = 0.9
    story = Story(tmp_path, 'vda5050.leave_out=["orientation", "loadId"]', layout=layout)
    story.hear(version=version)
    order = story.send(MOVE)

    assert order["version"] == version
    door, pick = order["nodes"][2]["actions"]
    assert door["actionType"] == "openDoor"
    assert {each["key"]: each["value"] for each in pick["actionParameters"]} == {
        "stationName": "MILL-A",
        "height": 0.9,
        "stationType": "floor",
        "loadType": "TOMB",
        "fork": '{"side": "left"}',
    }
    assert order["nodes"][2]["nodePosition"]["theta"] == pytest.approx(-1.5708, abs=1e-4)
    edge = order["edges"][1]
    assert (edge["maxSpeed"], edge["trajectory"]) == (0.5, curve | {"degree": 1})
    assert ([each["actionType"] for each in edge["actions"]], "orientation" in edge) == (["beep"], False)


@pytest.mark.parametrize(
    ("changes", "health", "node"),
    [
        ({"operatingMode": "SEMIAUTOMATIC"}, Health.UP, "P1"),
        ({"operatingMode": "SERVICE"}, Health.MANUAL, ""),
        ({"paused": True}, Health.MANUAL, "P1"),
        ({"errors": [error("maintenanceDue")]}, Health.UP, "P1"),
        ({"errors": [error("drive", "FATAL")]}, Health.DOWN, "P1"),
        ({"safetyState": {"eStop": "REMOTE", "fieldViolation": False}}, Health.DOWN, "P1"),
        ({"safetyState": {"eStop": "AUTOACK", "fieldViolation": True}}, Health.UP, "P1"),
        ({"lastNodeId": "elsewhere"}, Health.UP, ""),
        ({"distanceSinceLastNode": 1.5}, Health.UP, ""),
        (position(4.1, 0.2), Health.UP, "S1"),
        (position(2, 0), Health.UP, ""),
        (position(-3, 0, "cellar"), Health.UP, ""),
        (position(-3, 0, known=False), Health.DOWN, ""),
        ({"orderId": "theirs", "nodeStates": [{"sequenceId": 2, "released": True}]}, Health.MANUAL, ""),
    ],
)
def test_what_an_idle_vehicle_shows(tmp_path, changes, health, node):
    story = Story(tmp_path)
    assert ((status := story.hear(**changes)).health, status.node, story.said()) == (health, node, None)


def test_the_last_node_of_the_order_before_is_not_taken_for_progress(story):
    ahead = [{"sequenceId": 2 * n, "released": n < 3} for n in range(5)]
    status = story.under_way(1, lastNodeId="S1", lastNodeSequenceId=4, nodeStates=ahead)
    assert (status.accepted, status.reached, status.node) == (7, 0, "P1")


def test_an_update_goes_on_from_the_base_that_the_vehicle_really_has(story):
    story.under_way(3, pick="FINISHED", loads=LOAD)
    lost, second = story.send(replace(MOVE, released=4)), story.send(replace(MOVE, released=5))
    assert [(each["orderUpdateId"], each["nodes"][0]["nodeId"]) for each in (lost, second)] == [(1, "S1")] * 2
    story.under_way(3, released=4, pick="FINISHED", loads=LOAD, orderUpdateId=1)
    assert ((third := story.said())["orderUpdateId"], third["nodes"][0]["nodeId"]) == (2, "S2")


def test_nothing_is_sent_while_something_stands_in_its_way(story):
    story.under_way(3, pick="FINISHED", loads=LOAD, safetyState={"eStop": "NONE", "fieldViolation": True})
    assert story.send(replace(MOVE, released=5)) is None
    story.under_way(3, pick="FINISHED", loads=LOAD)
    assert story.said()["orderUpdateId"] == 1


def test_a_cancellation_waits_until_the_vehicle_stands_at_a_node_with_its_pick_done(story):
    story.under_way(2, driving=True)
    assert story.send(replace(MOVE, cut_short=True)) is None
    for pick in ("WAITING", "RUNNING"):
        assert (
            story.under_way(3, pick=pick, loads=LOAD if pick == "RUNNING" else []).places,
            story.said(),
        ) == (
            ("",),
            None,
        )
    assert (story.under_way(3, pick="FINISHED", loads=LOAD).places, story.said()) == (
        ("TOMB-01",),
        "cancelOrder",
    )


def test_a_pick_that_fails_means_no_carrier_unless_the_vehicle_has_a_fault(story):
    assert (story.under_way(3, pick="FAILED").finished, story.said()) == (0, "cancelOrder")
    before = story.translator.status
    assert story.under_way(3, pick="FAILED", drop="FAILED", nodeStates=[]).result is Result.NO_CARRIER
    story.start(before, MOVE)
    faulty = story.under_way(3, pick="FAILED", drop="FAILED", nodeStates=[], errors=[error("lift", "FATAL")])
    assert (faulty.finished, faulty.result) == (7, Result.ABORTED)


def test_an_emergency_stop_only_interrupts_a_move(story):
    status = story.under_way(2, safetyState={"eStop": "REMOTE", "fieldViolation": False})
    assert (status.health, status.finished, story.said()) == (Health.DOWN, 0, None)


def test_a_vehicle_with_no_position_that_was_stopped_between_nodes_shows_no_node(story):
    story.under_way(2, driving=True, errors=[error("drive", "FATAL")])
    assert story.said() == "cancelOrder"
    status = story.under_way(2, pick="FAILED", drop="FAILED", nodeStates=[])
    assert (status.result, status.node) == (Result.ABORTED, "")
    story.start(status, None)
    assert story.under_way(2, pick="FAILED", drop="FAILED", nodeStates=[]).node == ""


def test_manual_mode_that_clears_the_order_is_no_restart(story):
    story.under_way(3, pick="FINISHED", loads=LOAD)
    status = story.hear(operatingMode="MANUAL", loads=LOAD)
    assert (status.boot, status.finished, status.result, status.places) == (
        1,
        7,
        Result.ABORTED,
        ("TOMB-01",),
    )
    assert ((status := story.hear(**position(8, 0))).boot, status.node, status.places) == (1, "S2", ("",))


def test_a_restart_behind_the_daemons_back_is_noticed_and_the_load_keeps_its_name(story):
    story.start(story.under_way(1), MOVE)
    status = story.hear(lastNodeId="", loads=LOAD)
    assert (status.boot, status.accepted, status.node, status.places) == (2, 0, "", ("TOMB-01",))
    assert story.send(MOVE) is None


def test_a_move_that_was_taken_and_finished_behind_the_daemons_back_is_not_done_again(story):
    story.start(story.translator.status, whole := replace(MOVE, released=5))
    status = story.under_way(5, pick="FINISHED", drop="FINISHED")
    assert (status.finished, status.result, status.node, story.send(whole)) == (7, Result.OK, "S3", None)


def test_a_vehicle_with_no_load_sensor_is_believed_by_its_actions(story):
    assert story.under_way(3, pick="FINISHED", loads=None).places == ("TOMB-01",)
    story.send(replace(MOVE, released=5))
    assert story.under_way(5, pick="FINISHED", drop="FINISHED", loads=None).places == ("",)


def test_a_load_that_no_command_explains_is_unknown_unless_its_id_is_a_carriers(tmp_path):
    story = Story(tmp_path)
    assert story.hear(loads=LOAD).places == (UNKNOWN_LOAD,)
    assert (story.send(MOVE), story.translator.status.result) == (None, Result.REFUSED)
    assert story.hear(loads=[{"loadId": "VICE-02"}]).places == ("VICE-02",)


def test_a_carrier_that_is_taken_off_on_the_way_ends_the_move(story):
    story.under_way(3, pick="FINISHED", loads=LOAD)
    assert (story.under_way(3, pick="FINISHED").places, story.said()) == (("",), "cancelOrder")


def test_only_an_error_about_this_order_is_a_rejection_and_one_taken_after_all_is_cancelled(story):
    others = [error("orderError", orderId="cellctl-6"), error("validationError", topic="instantActions")]
    assert story.hear(errors=others).accepted == 0
    assert ((status := story.hear(errors=[error("orderError")])).finished, status.result) == (
        7,
        Result.REFUSED,
    )
    assert (story.under_way(1).node, story.said()) == ("", "cancelOrder")


def test_an_update_that_is_rejected_again_and_again_ends_the_move(story):
    refusing = {"pick": "FINISHED", "loads": LOAD, "errors": [error("orderUpdateError", orderId="cellctl-7")]}
    story.under_way(3, **refusing)
    story.translator.send(replace(MOVE, released=5))
    for _ in range(3):
        wanted = story.translator.wanted()
        assert wanted.topic == "order"
        story.translator.note_missed(wanted)
    assert story.said() == "cancelOrder"


def test_a_new_journal_counts_on_from_the_vehicles_last_order(tmp_path):
    assert ((status := Story(tmp_path).hear(orderId="cellctl-900")).accepted, status.finished) == (900, 900)


@pytest.mark.parametrize("has_journal", [False, True])
def test_an_order_that_the_journal_lacks_is_ended_at_a_node_once_the_cell_says_so(story, has_journal):
    status = story.under_way(2)
    story.start(status if has_journal else None, None)
    status = story.under_way(2, driving=True)
    assert (status.accepted, status.finished, status.node) == (7, 0, "")
    assert story.send(Command(7, 1, Action.DRIVE, path=("?",), cut_short=True)) is None
    story.under_way(3, pick="FINISHED")
    assert story.said() == "cancelOrder"
    status = story.under_way(3, pick="FINISHED", drop="FAILED", nodeStates=[])
    assert (status.finished, status.result, status.health, status.node) == (
        7,
        Result.ABORTED,
        Health.UP,
        "S1",
    )


def test_a_battery_reading_that_wavers_makes_no_reports(tmp_path):
    story, charges = Story(tmp_path), (79.6, 79.4, 79.6, 78.9, 250)
    shown = [story.hear(batteryState={"batteryCharge": each, "charging": False}) for each in charges]
    assert [each.battery_percent for each in shown] == [80, 80, 80, 79, 100]
