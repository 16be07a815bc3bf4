"""Sends empty trays to collect parts, full ones to the manual station, and worked ones to supply parts."""

from collections.abc import Iterator

from controller.cell.agenda import Focus
from controller.cell.decide.readiness import can_be_fetched, minutes_available
from controller.cell.events import MoveOrdered, TrayClosed
from controller.cell.live import Live
from controller.cell.state.carriers import Tray, TrayPhase
from controller.handshake import Kind
from controller.line.layout import collect_dock, supply_dock
from controller.line.setups import Setup


def move_trays(live: Live, focus: Focus, now: float) -> Iterator[MoveOrdered | TrayClosed]:
    layout = live.layout
    if not layout.tray_shares:
        return
    parts, benches = dict(focus.parts), False
    for name in focus.carriers:
        if tray := live.state.trays.get(name):
            parts.update(dict.fromkeys([layout.setups[tray.setup].part] if tray.setup else layout.tray_parts))
            benches = True
    for name in focus.devices:
        if name in live.line.stations:
            if any(map(live.carriers.is_vacant, layout.places_of[name][1:])):
                parts.update(layout.tray_parts)
        elif layout.kinds[name] is Kind.BENCH:
            benches = True

    for part in parts:
        for setup in layout.routes[part]:
            if setup.sink == "tray":
                trays = [tray for tray in live.state.trays.values() if tray.setup == setup.name]
                yield from _collect(live, setup, trays, now)
                yield from _supply(live, setup, trays, now)
    if benches:
        yield from _feed_benches(live, now)


def dock_for(live: Live, tray: Tray) -> str:
    """Where a collecting or supplying tray belongs; empty if that station is out."""
    if tray.phase not in ("collecting", "supplying"):
        return ""
    setup, dock = live.layout.setups[tray.setup], collect_dock
    if tray.phase == "supplying" and setup.next:
        setup, dock = live.layout.setups[setup.next], supply_dock
    return "".join(dock(station, setup.name) for station in live.devices.stations_for(setup))


def _waiting(live: Live, trays: list[Tray], phase: TrayPhase, to: str = "") -> list[Tray]:
    ready = [each for each in trays if each.phase == phase and can_be_fetched(live, each)]
    if to:
        ready = [each for each in ready if live.has_way(each, to)]
    return sorted(
        (each for each in ready if not live.carriers.is_held(each)),
        key=lambda each: (each.waiting_since, each.name),
    )


def _collect(live: Live, setup: Setup, trays: list[Tray], now: float) -> Iterator[MoveOrdered | TrayClosed]:
    for tray in _waiting(live, trays, "collecting"):
        if tray.serials and (reason := _why_close(live, setup, tray, now)):
            yield TrayClosed(now, tray.name, reason)
    for station in live.devices.stations_for(setup):
        dock = collect_dock(station, setup.name)
        if not live.carriers.is_vacant(dock) or not live.devices.is_usable(station, now):
            continue
        candidates = _waiting(live, trays, "collecting", dock)
        # Each handover has its own share of the trays. Were an earlier one to take them all, a later one
        # could not unload, and no tray would ever come free again.
        if not candidates and len(trays) < live.layout.tray_shares[setup.name]:
            candidates = _waiting(live, list(live.state.trays.values()), "free", dock)
        if candidates:
            yield MoveOrdered(now, candidates[0].name, dock, f"collect parts from {setup.name}")


def _why_close(live: Live, setup: Setup, tray: Tray, now: float) -> str:
    if len(tray.serials) + setup.batch > live.line.trays.capacity:
        return "it is full"
    return "" if live.demand.more_will_come(setup, now) else "no more parts will come in time"


def _supply(live: Live, setup: Setup, trays: list[Tray], now: float) -> Iterator[MoveOrdered]:
    for tray in _waiting(live, trays, "supplying")[:1]:
        dock = dock_for(live, tray)
        if (
            dock
            and live.carriers.is_vacant(dock)
            and live.has_way(tray, dock)
            and live.devices.is_usable(live.layout.sensors[dock][0], now)
        ):
            yield MoveOrdered(now, tray.name, dock, f"supply {setup.next}")


def is_at_its_bench(live: Live, tray: Tray, now: float) -> bool:
    if tray.phase != "manual" or live.layout.kinds.get(tray.place) is not Kind.BENCH:
        return False
    bench = live.devices[tray.place]
    if bench.out or now < bench.rest_until or live.carriers.is_held(tray):
        return False
    return _has_time(live, tray.place, now)


def _has_time(live: Live, bench: str, now: float) -> bool:
    assert live.line.manual_station
    return minutes_available(live, bench, now) >= live.line.manual_station.tray_minutes


def _feed_benches(live: Live, now: float) -> Iterator[MoveOrdered]:
    for bench in live.layout.of_kind[Kind.BENCH]:
        if (
            live.carriers.is_vacant(bench)
            and live.devices.is_idle(bench, now)
            and _has_time(live, bench, now)
        ):
            trays = _waiting(live, list(live.state.trays.values()), "manual", bench)
            trays = [tray for tray in trays if not is_at_its_bench(live, tray, now)]
            if trays:
                tray = min(trays, key=lambda tray: _urgency(live, tray))
                yield MoveOrdered(now, tray.name, bench, "manual work")


def _urgency(live: Live, tray: Tray) -> tuple[bool, int, float]:
    """After rush work, a setup with no worked tray to draw on goes first."""
    worked = sum(each.setup == tray.setup and each.phase == "supplying" for each in live.state.trays.values())
    not_rush, slack_days, *_ = live.demand.urgency[live.layout.setups[tray.setup].next or tray.setup]
    return not_rush, worked, slack_days
