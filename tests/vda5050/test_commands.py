"""What the command line says of VDA 5050 vehicles."""

import asyncio
import json
import sys

import pytest

from controller.errors import BadInputError
from controller.line.reader import read_line
from tests.support.commands import run
from tests.support.mqtt import puppet
from tests.support.yard import state, write_yard


@pytest.fixture
def config(tmp_path):
    return write_yard(tmp_path, "mqtt://127.0.0.1:1")


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ('layout = "yard.lif.json"', "", "transport.layout: is missing, and VDA 5050 vehicles need a track"),
        (', serial_number = "1"', "", "vehicles.AGV-1: give manufacturer and serial_number"),
        ('serial_number = "1"', "serial_number = 1", "AGV-1.serial_number: must be text"),
        ('serial_number = "1"', 'serial_number = "2"', "AGV-2.serial_number: is that of AGV-1 too"),
        ('"Witness"', '"Wit/ness"', "AGV-1.manufacturer: take out each /"),
        ("mqtt://127.0.0.1:1", "mqtt://127.0.0.1:1/uagv", "as mqtt://HOST:PORT or"),
        ("mqtt://127.0.0.1:1", "tcp://127.0.0.1:1", "mqtt://HOST:PORT"),
        ("mqtt://127.0.0.1:1", "mqtt://me:secret@127.0.0.1:1", "take the account out of the address"),
        ("mqtt://127.0.0.1:1", "opc.tcp://127.0.0.1:1", "are for VDA 5050; give an mqtt:// endpoint"),
        ('"1" }', '"1", server_certificate = "ca.pem" }', "begin the endpoint with mqtts://"),
        ('"1" }', '"1", namespace = "urn:agv" }', "take out namespace, which is for OPC UA"),
        ("[vda5050]", '[vda5050]\ntopic = "uagv/v2/#"', "vda5050.topic: put {serial_number}"),
        ("[vda5050]", '[vda5050]\nleave_out = ["trajectories"]', 'Did you mean "trajectory"?'),
    ],
)
def test_a_mistake_in_the_configuration_is_named_with_its_cure(config, right, wrong, words):
    config.write_text(config.read_text().replace(right, wrong, 1))
    with pytest.raises(BadInputError) as raised:
        read_line(config)
    assert words in str(raised.value)
    assert "secret" not in str(raised.value)


def test_tags_are_for_the_other_devices(config):
    assert "AGV" not in run("tags", "--config", config).out
    assert "speaks VDA 5050" in run("bench", "conform", "AGV-1", "--config", config, expect=2).err


def test_without_the_extra_the_line_can_be_checked_but_not_reached(config, monkeypatch):
    monkeypatch.setitem(sys.modules, "aiomqtt", None)
    run("check", "--config", config)
    assert "[vda5050]" in run("check", "--devices", "--config", config, expect=2).err


async def test_check_names_a_wrong_map_a_missing_action_and_a_silent_vehicle(tmp_path, broker):
    config = write_yard(tmp_path, broker.url)
    position = {"x": -3, "y": 0, "theta": 0, "mapId": "map1", "positionInitialized": True}
    actions = [{"actionType": each} for each in ("pick", "cancelOrder", "startCharging", "stopCharging")]
    settings = ("--set", "vda5050.state_seconds=0.1", "--set", "links.timeout_seconds=2")
    async with puppet(read_line(config)) as vehicle:
        await vehicle.say(state(protocolFeatures={"agvActions": actions}), "factsheet", retain=True, qos=1)
        answering = asyncio.create_task(vehicle.answer(agvPosition=position, paused=True))
        done = await asyncio.to_thread(
            run, "check", "--devices", "--json", "--config", config, *settings, expect=1
        )
        await answering
    found = json.loads(done.out)["devices"]
    wrong_map, missing = found["AGV-1"]["problems"]
    assert 'on the map "map1", and the layout has "hall"' in wrong_map
    assert 'lacks the actions "drop"' in missing
    assert found["AGV-1"]["warnings"] == ["it will get no work while it is paused"]
    assert "no state comes on uagv/v2/Witness/2/state" in found["AGV-2"]["problems"][0]
