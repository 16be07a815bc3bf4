"""Tags that drop, cut or lack their values, and tags of every type that the handshake allows."""

import asyncio

import pytest
from asyncua import ua

from controller.devices.opcua.codec import command_from, command_values, difference
from controller.devices.opcua.errors import TagError
from controller.devices.opcua.ownership import TRIAL_MARK
from controller.devices.opcua.tags import profile_of
from controller.handshake import Action, Command
from controller.line.layout import Layout
from controller.line.settings.mock import FATAL_QUIRKS, WORKABLE_QUIRKS, Quirk
from tests.support.commands import run
from tests.support.linked import Linked
from tests.support.mocked import Mocked, until

IMPATIENT = "links.timeout_seconds=1"
CAUSES = {
    Quirk.DROPPED_STRINGS: "CART: CommandCarrier does not keep what is written to it",
    Quirk.DROPPED_ARRAYS: "MILL-A: CommandPutOn does not keep what is written to it",
    Quirk.SHORT_STRINGS: "CART: ControllerId cuts off text after 20 characters; make it hold 80",
    Quirk.NO_CHANNELS: "answered BadTcpNotEnoughResources",
}


async def check(cell, *options, expect=0):
    arguments = "check", "--devices", "--config", cell.config, "--json", *options
    return (await asyncio.to_thread(run, *arguments, expect=expect)).json


@pytest.mark.parametrize("quirk", FATAL_QUIRKS)
async def test_the_check_fails_and_names_the_cause(tmp_path, quirk):
    async with Linked(tmp_path) as cell:
        await cell.start_mock(quirks=[quirk])
        errors = (await check(cell, expect=1))["errors"]
        assert [error for error in errors if CAUSES[quirk] in error], errors


async def test_the_check_passes_under_all_other_quirks_and_leaves_the_tags_as_they_were(tmp_path):
    async with Linked(tmp_path, IMPATIENT) as cell:
        await cell.start_mock(quirks=WORKABLE_QUIRKS)
        tags = cell.tags("DOCK")
        await tags.put("CommandCarrier", "PLATE-01")
        await tags.put("CommandPutOn", ("one", "two"))

        def written():
            return {name: value for name, value in tags.values.items() if name.startswith("Co")}

        before = written()
        found = await check(cell)
        assert {each["writes_tried"] for each in found["devices"].values()} == {True}
        assert any("grants no subscription (BadTooManySubscriptions)" in it for it in found["warnings"])
        assert found["devices"]["DOCK"]["clock_offset_seconds"] == pytest.approx(-7200, abs=30)
        await until(lambda: written() == before)
        assert {cell.plant.status(name).accepted for name in cell.mock.devices} == {0}


@pytest.mark.parametrize(
    ("quirk", "words"),
    [(Quirk.DROPPED_STRINGS, "ControllerId does not keep"), (Quirk.SHORT_STRINGS, "ControllerId cuts off")],
)
async def test_a_device_that_cannot_be_signed_is_never_shown_as_up(tmp_path, quirk, words):
    async with Linked(tmp_path, IMPATIENT) as cell:
        await cell.start(quirks=[quirk])
        await cell.lost("CART", words)
        assert any(words in problem for problem in (await cell.survey("CART")).problems)
        assert (cell.heard["CART"], cell.rivals) == (cell.losses("CART"), [])


async def test_a_command_tag_that_drops_its_value_is_named_and_the_command_goes_once_it_is_mended(tmp_path):
    async with Linked(tmp_path, IMPATIENT) as cell:
        await cell.start(quirks=[Quirk.DROPPED_ARRAYS])
        command = await cell.retool("MILL-A", "T1")
        await cell.lost("MILL-A", "has not accepted command 1: CommandPutOn does not keep")
        found = await cell.survey("MILL-A")
        assert not found.writes_tried
        assert "command 1 is not accepted" in found.problems[0]
        cell.tags("MILL-A")._quirks = frozenset()
        await cell.accepted("MILL-A", command)


async def test_a_command_that_a_program_ignores_is_not_called_unfinished_work(tmp_path):
    async with Mocked(tmp_path, "links.timeout_seconds=600", "supervision.settle_seconds=0.2") as cell:
        await cell.start_mock()
        cell.mock.devices["CART"].command = lambda: None
        await cell.start_daemon()

        def alarm():
            return next((it for it in cell.running.view().alarms if it.id == "overdue:CART"), None)

        assert "CART has never accepted command" in (await until(alarm)).message


async def test_a_command_that_is_whole_but_not_taken_is_put_down_to_the_program(tmp_path):
    async with Linked(tmp_path, IMPATIENT) as cell:
        await cell.start()
        cell.mock.devices["MILL-A"].command = lambda: None
        await cell.retool("MILL-A", "T1")
        await cell.lost("MILL-A", "has not accepted command 1: its tags hold it whole")
        cell.links.withdraw("MILL-A")
        await cell.up("MILL-A")


