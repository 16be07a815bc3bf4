"""A line as its configuration file describes it."""

from datetime import date, time
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from controller.line.routings import Routings
from controller.line.settings.base import Name, PartNumber, Section
from controller.line.settings.forecast import ForecastSettings
from controller.line.settings.journal import JournalSettings
from controller.line.settings.links import Connection, LinkSettings, vehicle_endpoint
from controller.line.settings.mock import MockSettings
from controller.line.settings.planning import PlanningSettings
from controller.line.settings.rules import DispatchSettings, SupervisionSettings
from controller.line.settings.server import ServerSettings
from controller.line.settings.vda5050 import TopicLevel, Vda5050Settings
from controller.line.settings.web import WebSettings
from controller.line.tooling import Tooling
from controller.line.track.model import Track

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Month = Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]
# Far above any real line, and low enough that a slip of the finger is refused rather than laid out.
Count = Annotated[int, Field(ge=1, le=10_000)]
Minutes = Annotated[float, Field(gt=0, le=100_000)]


class Device(Connection):
    position_metres: NonNegativeFloat = 0
    """Where it stands along the aisle. For a vehicle, where it starts."""


class Machine(Device):
    slots: int = Field(default=0, ge=0, le=10_000)
    """The size of its magazine. Needed only with a tooling list."""
    reports_life: bool = False
    """Whether it has the tags that tell its cutters' life. If not, the controller counts it."""


class Washer(Device):
    cycle_minutes: Minutes
    """One wash."""


class Inspector(Device):
    cycle_minutes: Minutes
    """One inspection."""


class Station(Device):
    visit_minutes: float = Field(ge=0, le=100_000)
    """What every visit takes. The routings' `load_minutes` and `unload_minutes` come on top."""
    automatic: bool = False
    """Whether it needs nobody, and so works outside the staffed hours too."""


class ManualStation(Device):
    name: Name = "MANUAL"
    """The name of its terminal."""
    benches: Count = 1
    """How many trays it works on at once."""
    tray_minutes: Minutes
    """The work on one tray, however full."""


class Vehicle(Device):
    endpoint: Annotated[str, AfterValidator(vehicle_endpoint)]
    """Its OPC UA server or, for VDA 5050, its MQTT broker: `mqtt://HOST:PORT`, or `mqtts://` for TLS."""
    manufacturer: TopicLevel | None = None
    """For [VDA 5050](vda5050.md): the `manufacturer` in its topics and messages."""
    serial_number: TopicLevel | None = None
    """For VDA 5050: its `serialNumber`, as text."""

    @model_validator(mode="after")
    def _keys_of_one_protocol(self) -> Self:
        if not self.is_broker:
            if self.manufacturer or self.serial_number:
                raise ValueError("manufacturer and serial_number are for VDA 5050; give an mqtt:// endpoint")
        elif not (self.manufacturer and self.serial_number):
            raise ValueError("give manufacturer and serial_number, exactly as the vehicle's topics have them")
        else:
            for key in ("namespace", "tag_pattern", "tags", "health_values", "nodes_per_request"):
                if getattr(self, key) != Connection.model_fields[key].default:
                    raise ValueError(f"take out {key}, which is for OPC UA")
        return self


class Transport(Section):
    aisle_metres: PositiveFloat = 60
    """The length of the aisle."""
    metres_per_second: PositiveFloat = 1
    """A vehicle's speed."""
    handling_seconds: PositiveFloat = 20
    """One pick or one drop."""
    stands: Count | None = None
    """Parking places; `cellctl check` gives the fewest. Left out, there is one for each pallet and tray."""
    layout: Track | None = None
    """The track: a LIF file, relative to this one. Left out, vehicles find their own way along the aisle."""
    vehicle_type: str | None = None
    """The vehicles' `vehicleTypeId`, if the LIF file is for several types."""
    load_set: str | None = None
    """The carriers' load set, if the LIF file keeps edges for certain loads."""
    release_ahead_seconds: float = Field(default=20, gt=0, le=3600)
    """On a track, how much driving is released to a vehicle beyond its next node."""
    charge_below_percent: int = Field(default=20, ge=0, le=100)
    """On a track with chargers, a vehicle whose battery is below this goes to charge."""
    charge_until_percent: int = Field(default=80, ge=0, le=100)
    """It takes work again once its battery has reached this."""


