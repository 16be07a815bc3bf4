"""Decisions about where carriers go."""

from controller.cell.apply.commands import drop_move
from controller.cell.events import Dispatched, LoadChosen, MoveCancelled, MoveOrdered, TrayClosed
from controller.cell.live import Live
from controller.cell.state.carriers import Move, Pallet, Tray
from controller.cell.state.overrides import override_id
from controller.cell.views import DispatchView

RECENT_DISPATCHES = 20


def move_ordered(live: Live, event: MoveOrdered) -> None:
    carrier = live.carriers[event.carrier]
    live.carriers.set_move(carrier, Move(event.destination, event.reason, only_to_wait=event.only_to_wait))
    if isinstance(carrier, Pallet):
        carrier.station = ""
    elif (
        isinstance(carrier, Tray)
        and event.destination in live.layout.collect_docks
        and not event.only_to_wait
    ):
        carrier.phase, carrier.setup = "collecting", live.layout.collect_docks[event.destination]


def move_cancelled(live: Live, event: MoveCancelled) -> None:
    drop_move(live, live.carriers[event.carrier])


def dispatched(live: Live, event: Dispatched) -> None:
    state, chosen = live.state, event.candidates[0]
    pallet = state.pallets[chosen.pallet]
    live.carriers.set_move(pallet, Move(event.station, event.reason))
    pallet.station, pallet.claims = event.station, dict(event.claims)
    if own := live.layout.pallet_types[pallet.type].dedicated_to:
        state.setups[own].dispatched_at = event.at
    state.dispatches_by_level[chosen.level] += 1
    state.recent_dispatches.insert(
        0, DispatchView(event.at, event.station, pallet.name, chosen.level, event.reason)
    )
    del state.recent_dispatches[RECENT_DISPATCHES:]
    if live.overrides.serve_next:
        live.overrides.withdraw(override_id("serve", pallet.name))


def load_chosen(live: Live, event: LoadChosen) -> None:
    pallet = live.state.pallets[event.pallet]
    pallet.for_night, pallet.why_loaded = event.for_night, event.reason


def tray_closed(live: Live, event: TrayClosed) -> None:
    tray = live.state.trays[event.tray]
    tray.phase, tray.waiting_since = "manual", event.at
    live.note(event.at, "carrier", tray.name, f"Closed with {len(tray.serials)} parts: {event.reason}.")
    live.carriers.touch(tray)
    live.agenda.focus.parts[live.carriers.part_of(tray)] = None