async def test_a_check_that_crosses_a_claim_is_not_taken_for_another_controller(tmp_path):
    async with Linked(tmp_path) as cell:
        await cell.start()
        await cell.up("CART")
        await cell.tags("CART").put("ControllerId", TRIAL_MARK.ljust(80, "?"))
        await until(lambda: cell.tags("CART").values["ControllerId"].startswith("cellctl-"))
        assert cell.rivals == []


async def test_the_heartbeat_wraps_within_the_narrowest_type(tmp_path):
    async with Linked(tmp_path) as cell:
        await cell.start_mock(quirks=[Quirk.BYTE_COUNTERS])
        await cell.tags("CART").put("ControllerHeartbeat", 125)
        await cell.start_links()
        await until(lambda: 1 < cell.tags("CART").values["ControllerHeartbeat"] < 125)
        assert not [loss for loss in cell.losses("CART") if "narrow" in loss]


async def test_a_boot_count_may_use_all_of_its_type(tmp_path):
    async with Linked(tmp_path) as cell:
        await cell.start_mock(quirks=[Quirk.EXACT_TYPES])
        await cell.tags("MILL-A").put("Boot", 2**32 - 1)
        await cell.start_links()
        command = await cell.retool("MILL-A", "T1")
        assert command.boot == 2**32 - 1
        await until(lambda: command_from(cell.tags("MILL-A").values) == command)


async def test_a_command_boot_that_would_overflow_one_day_fails_the_check_today(tmp_path):
    async with Linked(tmp_path) as cell:
        await cell.start_mock()
        await cell.tags("CART").put_raw("CommandBoot", ua.DataValue(ua.Variant(0, ua.VariantType.Byte)))
        assert (await cell.survey("CART")).problems == [
            "CommandBoot is of type Byte, but Boot is of type Int32; make it as wide"
        ]


@pytest.mark.parametrize(
    "first",
    [
        ua.DataValue(),
        ua.DataValue(None, ua.StatusCode(ua.StatusCodes.BadWaitingForInitialData)),
        ua.DataValue(ua.Variant(7), ua.StatusCode(ua.StatusCodes.UncertainInitialValue)),
    ],
    ids=["null", "waiting", "uncertain"],
)
async def test_tags_without_a_first_value_are_written_in_their_data_types(tmp_path, first):
    async with Linked(tmp_path) as cell:
        await cell.start_mock(quirks=[Quirk.EXACT_TYPES, Quirk.OWN_DATA_TYPES, Quirk.FIXED_ARRAYS])
        command = Command(9, 0, Action.RETOOL, put_on=("T1", "T2"))
        for name in command_values(profile_of(Layout(cell.line), "MILL-A"), command):
            await cell.tags("MILL-A").put_raw(name, first)
        async with cell.connection("MILL-A") as connection:
            await connection.send(command)
            assert command_from(cell.tags("MILL-A").values) == command
            await cell.tags("MILL-A").put_raw("Accepted", first)
            with pytest.raises(TagError, match="Accepted"):
                await connection.look()


@pytest.mark.parametrize(
    ("data_type", "words"),
    [
        (ua.NodeId(ua.ObjectIds.Double), "is of type Double, not Int32"),
        (ua.NodeId(ua.ObjectIds.Structure), "is of type ExtensionObject, not Int32"),
        (ua.NodeId(ua.ObjectIds.UtcTime), "is of type DateTime, not Int32"),
        (ua.NodeId("unheard of", 1), "its DataType is unknown; give it a first value"),
    ],
)
async def test_a_tag_without_a_value_and_of_a_wrong_data_type_is_named(tmp_path, data_type, words):
    async with Linked(tmp_path) as cell:
        await cell.start_mock(quirks=[Quirk.UNWRITTEN_TAGS])
        node = cell.mock.devices["CART"].endpoint.get_node("ns=2;s=CART.CommandId")
        await node.write_attribute(ua.AttributeIds.DataType, ua.DataValue(ua.Variant(data_type)))
        [problem] = (await cell.survey("CART")).problems
        assert problem.startswith("CommandId") and words in problem


@pytest.mark.parametrize(
    ("written", "shown", "words"),
    [
        (("a", "b"), ("a", "b", "", ""), ""),
        ((), ("", ""), ""),
        (("a", "b", "c"), ("a", "b"), "keeps only 2 of 3 entries"),
        (("a", "long"), ("a", "lo"), "cuts off text after 2"),
        (("a",), (), "does not keep"),
        (("a",), ("a", "stale"), "does not keep"),
        ((), ("stale",), "does not keep"),
        (17, 0, "the program does not overwrite it"),
    ],
)
def test_what_was_read_back_is_put_into_words(written, shown, words):
    said = difference("CommandPutOn", written, shown)
    assert words in said if words else not said
