"""Decisions about where carriers go."""

from controller.cell.apply.commands import drop_move
from controller.cell.events import Dispatched, MoveCancelled, MoveOrdered, TrayClosed
from controller.cell.state import Move, Pallet, Tray
from controller.cell.views import DispatchView
from controller.cell.world import World, standing_id

RECENT_DISPATCHES = 20


def move_ordered(world: World, event: MoveOrdered) -> None:
    carrier = world.carriers[event.carrier]
    world.set_move(carrier, Move(event.destination, event.reason))
    if isinstance(carrier, Pallet):
        carrier.station = ""
    elif isinstance(carrier, Tray) and event.destination in world.layout.collect_docks:
        carrier.phase, carrier.fixture = "collecting", world.layout.collect_docks[event.destination]


def move_cancelled(world: World, event: MoveCancelled) -> None:
    drop_move(world, world.carriers[event.carrier])


def dispatched(world: World, event: Dispatched) -> None:
    state, chosen = world.state, event.candidates[0]
    pallet = state.pallets[chosen.pallet]
    world.set_move(pallet, Move(event.station, event.reason))
    pallet.station = event.station
    state.stages[pallet.fixture].dispatched_at = event.at
    state.dispatches_by_level[chosen.level] += 1
    state.recent_dispatches.insert(
        0, DispatchView(event.at, event.station, pallet.name, chosen.level, event.reason)
    )
    del state.recent_dispatches[RECENT_DISPATCHES:]
    if world.serve_next:
        world.withdraw(standing_id("serve", pallet.name))


def tray_closed(world: World, event: TrayClosed) -> None:
    tray = world.state.trays[event.tray]
    tray.phase, tray.waiting_since = "manual", event.at
    world.note(event.at, "carrier", tray.name, f"Closed with {len(tray.parts)} parts: {event.reason}.")
    world.touch(tray)
    world.agenda.focus.parts[world.part_of(tray)] = None
