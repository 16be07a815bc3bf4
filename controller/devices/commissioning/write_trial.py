"""Tries whether a device keeps what is written to it, since a server may answer Good and drop the value.

No command can come of it: its id, boot count and action are left alone, and the checksum is wrong meanwhile.
"""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterable, Mapping

from controller.devices.opcua.codec import ENOUGH_TEXT
from controller.devices.opcua.connection import DeviceConnection
from controller.devices.opcua.errors import LinkError, TagError
from controller.devices.opcua.ownership import TRIAL_MARK, USUAL_SIGNATURE_LENGTH
from controller.devices.opcua.tags import TAGS, Type, Value
from controller.handshake import OFF, Kind
from controller.line.layout import Layout
from controller.line.settings.links import TagName
from controller.line.setups import Setup

POLL_SECONDS = 0.05
SHOW_SECONDS = 2  # a server may show a write only after the program's next cycle
_SERIAL_ENDING = "-000000"  # what a serial number adds to its part number
_LEFT_ALONE = ("CommandId", "CommandBoot", "CommandAction")


async def try_writes(
    connection: DeviceConnection, layout: Layout, device: str
) -> tuple[dict[TagName, str], list[str]]:
    """The fault of each tag that has one, and warnings. Every tag is then put back as it was."""
    names = [tag.name for tag in connection.profile.tags() if tag.writable and tag.name not in _LEFT_ALONE]
    await connection.learn_shapes(names)
    before = {name: await connection.value(name) for name in names}
    try:
        full = {name: await _other(connection, name, before[name], ENOUGH_TEXT) for name in names}
        doubts = await _faults(connection, full)
        # Shorter strings will do, if the names of this line are short.
        short = {name: await _other(connection, name, before[name], _needed(layout, name)) for name in doubts}
        faults = await _faults(connection, short)
        longest = _longest_tasks(layout, device)
        faults |= await _faults(connection, {name: longest[name] for name in longest if name not in faults})
    finally:
        for name, value in before.items():
            with contextlib.suppress(LinkError):
                await connection.write({name: value})
    if cramped := [name for name in doubts if name not in faults]:
        return faults, [
            f"fewer than {ENOUGH_TEXT} characters fit in {', '.join(cramped)}, so keep names short"
        ]
    return faults, []


def _needed(layout: Layout, name: TagName) -> int:
    if name == "ControllerId":
        return USUAL_SIGNATURE_LENGTH
    if name == "CommandPath" and layout.stops:
        return max(map(len, layout.stops.track.nodes))
    return max(map(len, layout.places if name in ("CommandSource", "CommandDestination") else layout.homes))


def _longest_tasks(layout: Layout, device: str) -> dict[TagName, Value]:
    """The longest lists that shared pallets can bring to this device, full of the cell's longest names."""
    setups = list(layout.shared_setups_at(device))
    if not setups:
        return {}
    pallet_types = {each for setup in setups for each in setup.pallet_types}

    def most_on_a_pallet(on_a_face: Callable[[Setup], int]) -> int:
        most: dict[str, int] = {}
        for setup in setups:
            most[setup.fixture] = max(most.get(setup.fixture, 0), on_a_face(setup))
        return max(sum(most.get(fixture, 0) for fixture in each.faces) for each in pallet_types)

    def longest(names: Iterable[str]) -> str:
        return max(names, key=lambda name: len(name.encode()))

    is_station = layout.kinds[device] is Kind.STATION
    rows = most_on_a_pallet(lambda setup: 2 if is_station else len(setup.steps))  # a station's: off, and on
    part, steps = longest(setup.part for setup in setups), [step for it in setups for step in it.steps]
    programs = (choice.program for step in steps for choice in step.choices.values())
    values: dict[TagName, Value] = {
        "TaskFace": (max(len(each.faces) for each in pallet_types),) * rows,
        "TaskPart": (part,) * rows,
        "TaskSetup": (max(setup.number for setup in setups),) * rows,
        "TaskQuantity": (max(setup.batch for setup in setups),) * rows,
        "TaskOperation": (OFF if is_station else longest(step.operation for step in steps),) * rows,
        "TaskProgram": ("" if is_station else longest(programs),) * rows,
    }
    if is_station:
        serials = (part + _SERIAL_ENDING,) * most_on_a_pallet(lambda setup: setup.batch)
        values |= {"CommandTakeOff": serials, "CommandPutOn": serials, "CommandRemove": serials}
    return values


async def _other(connection: DeviceConnection, name: TagName, value: Value, characters: int) -> Value:
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return await connection.count_after(name, value)
    if TAGS[name].type is Type.NUMBERS:
        return (2,) if value[:1] == (1,) else (1,)
    text = TRIAL_MARK.ljust(characters, "?")[:characters]
    return (text,) if TAGS[name].type is Type.TEXTS else text


async def _faults(connection: DeviceConnection, values: Mapping[TagName, Value]) -> dict[TagName, str]:
    refused: dict[TagName, str] = {}
    for name, value in values.items():
        try:
            await connection.write({name: value})
        except TagError as error:
            refused[name] = str(error)
    written = {name: value for name, value in values.items() if name not in refused}
    deadline = time.monotonic() + SHOW_SECONDS
    while (faults := await connection.read_back(written)) and time.monotonic() < deadline:
        written = {name: written[name] for name in faults}
        await asyncio.sleep(POLL_SECONDS)
    return refused | faults
