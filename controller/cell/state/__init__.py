"""All that the cell knows. A snapshot is `State` and nothing else.

Each module here holds one kind of thing: its plain data, and a class with the indexes over that data and the
changes that keep them true. `cell.live` puts those classes side by side.
"""

from dataclasses import dataclass, field
from datetime import date

from controller.cell.moments import Moment
from controller.cell.order_book import Booking
from controller.cell.state.alarms import Alarm
from controller.cell.state.carriers import Pallet, Tray
from controller.cell.state.devices import DeviceState
from controller.cell.state.magazines import Magazine
from controller.cell.state.overrides import ActiveOverride
from controller.cell.state.plans import Planning
from controller.cell.state.restore import Restore
from controller.cell.state.traffic import TrafficState
from controller.cell.state.workpieces import Fate, PartState, SetupState, Shelved
from controller.cell.views import DispatchView


@dataclass(slots=True)
class State:
    now: Moment = 0.0  # of the latest event
    speed: float = 1.0
    day: date | None = None
    last_command: int = 0
    devices: dict[str, DeviceState] = field(default_factory=dict)
    magazines: dict[str, Magazine] = field(default_factory=dict)
    pallets: dict[str, Pallet] = field(default_factory=dict)
    trays: dict[str, Tray] = field(default_factory=dict)
    trips: dict[str, int] = field(default_factory=dict)  # by pallet type, to sample them for inspection
    inspections_owed: list[str] = field(default_factory=list)  # the pallet types that had one deferred
    setups: dict[str, SetupState] = field(default_factory=dict)
    parts: dict[str, PartState] = field(default_factory=dict)
    retired_parts: dict[str, PartState] = field(default_factory=dict)  # and the former names of parts
    shelf: dict[str, Shelved] = field(default_factory=dict)
    deferred: dict[str, Fate] = field(default_factory=dict)  # parts that were in someone's hands just then
    orders: dict[str, Booking] = field(default_factory=dict)
    overrides: dict[str, ActiveOverride] = field(default_factory=dict)
    alarms: dict[str, Alarm] = field(default_factory=dict)
    traffic: TrafficState = field(default_factory=TrafficState)
    planning: Planning = field(default_factory=Planning)
    restore: Restore | None = None
    dispatches_by_level: dict[int, int] = field(default_factory=lambda: dict.fromkeys(range(1, 7), 0))
    recent_dispatches: list[DispatchView] = field(default_factory=list)
