"""Sends empty trays to collect parts, full ones to the manual station, and worked ones to supply parts."""

from collections.abc import Iterator

from controller.cell.agenda import Focus
from controller.cell.decide.readiness import can_be_fetched
from controller.cell.events import MoveOrdered, TrayClosed
from controller.cell.state import Tray, TrayPhase
from controller.cell.world import World
from controller.handshake import Kind
from controller.line.layout import Stage, collect_dock, supply_dock


def move_trays(world: World, focus: Focus, now: float) -> Iterator[MoveOrdered | TrayClosed]:
    layout = world.layout
    if not layout.tray_shares:
        return
    parts = dict(focus.parts)
    for name in focus.carriers:
        if tray := world.state.trays.get(name):
            parts.update(dict.fromkeys([world.part_of(tray)] if tray.fixture else world.line.parts))
    benches = any(name in world.state.trays for name in focus.carriers)
    for name in focus.devices:
        kind = layout.kinds[name]
        benches |= kind is Kind.BENCH
        if kind is Kind.STATION and any(world.is_vacant(dock) for dock in layout.places_of[name][1:]):
            parts.update({layout.stages[fixture].part: None for _, fixture in world.offers[name]})

    for part in parts:
        for stage in layout.routes[part]:
            if stage.sink == "tray":
                trays = [tray for tray in world.state.trays.values() if tray.fixture == stage.name]
                yield from _collect(world, stage, trays, now)
                yield from _supply(world, stage, trays, now)
    if benches:
        yield from _feed_benches(world, now)


def dock_for(world: World, tray: Tray) -> str:
    """Where a collecting or supplying tray belongs; empty if that station is out."""
    if tray.phase == "collecting":
        return "".join(collect_dock(station, tray.fixture) for station in world.stations_for(tray.fixture))
    fixture = world.layout.stages[tray.fixture].next if tray.phase == "supplying" else None
    return (
        "".join(supply_dock(station, fixture) for station in world.stations_for(fixture)) if fixture else ""
    )


def _waiting(world: World, trays: list[Tray], phase: TrayPhase) -> list[Tray]:
    ready = [each for each in trays if each.phase == phase and can_be_fetched(world, each)]
    return sorted(
        (each for each in ready if not world.is_held(each)), key=lambda each: (each.waiting_since, each.name)
    )


def _collect(world: World, stage: Stage, trays: list[Tray], now: float) -> Iterator[MoveOrdered | TrayClosed]:
    for tray in _waiting(world, trays, "collecting"):
        if tray.parts and (reason := _why_close(world, stage, tray, now)):
            yield TrayClosed(now, tray.name, reason)
    for station in world.stations_for(stage.name):
        dock = collect_dock(station, stage.name)
        if not world.is_vacant(dock) or not world.is_usable(station, now):
            continue
        candidates = _waiting(world, trays, "collecting")
        # Each handover has its own share of the trays. Were an earlier one to take them all, a later one
        # could not unload, and no tray would ever come free again.
        if not candidates and len(trays) < world.layout.tray_shares[stage.name]:
            candidates = _waiting(world, list(world.state.trays.values()), "free")
        if candidates:
            yield MoveOrdered(now, candidates[0].name, dock, f"collect parts from {stage.name}")


def _why_close(world: World, stage: Stage, tray: Tray, now: float) -> str:
    if len(tray.parts) + stage.batch > world.line.trays.capacity:
        return "it is full"
    return "" if world.ledger.more_will_come(stage, now) else "no more parts will come in time"


def _supply(world: World, stage: Stage, trays: list[Tray], now: float) -> Iterator[MoveOrdered]:
    for tray in _waiting(world, trays, "supplying")[:1]:
        dock = dock_for(world, tray)
        if dock and world.is_vacant(dock) and world.is_usable(world.sensors[dock][0], now):
            yield MoveOrdered(now, tray.name, dock, f"supply {stage.next}")


def is_at_its_bench(world: World, tray: Tray, now: float) -> bool:
    if tray.phase != "manual" or world.layout.kinds.get(tray.place) is not Kind.BENCH:
        return False
    bench = world.devices[tray.place]
    return not bench.out and now >= bench.rest_until and not world.is_held(tray)


def _feed_benches(world: World, now: float) -> Iterator[MoveOrdered]:
    for bench in world.layout.of_kind[Kind.BENCH]:
        if world.is_vacant(bench) and world.is_idle(bench, now):
            trays = _waiting(world, list(world.state.trays.values()), "manual")
            trays = [tray for tray in trays if not is_at_its_bench(world, tray, now)]
            if trays:
                tray = min(trays, key=lambda tray: _urgency(world, tray))
                yield MoveOrdered(now, tray.name, bench, "manual work")


def _urgency(world: World, tray: Tray) -> tuple[int, float]:
    """A fixture type with no worked tray to draw on goes first."""
    worked = sum(
        each.fixture == tray.fixture and each.phase == "supplying" for each in world.state.trays.values()
    )
    return worked, world.ledger.urgency[world.layout.stages[tray.fixture].next or tray.fixture]
