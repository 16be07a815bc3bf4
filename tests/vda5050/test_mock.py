"""The daemon and the mock, whose one vehicle speaks VDA 5050 2.1 and shares the track with one of OPC UA."""

import contextlib
import json
import random
import re

import pytest

from controller.cell.overrides import Reload
from controller.devices.vda5050.broker import Message, Session
from controller.devices.vda5050.survey import survey
from controller.errors import CannotError
from controller.line.layout import Layout
from controller.line.reader import read_line
from simulator_plc.opcua.mock import MockPlant
from simulator_plc.plant import Plant
from simulator_plc.vda5050.outside import OutsideVehicle
from tests.support.mocked import Mocked, until
from tests.support.mqtt import TOPIC, check_schema
from tests.support.yard import state, write_yard

LOSS = 0.05
TALKATIVE = "vda5050.state_seconds=0.2"


@pytest.fixture
def sent(monkeypatch):
    """The type of every action in what is published, all of which must keep to the schemas.

    One message in twenty gets lost.
    """
    dice = random.Random(1)
    messages, kinds, publish = [], set(), Session.publish

    async def record(self, topic, payload, **options):
        messages.append((topic.rpartition("/")[2], json.loads(payload)))
        kinds.update(re.findall(r'"actionType":"(\w+)"', payload.decode()))
        if options or dice.random() > LOSS:
            await publish(self, topic, payload, **options)

    monkeypatch.setattr(Session, "publish", record)
    yield kinds
    for topic, message in messages:
        check_schema(topic, message)
    assert {topic for topic, _ in messages} == {"order", "instantActions", "state", "connection", "factsheet"}


def mixed(directory, broker, *settings):
    config = write_yard(directory, broker.url)
    port = read_line(config).server.port + 13
    opcua = f'AGV-2 = {{ endpoint = "opc.tcp://127.0.0.1:{port}" }}'
    config.write_text(re.sub(r"AGV-2 = .*", opcua, config.read_text()))
    return Mocked(directory, TALKATIVE, *settings, config=config)


async def test_both_kinds_share_a_track_and_a_low_battery_is_charged(tmp_path, broker, sent):
    async with mixed(tmp_path, broker, "mock.battery_minutes=2", "mock.charge_minutes=3") as cell:
        await cell.start()
        carried = set()
        cell.plant.record_to(lambda done: done.activity == "move" and carried.add(done.device))
        await until(lambda: {"startCharging", "stopCharging"} <= sent and len(carried) == 2)
        await cell.parts()
        await cell.check_agreement()


async def test_a_reload_connects_the_vehicles_afresh_in_the_middle_of_a_move(tmp_path, broker):
    async with mixed(tmp_path, broker) as cell:
        await cell.start()
        await until(lambda: cell.running.view().devices["AGV-1"].places["AGV-1"])
        await cell.bench.freeze()
        cell.config.write_text(
            cell.config.read_text().replace("[transport]", "[transport]\ncharge_below_percent = 9")
        )
        assert "charge_below_percent: 9, was 20" in await cell.running.submit(Reload(dry_run=False), "test")
        await cell.bench.thaw()
        await cell.parts(2)
        await cell.check_agreement()


async def test_the_line_goes_on_after_all_that_the_bench_can_do_to_a_vehicle(tmp_path, broker, sent):
    config = write_yard(tmp_path, broker.url)
    async with Mocked(tmp_path, TALKATIVE, "supervision.unreachable_seconds=0.2", config=config) as cell:
        await cell.start()
        bench, fleet = cell.bench, [cell.plant.devices[name] for name in cell.line.vehicles]

        async def catch(*, loaded):
            """A vehicle in the middle of a move, with the plant frozen."""
            while True:
                await bench.thaw()
                found = await until(
                    lambda: [
                        it
                        for it in fleet
                        if it.job and it.job.carrier and loaded == bool(it.status().places[0])
                    ]
                )
                await bench.freeze()
                if found[0].job:
                    return found[0].name

        for loaded in (False, True):
            for upset, alarm in (("down", "down"), ("manual", "down"), ("cut", "unreachable")):
                name = await catch(loaded=loaded)
                act = bench.link if upset == "cut" else bench.fault
                await act(name, upset)
                await bench.thaw()
                await until(lambda id=f"{alarm}:{name}": id in cell.alarms())
                await act(name, "up")
            for forget in (False, True):
                await bench.restart(await catch(loaded=loaded), forget)
        await bench.refuse("AGV-1")
        await bench.thaw()
        await cell.parts()
        await cell.check_agreement()


async def test_the_mock_passes_the_check_and_never_poses_as_a_vehicle_that_may_be_real(tmp_path, broker):
    config = write_yard(tmp_path, broker.url)
    line = read_line(config)
    async with MockPlant(line) as mock:
        await until(lambda: mock.devices["AGV-1"].sessions)
        found = await survey(Layout(line), "AGV-1")
        assert (found.version, found.node, found.problems, found.warnings) == ("2.1.0", "P1", [], [])
        second = read_line(config, [f"mock.bench_port={line.mock.bench_port + 1}"])
        with pytest.raises(CannotError, match=r"AGV-1 is online .* already"):
            await MockPlant(second).__aenter__()
    broker.kill()
    with pytest.raises(CannotError, match="The mock needs a broker there"):
        await MockPlant(line).__aenter__()


def test_the_mock_moves_a_carrier_only_for_what_an_outside_vehicle_has_done(tmp_path):
    line = read_line(write_yard(tmp_path, "mqtt://127.0.0.1:1"))
    plant = Plant(line, external=["AGV-1"])
    outside = OutsideVehicle(line, "AGV-1", lambda: contextlib.nullcontext(plant))

    def overhear(topic, **changes):
        outside.hear(Message(f"{TOPIC}/{topic}", json.dumps(state(**changes)).encode(), False))

    def order(id, pick, **changes):
        actions = [
            {"actionId": f"{id}.{kind}", "actionType": kind, "actionDescription": place}
            for kind, place in (("pick", "STAND-01"), ("drop", "DOCK"))
        ]
        nodes = [{"nodeId": "N2", "sequenceId": 0, "released": True, "actions": actions}]
        overhear("order", orderId=id, nodes=nodes, edges=[])
        overhear("state", orderId=id, actionStates=[actions[0] | {"actionStatus": pick}], **changes)

    carrier = plant.floor.occupant["STAND-01"]
    order("cellctl-1", "FAILED")  # cancelled, with its drop still in the horizon
    order("cellctl-2", "WAITING")
    assert carrier.place == "STAND-01"
    order("cellctl-2", "FINISHED", loads=[{}])
    assert carrier.place == "AGV-1"
    overhear("state", orderId="cellctl-3")  # the drop has gone by unheard
    assert (carrier.place, plant.violations) == ("DOCK", [])
