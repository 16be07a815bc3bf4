"""The daemon and the mock, whose one vehicle speaks VDA 5050 2.1 and shares the track with one of OPC UA."""

import json
import random
import re

import pytest

from controller.devices.vda5050.broker import Session
from controller.devices.vda5050.survey import survey
from controller.errors import CannotError
from controller.line.layout import Layout
from controller.line.reader import read_line
from simulator_plc.opcua.mock import MockPlant
from tests.support.mocked import Mocked, until
from tests.support.mqtt import check_schema
from tests.support.yard import write_yard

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
