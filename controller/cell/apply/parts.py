"""How parts change hands: on mounts, trays and racks, and off the line as stock, scrap or quarantine."""

from collections.abc import Iterator

from controller.cell.state import Carrier, Fate, Pallet, Shelved, Tray
from controller.cell.world import World, standing_id
from controller.handshake import Action, Command

PACE_VISITS = 8  # that the forecast takes its pace from


def serials_on(carrier: Carrier) -> list[str]:
    if isinstance(carrier, Tray):
        return carrier.parts
    assert isinstance(carrier, Pallet)
    return [serial for mount in carrier.mounts for serial in mount]


def trays_of(world: World, station: str) -> list[Tray]:
    """The trays that a station's visit in hand uses."""
    return [tray for tray in world.state.trays.values() if tray.busy == station]


def begin_visit(world: World, station: str, command: Command) -> None:
    stage = world.layout.stages[command.operation]
    for dock in (command.source, command.destination):
        if tray := world.occupant.get(dock):
            tray.busy = station
    if stage.previous is None:
        castings = sum(serial not in world.state.shelf for serial in command.put_on)
        world.state.parts[stage.part].serials_issued += castings


def end_visit(
    world: World, station: str, command: Command, at: float, *, done: bool, loaded: int | None
) -> None:
    state, stage = world.state, world.layout.stages[command.operation]
    pallet = state.pallets[command.carrier]
    pallet.station = ""
    trays = {}
    if "tray" in (stage.source, stage.sink):
        for tray in trays_of(world, station):
            tray.busy = ""
            trays[tray.fixture] = tray
            world.touch(tray)
    world.agenda.focus.parts[stage.part] = None
    if not done:
        return
    _forget_removed(world, command.remove)

    live, part = state.stages[stage.name], state.parts[stage.part]
    if command.take_off:
        live.delivered_at = at
        if stage.sink == "tray":
            trays[stage.name].parts += command.take_off
        elif stage.sink == "rack":
            live.rack += command.take_off
        else:
            part.stock += len(command.take_off)
            part.good += len(command.take_off)
            part.good_today += len(command.take_off)
            part.recently_finished = [*part.recently_finished[-PACE_VISITS:], (at, len(command.take_off))]

    put_on = list(command.put_on[:loaded])
    for serial in put_on:
        if not state.shelf.pop(serial, None) and stage.previous:
            supply = (
                trays[stage.previous].parts if stage.source == "tray" else state.stages[stage.previous].rack
            )
            supply.remove(serial)
    for tray in trays.values():
        _free_if_empty(tray)
    if stage.previous is None and command.put_on and (loaded is not None or part.no_castings_at is not None):
        part.no_castings_at = None if loaded is None else at
        world.agenda.focus.line = True

    pallet.mounts = [put_on, *pallet.mounts[:-1]]
    pallet.step = 0
    if any(pallet.mounts):
        live.trips += 1
        every = stage.fixture.inspect_every
        pallet.sampled = every > 0 and live.trips % every == 0
    _route(world, pallet)
    world.recount(stage.part)


def end_step(world: World, device: str, pallet: Pallet, at: float, rejects: tuple[str, ...]) -> None:
    if pallet.need in ("machine", "index"):
        pallet.step += 1
        _route(world, pallet)
    elif pallet.need == "wash":
        _after_washing(world, pallet)
    else:
        if pallet.need == "inspect":
            world.withdraw(standing_id("inspect", pallet.name))
            for serial in rejects:
                if serial in serials_on(pallet):
                    write_off(world, serial, "scrap", at, f"failed inspection at {device}")
        world.set_need(pallet, "station")


def _route(world: World, pallet: Pallet) -> None:
    steps = world.line.fixtures[pallet.fixture].steps
    if not any(pallet.mounts):
        world.set_need(pallet, "station")
    elif pallet.step < len(steps):
        world.set_need(pallet, "machine" if steps[pallet.step].operation else "index")
    elif world.line.washers:
        world.set_need(pallet, "wash")
    else:
        _after_washing(world, pallet)


def _after_washing(world: World, pallet: Pallet) -> None:
    pallet.sampled |= standing_id("inspect", pallet.name) in world.state.standing
    world.set_need(pallet, "inspect" if pallet.sampled and world.line.inspectors else "station")


def end_manual_work(world: World, tray: Tray, command: Command) -> None:
    _forget_removed(world, command.remove)
    tray.phase = "supplying"
    world.agenda.focus.parts[world.part_of(tray)] = None


def _free_if_empty(tray: Tray) -> None:
    if not tray.parts and tray.phase != "collecting":
        tray.phase, tray.fixture = "free", ""


def _forget_removed(world: World, removed: tuple[str, ...]) -> None:
    if removed:
        for aside in set_aside_lists(world):
            aside[:] = [serial for serial in aside if serial not in removed]


def set_aside_lists(world: World) -> Iterator[list[str]]:
    yield from (carrier.set_aside for carrier in world.carriers.values())
    yield from (stage.set_aside for stage in world.state.stages.values())


def holder_of(world: World, serial: str) -> Carrier | str | None:
    """The carrier that a part is on, or the fixture type whose rack it is on."""
    for carrier in world.carriers.values():
        if serial in serials_on(carrier):
            return carrier
    return next((name for name, stage in world.state.stages.items() if serial in stage.rack), None)


def is_in_hand(world: World, serial: str) -> bool:
    """Whether a station or bench has been told to handle it, so that where it ends up is still open."""
    holder = holder_of(world, serial)
    for device in world.devices.values():
        if device.job and device.job.command.action is Action.LOAD:
            command = device.job.command
            if serial in command.put_on or (isinstance(holder, Pallet) and holder.name == command.carrier):
                return True
    return isinstance(holder, Tray) and bool(holder.busy)


def write_off_deferred(world: World, at: float) -> None:
    for serial in list(world.state.deferred):
        if not is_in_hand(world, serial):
            write_off(world, serial, world.state.deferred.pop(serial), at, "as reported")


def write_off(world: World, serial: str, fate: Fate, at: float, why: str) -> None:
    """Takes a part out of production. It stays listed with its holder until a command has it removed."""
    state, stages = world.state, world.layout.stages
    holder = holder_of(world, serial)
    if isinstance(holder, Pallet):
        rejoins = holder.fixture
        holder.mounts = [[each for each in mount if each != serial] for mount in holder.mounts]
        holder.set_aside.append(serial)
        if not any(holder.mounts):
            world.set_need(holder, "station")
    elif isinstance(holder, Tray):
        rejoins = (stages[holder.fixture].next if holder.phase == "supplying" else None) or holder.fixture
        holder.parts.remove(serial)
        holder.set_aside.append(serial)
        _free_if_empty(holder)
    elif isinstance(holder, str):
        rejoins = stages[holder].next or holder
        state.stages[holder].rack.remove(serial)
        state.stages[holder].set_aside.append(serial)
    elif serial in state.shelf:
        rejoins = state.shelf.pop(serial).fixture
    else:
        return  # a casting that never went on

    part = stages[rejoins].part
    if fate == "quarantine":
        state.shelf[serial] = Shelved(rejoins)
    else:
        state.parts[part].scrap += 1
        state.parts[part].scrap_today += 1
    world.note(at, "part", serial, f"{'Scrapped' if fate == 'scrap' else 'Quarantined'}: {why}.")
    world.recount(part)
    world.replan(f"a part {part} was written off")
    world.agenda.focus.everything = True
