"""A line as its configuration file describes it."""

from datetime import date, time
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from controller.line.settings.base import Name, Section
from controller.line.settings.journal import JournalSettings
from controller.line.settings.links import Connection, LinkSettings
from controller.line.settings.mock import MockSettings
from controller.line.settings.planning import PlanningSettings
from controller.line.settings.rules import DispatchSettings, SupervisionSettings
from controller.line.settings.server import ServerSettings
from controller.line.settings.web import WebSettings
from controller.line.tooling import Tooling

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Month = Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]


class Device(Connection):
    position_metres: NonNegativeFloat = 0
    """Where it stands along the aisle. For a vehicle, where it starts."""


class Machine(Device):
    slots: PositiveInt
    """The size of its magazine."""


class Washer(Device):
    cycle_minutes: PositiveFloat
    """One wash."""


class Inspector(Device):
    cycle_minutes: PositiveFloat
    """One inspection."""


class Station(Device):
    visit_minutes: PositiveFloat
    """One pallet's unloading and loading."""


class ManualStation(Device):
    name: Name = "MANUAL"
    """The name of its terminal."""
    benches: PositiveInt = 1
    """How many trays it works on at once."""
    tray_minutes: PositiveFloat
    """The work on one tray, however full."""


class Transport(Section):
    aisle_metres: PositiveFloat = 60
    """The length of the aisle."""
    metres_per_second: PositiveFloat = 1
    """A vehicle's speed."""
    handling_seconds: PositiveFloat = 20
    """One pick or one drop."""
    stands: PositiveInt | None = None
    """Parking places, spread evenly along the aisle. Left out, there is one for each pallet and tray."""


class Trays(Section):
    count: NonNegativeInt = 0
    """How many trays the line owns."""
    capacity: PositiveInt = 12
    """The parts that one tray holds."""
    longest_wait_minutes: PositiveFloat = 1440
    """A part-filled tray leaves once it has had no new part for this long."""


class Step(Section):
    """One machine visit: an operation on any tooled machine, or a visit to one indexer."""

    operation: Name | None = None
    """An operation of the tooling list."""
    indexer: Name | None = None
    """The indexer to visit."""
    minutes: PositiveFloat
    """The cycle, for the whole fixture however full it is."""


class Fixture(Section):
    count: PositiveInt
    """How many pallets carry this fixture type."""
    mounts: tuple[PositiveInt, ...] = Field(min_length=1)
    """The parts that each mount holds, first mount first."""
    steps: tuple[Step, ...] = Field(min_length=1)
    """The machine visits of one trip, in order."""
    stations: tuple[Name, ...]
    """The stations that can load it. If it uses trays, the first that works does."""
    inspect_every: NonNegativeInt = 0
    """Every n-th trip of this fixture type is inspected; 0 for never."""


class Part(Section):
    description: str = ""
    """What people call it."""
    route: tuple[Name, ...] = Field(min_length=1)
    """Its fixture types in order, with `tray` (by way of the manual station) or `rack` between each two."""
    rack_capacity: PositiveInt = 24
    """The parts that each rack on its route holds."""
    per_day: NonNegativeFloat = 0
    """The demand on each working day."""
    per_month: dict[Month, NonNegativeInt] = {}
    """Demand for months written as `2027-01`, spread over their working days in place of `per_day`."""
    stock: NonNegativeInt = 0
    """Finished parts on hand at the very first start."""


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


class Demand(Section):
    scale: NonNegativeFloat = 1
    """Multiplies `per_day` and `per_month`."""
    ahead_days: NonNegativeFloat = 2
    """How many working days of real requirements may be made ahead."""
    orders: Literal["add", "replace"] = "add"
    """Whether a part's ordinary orders for a day add to its standing demand or replace it."""
    shortfall: Literal["carry", "elsewhere"] = "carry"
    """Whether demand that a day leaves unmet is carried forward or made elsewhere."""


class Line(Section):
    version: Literal[1] = 1
    """The version of this file format."""
    name: str
    """The line's name, as pages and reports show it."""
    tooling: Tooling
    """The tooling list: a CSV or xlsx file, relative to this one."""
    state_dir: Path = Path("state")
    """Where the journal, accounts and certificates are kept, relative to this file."""
    cutter_change_minutes: NonNegativeFloat = 2
    """Changing one cutter: one out and one in, or either alone."""

    machines: dict[Name, Machine] = Field(min_length=1)
    indexers: dict[Name, Device] = {}
    washers: dict[Name, Washer] = {}
    inspectors: dict[Name, Inspector] = {}
    stations: dict[Name, Station] = Field(min_length=1)
    vehicles: dict[Name, Device] = Field(min_length=1)
    manual_station: ManualStation | None = None
    transport: Transport = Transport()
    trays: Trays = Trays()
    fixtures: dict[Name, Fixture] = Field(min_length=1)
    parts: dict[Name, Part] = Field(min_length=1)
    calendar: Calendar = Calendar()
    demand: Demand = Demand()

    dispatch: DispatchSettings = DispatchSettings()
    supervision: SupervisionSettings = SupervisionSettings()
    planning: PlanningSettings = PlanningSettings()
    links: LinkSettings = LinkSettings()
    server: ServerSettings = ServerSettings()
    web: WebSettings = WebSettings()
    journal: JournalSettings = JournalSettings()
    mock: MockSettings = MockSettings()
