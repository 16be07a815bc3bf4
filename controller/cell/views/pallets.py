"""Pallets and station visits as people see them, face by face."""

import re
from collections.abc import Iterable
from dataclasses import replace

from controller.cell import views
from controller.cell.apply.parts import trays_of
from controller.cell.commands import is_done, loads_in
from controller.cell.decide.routing import next_step
from controller.cell.live import Live
from controller.cell.state.carriers import Face, Pallet
from controller.cell.views.waiting import waiting_for
from controller.line.layout import rack_after

UNKNOWN = "unknown"
_REASON = re.compile(r"Face (\d+): (.*?)\.(?= Face \d+: |$)")


def pallet_view(live: Live, pallet: Pallet, now: float) -> views.PalletView:
    faces = _faces(live, pallet, pallet.faces)
    return views.PalletView(
        name=pallet.name,
        fixture=pallet.type,
        part=live.carriers.part_of(pallet),
        place=pallet.place or UNKNOWN,
        destination=pallet.move.destination if pallet.move else "",
        mounts=tuple(face.serials for face in faces),
        next_step=next_step(live, pallet),
        waiting_for=waiting_for(live, pallet, now),
        held=live.carriers.is_held(pallet),
        faces=tuple(faces),
        why_loaded=pallet.why_loaded if pallet.faces else "",
        machine_minutes=live.queues.machine_minutes(pallet),
    )


def _faces(live: Live, pallet: Pallet, loaded: list[Face]) -> list[views.FaceView]:
    """All its faces, the empty ones too."""
    faces = [views.FaceView(fixture, "", None, ()) for fixture in live.layout.pallet_types[pallet.type].faces]
    for face in loaded:
        setup = live.layout.setups[face.setup]
        number = setup.number + min(face.index, len(setup.mounts) - 1)
        faces[face.index] = views.FaceView(faces[face.index].fixture, setup.part, number, tuple(face.serials))
    return faces


def visit_view(live: Live, station: str) -> views.VisitView | None:
    work = live.devices[station].open_command
    if work is None:
        return None
    layout, command = live.layout, work.command
    pallet = live.state.pallets[command.carrier]
    trays = {tray.setup: tray.name for tray in trays_of(live, station)}
    loads = loads_in(layout, pallet, command)
    moving_up = [replace(face, index=face.index + 1) for face in pallet.faces if not is_done(layout, face)]
    before = _faces(live, pallet, pallet.faces)
    after = _faces(
        live, pallet, [*(Face(it.face, it.setup.name, list(it.serials)) for it in loads), *moving_up]
    )

    destinations: dict[str, str] = {}  # by serial number, as are the sources
    for face in pallet.faces:
        is_finished = layout.setups[face.setup].next is None
        place = "finished stock" if is_finished else trays.get(face.setup, rack_after(face.setup))
        destinations |= dict.fromkeys(face.serials, place)
    sources: dict[str, str] = {}
    for _, setup, serials in loads:
        place = trays.get(setup.previous, rack_after(setup.previous)) if setup.previous else "castings"
        sources |= {each: "the quarantine shelf" if each in live.state.shelf else place for each in serials}
    # A part that is on the pallet both before and after goes straight from face to face.
    destinations |= _face_of_each(after)
    sources |= _face_of_each(before)
    reasons = {int(number) - 1: why for number, why in _REASON.findall(pallet.why_loaded) if loads}

    parts = {*live.carriers.parts_of(pallet), *(load.setup.part for load in loads)}
    return views.VisitView(
        pallet=pallet.name,
        fixture=pallet.type,
        part=parts.pop() if len(parts) == 1 else "",
        before=tuple(face.serials for face in before),
        after=tuple(face.serials for face in after),
        take_off=command.take_off,
        take_off_to=_places(command.take_off, destinations),
        put_on=command.put_on,
        put_on_from=_places(command.put_on, sources),
        remove=command.remove,
        faces_before=tuple(replace(it, transfers=_transfers(it.serials, destinations)) for it in before),
        faces_after=tuple(
            replace(it, transfers=_transfers(it.serials, sources), why=reasons.get(index, ""))
            for index, it in enumerate(after)
        ),
        why=pallet.why_loaded if loads else "",
    )


def _face_of_each(faces: list[views.FaceView]) -> dict[str, str]:
    return {serial: f"face {number}" for number, face in enumerate(faces, 1) for serial in face.serials}


def _transfers(serials: Iterable[str], places: dict[str, str]) -> tuple[views.Transfer, ...]:
    groups: dict[str, list[str]] = {}
    for serial in serials:
        groups.setdefault(places[serial], []).append(serial)
    return tuple(views.Transfer(place, tuple(group)) for place, group in groups.items())


def _places(serials: Iterable[str], places: dict[str, str]) -> str:
    return ", ".join(dict.fromkeys(places[each] for each in serials if each in places))
