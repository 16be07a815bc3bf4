"""An engineer who works through the checklist after a restore, seeing the plant and using only overrides."""

from controller.cell import overrides as o
from controller.cell.overrides import RefusedError
from tests.support import on_call


def work_through_the_checklist(rig, left):
    """`left` gives the parts that have left the cell since the backup, and whether each was finished."""

    def open_items():
        return [
            item for item in rig.view().checklist if item.id.startswith("device:") and not item.can_confirm
        ]

    rig.wait_for(lambda: rig.is_quiet and rig.view().checklist and not open_items())
    floor = rig.plant.floor
    for name in rig.plant.layout.homes:
        on_call.locate(rig, name)
    for name in rig.state.pallets:
        _correct_pallet(rig, floor.pallets[name])
    for name in rig.state.trays:
        parts = list(floor.carriers[name].parts.values())
        before = floor.layout.setups[parts[0].setup.previous] if parts else None
        number, worked = (before.number, not parts[0].needs_manual_work) if before else (0, False)
        rig.override(o.CorrectTray(tray=name, setup=number, worked=worked, serials=_in_work(rig, parts)))
    for name, rack in floor.racks.items():
        rig.override(o.CorrectRack(rack=name, serials=_in_work(rig, rack.parts.values())))
    for finished in (True, False):
        if serials := [serial for serial, fate in left().items() if fate == finished]:
            _account_for(rig, serials, finished)
    for serial, part in floor.parts.items():
        if part.rejected and rig.cell.live.workpieces.holder_of(serial):
            rig.override(o.ReportScrap(serial=serial))
    rig.override(o.ConfirmRecords(items=["all"]))


def _in_work(rig, parts):
    written_off = {serial for aside in rig.cell.live.workpieces.set_aside_lists() for serial in aside}
    return [part.serial for part in parts if part.serial not in written_off]


def _correct_pallet(rig, pallet):
    machine = rig.plant.devices.get(rig.plant.floor.clamped.get(pallet.name))
    # A cycle that is still under way counts as done.
    in_hand = [cut.setup for cut in machine.cuts(pallet, machine.job)] if machine and not machine.done else []
    for index in range(len(pallet.kind.faces)):
        parts = [part for part in pallet.parts.values() if part.face == index]
        number = done = 0
        if parts:
            setup = parts[0].setup
            number = setup.number + index * (len(setup.mounts) > 1)
            done = pallet.steps_done[setup] + in_hand.count(setup)
        serials = _in_work(rig, parts)
        rig.override(
            o.CorrectFace(
                pallet=pallet.name,
                face=index + 1,
                setup=number,
                steps_done=done,
                revision="",
                serials=serials,
            )
        )
    if pallet.washed or pallet.inspected:
        rig.override(o.CorrectTrip(pallet=pallet.name, washed=pallet.washed, inspected=pallet.inspected))


def _account_for(rig, serials, finished):
    for serial in serials:
        try:
            rig.override(o.AccountForParts(finished=finished, serials=[serial]))
        except RefusedError as refusal:
            # The records knew of it already, from a command that was open at the backup.
            assert refusal.cause == "unknown", refusal
