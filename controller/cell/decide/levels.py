"""The six levels of priority at a load/unload station (Stecke 1990, section 4.5), and the live bottleneck."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from controller.cell.decide.visits import Visit
from controller.cell.live import Live


@dataclass(slots=True)
class Prospect:
    """A pallet's visit, and what follows from it."""

    live: Live
    visit: Visit
    bottlenecks: Collection[str]
    next_machines: list[str]  # that could take it after the visit; none if it would leave empty


def _feeds_a_bottleneck(prospect: Prospect) -> bool:
    return bool(prospect.bottlenecks) and any(name in prospect.bottlenecks for name in prospect.next_machines)


def _next_machine_is_free(prospect: Prospect) -> bool:
    live = prospect.live
    return any(
        live.devices[name].open_command is None and live.carriers.is_vacant(live.layout.places_of[name][0])
        for name in prospect.next_machines
    )


def _fills_a_tray(prospect: Prospect) -> bool:
    setups = prospect.live.layout.setups
    return any(setups[face.setup].sink == "tray" for face in prospect.visit.coming_off)


def _carries_parts_in_process(prospect: Prospect) -> bool:
    visit, setups = prospect.visit, prospect.live.layout.setups
    return (
        bool(visit.staying)
        or any(setups[face.setup].next for face in visit.coming_off)
        or any(supply.count > supply.castings for supply in visit.load.faces.values())
    )


LEVELS: tuple[tuple[str, Callable[[Prospect], bool]], ...] = (
    ("its next machine is a bottleneck", _feeds_a_bottleneck),
    ("its next machine is free", _next_machine_is_free),
    ("its parts go to a tray that is waiting to fill", _fills_a_tray),
    ("it carries parts in process", _carries_parts_in_process),
    ("it takes new parts", lambda prospect: prospect.visit.castings > 0),
    ("it only has finished parts to unload", lambda prospect: True),
)


def level_of(live: Live, visit: Visit, bottlenecks: Collection[str], now: float) -> tuple[int, str]:
    leaving = {supply.setup for supply in visit.load.faces.values()}
    leaving.update([live.layout.setups[face.setup] for face in visit.staying])
    able = {name for setup in leaving for name in live.queues.able(setup.steps[0])}
    prospect = Prospect(
        live, visit, bottlenecks, [name for name in able if live.devices.is_usable(name, now)]
    )
    return next((level, reason) for level, (reason, applies) in enumerate(LEVELS, 1) if applies(prospect))


def remaining_minutes(live: Live) -> dict[str, float]:
    """Each working machine's share of the planned work that no machine has started yet."""
    return {name: left for name, left in live.shares.remaining_minutes.items() if not live.devices[name].out}


def bottlenecks(live: Live) -> list[str]:
    """A difference of less than one cycle is noise, however large a share of what is left."""
    remaining = remaining_minutes(live)
    if len(remaining) < 2:
        return []
    total, margin = sum(remaining.values()), live.line.dispatch.bottleneck_margin
    return [
        machine
        for machine, minutes in remaining.items()
        for rest in [(total - minutes) / (len(remaining) - 1)]
        if minutes - rest > max(margin * rest, live.layout.longest_cycle_minutes)
    ]
