"""Servers that are small, slow, stopped, out of time or hard to understand."""

import asyncio
import struct

import pytest
import structlog
from asyncua import ua

from controller.devices.opcua.codec import command_from
from controller.devices.opcua.errors import LinkError, StatusError
from controller.handshake import Action, Command
from controller.line.settings.mock import Quirk
from simulator_plc.opcua import processor, services
from simulator_plc.opcua.upsets import LinkFault
from tests.support.linked import Linked
from tests.support.mocked import until

LONG_COMMAND = Command(1, 0, Action.RETOOL, put_on=tuple(f"cutter-{n:060}" for n in range(300)))


def warnings(logs, words):
    return [each for each in logs if words in each["event"] and each["device"] == "CART"]


async def test_a_device_without_a_subscription_is_polled_until_it_grants_one(tmp_path):
    async with Linked(tmp_path) as cell:
        with structlog.testing.capture_logs() as logs:
            await cell.start(quirks=[Quirk.NO_SUBSCRIPTIONS])
            await cell.up("CART")
            await cell.beats("CART", 3)
            [told] = warnings(logs, "polling instead")
        assert told["refusal"] == "BadTooManySubscriptions"
        server = cell.mock.devices["CART"].endpoint.iserver
        server.sessions[0]._quirks = frozenset()
        await until(lambda: server.subscription_service.subscriptions)
        assert cell.manner("CART").sessions_made == 1


async def test_a_polled_device_is_read_between_heartbeats(tmp_path):
    rarely = "links.heartbeat_seconds=60", "links.timeout_seconds=600", "links.takeover_seconds=600"
    async with Linked(tmp_path, *rarely) as cell:
        await cell.start(quirks=[Quirk.NO_SUBSCRIPTIONS])
        async with asyncio.timeout(25):  # the first heartbeat is at least 30 s away
            await cell.accepted("MILL-A", await cell.retool("MILL-A", "T1"))


async def test_a_subscription_is_replaced_where_there_is_room_for_only_one(tmp_path):
    async with Linked(tmp_path) as cell:
        await cell.start_mock(quirks=[Quirk.ONE_SUBSCRIPTION])
        async with cell.connection("CART") as connection:
            for _ in range(2):
                await connection.subscribe()
                assert connection.doorbell.interval_ms == 10
                await connection.doorbell.ring()


async def test_a_stated_limit_is_kept_and_an_unstated_one_is_learnt(tmp_path):
    async with Linked(tmp_path) as cell:
        await cell.start_mock(quirks=[Quirk.FEW_NODES])
        async with cell.connection("MILL-A") as connection:
            assert (await connection.look()).status
            assert cell.manner("MILL-A").oversized == 0
            for _ in range(3):
                await connection.send(LONG_COMMAND)
            assert cell.manner("MILL-A").oversized == 1
        assert command_from(cell.tags("MILL-A").values) == LONG_COMMAND


async def test_small_chunks_go_in_and_large_ones_come_out(tmp_path):
    async with Linked(tmp_path) as cell:
        await cell.start_mock(quirks=[Quirk.SMALL_CHUNKS])
        async with cell.connection("MILL-A") as connection:
            await connection.send(LONG_COMMAND)
            assert command_from(await connection.command_tags()) == LONG_COMMAND


async def test_a_request_larger_than_the_server_says_it_takes_is_not_sent(tmp_path):
    async with Linked(tmp_path) as cell:
        await cell.start_mock()
        cell.mock.devices["MILL-A"].endpoint.limits.max_message_size = 10_000
        async with cell.connection("MILL-A") as connection:
            with pytest.raises(StatusError, match="it takes 10000 bytes"):
                await connection.send(LONG_COMMAND)
            assert (await connection.look()).status


@pytest.mark.parametrize(
    "security", [(), ("machines.MILL-A.server_certificate=a.der",)], ids=["open", "secured"]
)
async def test_a_clock_two_hours_behind_does_not_cost_the_channel(tmp_path, security):
    async with Linked(tmp_path, *security) as cell:
        await cell.start_mock(quirks=[Quirk.SKEWED_CLOCK])
        async with cell.connection("MILL-A") as connection:
            await connection.subscribe()
            await connection.doorbell.ring()
            for tokens, state in ((2, "down"), (3, "up")):
                ringing = asyncio.ensure_future(connection.doorbell.ring())
                await until(lambda tokens=tokens: cell.manner("MILL-A").tokens_issued >= tokens)
                await cell.bench.fault("MILL-A", state)  # told under the old token: the new is still unused
                await ringing
                assert (await connection.glance()).health.name == state.upper()