class Trays(Section):
    count: int = Field(default=0, ge=0, le=10_000)
    """How many trays the line owns."""
    capacity: Count = 12
    """The parts that one tray holds."""
    longest_wait_minutes: PositiveFloat = 1440
    """A part-filled tray leaves once it has had no new part for this long."""


class Step(Section):
    """One machine visit: an operation on any tooled machine, or a visit to one indexer."""

    operation: Name | None = None
    """An operation of the tooling list."""
    indexer: Name | None = None
    """The indexer to visit."""
    minutes: Minutes
    """The cycle, for the whole fixture however full it is."""


class Fixture(Section):
    count: Count
    """How many pallets carry this fixture type."""
    mounts: tuple[Count, ...] = Field(min_length=1)
    """The parts that each mount holds, first mount first."""
    steps: tuple[Step, ...] = Field(min_length=1)
    """The machine visits of one trip, in order. Each has either an operation or an indexer."""
    stations: tuple[Name, ...]
    """The stations that can load it. If it uses trays, the first that works does."""
    inspect_every: NonNegativeInt = 0
    """Every n-th trip of this fixture type is inspected; 0 for never."""


class Pallets(Section):
    count: Count
    """How many there are. They are named `NAME-01`, `NAME-02` and so on."""
    faces: tuple[Name, ...] = Field(min_length=1, max_length=64)
    """The fixture on each face, by the names that the routings use."""
    stations: tuple[Name, ...] = ()
    """The stations that can load it. Left out, any can."""
    inspect_every: NonNegativeInt = 0
    """Every n-th trip of this pallet type is inspected; 0 for never."""


class Part(Section):
    description: str = ""
    """What people call it."""
    route: tuple[Name, ...] = ()
    """Its fixture types in order, with `tray` (by way of the manual station) or `rack` between each two.
    A part of the routings sheet has none."""
    rack_capacity: Count = 24
    """The parts that each rack on its `route` holds. The racks of a routings sheet have no limit."""
    per_day: float = Field(default=0, ge=0, le=1_000_000)
    """The demand on each working day."""
    per_month: dict[Month, NonNegativeInt] = {}
    """Demand for months written as `2027-01`, spread over their working days in place of `per_day`."""
    stock: NonNegativeInt = 0
    """Finished parts on hand at the very first start."""
    was: PartNumber | None = None
    """Its name before, when it is being renamed. Its stock, orders and count of serial numbers carry over."""


class Calendar(Section):
    time_zone: str = "UTC"
    """The plant's IANA time zone."""
    shifts: tuple[time, ...] = Field(default=(time(0), time(8), time(16)), min_length=1)
    """When each shift starts. The first starts the production day."""
    working_days: tuple[Weekday, ...] = Field(
        default=("mon", "tue", "wed", "thu", "fri", "sat", "sun"), min_length=1
    )
    """The weekdays that carry demand."""
    holidays: tuple[date, ...] = ()
    """Dates that carry no demand."""
    staffed: tuple[str, ...] | None = Field(default=None, min_length=1)
    """When people are there on working days, such as `["06:00-14:00"]`. Left out, they always are."""


