"""The JSON of `cellctl status`, written as its shape with a node's id wherever that node's value goes.

The daemon may be older than the command line. A node that it lacks reads as null, unless it is `Needed`.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import zip_longest
from typing import Any, TypeAlias

from pydantic.alias_generators import to_snake

from controller.errors import CannotError
from controller.handshake import Kind
from controller.line.layout import Layout
from controller.server.model.nodes import DEVICE_FOLDERS, FOLDER_NAMED, LEVELS
from controller.server.model.schema import NO_TIME


@dataclass(frozen=True, slots=True)
class Reshaped:
    shape: "Shape"
    change: Callable[[Any], Any]


class Needed(str):
    """A node that every release has. Without it, the daemon runs another configuration."""

    __slots__ = ()


Shape: TypeAlias = str | Reshaped | Mapping[str, "Shape"]


def paths_in(shape: Shape) -> Iterator[str]:
    if isinstance(shape, str):
        yield shape
    else:
        for part in [shape.shape] if isinstance(shape, Reshaped) else shape.values():
            yield from paths_in(part)


def fill(shape: Shape, values: Mapping[str, Any]) -> Any:
    if isinstance(shape, str):
        if isinstance(shape, Needed) and shape not in values:
            raise CannotError(
                f"The daemon has no {shape}. If the configuration has changed, run `cellctl reload`."
            )
        return _plain(values.get(shape))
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
    def rows(arrays: dict[str, list[Any] | None]) -> list[dict[str, Any]]:
        return [
            dict(zip(arrays, row, strict=True)) for row in zip_longest(*(it or () for it in arrays.values()))
        ]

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


CHECKLIST = _rows("Cell.Checklist", id="Ids", text="Texts", can_confirm="CanConfirm")
_NIGHT = Reshaped(
    {
        **_fields("Cell.Night", "PeopleLeave", "PeopleBack", "AwayUntil", "LoadedMinutes"),
        "machines": Reshaped(
            _rows("Cell.Night.Machines", name="Names", runs_until="RunsUntil", idle_minutes="IdleMinutes"),
            lambda rows: {row.pop("name"): row for row in rows},
        ),
        "worth_loading": _rows(
            "Cell.Night.WorthLoading",
            pallet="Pallets",
            pallets_free="PalletsFree",
            parts="Parts",
            load_minutes="LoadMinutes",
            machine_minutes="MachineMinutes",
        ),
    },
    lambda night: night if night["people_back"] else None,
)


def _objects(layout: Layout, folder: str) -> dict[str, str]:
    return {name: FOLDER_NAMED[folder].id_of(name) for name in FOLDER_NAMED[folder].names(layout)}


def tools_shape(layout: Layout) -> dict[str, Shape]:
    life = {
        "name": "Cutters",
        "left_minutes": "LeftMinutes",
        "new_minutes": "NewMinutes",
        "reported": "Reported",
    }
    return {
        "time": "Cell.Time",
        # An empty list from a daemon that keeps none would say that nothing is needed.
        "count": Needed("Cell.ToolList.Count"),
        "to_prepare": _rows("Cell.ToolList", machine="Machines", cutter="Cutters", by="By", why="Reasons"),
        "cutters": {
            name: Reshaped(
                _rows(f"{node}.Magazine.Life", **life),
                lambda rows: [row | {"new_minutes": row["new_minutes"] or None} for row in rows],
            )
            for name, node in _objects(layout, "Machines").items()
        },
    }


def status_shape(layout: Layout) -> dict[str, Shape]:
    devices = {name: DEVICE_FOLDERS[kind].id_of(name) for name, kind in layout.kinds.items()}
    pallets, parts = _objects(layout, "Pallets"), _objects(layout, "Parts")
    carriers = pallets | _objects(layout, "Trays")
    device = ("State", "Reason", "Activity", "Carrier")
    part = ("Good", "GoodToday", "RequiredToday", "RemainingToday", "Stock", "InProcess", "Scrap", "Held")
    return {
        **_fields("Cell", "Name", "Mode", "Time", "Day", "AwaitedPlan"),
        "carriers": {name: Needed(f"{node}.Place") for name, node in carriers.items()},
        "waiting": Reshaped(
            {name: f"{node}.WaitingFor" for name, node in carriers.items()},
            lambda reasons: {name: reason for name, reason in reasons.items() if reason},
        ),
        "serials": {
            name: Reshaped(_fields(node, "Serials", "Mounts"), _serials) for name, node in carriers.items()
        },
        "faces": {
            name: _rows(
                f"{node}.Faces", fixture="Fixtures", part="Parts", setup="Setups", quantity="Quantities"
            )
            for name, node in pallets.items()
        },
        "racks": Reshaped(
            {
                "named": {name: f"{node}.Serials" for name, node in _objects(layout, "Racks").items()},
                "all": _rows("Cell.OnRacks", rack="Racks", serial="Serials"),
            },
            _with_earlier_racks,
        ),
        "good_parts": {name: Needed(f"{node}.Good") for name, node in parts.items()},
        "parts": {name: _fields(node, *part, "Quarantined") for name, node in parts.items()},
        "orders": ORDERS,
        "night": _NIGHT,
        "machines": {
            name: _fields(
                devices[name], *device, "PlannedMinutes", "RemainingMinutes", "Operations", "SpindleHours"
            )
            for name in layout.of_kind[Kind.MACHINE]
        },
        "devices": {
            name: _fields(node, *device) | {"state": Needed(f"{node}.State")}
            for name, node in devices.items()
        },
        "vehicles": {
            name: _fields(devices[name], "Node", "Held", "Route", "WaitingFor", "BatteryPercent", "Charging")
            for name in layout.line.vehicles
            if layout.line.transport.layout
        },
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


def _with_earlier_racks(racks: dict[str, Any]) -> dict[str, list[str]]:
    """The files name only the racks of the present routings."""
    earlier: dict[str, list[str]] = {}
    for row in racks["all"]:
        rack = row["rack"].removesuffix(".rack")
        if rack not in racks["named"]:
            earlier.setdefault(rack, []).append(row["serial"])
    return {**racks["named"], **earlier}


def _serials(carrier: dict[str, list[str] | None]) -> list[str]:
    """A daemon whose pallets have only `Mounts` has no spaces in its serial numbers."""
    return carrier["serials"] or " ".join(carrier["mounts"] or ()).split()