async def test_a_login_step_may_outlast_the_token_under_which_it_began(tmp_path, monkeypatch):
    monkeypatch.setattr(processor, "SHORT_TOKEN_MS", 1000)
    async with Linked(tmp_path, "machines.MILL-A.server_certificate=a.der") as cell:
        await cell.start_mock(quirks=[Quirk.SKEWED_CLOCK, Quirk.SLOW_LOGIN])
        cell.manner("MILL-A").slow_step_seconds = 1.5
        async with cell.connection("MILL-A") as connection:
            assert (await connection.look()).status


async def test_a_plc_in_stop_keeps_its_one_session(tmp_path):
    async with Linked(tmp_path, "links.timeout_seconds=2") as cell:
        await cell.start()
        await cell.up("CART")
        sessions = cell.manner("CART").sessions_made
        await cell.bench.link("CART", LinkFault.STOPPED)
        await cell.lost("CART", "Heartbeat stands still")
        await cell.beats("DOCK", 15)
        await cell.bench.link("CART", LinkFault.UP)
        await cell.up("CART")
        assert cell.manner("CART").sessions_made == sessions


async def test_a_server_that_refuses_sessions_is_asked_ever_more_rarely(tmp_path, monkeypatch):
    monkeypatch.setattr(services, "MOST_SESSIONS", 0)
    async with Linked(tmp_path) as cell:
        await cell.start(quirks=[Quirk.LIMITS])
        await cell.lost("CART", "BadTooManySessions; close another client")
        clock = asyncio.get_running_loop().time
        await until(lambda: cell.manner("CART").sessions_made >= 4)
        began, made = clock(), cell.manner("CART").sessions_made
        await until(lambda: cell.manner("CART").sessions_made > made)
        assert clock() - began > 3 * cell.line.links.retry_seconds


@pytest.mark.parametrize("whole", [True, False], ids=["body", "chunk"])
async def test_what_we_cannot_decode_is_not_blamed_on_the_server(tmp_path, monkeypatch, whole):
    def garble(self, handle, sequence, response, *_):
        chunk = self._connection.message_to_binary(b"\x01\x00", request_id=sequence.RequestId)
        self._transport.write(chunk if whole else struct.pack("<4sI", b"MSGF", 14) + chunk[8:14])

    async with Linked(tmp_path) as cell:
        await cell.start_mock()
        async with cell.connection("CART") as connection:
            with monkeypatch.context() as patch:
                patch.setattr(processor.MockProcessor, "send_response", garble)
                with pytest.raises(LinkError, match="cellctl could not decode"):
                    await connection.look()


async def test_a_port_that_speaks_another_protocol_is_named(tmp_path):
    async def answer(reader, writer):
        await reader.read(8)
        writer.write(b"HTTP/1.1 400 Bad Request\r\n\r\n")
        await writer.drain()
        writer.close()

    async with Linked(tmp_path) as cell:
        port = int(cell.line.vehicles["CART"].endpoint.rpartition(":")[2])
        async with await asyncio.start_server(answer, "127.0.0.1", port):
            assert "is not OPC UA; check the port" in (await cell.survey("CART")).problems[0]


async def test_a_channel_that_is_refused_with_an_error_message_gives_its_reason(tmp_path, monkeypatch):
    def refuse(self, *_):
        error = ua.ErrorMessage(ua.StatusCode(ua.StatusCodes.BadCertificateTimeInvalid), "not yet valid")
        self._transport.write(ua.ua_binary.uatcp_to_binary(ua.MessageType.Error, error))

    monkeypatch.setattr(processor.MockProcessor, "open_secure_channel", refuse)
    async with Linked(tmp_path) as cell:
        await cell.start_mock()
        [problem] = (await cell.survey("CART")).problems
        assert "BadCertificateTimeInvalid ('not yet valid'); set the device's clock" in problem
