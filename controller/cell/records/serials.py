"""What a serial number says, and what the records say of its part."""

import re
from collections.abc import Sequence

from controller.cell.live import Live
from controller.cell.overrides import RefusedError
from controller.cell.state.carriers import Pallet, Tray
from controller.line.messages import listed, quoted, suggestion
from controller.line.setups import Setup

_SERIAL = re.compile(r"(.+)-([0-9]{6}|[1-9][0-9]{6,8})")


def part_and_number(live: Live, serial: str) -> tuple[str, int]:
    """A part that has been renamed keeps its serial number."""
    found = _SERIAL.fullmatch(serial)
    if not found or not int(found[2]):
        example = f"{next(iter(live.line.parts))}-000123"
        raise RefusedError("invalid", f"{quoted(serial)} is not a serial number. Write it like {example}.")
    setup, former = recorded_setup(live, serial), live.state.retired_parts.get(found[1])
    part = setup.part if setup else former.renamed_to if former else found[1]
    if part not in live.line.parts:
        cure = suggestion(found[1], live.line.parts)
        raise RefusedError("unknown", f"{serial}: there is no part type {quoted(found[1])}. {cure}")
    return part, int(found[2])


def recorded_setup(live: Live, serial: str) -> Setup | None:
    """That it is in or has come off, if the records have it in process or on the shelf."""
    holder, shelved = live.workpieces.holder_of(serial), live.state.shelf.get(serial)
    if isinstance(holder, Pallet):
        name = next(face.setup for face in holder.faces if serial in face.serials)
    elif isinstance(holder, Tray):
        name = holder.setup
    else:
        name = holder if isinstance(holder, str) else shelved.setup if shelved else ""
    return live.layout.setups.get(name)


def setup_meant(live: Live, serials: Sequence[str], number: int, revision: str = "") -> Setup:
    """Without a revision, on the routing that the records have these parts on, or else on the present one."""
    parts = list({part_and_number(live, serial)[0]: None for serial in serials})
    revisions = {setup.revision for serial in serials if (setup := recorded_setup(live, serial))}
    if len(parts) > 1:
        raise RefusedError("invalid", f"Those are parts of {listed(parts)}, which never go together.")
    in_use = {setup.revision: None for setup in live.layout.setups_of[parts[0]]}
    if revision and revision not in in_use:
        cure = f"It has {listed(list(in_use))}." if any(in_use) else "Leave that out."
        raise RefusedError("unknown", f"Part {parts[0]} has no revision {quoted(revision)}. {cure}")
    if len(revisions) > 1 and not revision:
        raise RefusedError("invalid", f"Those began on different routings of {parts[0]}. Keep them apart.")
    revision = revision or next(iter(revisions or in_use))
    # Each mount of a dedicated fixture counts as a setup of its own.
    numbered = {
        setup.number + mount: setup
        for setup in live.layout.setups_of[parts[0]]
        if setup.revision == revision
        for mount in range(len(setup.mounts))
    }
    if number not in numbered:
        known = ", ".join(map(str, numbered))
        raise RefusedError("unknown", f"Part {parts[0]} has no setup {number}. Its setups are {known}.")
    return numbered[number]


def setup_of_rack(live: Live, rack: str) -> Setup:
    racks = {name: setup for name, setup in live.layout.setups.items() if setup.sink == "rack"}
    if setup := racks.get(rack) or racks.get(rack.removesuffix(".rack")):
        return setup
    cure = suggestion(rack, racks) if racks else "This line has none."
    raise RefusedError("unknown", f"There is no rack {quoted(rack)}. {cure}")
