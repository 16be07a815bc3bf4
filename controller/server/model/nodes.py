"""Every variable under `Cell`: its name, type and description, and where in the view its value is."""

import math
from collections.abc import Iterable
from operator import attrgetter, itemgetter
from typing import TypeVar

from controller.cell.views import CellView, FaceView, PlanView, VehicleView
from controller.handshake import Kind
from controller.line.layout import input_buffer, output_buffer, rack_after
from controller.line.layout import table as table_place
from controller.server.model.checklist import CHECKLIST, ON_RACKS
from controller.server.model.cutters import LIFE, TOOL_LIST
from controller.server.model.forecast import FORECAST
from controller.server.model.night import NIGHT
from controller.server.model.schema import (
    COUNT,
    FLAG,
    NUMBER,
    TENTHS,
    TEXT,
    TEXT_OR_EMPTY,
    TEXTS,
    TIME,
    Folder,
    Getter,
    Group,
    Section,
    Variable,
    dated,
    optional,
    reported,
    table,
)

T = TypeVar("T")
LEVELS = range(1, 7)


def _itself(subject: T) -> T:
    return subject


def _by_mount(mounts: Iterable[Iterable[str]]) -> list[str]:
    return [" ".join(serials) for serials in mounts]


def _faces(name: str, description: str, faces: Getter, *more: Variable) -> Group:
    return table(
        name,
        description,
        faces,
        Variable("Fixtures", TEXT, "The fixture on each face, face 1 first.", "fixture"),
        Variable("Parts", TEXT, "The part type on it, or empty.", "part"),
        Variable("Setups", COUNT, "Its setup's number; 0 if the face is empty.", lambda it: it.setup or 0),
        Variable("Quantities", COUNT, "How many parts it holds.", lambda it: len(it.serials)),
        *more,
    )


def _places(face: FaceView) -> str:
    return ", ".join(each.place for each in face.transfers)


def _shares(plan: PlanView | None) -> list[tuple[str, str, float]]:
    machines = plan.plan.minutes.items() if plan else ()
    return [
        (machine, operation, minutes) for machine, work in machines for operation, minutes in work.items()
    ]


def _if_down(view: CellView, machine: str) -> float:
    minutes = view.plan.plan.if_down.get(machine, 0) if view.plan else 0
    return math.inf if minutes is None else minutes


def _of_device(*members: Variable | Group) -> Section:
    return Section(lambda view, name: view.devices[name], members)


