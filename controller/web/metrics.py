"""Prometheus metrics, worked out from the latest view when they are scraped."""

import asyncio
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from controller.cell.running import RunningCell
from controller.cell.views import CellView, DeviceState, Mode
from controller.web.feed import Feed


class Metrics(Collector):
    def __init__(self, port: RunningCell, feed: Feed) -> None:
        self._port, self._feed = port, feed
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        vitals, view = self._port.vitals(), self._port.view()
        yield _family("loop_working", "1 while the control loop works.", vitals.loop_working)
        yield _family("journal_working", "1 while the journal can be written.", vitals.journal_working)
        yield _family("events_total", "Events journalled since this start.", vitals.events)
        yield _family("commands_total", "Commands issued since this start.", vitals.commands)
        yield _family("screens", "Open event streams.", self._feed.screens)
        yield _family("tasks", "The daemon's asyncio tasks.", len(asyncio.all_tasks()))
        yield from _cell(view)
        yield from _devices(view)
        yield from _work(view)
        yield from _parts(view)
        yield from _cutters(view)


def _cell(view: CellView) -> Iterator[Metric]:
    modes = {mode: mode == view.mode for mode in get_args(Mode)}
    yield _family("mode", "1 for the cell's present mode.", modes, "mode")
    yield _family("plan_revision", "The plan in force; 0 for none.", view.plan.revision if view.plan else 0)
    yield _family("dispatches_total", "Pallets sent to a station.", view.dispatches_by_level, "level")
    active = Counter(alarm.code for alarm in view.alarms if alarm.active)
    yield _family("alarms_active", "Active alarms.", active, "code")
    unseen = sum(not alarm.acknowledged_by for alarm in view.alarms)
    yield _family("alarms_unacknowledged", "Alarms that nobody has acknowledged.", unseen)
    yield _family("standing_overrides", "Overrides in force.", len(view.standing))
    queues = {name: len(station.queue) for name, station in view.stations.items()}
    yield _family("station_queue_pallets", "Pallets waiting for a station.", queues, "station")


def _devices(view: CellView) -> Iterator[Metric]:
    states = {
        (name, device.kind, state): device.state == state
        for name, device in view.devices.items()
        for state in get_args(DeviceState)
    }
    yield _family("device_state", "1 for a device's present state.", states, "device", "kind", "state")
    busy = {(name, device.kind): device.activity != "idle" for name, device in view.devices.items()}
    yield _family("device_busy", "1 while a device has work in hand.", busy, "device", "kind")
    planned = {name: machine.planned_minutes * 60 for name, machine in view.machines.items()}
    yield _family("machine_planned_seconds", "The work that the plan gives a machine.", planned, "machine")
    remaining = {name: machine.remaining_minutes * 60 for name, machine in view.machines.items()}
    yield _family("machine_remaining_seconds", "Planned work not yet done.", remaining, "machine")
    cutting = {name: machine.spindle_minutes * 60 for name, machine in view.machines.items()}
    yield _family("machine_spindle_seconds_total", "Time in cycles that have ended.", cutting, "machine")


def _work(view: CellView) -> Iterator[Metric]:
    yield _family("orders_open", "Orders not yet delivered in full.", len(view.orders))
    overdue = sum(order.due < view.day for order in view.orders)
    yield _family("orders_overdue", "Open orders whose due day has passed.", overdue)
    racks = {name: len(serials) for name, serials in view.racks.items()}
    yield _family("rack_parts", "Parts that wait for their next setup.", racks, "rack")
    faces = Counter(it.fixture for pallet in view.pallets.values() for it in pallet.faces if it.serials)
    fixtures = {it.fixture: faces[it.fixture] for pallet in view.pallets.values() for it in pallet.faces}
    yield _family("faces_loaded", "Faces that hold parts.", fixtures, "fixture")
    night = view.night
    yield _family("staffed", "1 while people are there.", night is None or night.away_until is None)
    idle = {name: it.idle_minutes * 60 for name, it in night.machines.items()} if night else {}
    text = "The coming unstaffed time for which a machine has no work loaded."
    yield _family("machine_night_idle_seconds", text, idle, "machine")


def _parts(view: CellView) -> Iterator[Metric]:
    for name, field, text in (
        ("good_parts_total", "good", "Good parts since the first start."),
        ("scrap_parts_total", "scrap", "Scrapped parts since the first start."),
        ("late_parts_total", "late", "Parts that missed their day, since the first start."),
        ("good_today_parts", "good_today", "Good parts of this production day."),
        ("remaining_today_parts", "remaining_today", "What today still needs."),
        ("stock_parts", "stock", "Finished parts on hand."),
        ("in_process_parts", "in_process", "Parts on pallets, trays and racks."),
    ):
        yield _family(name, text, {part.name: getattr(part, field) for part in view.parts.values()}, "part")


def _cutters(view: CellView) -> Iterator[Metric]:
    machines = view.machines
    lives = {
        (name, each.name): each.left_minutes * 60 for name in machines for each in machines[name].cutters
    }
    yield _family(
        "cutter_life_seconds", "The cutting that a cutter can still do.", lives, "machine", "cutter"
    )
    listed = Counter((each.machine, "later" if each.by else "now") for each in view.tool_list)
    counts = {(name, due): listed[name, due] for name in machines for due in ("now", "later")}
    yield _family("cutters_to_prepare", "Cutters on the tool room's list.", counts, "machine", "due")


def _family(name: str, text: str, values: float | Mapping[Any, float], *labels: str) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"cellctl_{name}", text, labels=labels)
    for key, value in values.items() if isinstance(values, Mapping) else [((), values)]:
        family.add_metric([str(each) for each in (key if isinstance(key, tuple) else [key])], float(value))
    return family
