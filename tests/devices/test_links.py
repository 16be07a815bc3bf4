"""The links, against a mock with the awkward ways of real devices."""

import io
import logging
import re
from pathlib import Path

import pytest
import structlog

from controller.devices.opcua.codec import command_values
from controller.devices.opcua.tags import TAGS, Profile
from controller.handshake import Action, Command, Kind, Task
from controller.line.settings.mock import WORKABLE_QUIRKS, Quirk
from controller.logs import configure_logging
from controller.opcua.certificates import ensure_identity
from simulator_plc.opcua.upsets import LinkFault
from tests.support.mocked import Mocked, until

TASKS = (Task(1, "4711.002/B", 1, 4, "10", "O1001"), Task(3, "Ölwanne 7", 2, 1, "20"))
HANDSHAKE = (Path(__file__).parents[2] / "docs/handshake.md").read_text()


def state_of(cell, device):
    return cell.running.view().devices[device].state


MIXES = {quirk.value: [quirk] for quirk in WORKABLE_QUIRKS} | {
    "all": WORKABLE_QUIRKS,
    "all-with-subscriptions": set(WORKABLE_QUIRKS) - {Quirk.NO_SUBSCRIPTIONS},
}


@pytest.mark.parametrize("quirks", MIXES.values(), ids=MIXES)
async def test_parts_are_made_over_a_restart_whatever_the_devices_are_like(tmp_path, quirks):
    # The steps of a slow login are a share of the timeout.
    settings = ["links.timeout_seconds=2"] if Quirk.SLOW_LOGIN in quirks else []
    async with Mocked(tmp_path, *settings) as cell:
        await cell.start(quirks=quirks)
        await cell.parts()
        await cell.bench.restart("CART")
        await cell.parts()
        await cell.check_agreement()


async def test_a_subscription_that_goes_silent_is_replaced(tmp_path):
    async with Mocked(tmp_path) as cell:
        with structlog.testing.capture_logs() as logs:
            await cell.start(quirks=[Quirk.SILENT_SUBSCRIPTIONS])
            await until(lambda: any("subscription silent" in each["event"] for each in logs))
        await cell.parts()
        await cell.check_agreement()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (LinkFault.CUT, "connect"),
        (LinkFault.FROZEN, "no answer"),
        (LinkFault.STOPPED, "Heartbeat stands still"),
        (LinkFault.BAD_QUALITY, "BadSensorFailure"),
        (LinkFault.NONSENSE, "which is no result"),
    ],
)
async def test_a_device_that_cannot_be_believed_is_left_out_and_the_others_go_on(tmp_path, fault, words):
    async with Mocked(tmp_path, "links.timeout_seconds=2", "supervision.unreachable_seconds=0.5") as cell:
        await cell.start()
        await cell.parts()
        await cell.bench.link("MILL-A", fault)
        await until(
            lambda: (
                "unreachable:MILL-A" in cell.alarms()
                and words in cell.running.view().devices["MILL-A"].reason
            )
        )
        await cell.parts()
        await until(lambda: "MILL-A" not in cell.running.view().plan.plan.minutes)
        assert not [alarm for alarm in cell.running.view().alarms if "carrier" in alarm.code]
        await cell.bench.link("MILL-A", LinkFault.UP)
        await until(lambda: state_of(cell, "MILL-A") == "up")
        await cell.check_agreement()


async def test_the_daemon_starts_before_its_devices(tmp_path):
    async with Mocked(tmp_path) as cell:
        await cell.start_daemon()
        await until(lambda: "cannot connect" in cell.running.view().devices["CART"].reason)
        await cell.start_mock()
        await cell.parts()
        await cell.check_agreement()


async def test_a_device_can_tell_that_the_controller_is_there_and_that_it_has_gone(tmp_path):
    async with Mocked(tmp_path) as cell:
        await cell.start_mock()
        tags = cell.mock.devices["CART"].tags.values
        async with cell.daemon():
            await until(
                lambda: tags["ControllerId"].startswith("cellctl-") and tags["ControllerHeartbeat"] > 3
            )
        assert tags["ControllerId"] == ""


async def test_a_shadow_shows_the_devices_and_writes_nothing(tmp_path):
    async with Mocked(tmp_path) as cell:
        await cell.start_mock()
        await cell.start_daemon(shadow=True)
        await until(lambda: state_of(cell, "MILL-A") == "up")
        await cell.bench.fault("MILL-A", "down")
        await until(lambda: "down:MILL-A" in cell.alarms())
        assert {each["writes"] for each in (await cell.bench.truth())["devices"].values()} == {0}
    assert not (cell.line.state_dir / "journal.sqlite").exists()


