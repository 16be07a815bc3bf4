"""The parts in process, by serial number: on faces, trays and racks, or on the quarantine shelf."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from controller.cell.moments import Moment
from controller.cell.state.carriers import Carrier, Pallet, Tray, serials_on
from controller.handshake import Action
from controller.line.layout import Layout

if TYPE_CHECKING:
    from controller.cell.state import State

Fate = Literal["scrap", "quarantine"]


@dataclass(slots=True)
class SetupState:
    rack: list[str] = field(default_factory=list)  # the parts that came off it, if they go by rack
    set_aside: list[str] = field(default_factory=list)  # from that rack
    rack_since: Moment = 0.0  # when the rack was last empty, or drawn on
    delivered_at: Moment = 0.0  # when parts last came off it
    dispatched_at: Moment = 0.0


@dataclass(slots=True)
class PartState:
    stock: int = 0
    good: int = 0
    scrap: int = 0
    late: int = 0
    good_today: int = 0
    scrap_today: int = 0
    backlog: int = 0  # standing demand left from earlier days; below 0 for the hours before the first start
    serials_issued: int = 0
    no_castings_at: Moment | None = None
    renamed_to: str = ""  # what the part with this former name is called now


@dataclass(slots=True)
class Shelved:
    """A part in quarantine, or on its way back from it."""

    setup: str  # where it rejoins
    returned: bool = False
    missing: bool = False  # it is not on the shelf: a correction has left the records with no place for it


class Workpieces:
    def __init__(self, layout: Layout, state: "State") -> None:
        self._layout, self._state = layout, state
        # By setup:
        self.mounted: dict[str, int] = {}
        self.waiting: dict[str, int] = {}  # on the rack, trays or shelf before it
        self.passed: dict[str, int] = {}  # in stock, or in process beyond it
        # By part:
        self.in_process: dict[str, int] = {}
        self.pallets: dict[str, dict[str, Pallet]] = {part: {} for part in layout.routes}  # that carry it
        for pallet in state.pallets.values():
            self.note_load(pallet)
        for part in layout.routes:
            self.recount(part)

    def note_load(self, pallet: Pallet) -> None:
        """To be called when parts have gone on a pallet, before they are counted again."""
        for face in pallet.faces:
            self.pallets[self._layout.setups[face.setup].part][pallet.name] = pallet

    def recount(self, part: str) -> None:
        state, route = self._state, self._layout.setups_of[part]
        mounted = {setup.name: 0 for setup in route}
        carrying = {}
        for pallet in self.pallets[part].values():
            for face in pallet.faces:
                if face.setup in mounted:
                    mounted[face.setup] += len(face.serials)
                    carrying[pallet.name] = pallet
        self.pallets[part] = carrying
        self.mounted |= mounted
        stock = supply = state.parts[part].stock
        for setup in reversed(route):
            name, before = setup.name, setup.previous
            waiting = sum([each.returned and each.setup == name for each in state.shelf.values()])
            if setup.source == "tray":
                waiting += sum([len(tray.serials) for tray in state.trays.values() if tray.setup == before])
            elif before:
                waiting += len(state.setups[before].rack)
            self.passed[name], self.waiting[name] = supply, waiting
            supply += mounted[name] + waiting
        self.in_process[part] = supply - stock

    def supply(self, part: str) -> int:
        return self._state.parts[part].stock + self.in_process[part]

    def _carriers(self) -> Iterator[Carrier]:
        yield from self._state.pallets.values()
        yield from self._state.trays.values()

    def holder_of(self, serial: str) -> Carrier | str | None:
        """The carrier that a part is on, or the setup whose rack it is on."""
        for carrier in self._carriers():
            if serial in serials_on(carrier):
                return carrier
        return next((name for name, setup in self._state.setups.items() if serial in setup.rack), None)

    def is_in_hand(self, serial: str) -> bool:
        """Whether a station or bench has been told to handle it, so that where it ends up is still open."""
        holder = self.holder_of(serial)
        for device in self._state.devices.values():
            if device.open_command and (command := device.open_command.command).action is Action.LOAD:  # noqa: SIM102
                if serial in command.put_on or (
                    isinstance(holder, Pallet) and holder.name == command.carrier
                ):
                    return True
        return isinstance(holder, Tray) and bool(holder.busy)

    def set_aside_lists(self) -> Iterator[list[str]]:
        """Where parts that were written off may still lie."""
        yield from (carrier.set_aside for carrier in self._carriers())
        yield from (setup.set_aside for setup in self._state.setups.values())
