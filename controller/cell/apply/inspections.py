"""Which trips are inspected: those that are sampled or asked for, unless an engineer lets them go."""

from controller.cell.events import InspectionDeferred
from controller.cell.live import Live
from controller.cell.state.carriers import Pallet, serials_on
from controller.cell.state.overrides import override_id


def begin_trip(live: Live, pallet: Pallet) -> None:
    state = live.state
    trips = state.trips[pallet.type] = state.trips.get(pallet.type, 0) + 1
    every = live.layout.pallet_types[pallet.type].inspect_every
    pallet.sampled = every > 0 and trips % every == 0
    if pallet.type in state.inspections_owed and live.devices.any_works(live.line.inspectors):
        state.inspections_owed.remove(pallet.type)
        pallet.sampled = True


def route_washed(live: Live, pallet: Pallet) -> None:
    is_due = live.line.inspectors and (pallet.sampled or pallet.name in live.overrides.to_inspect)
    live.queues.set_need(pallet, "inspect" if is_due else "station")
    live.agenda.focus.line |= bool(is_due) and live.overrides.deferring_inspections


def inspected(live: Live, pallet: Pallet) -> None:
    pallet.sampled = True  # so that asking for another means its next trip
    live.overrides.withdraw(override_id("inspect", pallet.name))


def forced(live: Live, pallet: Pallet) -> None:
    """A pallet that has only the station left to visit turns back, if it is not on its way there."""
    if pallet.need == "station" and pallet.faces and not (pallet.sampled or pallet.station):
        live.queues.set_need(pallet, "inspect")


def call_off_if_not_due(live: Live, pallet: Pallet) -> None:
    """An inspection that has begun runs to its end."""
    if pallet.need == "inspect" and not pallet.busy:
        route_washed(live, pallet)


def waive(live: Live, pallet: Pallet, at: float, who: str, reason: str) -> None:
    live.overrides.withdraw(override_id("inspect", pallet.name))
    _let_go(live, pallet, at, f"Inspection waived by {who} ({reason}).")


def deferred(live: Live, event: InspectionDeferred) -> None:
    state = live.state
    pallet, override = state.pallets[event.pallet], state.overrides["defer-inspections"]
    if pallet.type not in state.inspections_owed:
        state.inspections_owed.append(pallet.type)
    text = f"Not inspected, by leave of {override.who}. {override.text}"
    _let_go(live, pallet, event.at, text)


def _let_go(live: Live, pallet: Pallet, at: float, text: str) -> None:
    live.note(at, "carrier", pallet.name, text)
    for serial in serials_on(pallet):
        live.note(at, "part", serial, text)
    pallet.sampled = False
    call_off_if_not_due(live, pallet)
