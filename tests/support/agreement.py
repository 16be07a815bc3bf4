"""Holds what the controller believes against the plant's own truth."""

from controller.cell.state.carriers import serials_on
from controller.line.layout import rack_after


def assert_no_harm(rig):
    assert not rig.plant.violations, rig.plant.violations[0]
    assert rig.plant.floor.repeats == 0, "a command was carried out twice"


def assert_agreement(rig):
    rig.wait_for(lambda: rig.is_quiet, 60)
    assert_no_harm(rig)
    truth, state, view = rig.plant.truth(), rig.state, rig.view()
    places = {name: each.place for name, each in {**view.pallets, **view.trays}.items()}
    assert places == truth.carriers, _difference(places, truth.carriers)
    assert {name: part.good for name, part in view.parts.items()} == truth.good_parts
    assert {name: list(each.magazine) for name, each in view.machines.items()} == truth.magazines

    holders = [(c.name, serials_on(c), c.set_aside) for c in (*state.pallets.values(), *state.trays.values())]
    holders += [(rack_after(name), setup.rack, setup.set_aside) for name, setup in state.setups.items()]
    in_process = [(serial, name) for name, serials, _ in holders for serial in serials]
    assert len(dict(in_process)) == len(in_process), "a part is in two places"
    written_off = {serial for _, _, serials in holders for serial in serials}
    really = {serial: name for serial, name in truth.parts.items() if serial not in written_off}
    assert dict(in_process) == really, _difference(dict(in_process), really)
    for name, pallet in state.pallets.items():
        on_it = rig.plant.floor.pallets[name].parts
        for face in pallet.faces:
            assert {(on_it[each].face, on_it[each].setup.name) for each in face.serials} == {
                (face.index, face.setup)
            }

    scrap = sum(part.scrap for part in state.parts.values())
    accounted = sum(truth.good_parts.values()) + len(in_process) + scrap + len(state.shelf)
    assert accounted == sum(truth.started_parts.values()), "a part is lost or counted twice"


def assert_replays(rig):
    assert rig.restored().state == rig.state, "the journal does not replay to the live state"


def _difference(believed, true):
    keys = sorted(key for key in {*believed, *true} if believed.get(key) != true.get(key))
    return "; ".join(f"{key}: believed {believed.get(key)}, truly {true.get(key)}" for key in keys)