_DEVICE = _of_device(
    *dated(
        lambda it: it.down_since if it.state == "down" else None,
        Variable("State", TEXT, "up, down or unreachable. Manual mode and maintenance count as down."),
        Variable("Reason", TEXT, "Why it is not up."),
    ),
    *dated(attrgetter("down_since"), Variable("DownSince", TIME, "When it stopped being up.")),
    *reported(
        *dated(
            attrgetter("busy_since"),
            Variable("Activity", TEXT, "idle, or what it is busy with."),
            Variable("Carrier", TEXT, "The pallet or tray that it is working on."),
            Variable("Operation", TEXT, "The operation or fixture type that it is working on."),
            Variable("Operations", TEXTS, "All the operations of a machine's cycle."),
            Variable("BusySince", TIME, "When the activity began."),
            Variable("ExpectedEnd", TIME, "When the activity should end."),
        )
    ),
    Variable("Places", TEXTS, "The names of its places."),
    *reported(
        Variable(
            "PlaceCarriers", TEXTS, "The carrier at each place, or empty.", lambda it: it.places.values()
        )
    ),
)
_BUFFERS = _of_device(
    *reported(
        Variable(
            "InputBuffer", TEXT, "The pallet waiting to go in.", lambda it: it.places[input_buffer(it.name)]
        ),
        Variable("Table", TEXT, "The pallet on the table.", lambda it: it.places[table_place(it.name)]),
        Variable(
            "OutputBuffer", TEXT, "The pallet waiting to leave.", lambda it: it.places[output_buffer(it.name)]
        ),
    )
)
_VEHICLE = _of_device(
    *reported(
        Variable("PositionMetres", TENTHS, "Where it is along the aisle."),
        Variable("Destination", TEXT, "Where it is taking its carrier."),
    )
)
_NO_TRACK = VehicleView("", "", (), (), "", 100, False)
_ON_A_TRACK = Section(
    lambda view, name: view.vehicles.get(name, _NO_TRACK),
    [
        Variable("Held", TEXTS, "On a track: its node, and those that are released to it."),
        Variable("Route", TEXTS, "The nodes that it has booked beyond those."),
        Variable("WaitingFor", TEXT, "Why it stands, if it should be driving."),
        *reported(
            Variable("Node", TEXT, "The last node that it has reached; empty if it is on no track."),
            Variable("BatteryPercent", COUNT, "The charge of its battery."),
            Variable("Charging", FLAG, "Whether it is being charged."),
        ),
    ],
)
_MACHINE = Section(
    lambda view, name: view.machines[name],
    [
        Variable("PlannedMinutes", NUMBER, "The work that the plan gives it."),
        Variable("RemainingMinutes", TENTHS, "What is left of that work."),
        Variable(
            "SpindleHours", NUMBER, "Its time in cycles that have ended.", lambda it: it.spindle_minutes / 60
        ),
        Variable("Bottleneck", FLAG, "Whether it is a bottleneck of the plan."),
        Group(
            "Magazine",
            "Its tool magazine.",
            [
                Variable("Slots", COUNT, "The magazine's size."),
                *reported(
                    Variable("SlotsUsed", COUNT, "The slots that its cutters fill."),
                    Variable("Cutters", TEXTS, "The usable cutters that it holds.", "magazine"),
                    Variable("Operations", TEXTS, "The operations for which it holds every cutter."),
                ),
                LIFE,
            ],
        ),
    ],
)
_IF_DOWN = Section(
    _if_down,
    [
        Variable(
            "IfDownMinutes",
            NUMBER,
            "The busiest machine's work without this one, no cutter changed; infinite if an operation stops.",
            _itself,
        )
    ],
)
_STATION = Section(
    lambda view, name: view.stations[name],
    [
        *optional(attrgetter("coming"), Variable("Coming", TEXT, "The pallet on its way here.", "pallet")),
        table(
            "Queue",
            "The pallets that this station could serve, best first.",
            attrgetter("queue"),
            Variable("Pallets", TEXT, "The pallets.", "pallet"),
            Variable("Levels", COUNT, "Each one's dispatch level; the lowest goes first.", "level"),
            Variable("Reasons", TEXT, "Why each has that level.", "reason"),
            Variable("WaitedMinutes", TENTHS, "How long each has waited."),
        ),
        Group(
            "Visit",
            "What is to be done with the pallet at the station.",
            reported(
                *optional(
                    attrgetter("visit"),
                    Variable("Pallet", TEXT, "The pallet; empty between visits."),
                    Variable("Part", TEXT, "Its part type; empty if there are several."),
                    Variable("Remove", TEXTS, "Scrapped and quarantined parts to set aside first."),
                    Variable("TakeOff", TEXTS, "The parts to take off, face by face."),
                    Variable("TakeOffTo", TEXT, "Where they go."),
                    Variable("PutOn", TEXTS, "The parts to put on."),
                    Variable("PutOnFrom", TEXT, "Where they come from."),
                    Variable("Why", TEXT, "Why those parts were chosen, where there was a choice."),
                )
            ),
        ),
        _faces(
            "FacesBefore",
            "The faces of the pallet at the station, as it came.",
            lambda it: it.visit.faces_before if it.visit else (),
            Variable("GoTo", TEXT, "Where its parts go.", _places),
        ),
        _faces(
            "FacesAfter",
            "The faces of the pallet at the station, as it is to leave.",
            lambda it: it.visit.faces_after if it.visit else (),
            Variable("ComeFrom", TEXT, "Where its parts come from.", _places),
        ),
    ],
)
_CARRIER = [
    Variable("Part", TEXT, "The part type that it carries; empty if there are several."),
    Variable("Place", TEXT, "Where it is; unknown if it is missing."),
    Variable("Destination", TEXT, "Where it is going."),
    Variable("NextStep", TEXT, "What it needs next."),
    Variable("WaitingFor", TEXT, "Why it waits; empty while it moves or is worked on."),
    Variable("Held", FLAG, "Whether an operator holds it."),
]
_PALLET = Section(
    lambda view, name: view.pallets[name],
    [
        *_CARRIER,
        Variable("Fixture", TEXT, "Its pallet type."),
        Variable(
            "Mounts",
            TEXTS,
            "The serial numbers on each mount, with spaces between; first mount first.",
            lambda it: _by_mount(it.mounts),
        ),
        Variable(
            "Serials",
            TEXTS,
            "The parts on it, face by face. Unlike Mounts, this keeps spaces within a serial number.",
            lambda it: [serial for face in it.faces for serial in face.serials],
        ),
        Variable("WhyLoaded", TEXT, "Why those parts were chosen, where there was a choice."),
        Variable("MachineMinutes", TENTHS, "The machine work that its load needs, with the cycle in hand."),
        _faces("Faces", "What is on each face.", attrgetter("faces")),
    ],
)
_TRAY = Section(
    lambda view, name: view.trays[name],
    [
        *_CARRIER,
        Variable("Serials", TEXTS, "The parts on it."),
        Variable("Capacity", COUNT, "How many parts it holds."),
    ],
)
_RACK = Section(
    lambda view, name: view.racks.get(rack_after(name), ()),
    [Variable("Serials", TEXTS, "The parts on it.", _itself), Variable("Count", COUNT, "How many.", len)],
)
_PART = Section(
    lambda view, name: view.parts[name],
    [
        Variable("Description", TEXT, "What people call it."),
        Variable("Good", COUNT, "Good parts finished since the first start."),
        Variable("Scrap", COUNT, "Parts scrapped since the first start."),
        Variable("Late", COUNT, "Parts that missed their due day."),
        Variable("GoodToday", COUNT, "Good parts finished this production day."),
        Variable("RequiredToday", COUNT, "Today's demand, with what is overdue or rush."),
        Variable("RemainingToday", COUNT, "Today's demand, less stock."),
        Variable("Stock", COUNT, "Finished parts on hand."),
        Variable("InProcess", COUNT, "Parts on fixtures, trays and racks."),
        Variable("Quarantined", TEXTS, "The parts in quarantine."),
        Variable("Held", FLAG, "Whether an operator holds this part type."),
        Variable("ForecastFinish", TIME, "When today's demand will be met; null if it is, or cannot be."),
    ],
)
_PLAN = Group(
    "Plan",
    "How the work is shared among the machines.",
    [
        *optional(
            _itself,
            *dated(
                lambda it: it and it.at,
                Variable("Revision", COUNT, "Rises with each new plan; 0 before the first."),
                Variable("Time", TIME, "When it was made.", "at"),
            ),
            Variable("Reason", TEXT, "What called for it."),
            Variable("Method", TEXT, "loading, reload or retool.", "plan.method"),
            Variable("Summary", TEXT, "Why that method.", "plan.summary"),
            Variable("Limit", TEXT, "The resource that sets the day's capacity.", "plan.limit"),
            Variable("AheadDays", NUMBER, "How far the line may work ahead.", "plan.ahead_days"),
            Variable("Warnings", TEXTS, "What the planner wants known.", "plan.warnings"),
            Variable("Retooling", TEXT, "none, proposed or under way."),
        ),
        table(
            "Loading",
            "An entry for each operation that each working machine is tooled for.",
            _shares,
            Variable("Machines", TEXT, "The machine.", itemgetter(0)),
            Variable("Operations", TEXT, "The operation.", itemgetter(1)),
            Variable("Minutes", NUMBER, "The work planned.", itemgetter(2)),
        ),
        table(
            "CutterChanges",
            "The retooling that the plan asks for.",
            lambda it: it.plan.changes.items() if it else (),
            Variable("Machines", TEXT, "The machine.", itemgetter(0)),
            Variable("TakeOut", TEXT, "The cutters to take out.", lambda row: " ".join(row[1].take_out)),
            Variable("PutIn", TEXT, "The cutters to put in.", lambda row: " ".join(row[1].put_in)),
        ),
    ],
)
_PART_PLAN = Section(
    lambda view, name: (
        view.plan and (view.plan.plan.produce.get(name, 0), view.plan.plan.elsewhere.get(name, 0))
    ),
    optional(
        _itself,
        Variable("Planned", COUNT, "How many of today's the plan makes.", itemgetter(0)),
        Variable("Elsewhere", COUNT, "How many of today's the plan cannot make.", itemgetter(1)),
    ),
)
_ORDERS = table(
    "Orders",
    "The open orders.",
    _itself,
    Variable("Ids", TEXT, "Each order's id.", "id"),
    Variable("Parts", TEXT, "Its part type.", "part"),
    Variable("Quantities", COUNT, "How many parts it asks for.", "quantity"),
    Variable("Delivered", COUNT, "How many it has had."),
    Variable("Due", TEXT, "The production day by whose end it is due, as 2027-01-31."),
    Variable("Rush", FLAG, "Whether it goes ahead of all other demand."),
    Variable(
        "Release", TEXT_OR_EMPTY, "The day from whose start its material is there; empty if it is there now."
    ),
    Variable("Priority", TEXT_OR_EMPTY, "Its rank, a whole number; empty if it has none."),
)
_ALARMS = table(
    "Alarms",
    "The alarms that are active or not yet acknowledged, most severe first.",
    _itself,
    Variable("Ids", TEXT, "Each alarm's id, for AcknowledgeAlarm.", "id"),
    Variable("Messages", TEXT, "What is wrong.", "message"),
    Variable("Severities", COUNT, "From 1 to 1000.", "severity"),
    Variable("Times", TIME, "When it was raised.", "raised_at"),
    Variable("Active", FLAG, "Whether its cause is still there."),
    Variable("AcknowledgedBy", TEXT, "Who acknowledged it, or empty."),
)
_STANDING = table(
    "StandingOverrides",
    "The overrides that are still in force.",
    _itself,
    Variable("Ids", TEXT, "Each one's id, for ClearOverride.", "id"),
    Variable("Texts", TEXT, "What it does.", "text"),
    Variable("Users", TEXT, "Who asked for it.", "who"),
    Variable("Times", TIME, "When.", "at"),
)
_DISPATCHES = table(
    "RecentDispatches",
    "The pallets last sent to the stations, newest first.",
    _itself,
    Variable("Times", TIME, "When.", "at"),
    Variable("Stations", TEXT, "The station.", "station"),
    Variable("Pallets", TEXT, "The pallet.", "pallet"),
    Variable("Levels", COUNT, "Its dispatch level.", "level"),
    Variable("Reasons", TEXT, "Why it was chosen.", "reason"),
)

