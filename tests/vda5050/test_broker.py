"""Logins, silence and bad messages, with the test in place of the vehicle."""

import asyncio
import json

import pytest

from controller.devices.vda5050.messages import LARGEST_BYTES
from controller.errors import BadInputError
from controller.handshake import Action
from controller.opcua.certificates import ensure_identity
from tests.support.mocked import until
from tests.support.mqtt import TOPIC, Mosquitto, password_file, puppet
from tests.support.yard import state

IMPATIENT = ("links.timeout_seconds=1", "vda5050.state_seconds=0.2")


def for_both(**keys):
    return [f"vehicles.AGV-{n}.{key}={json.dumps(str(value))}" for n in (1, 2) for key, value in keys.items()]


@pytest.mark.parametrize("version", ["5", "3.1.1"])
async def test_malformed_and_oversized_messages_change_nothing(broker, dispatchers, version):
    cell = dispatchers(broker.url, f'vda5050.mqtt_version="{version}"')
    moved = state(lastNodeId="S2")
    bad = [b"", b"\xff\xfe", b"null", b"[" * 100_000, json.dumps(moved).encode()[:-9]]
    bad += [{key: value for key, value in moved.items() if key != "errors"}]
    bad += [
        moved | change
        for change in (
            {"version": "3.0.0"},
            {"serialNumber": "2"},
            {"lastNodeSequenceId": 10**30},
            {"nodeStates": [None]},
            {"batteryState": {"batteryCharge": float("nan"), "charging": False}},
            {"padding": " " * LARGEST_BYTES},
            {"padding": " " * 5 * LARGEST_BYTES},
        )
    ]
    async with puppet(cell.line) as vehicle:
        await vehicle.say(moved, retain=True, qos=1)  # of any age, by the time that the link hears it
        cell.start()
        await vehicle.answer()
        await cell.shows(node="P1")
        for payload in bad:
            await vehicle.say(payload)
            await vehicle.say(payload, "connection")
        await vehicle.say(state(lastNodeId="S0", loads=None, somethingNew=[1]))
        await cell.shows(node="S0")
    assert [each.node for each in cell.heard["AGV-1"]] == ["P1", "S0"]


async def test_a_vehicle_that_says_nothing_readable_is_lost_with_the_reason(broker, dispatchers):
    cell = dispatchers(broker.url, *IMPATIENT)
    async with puppet(cell.line) as vehicle:
        cell.start()
        await cell.lost(f"it sends no state to {TOPIC}/state")
        await vehicle.say(state())
        await cell.shows(node="P1")
        await vehicle.say(state(operatingMode="AUTO"))
        await cell.lost("its messages cannot be read: operatingMode: ")


async def test_an_order_that_gets_lost_is_sent_again_once_a_state_shows_so(broker, dispatchers):
    cell = dispatchers(broker.url)
    async with puppet(cell.line) as vehicle:
        cell.start()
        await vehicle.answer()
        await cell.shows(node="P1")
        cell.command(Action.DRIVE, "P1 S0")
        first = await vehicle.get("order")
        await vehicle.answer()
        second = await vehicle.get("order")
    assert (second["headerId"], second["nodes"]) == (first["headerId"] + 1, first["nodes"])


async def test_a_shadow_listens_and_says_nothing(broker, dispatchers):
    cell = dispatchers(broker.url, *IMPATIENT)
    async with puppet(cell.line) as vehicle:
        cell.start(shadow=True)
        await cell.lost("it sends no state")
        await vehicle.say(state())
        await cell.shows(node="P1")
        cell.command(Action.DRIVE, "P1 S0")
        await cell.lost("it sends no state")
        assert not vehicle.session.has_message


async def test_tls_with_a_password_and_a_certificate_and_what_each_mistake_says(tmp_path, dispatchers):
    for name in ("broker", "cellctl"):
        pair = tmp_path / f"{name}.pem", tmp_path / f"{name}.key"
        ensure_identity(*pair, name=name, application_uri=f"urn:{name}", hosts=["127.0.0.1"])
    secret = tmp_path / "secret"
    secret.write_text("wrong\n")
    settings = [
        f"certfile {tmp_path}/broker.pem",
        f"keyfile {tmp_path}/broker.key",
        f"cafile {tmp_path}/cellctl.pem",
    ]
    settings += [
        "require_certificate true",
        f"password_file {password_file(tmp_path / 'users', 'cell', 'sesame')}",
    ]
    keys = {"user": "cell", "password_file": secret, "server_certificate": tmp_path / "broker.pem"}
    keys |= {"user_certificate": tmp_path / "cellctl.pem", "user_key": tmp_path / "cellctl.key"}
    with Mosquitto(tmp_path, *settings) as broker:
        url = broker.url.replace("mqtt:", "mqtts:")
        trusting_another = dispatchers(
            url, *for_both(**keys | {"server_certificate": tmp_path / "cellctl.pem"})
        )
        without_tls = dispatchers(broker.url, *IMPATIENT)
        for cell, words in ((trusting_another, "is not trusted"), (without_tls, "mqtt:// or mqtts://")):
            cell.start()
            await cell.lost(words)
            await cell.stop()
        with pytest.raises(BadInputError, match=r"AGV-1: .*secret: not usable"):
            dispatchers(url, *for_both(**keys | {"server_certificate": secret})).start()

        cell = dispatchers(url, *for_both(**keys), "links.login_retry_seconds=0.1")
        cell.start()
        await cell.lost("refuses the login")
        secret.write_text("sesame\n")
        async with puppet(cell.line) as vehicle:
            await vehicle.answer()
            await cell.shows(node="P1")


async def test_a_stop_does_not_wait_for_a_broker_that_never_answers(dispatchers):
    ends = []

    async def say_nothing(reader, writer):
        ends.append(await reader.read(1) and reader)
        await reader.read()
        writer.close()

    async with await asyncio.start_server(say_nothing, "127.0.0.1", 0) as server:
        cell = dispatchers(
            f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}", "links.timeout_seconds=600"
        )
        cell.start()
        await until(lambda: ends)
        await cell.stop()
        await until(ends[0].at_eof)
