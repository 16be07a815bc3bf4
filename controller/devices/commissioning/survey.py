"""Looks at a device's server and tags, for `check --devices`. Nothing moves."""

import asyncio
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from asyncua import ua

from controller.devices.commissioning.write_trial import POLL_SECONDS, SHOW_SECONDS, try_writes
from controller.devices.opcua.codec import (
    INTEGERS,
    LARGEST_NUMBER,
    command_from,
    difference,
    good_variant,
    health_from,
    is_unwritten,
    plain,
)
from controller.devices.opcua.connection import DeviceConnection
from controller.devices.opcua.credentials import Credentials, Keyring
from controller.devices.opcua.errors import LinkError, TagError
from controller.devices.opcua.ownership import TRIAL_MARK, is_cut_off
from controller.devices.opcua.tags import Tag
from controller.errors import BadInputError
from controller.line.layout import Layout
from controller.line.settings.links import HealthValues, LinkSettings, TagName

_HEARTBEAT_SECONDS = 3  # it must change each second
_MOST_OFFSET_SECONDS = 60
_WIDE = ("Accepted", "Finished", "CommandId", "CommandCheck")
_RENEW_WITHIN = timedelta(days=30)
_AT_ONCE = 30


@dataclass
class TagFinding:
    tag: TagName
    address: str
    type: str = ""  # empty if it is not there
    access: str = ""
    problem: str = ""


@dataclass
class Survey:
    device: str
    endpoint: str
    security: str
    reachable: bool = False
    publishing_interval_ms: float | None = None  # None also if it must be polled
    clock_offset_seconds: float | None = None  # the device's clock less ours
    controller: str = ""  # whose signature it shows
    writes_tried: bool = False
    tags: list[TagFinding] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


async def survey_all(layout: Layout, *, read_only: bool = False) -> list[Survey]:
    keyring, room = Keyring(layout.line), asyncio.Semaphore(_AT_ONCE)

    async def one(device: str) -> Survey:
        async with room:
            try:
                return await survey(layout, device, keyring, read_only=read_only)
            except BadInputError as error:
                endpoint = layout.devices[device].endpoint
                problems = [each.removeprefix(f"{device}: ").rstrip(".") for each in error.problems]
                return Survey(device, endpoint, "not set up", problems=problems)

    return await asyncio.gather(*map(one, layout.opcua_devices))


async def survey(layout: Layout, device: str, keyring: Keyring, *, read_only: bool = False) -> Survey:
    """Raises BadInputError if a certificate or password is missing."""
    settings = layout.devices[device]
    credentials = keyring.credentials(device, settings)
    found = Survey(device, settings.endpoint, _security(credentials), warnings=_expiries(credentials))
    try:
        async with DeviceConnection(layout, device, keyring) as connection:
            found.reachable = True
            found.clock_offset_seconds = offset = round(await connection.session.clock_offset(), 3)
            if abs(offset) > _MOST_OFFSET_SECONDS:
                found.warnings.append(f"its clock is {offset:+.0f} s out, which can upset certificates")
            found.tags = [
                await _tag(connection, tag, settings.health_values) for tag in connection.profile.tags()
            ]
            _compare_boots({tag.tag: tag for tag in found.tags})
            if not any(tag.problem for tag in found.tags):
                await _watch(connection, found, layout.line.links)
                if read_only or await _is_commanded(connection, found.controller, layout.line.links):
                    await _read_what_was_written(connection, found.controller)
                else:
                    await _try_writes(connection, found, layout)
    except LinkError as error:
        found.problems.append(str(error))
    found.problems[:0] = dict.fromkeys(tag.problem for tag in found.tags if tag.problem)
    return found


def _expiries(credentials: Credentials | None) -> list[str]:
    if credentials is None:
        return []
    certificates = {
        "server_certificate": credentials.server,
        "links.certificate": credentials.controller.certificate,
        "user_certificate": credentials.user_identity and credentials.user_identity.certificate,
    }
    return [
        f"{key} is valid only until {each.not_valid_after_utc:%Y-%m-%d}; renew it"
        for key, each in certificates.items()
        if each and each.not_valid_after_utc < datetime.now(UTC) + _RENEW_WITHIN
    ]


def _security(credentials: Credentials | None) -> str:
    if credentials is None:
        return "none"
    login = (
        f"user {credentials.user}"
        if credentials.user
        else "certificate"
        if credentials.user_identity
        else "anonymous"
    )
    return f"Basic256Sha256 SignAndEncrypt, {login}"