CELL = [
    Section(
        lambda view, _: view,
        [
            Variable("Name", TEXT, "The line's name."),
            Variable("Mode", TEXT, "starting, running, paused, draining, drained or halted."),
            Variable("AwaitedPlan", TEXT, "A sentence while the cell waits for a plan; otherwise empty."),
            Variable("Time", TIME, "The plant time of this picture.", "now"),
            Variable("Day", TEXT, "The production day, as 2027-01-31."),
            Variable(
                "DispatchesByLevel",
                COUNT.array_of(),
                "How many pallets were dispatched at each level, level 1 first.",
                lambda view: [view.dispatches_by_level.get(level, 0) for level in LEVELS],
            ),
        ],
    ),
    Section(lambda view, _: view.plan, [_PLAN]),
    Section(lambda view, _: view.orders, [_ORDERS]),
    Section(lambda view, _: view.alarms, [_ALARMS]),
    Section(lambda view, _: view.standing, [_STANDING]),
    Section(lambda view, _: view.recent_dispatches, [_DISPATCHES]),
    NIGHT,
    FORECAST,
    TOOL_LIST,
    CHECKLIST,
    ON_RACKS,
]


def _devices(name: str, kind: Kind, description: str, *more: Section) -> Folder:
    return Folder(name, f"{kind.title()}Type", description, lambda it: it.of_kind[kind], [_DEVICE, *more])


