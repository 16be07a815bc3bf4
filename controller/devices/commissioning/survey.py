"""Looks at a device's server and tags. It writes nothing."""

import asyncio
import time
from dataclasses import dataclass, field

from asyncua import ua

from controller.devices.opcua.codec import (
    INTEGERS,
    LARGEST_NUMBER,
    LinkError,
    good_variant,
    health_from,
    plain,
)
from controller.devices.opcua.connection import DeviceConnection
from controller.devices.opcua.credentials import Credentials, Keyring
from controller.devices.opcua.tags import Tag, tags_of
from controller.errors import BadInputError
from controller.line.layout import Layout
from controller.line.settings.links import HealthValues

POLL_SECONDS = 0.05
_HEARTBEAT_SECONDS = 3  # it must change each second
_MOST_OFFSET_SECONDS = 60
_WIDE = ("Accepted", "Finished", "CommandId", "CommandCheck")
_AT_ONCE = 30


@dataclass
class TagFinding:
    tag: str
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
    publishing_interval_ms: float | None = None
    clock_offset_seconds: float | None = None  # the device's clock less ours
    controller: str = ""  # whose signature it shows
    tags: list[TagFinding] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


async def survey_all(layout: Layout) -> list[Survey]:
    keyring, room = Keyring(layout.line), asyncio.Semaphore(_AT_ONCE)

    async def one(device: str) -> Survey:
        settings = layout.devices[device]
        try:
            credentials = keyring.credentials(device, settings)
        except BadInputError as error:
            return Survey(device, settings.endpoint, "not set up", problems=list(error.problems))
        async with room:
            return await survey(layout, device, credentials)

    return await asyncio.gather(*map(one, layout.devices))


async def survey(layout: Layout, device: str, credentials: Credentials | None) -> Survey:
    settings = layout.devices[device]
    found = Survey(device, settings.endpoint, _security(credentials))
    try:
        async with DeviceConnection(layout, device, credentials) as connection:
            found.reachable = True
            found.clock_offset_seconds = offset = round(await connection.session.clock_offset(), 3)
            if abs(offset) > _MOST_OFFSET_SECONDS:
                found.warnings.append(f"its clock is {offset:+.0f} s out, which can upset certificates")
            found.tags = [
                await _tag(connection, tag, settings.health_values) for tag in tags_of(connection.kind)
            ]
            found.problems = list(dict.fromkeys(tag.problem for tag in found.tags if tag.problem))
            if not found.problems:
                await _watch(connection, found, layout.line.links.publishing_interval_ms)
    except LinkError as error:
        found.problems.append(str(error))
    return found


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
            raise LinkError(f"{tag.name} is not at {found.address}; add it, or map it in tags")
        variant = good_variant(tag.name, data)
        found.type = variant.VariantType.name + "[]" * bool(variant.is_array)
        [access] = await connection.read([tag.name], ua.AttributeIds.UserAccessLevel)
        writable = good_variant(tag.name, access).Value & ua.AccessLevel.CurrentWrite.mask
        found.access = "read, write" if writable else "read"
        if tag.name == "Health":
            health_from(data, health_values)
        else:
            plain(tag, data)
        if tag.writable and not writable:
            raise LinkError(f"{tag.name} cannot be written; give the controller's account that right")
        if tag.name in _WIDE and INTEGERS[variant.VariantType] < LARGEST_NUMBER:
            raise LinkError(f"{tag.name} is of type {found.type}; it needs 32 bits")
    except LinkError as error:
        found.problem = str(error)
    return found


async def _watch(connection: DeviceConnection, found: Survey, asked_ms: float) -> None:
    found.publishing_interval_ms = granted_ms = await connection.subscribe()
    if granted_ms > asked_ms:
        found.warnings.append(
            f"it publishes every {granted_ms:g} ms, not {asked_ms:g}, so answers come later"
        )
    first, began = await connection.look(), time.monotonic()
    found.controller = first.controller_id
    while time.monotonic() - began < _HEARTBEAT_SECONDS:
        await asyncio.sleep(POLL_SECONDS)
        reading = await connection.look()
        if reading.status and reading.heartbeat != first.heartbeat:
            return
    raise LinkError("its Heartbeat stands still" if reading.status else "its Sequence stays odd")