class Demand(Section):
    scale: float = Field(default=1, ge=0, le=1000)
    """Multiplies `per_day` and `per_month`."""
    ahead_days: float = Field(default=2, ge=0, le=366)
    """How many working days before it must start any work may start."""
    urgent_priority: Literal["lowest", "highest"] | None = None
    """Which priority number is the most urgent: the `lowest` or the `highest`. Left out, none counts."""
    orders: Literal["add", "replace"] = "add"
    """Whether a part's ordinary orders for a day add to its standing demand or replace it."""
    shortfall: Literal["carry", "elsewhere"] = "carry"
    """Whether demand that a day leaves unmet is carried forward or made elsewhere."""


#: The cell's core reads none of these. They are not journalled, and a change to them takes a restart.
HOST_SETTINGS = {"state_dir", "links", "vda5050", "server", "web", "journal", "forecast", "mock"}


class Line(Section):
    version: Literal[1] = 1
    """The version of this file format."""
    name: str = Field(min_length=1)
    """The line's name, as pages and reports show it."""
    routings: Routings = Routings({})
    """The routings sheet: a CSV or xlsx file, relative to this one. It says how parts use `pallets`."""
    tooling: Tooling = Tooling({}, {})
    """The tooling list: a CSV or xlsx file, relative to this one. Left out, no cutters are managed."""
    state_dir: Path = Path("state")
    """Where the journal, accounts and certificates are kept, relative to this file."""
    cutter_change_minutes: NonNegativeFloat = 2
    """Changing one cutter: one out and one in, or either alone."""

    machines: dict[Name, Machine] = Field(min_length=1)
    """The machining centres, which run operations."""
    indexers: dict[Name, Device] = {}
    """Special machines, which a step asks for by name."""
    washers: dict[Name, Washer] = {}
    """Each trip is washed after its last step. A line with no washer does not wash."""
    inspectors: dict[Name, Inspector] = {}
    """Inspection robots, which see the trips that `inspect_every` samples."""
    stations: dict[Name, Station] = Field(min_length=1)
    """The load/unload stations."""
    vehicles: dict[Name, Vehicle] = Field(min_length=1)
    """The vehicles. Each carries one pallet or one tray."""
    manual_station: ManualStation | None = None
    """Where trays go between two fixtures. Needed only if a route has `tray`."""
    transport: Transport = Transport()
    """The aisle and its stands."""
    trays: Trays = Trays()
    """The trays in which parts visit the manual station."""
    pallets: dict[Name, Pallets] = {}
    """The pallet types, whose faces carry fixtures that any part of the routings may use."""
    fixtures: dict[Name, Fixture] = {}
    """The dedicated fixture types. Each has pallets of its own, and belongs to one part's route."""
    parts: dict[PartNumber, Part] = {}
    """The part types. One of the routings sheet needs an entry only for standing demand or stock."""
    retired_parts: tuple[PartNumber, ...] = ()
    """Part types that are left out on purpose. One with stock or a history can be removed only so."""
    calendar: Calendar = Calendar()
    """Production days and shifts."""
    demand: Demand = Demand()
    """How demand becomes each day's requirements."""

    dispatch: DispatchSettings = DispatchSettings()
    """Which pallet a station gets next."""
    supervision: SupervisionSettings = SupervisionSettings()
    """How the controller reacts to faults and silence."""
    planning: PlanningSettings = PlanningSettings()
    """How the day is planned."""
    forecast: ForecastSettings = ForecastSettings()
    """How far the running cell looks ahead."""
    links: LinkSettings = LinkSettings()
    """How the controller reaches its devices."""
    vda5050: Vda5050Settings = Vda5050Settings()
    """What the [VDA 5050 vehicles](vda5050.md) have in common."""
    server: ServerSettings = ServerSettings()
    """The operator's OPC UA server."""
    web: WebSettings = WebSettings()
    """The read-only web pages."""
    journal: JournalSettings = JournalSettings()
    """How much the journal keeps."""
    mock: MockSettings = MockSettings()
    """The mock plant. The controller reads none of this."""

    def hosted_as(self, other: "Line") -> "Line":
        return self.model_copy(update={key: getattr(other, key) for key in HOST_SETTINGS})
