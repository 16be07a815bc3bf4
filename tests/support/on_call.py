"""A person on call who does what docs/alarms.md says, and who can see the plant as it really is."""

from controller.cell import overrides as o
from controller.cell.overrides import RefusedError


def attend(rig):
    """Deals with each alarm that asks for a person. Returns the codes of those that did."""
    attended = []
    for alarm in list(rig.state.alarms.values()):
        if alarm.active and alarm.code in _CURES:
            attended.append(alarm.code)
            try:
                _CURES[alarm.code](rig, alarm.subject)
            except RefusedError as refusal:
                # The next round tries again, as a person would.
                assert refusal.cause == "state", refusal
    return attended


def vacant_stands(rig):
    return [stand for stand in rig.plant.layout.stands if stand not in rig.plant.floor.occupant]


def locate(rig, name):
    if not rig.plant.floor.carriers[name].place:
        _put_on_a_stand(rig, name)
    if place := rig.plant.floor.carriers[name].place:
        rig.override(o.LocateCarrier(carrier=name, place=place))


def _put_on_a_stand(rig, name):
    for stand in vacant_stands(rig)[:1]:
        rig.plant.move_by_hand(name, stand)


def _resolve(rig, device):
    if job := rig.state.devices[device].open_command:
        done = rig.plant.executions(device, job.command.id) > 0
        if device in (*rig.line.machines, *rig.line.indexers):  # the parts show it, even if never moved out
            name = job.command.carrier
            truly = {setup.name: steps for setup, steps in rig.plant.floor.pallets[name].steps_done.items()}
            done = any(truly.get(face.setup, 0) > face.steps_done for face in rig.state.pallets[name].faces)
        at_station = done and device in rig.line.stations
        on_it = rig.plant.floor.pallets[job.command.carrier].parts if at_station else job.command.put_on
        short = sum(serial not in on_it for serial in job.command.put_on)
        rig.override(o.ResolveCommand(device=device, done=done, castings_short=short))


def _identify(rig, place):
    there = rig.plant.floor.name_at(place)
    if there in rig.cell.live.carriers:
        locate(rig, there)
        return
    if there:
        rig.plant.move_by_hand(there, "")
    if f"blocked:{place}" in rig.state.overrides:
        rig.override(o.ClearOverride(id=f"blocked:{place}"))


def _free(rig, name):
    if rig.plant.floor.carriers[name].place in rig.plant.layout.tables:
        _put_on_a_stand(rig, name)
    else:
        locate(rig, name)


_CURES = {
    "missing-carrier": locate,
    "command-in-doubt": _resolve,
    "unknown-carrier": _identify,
    "stuck-carrier": _free,
}
