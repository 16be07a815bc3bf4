"""Rebuilds a working plant to a changed configuration. Every part keeps the routing that it began on."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

from controller.errors import BadInputError
from controller.handshake import Kind, Result
from controller.line.layout import Layout, rack_after
from controller.line.model import Line
from controller.line.succession import (
    renamed_parts,
    stands_for_newcomers,
    successors,
    with_earlier_routings,
    with_stands,
)
from simulator_plc.plant.device import Device
from simulator_plc.plant.floor import Floor, Holder, Tray, new_pallet
from simulator_plc.plant.machines import Machine


def layout_after(floor: Floor, devices: Mapping[str, Device], line: Line) -> Layout:
    """It keeps every routing that it has known, since the controller may hear of the change later."""
    old = floor.layout
    line = with_earlier_routings(old.line, line, old.setups.values())
    new = Layout(with_stands(line, len(old.stands)))
    if problems := list(dict.fromkeys(_obstacles(floor, devices, new))):
        raise BadInputError(*problems)
    return new


def _obstacles(floor: Floor, devices: Mapping[str, Device], new: Layout) -> Iterator[str]:
    old = floor.layout
    if old.line.transport.layout != new.line.transport.layout:
        yield "transport.layout: the mock cannot lay another track while it runs. Start it again."
    for name, device in devices.items():
        if new.kinds.get(name) is not old.kinds[name] and (device.job or name in floor.external):
            yield f"{name} would be removed, but it is in use. Set it down, and let it finish."
        if device.job and device.job.carrier in old.homes.keys() - new.homes.keys():
            yield f"{device.job.carrier} would be removed, but {name} is at work on it. Try again later."
    following = successors(old, new)
    for pallet in floor.pallets.values():
        for part in pallet.parts.values() if pallet.place and pallet.name in new.pallets else ():
            if part.setup.name not in following:
                yield f"parts.{part.setup.part} would lose its route. Let its parts finish first."
    for place in _taken(floor, devices, new) - new.places.keys():
        yield f"{place} would be removed, but a carrier is there or on its way there. Move that first."
    newcomers = len(new.homes.keys() - old.homes.keys())
    if len(stands_for_newcomers(new, _taken(floor, devices, new), newcomers)) < newcomers:
        yield "transport.stands: too few are vacant for the new pallets and trays. Add stands."


def _taken(floor: Floor, devices: Mapping[str, Device], new: Layout) -> set[str]:
    leaving = floor.layout.homes.keys() - new.homes.keys()
    places = {place for place, carrier in floor.occupant.items() if carrier.name not in leaving}
    vehicles = (devices[name] for name in floor.line.vehicles)
    return places | {each.job.destination for each in vehicles if each.job and each.job.destination}


def refit(
    floor: Floor,
    devices: dict[str, Device],
    new: Layout,
    kinds: Mapping[Kind, Callable[[Floor, str], Device]],
) -> None:
    old, taken = floor.layout, _taken(floor, devices, new)
    for name in [name for name in old.homes if name not in new.homes]:
        carrier = floor.carriers.pop(name)
        floor.pallets.pop(name, None)
        floor.put(carrier, "")
        for part in list(carrier.parts.values()):
            floor.set_aside(part)
    for name in [name for name in devices if new.kinds.get(name) is not old.kinds[name]]:
        del devices[name]
        floor.changed.pop(name, None)
        for there in floor.on_node.values():
            there[:] = [each for each in there if each != name]
    _follow_parts(floor, new)
    floor.line, floor.layout = new.line, new

    newcomers = [name for name in new.homes if name not in old.homes]
    for name, stand in zip(newcomers, stands_for_newcomers(new, taken, len(newcomers)), strict=True):
        if stranger := floor.carriers.get(name):
            floor.put(stranger, "")
        if name in new.pallets:
            floor.pallets[name] = new_pallet(new, name)
        floor.carriers[name] = floor.pallets.get(name) or Tray(name)
        floor.put(floor.carriers[name], stand)
    for name, pallet in floor.pallets.items():
        as_new = new_pallet(new, name)
        pallet.kind, pallet.only_part = as_new.kind, as_new.only_part
        pallet.washed |= not old.line.washers and pallet.is_machined and not pallet.next_steps()

    for name, kind in new.kinds.items():
        device = devices[name] = devices.get(name) or kinds[kind](floor, name)
        device.places = new.places_of[name]
        floor.changed[name] = None
        if isinstance(device, Machine):
            device.cutters.follow(new.line, set(device.magazine))
            device.fit(device.magazine)
            if old.line.tooling != new.line.tooling:
                device.excuses.add(Result.NO_CUTTERS)


def _follow_parts(floor: Floor, new: Layout) -> None:
    """Parts for which the new line has no way are taken off it, as scrap that lay about would be."""
    old, following = floor.layout, successors(floor.layout, new)
    floor.became |= {old.setups[name]: setup for name, setup in following.items()}
    for serial, part in list(floor.parts.items()):
        if part.setup.name in following:
            part.setup = following[part.setup.name]
        else:
            del floor.parts[serial], part.holder.parts[serial]
    for pallet in floor.pallets.values():
        done = ((following.get(setup.name), count) for setup, count in pallet.steps_done.items())
        pallet.steps_done = defaultdict(int, {setup: count for setup, count in done if setup})

    racks = {setup.name: floor.racks.get(rack_after(was)) for was, setup in following.items()}
    floor.racks = {}
    for name in (name for name, setup in new.setups.items() if setup.sink == "rack"):
        rack = floor.racks[rack_after(name)] = racks.get(name) or Holder("")
        rack.name = rack_after(name)

    for counts in (floor.castings, floor.started, floor.good):
        for was, name in renamed_parts(old.line, new.line).items():
            if was in counts:
                counts[name] = counts.pop(was)
    for name in new.line.parts:
        floor.started.setdefault(name, 0)
        floor.good.setdefault(name, 0)