async def _tag(connection: DeviceConnection, tag: Tag, health_values: HealthValues) -> TagFinding:
    found = TagFinding(tag.name, str(connection.addresses[tag.name]))
    try:
        [data] = await connection.read([tag.name])
        if data.StatusCode and data.StatusCode.value == ua.StatusCodes.BadNodeIdUnknown:
            raise TagError(f"{tag.name} is not at {found.address}; add it, or map it in tags")
        if is_unwritten(tag, data):
            await connection.learn_shapes([tag.name])
            kind, is_array = connection.shapes[tag.name].type, tag.type.is_array
        else:
            variant = good_variant(tag.name, data)
            kind, is_array = variant.VariantType, bool(variant.is_array)
        found.type = kind.name + "[]" * is_array
        [access] = await connection.read([tag.name], ua.AttributeIds.UserAccessLevel)
        level = good_variant(tag.name, access).Value
        writable = isinstance(level, int) and level & ua.AccessLevel.CurrentWrite.mask
        found.access = "read, write" if writable else "read"
        if tag.name == "Health":
            health_from(data, health_values)
        else:
            plain(tag, data)
        if tag.writable and not writable:
            raise TagError(f"{tag.name} cannot be written; give the controller's account that right")
        if tag.name in _WIDE and INTEGERS[kind] < LARGEST_NUMBER:
            raise TagError(f"{tag.name} is of type {found.type}; it needs 32 bits")
    except TagError as error:
        found.problem = str(error)
    return found


def _compare_boots(tags: dict[TagName, TagFinding]) -> None:
    shown, written = tags["Boot"], tags["CommandBoot"]
    if shown.problem or written.problem:
        return
    if INTEGERS[ua.VariantType[written.type]] < INTEGERS[ua.VariantType[shown.type]]:
        written.problem = (
            f"CommandBoot is of type {written.type}, but Boot is of type {shown.type}; make it as wide"
        )


async def _watch(connection: DeviceConnection, found: Survey, links: LinkSettings) -> None:
    await connection.subscribe()
    found.publishing_interval_ms = granted_ms = connection.doorbell.interval_ms
    if granted_ms is None:
        found.warnings.append(
            f"it grants no subscription ({connection.doorbell.refusal}), so it will be read every "
            f"{links.polling_interval_ms:g} ms and answers come later"
        )
    elif granted_ms > links.publishing_interval_ms:
        asked_ms = links.publishing_interval_ms
        found.warnings.append(
            f"it publishes every {granted_ms:g} ms, not {asked_ms:g}, so answers come later"
        )
    first, began = await connection.look(), time.monotonic()
    while True:
        await asyncio.sleep(POLL_SECONDS)
        late = time.monotonic() - began > _HEARTBEAT_SECONDS
        reading = await connection.look()
        found.controller = "" if reading.controller_id.startswith(TRIAL_MARK) else reading.controller_id
        if reading.status and reading.heartbeat != first.heartbeat:
            return
        if late:
            raise TagError("its Heartbeat stands still" if reading.status else "its Sequence stays odd")


async def _is_commanded(connection: DeviceConnection, signature: str, links: LinkSettings) -> bool:
    """A live controller must not be disturbed."""
    if not signature:
        return False
    first, deadline = await connection.look(), time.monotonic() + links.takeover_seconds
    while time.monotonic() < deadline:
        await asyncio.sleep(POLL_SECONDS)
        if (await connection.look()).controller_heartbeat != first.controller_heartbeat:
            return True
    return False


async def _read_what_was_written(connection: DeviceConnection, signature: str) -> None:
    """What can be told, without writing, from the traces of a controller."""
    if is_cut_off(signature):
        raise TagError(difference("ControllerId", f"{signature}...", signature))
    deadline = time.monotonic() + SHOW_SECONDS
    while True:
        late = time.monotonic() > deadline
        values, status = await connection.command_tags(), await connection.glance()
        command_id = values["CommandId"]
        assert isinstance(command_id, int)
        if not status or command_id <= status.accepted or command_from(values):
            return
        if values["CommandBoot"] != status.boot:
            return
        if late:
            raise TagError(
                f"command {command_id} is not accepted, and a command tag has not kept its part of it; "
                "stop the controller, and check again to find out which"
            )
        await asyncio.sleep(POLL_SECONDS)


async def _try_writes(connection: DeviceConnection, found: Survey, layout: Layout) -> None:
    faults, warnings = await try_writes(connection, layout, found.device)
    found.writes_tried = True
    found.warnings += warnings
    for finding in found.tags:
        finding.problem = faults.get(finding.tag, "")
