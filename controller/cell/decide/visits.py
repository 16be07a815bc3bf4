"""What a visit to a station would do for a pallet, or why it should wait. Release is decided here."""

from dataclasses import dataclass

from controller.cell.state import Pallet, Tray, TrayPhase
from controller.cell.world import World
from controller.handshake import Command
from controller.line.layout import Stage, collect_dock, rack_after, supply_dock


@dataclass(slots=True)
class Visit:
    returned: list[str]  # from the quarantine shelf
    supplied: list[str]  # from the rack or tray
    castings: int

    @property
    def count(self) -> int:
        return len(self.returned) + len(self.supplied) + self.castings


def docked_tray(world: World, dock: str, phase: TrayPhase, fixture: str | None) -> Tray | None:
    tray = world.occupant.get(dock)
    if not isinstance(tray, Tray) or tray.phase != phase or tray.fixture != fixture:
        return None
    return None if tray.move or tray.busy or world.is_held(tray) or not world.is_confirmed(tray) else tray


def plan_visit(world: World, pallet: Pallet, station: str, now: float) -> Visit | str:
    stage = world.layout.stages[pallet.fixture]
    arrived = pallet.place == station == pallet.station
    in_hand, on_the_way = _rivals(world, pallet, count_those_on_the_way=not arrived)
    take_off, stays = pallet.mounts[-1], any(pallet.mounts[:-1])
    if take_off and (reason := _no_room(world, stage, station, len(take_off), in_hand, on_the_way)):
        return reason

    visit, more_soon = _supply(world, stage, station, in_hand, len(on_the_way), now)
    eager = pallet.name in world.serve_next
    if visit.count < stage.batch and more_soon and not eager:
        # A trip takes as long however full the fixture is, so it is worth waiting a while for a full mount.
        waited_enough = now - pallet.waiting_since >= world.line.dispatch.longest_wait_minutes
        if stays and not (arrived or waited_enough):
            return _shortage(stage)
        if not stays:
            visit = Visit([], [], 0)
    if take_off or stays or pallet.set_aside:
        return visit
    if not visit.count:
        return _shortage(stage)
    if not (arrived or eager or stage.previous or _is_worth_starting(world, stage, visit, now)):
        return "more demand than the fixtures in use can meet"
    return visit


def _shortage(stage: Stage) -> str:
    if stage.previous is None:
        return f"the next release of part {stage.part}"
    return f"parts from {'a tray' if stage.source == 'tray' else rack_after(stage.previous)}"


def _rivals(
    world: World, pallet: Pallet, *, count_those_on_the_way: bool
) -> tuple[list[Command], list[Pallet]]:
    """Other visits of this fixture type that lay claim to the same parts and the same room."""
    in_hand, on_the_way = [], []
    for other in world.ledger.pallets[pallet.fixture]:
        if other.station and other is not pallet:
            job = world.devices[other.station].job
            if job and other.busy:
                in_hand.append(job.command)
            elif count_those_on_the_way:
                on_the_way.append(other)
    return in_hand, on_the_way


def _no_room(
    world: World, stage: Stage, station: str, count: int, in_hand: list[Command], on_the_way: list[Pallet]
) -> str:
    if stage.sink == "tray":
        tray = docked_tray(world, collect_dock(station, stage.name), "collecting", stage.name)
        if tray is None or len(tray.parts) + count > world.line.trays.capacity:
            return f"a tray with room at {station}"
    elif stage.sink == "rack":
        count += sum(len(each.take_off) for each in in_hand) + sum(
            len(each.mounts[-1]) for each in on_the_way
        )
        if len(world.state.stages[stage.name].rack) + count > world.line.parts[stage.part].rack_capacity:
            return f"room on {rack_after(stage.name)}"
    return ""


def _supply(
    world: World, stage: Stage, station: str, in_hand: list[Command], on_the_way: int, now: float
) -> tuple[Visit, bool]:
    """What could go on the first mount now, and whether waiting would bring more."""
    state, ledger = world.state, world.ledger
    claimed = [serial for command in in_hand for serial in command.put_on]
    returned = _back_from_quarantine(world, stage, claimed) if state.shelf else []
    room = stage.batch - len(returned)

    if stage.previous is None:
        spoken_for = len(claimed) + on_the_way * stage.batch
        unstarted = ledger.unstarted(stage.part) - spoken_for
        short_since = state.parts[stage.part].no_castings_at
        if unstarted <= 0 or (
            short_since is not None and now < short_since + world.line.supervision.retry_minutes
        ):
            return Visit(returned, [], 0), unstarted > 0
        castings = min(room, unstarted) if ledger.wanted(stage.part, now) > spoken_for else 0
        return Visit(returned, [], castings), unstarted > castings and not returned

    if stage.source == "tray":
        tray = docked_tray(world, supply_dock(station, stage.name), "supplying", stage.previous)
        # The next tray cannot dock until this one is empty, so there is no waiting for the last few.
        supplied = tray.parts[:room] if tray else []
        return Visit(returned, supplied, 0), not supplied and not returned and ledger.waiting[stage.name] > 0
    rack = [serial for serial in state.stages[stage.previous].rack if serial not in claimed]
    supplied = rack[on_the_way * stage.batch :][:room]
    more_soon = len(supplied) < room and ledger.more_will_come(world.layout.stages[stage.previous], now)
    return Visit(returned, supplied, 0), more_soon


def _back_from_quarantine(world: World, stage: Stage, claimed: list[str]) -> list[str]:
    """A part that no station has taken off its pallet yet cannot go on another."""
    still_mounted = {serial for pallet in world.ledger.pallets[stage.name] for serial in pallet.set_aside}
    return [
        serial
        for serial, shelved in world.state.shelf.items()
        if shelved.returned and shelved.fixture == stage.name and serial not in (*claimed, *still_mounted)
    ][: stage.batch]


def _is_worth_starting(world: World, stage: Stage, visit: Visit, now: float) -> bool:
    """Starting up and running out waste trips, so a fixture starts only when those in use fall behind."""
    in_use = sum(1 for pallet in world.ledger.pallets[stage.name] if pallet.station or any(pallet.mounts))
    return bool(visit.returned) or world.ledger.wanted(stage.part, now) > in_use * stage.batch