async def test_tags_and_states_can_be_mapped_to_a_devices_own(tmp_path):
    own = (
        """machines.MILL-A.tag_pattern='s="DB_Cell"."{tag}"'""",
        'machines.MILL-A.tags={Health="nsu=urn:cnc;i=7", Places="g=01234567-0123-0123-0123-0123456789ab"}',
        'machines.MILL-A.health_values={up=["AUTO"], down=["ALARM"], manual=[]}',
    )
    async with Mocked(tmp_path, *own) as cell:
        await cell.start()
        await until(lambda: cell.plant.status("MILL-A").finished)
        await cell.bench.fault("MILL-A", "down")
        await until(lambda: state_of(cell, "MILL-A") == "down")
        assert cell.mock.devices["MILL-A"].tags.values["Health"] == "ALARM"


SECRET = "hunter2-but-longer"


@pytest.fixture
def debug_log():
    before = logging.root.handlers[:], logging.root.level
    configure_logging(logging.DEBUG, log := io.StringIO())
    yield log
    structlog.reset_defaults()
    logging.captureWarnings(False)
    logging.root.handlers[:], logging.root.level = before


async def test_secured_links_work_and_a_wrong_password_is_neither_taken_nor_logged(
    tmp_path, monkeypatch, debug_log
):
    ensure_identity(tmp_path / "user.der", tmp_path / "user.key", name="user", application_uri="urn:user")
    (tmp_path / "password").write_text(f"{SECRET}\r\n")
    logins = {
        "machines.MILL-A": {"user": "cell", "password_env": "CELL_PASSWORD"},
        "machines.MILL-B": {"user": "cell", "password_file": "../password"},
        "vehicles.CART": {"user_certificate": "../user.der", "user_key": "../user.key"},
    }
    settings = [
        f'{device}.{key}="{value}"'
        for device, keys in logins.items()
        for key, value in (keys | {"server_certificate": "device.der"}).items()
    ]
    monkeypatch.setenv("CELL_PASSWORD", SECRET)
    async with Mocked(tmp_path, *settings) as cell:
        await cell.start_mock()
        monkeypatch.setenv("CELL_PASSWORD", f"not {SECRET}")
        await cell.start_daemon()
        await until(lambda: "BadUserAccessDenied" in cell.running.view().devices["MILL-A"].reason)
        await until(lambda: state_of(cell, "MILL-B") == state_of(cell, "CART") == "up")
        await until(lambda: cell.plant.status("CART").finished)
    assert "device lost" in debug_log.getvalue()
    assert SECRET not in debug_log.getvalue()
    assert SECRET.encode() not in (cell.line.state_dir / "journal.sqlite").read_bytes()


async def test_a_server_with_another_certificate_than_the_trusted_one_is_not_used(tmp_path):
    async with Mocked(
        tmp_path, "machines.MILL-A.server_certificate=device.der", "links.timeout_seconds=2"
    ) as cell:
        await cell.start_mock()
        (trusted := cell.line.state_dir / "device.der").unlink()
        ensure_identity(trusted, tmp_path / "other.key", name="other", application_uri="urn:other")
        await cell.start_daemon()
        await until(lambda: "check server_certificate" in cell.running.view().devices["MILL-A"].reason)
        assert cell.mock.devices["MILL-A"].endpoint.manner.writes == 0


def test_the_page_lists_every_tag_as_the_code_has_it():
    listed = re.findall(
        r"^\| `(\w+)` \| (Int32\S*|Boolean|String\S*) \| .*? \| (.*) \|$", HANDSHAKE, re.MULTILINE
    )
    assert listed == [(tag.name, tag.type, tag.meaning) for tag in TAGS.values()]


def test_the_pages_checksums_are_right():
    for command in (
        Command(17, 1, Action.RUN, "A-1-01", "1"),
        Command(70000, 3, Action.RETOOL, take_off=("T1",), put_on=("F2", "F3")),
        Command(18, 1, Action.RUN, "TOMB-01", "10", tasks=TASKS),
    ):
        assert (
            f"| {command.id} | {command_values(Profile(Kind.MACHINE), command)['CommandCheck']} |"
            in HANDSHAKE
        )