DEVICE_FOLDERS = {
    Kind.MACHINE: _devices("Machines", Kind.MACHINE, "A machining centre.", _BUFFERS, _MACHINE, _IF_DOWN),
    Kind.INDEXER: _devices("Indexers", Kind.INDEXER, "An indexing machine.", _BUFFERS),
    Kind.WASHER: _devices("Washers", Kind.WASHER, "A washer."),
    Kind.INSPECTOR: _devices("Inspectors", Kind.INSPECTOR, "An inspection machine."),
    Kind.STATION: _devices("Stations", Kind.STATION, "A load/unload station.", _STATION),
    Kind.BENCH: _devices("Benches", Kind.BENCH, "A bench of the manual station."),
    Kind.VEHICLE: _devices("Vehicles", Kind.VEHICLE, "A vehicle.", _VEHICLE, _ON_A_TRACK),
}
FOLDERS = [
    *DEVICE_FOLDERS.values(),
    Folder("Pallets", "PalletType", "A pallet with its fixtures.", attrgetter("pallets"), [_PALLET]),
    Folder("Trays", "TrayType", "A tray of parts between two fixtures.", attrgetter("trays"), [_TRAY]),
    Folder(
        "Racks",
        "RackType",
        "The rack for parts that come off the setup (PART/NUMBER) or fixture type of this name.",
        lambda layout: [name for name, setup in layout.setups.items() if setup.sink == "rack"],
        [_RACK],
    ),
    Folder("Parts", "PartType", "A part type.", attrgetter("routes"), [_PART, _PART_PLAN]),
]
FOLDER_NAMED = {folder.name: folder for folder in FOLDERS}
