"""The JSON of `cellctl status`, written as its shape with a node's id wherever that node's value goes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeAlias

from pydantic.alias_generators import to_snake

from controller.handshake import Kind
from controller.line.layout import Layout
from controller.server.model.nodes import DEVICE_FOLDERS, LEVELS
from controller.server.model.schema import NO_TIME


@dataclass(frozen=True, slots=True)
class Reshaped:
    shape: "Shape"
    change: Callable[[Any], Any]


Shape: TypeAlias = str | Reshaped | Mapping[str, "Shape"]


def paths_in(shape: Shape) -> Iterator[str]:
    if isinstance(shape, str):
        yield shape
    else:
        for part in [shape.shape] if isinstance(shape, Reshaped) else shape.values():
            yield from paths_in(part)


def fill(shape: Shape, values: Mapping[str, Any]) -> Any:
    if isinstance(shape, str):
        return _plain(values[shape])
    if isinstance(shape, Reshaped):
        return shape.change(fill(shape.shape, values))
    return {key: fill(part, values) for key, part in shape.items()}


def _plain(value: object) -> object:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, datetime):
        return None if value <= NO_TIME else value.isoformat()
    return value


def _fields(parent: str, *names: str) -> dict[str, Shape]:
    return {to_snake(name): f"{parent}.{name}" for name in names}


def _rows(parent: str, **columns: str) -> Reshaped:
    def rows(arrays: dict[str, list[Any]]) -> list[dict[str, Any]]:
        return [dict(zip(arrays, row, strict=True)) for row in zip(*arrays.values(), strict=True)]

    return Reshaped({key: f"{parent}.{name}" for key, name in columns.items()}, rows)


def _with_blanks_as_null(orders: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [
        it | {"release": it["release"] or None, "priority": int(it["priority"]) if it["priority"] else None}
        for it in orders
    ]


ORDERS = Reshaped(
    _rows(
        "Cell.Orders",
        order="Ids",
        part="Parts",
        quantity="Quantities",
        delivered="Delivered",
        due="Due",
        rush="Rush",
        release="Release",
        priority="Priority",
    ),
    _with_blanks_as_null,
)


def status_shape(layout: Layout) -> dict[str, Shape]:
    devices = {name: f"Cell.{DEVICE_FOLDERS[kind].name}.{name}" for name, kind in layout.kinds.items()}
    carriers = {name: f"Cell.Pallets.{name}" for name in layout.pallets}
    carriers |= {name: f"Cell.Trays.{name}" for name in layout.trays}
    device = ("State", "Reason", "Activity", "Carrier")
    part = ("Good", "GoodToday", "RequiredToday", "RemainingToday", "Stock", "InProcess", "Scrap", "Held")
    return {
        **_fields("Cell", "Name", "Mode", "Time", "Day", "AwaitedPlan"),
        "carriers": {name: f"{node}.Place" for name, node in carriers.items()},
        "waiting": Reshaped(
            {name: f"{node}.WaitingFor" for name, node in carriers.items()},
            lambda reasons: {name: reason for name, reason in reasons.items() if reason},
        ),
        "serials": {
            name: Reshaped(f"{node}.{'Mounts' if name in layout.pallets else 'Serials'}", _serials)
            for name, node in carriers.items()
        },
        "good_parts": {name: f"Cell.Parts.{name}.Good" for name in layout.routes},
        "parts": {name: _fields(f"Cell.Parts.{name}", *part, "Quarantined") for name in layout.routes},
        "machines": {
            name: _fields(devices[name], *device, "PlannedMinutes", "RemainingMinutes")
            for name in layout.of_kind[Kind.MACHINE]
        },
        "devices": {name: _fields(node, *device) for name, node in devices.items()},
        "queues": {
            name: _rows(f"{devices[name]}.Queue", pallet="Pallets", level="Levels", reason="Reasons")
            for name in layout.of_kind[Kind.STATION]
        },
        "plan": _fields("Cell.Plan", "Revision", "Method", "Reason", "Retooling"),
        "dispatches_by_level": Reshaped(
            "Cell.DispatchesByLevel", lambda counts: dict(zip(map(str, LEVELS), counts, strict=True))
        ),
        "alarms": _rows(
            "Cell.Alarms",
            id="Ids",
            message="Messages",
            severity="Severities",
            time="Times",
            active="Active",
            acknowledged_by="AcknowledgedBy",
        ),
        "standing_overrides": _rows(
            "Cell.StandingOverrides", id="Ids", text="Texts", who="Users", time="Times"
        ),
    }


def _serials(mounts: list[str]) -> list[str]:
    return " ".join(mounts).split()
