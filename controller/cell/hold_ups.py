"""Which wanted work each blocker stops, so that the cell never stands still without saying why.

This runs every few minutes, so it looks at the work only if something is amiss.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator

from controller.cell import blockers
from controller.cell.blockers import Blocker
from controller.cell.commands import is_done, loads_in
from controller.cell.live import Live
from controller.cell.state.carriers import Carrier, Pallet, Tray
from controller.handshake import Action, Kind
from controller.line.setups import PalletType, Setup

_MOST_NAMED = 5


def hold_ups(live: Live, now: float) -> Iterator[tuple[str, str]]:
    """Each blocker that stops wanted work, with a message."""
    devices, overrides = blockers.of_devices(live, now), blockers.of_overrides(live, now)
    shift_minutes = blockers.longest_shift_minutes(live.layout, live.demand.day_start)
    if not (devices or overrides or shift_minutes):
        return
    survey = _Survey(live, now, devices, overrides, shift_minutes)
    survey.carriers()
    survey.fixtures()
    survey.trays()
    survey.whole_parts()
    for subject, (blocker, work) in survey.stopped.items():
        names = sorted(work)
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        yield subject, f"{blocker.what}. That holds up {', '.join(names[:_MOST_NAMED])}{more}. {blocker.cure}"


class _Survey:
    def __init__(
        self,
        live: Live,
        now: float,
        devices: dict[str, Blocker],
        overrides: dict[str, Blocker],
        shift_minutes: float | None,
    ) -> None:
        self.live, self.now = live, now
        self.devices, self.overrides, self.shift_minutes = devices, overrides, shift_minutes
        #: The carriers that will not come free, and why.
        self.stuck: dict[str, list[Blocker]] = {}
        #: By subject, the orders and parts that it stops.
        self.stopped: dict[str, tuple[Blocker, set[str]]] = {}

    def note(self, causes: list[Blocker], part: str, ahead: int, *, others_flow: bool = False) -> None:
        """Of the part that has so many ahead of it. Other parts can meet standing demand for a time."""
        demand = self.live.demand
        if (lot := demand.lot_for(part, ahead)) is None:
            return
        if others_flow and not lot.order:
            can_be_replaced = demand.wanted(part, self.now) > 0
            if lot.due > 1 or (lot.due == 1 and can_be_replaced):
                return
        for cause in causes:
            work = self.stopped.setdefault(cause.subject, (cause, set()))[1]
            work.add(f"order {lot.order.id}" if lot.order else f"part {part}")

    def all_of(self, names: Collection[str], minutes: Callable[[], float] = float) -> list[Blocker]:
        """Why none of these devices can do something; empty if one can. `minutes` are those of handling."""
        causes = []
        for name in names:
            if name in self.devices:
                causes.append(self.devices[name])
            elif self.shift_minutes and blockers.is_too_long(self.live, name, minutes(), self.shift_minutes):
                causes.append(blockers.too_long(name))
            else:
                return []
        return causes

    def no_station(self, kind: PalletType, minutes: Callable[[], float] = float) -> list[Blocker]:
        """Trays are at one station only, so that is then the one that counts."""
        devices, own = self.live.devices, self.live.layout.setups.get(kind.dedicated_to)
        in_use = devices.stations_for(own) if own else kind.stations
        return self.all_of([name for name in kind.stations if name in in_use or devices[name].out], minutes)

    def carriers(self) -> None:
        """The parts on carriers that cannot move, or have nowhere to go."""
        live, setups = self.live, self.live.layout.setups
        trapped: list[tuple[list[Blocker], str]] = []
        counts = Counter[str]()
        for carrier in live.carriers.values():
            if causes := blockers.of_carrier(live, carrier, self.devices, self.overrides):
                for name, count in self._load_of(carrier):
                    trapped.append((causes, setups[name].part))
                    counts[setups[name].part] += count
            elif not carrier.busy and (causes := self._nowhere_to_go(carrier)):
                for name, _ in self._load_of(carrier):
                    self.note(causes, setups[name].part, self._ahead_of(setups[name]))
            if causes or not carrier.place:  # a missing one has an alarm of its own
                self.stuck[carrier.name] = causes
        for causes, part in trapped:
            self.note(causes, part, live.workpieces.supply(part) - counts[part], others_flow=True)

    def _ahead_of(self, setup: Setup) -> int:
        """Those that are further on than the parts in a setup, or on the tray after it."""
        passed = self.live.workpieces.passed
        return passed[setup.next] if setup.next and setup.sink == "tray" else passed[setup.name]

    def _load_of(self, carrier: Carrier) -> list[tuple[str, int]]:
        """By setup, with what a station is putting on. Castings are not in process yet."""
        if isinstance(carrier, Tray):
            return [(carrier.setup, len(carrier.serials))] if carrier.serials else []
        assert isinstance(carrier, Pallet)
        load = [(face.setup, len(face.serials)) for face in carrier.faces]
        work = self.live.devices[carrier.busy].open_command if carrier.busy else None
        if work and work.command.action is Action.LOAD:
            for _, setup, serials in loads_in(self.live.layout, carrier, work.command):
                load.append((setup.name, len(serials) if setup.previous else 0))
        return load

    def _nowhere_to_go(self, carrier: Carrier) -> list[Blocker]:
        live, layout = self.live, self.live.layout
        if isinstance(carrier, Tray):
            return self.all_of(layout.of_kind[Kind.BENCH]) if carrier.phase == "manual" else []
        assert isinstance(carrier, Pallet)
        if carrier.need != "station":
            return self.all_of(live.queues.servers[carrier.name])

        def unloading() -> float:
            done = (face for face in carrier.faces if is_done(layout, face))
            return sum(len(face.serials) * layout.setups[face.setup].unload_minutes for face in done)

        return self.no_station(layout.pallet_types[carrier.type], unloading) if carrier.faces else []

    def fixtures(self) -> None:
        """The parts that wait to go on, where no pallet can be loaded with them."""
        live, demand, workpieces = self.live, self.live.demand, self.live.workpieces
        stuck: dict[str, list[list[Blocker]]] = {}
        for name, causes in self.stuck.items():
            if pallet := live.state.pallets.get(name):
                stuck.setdefault(pallet.type, []).append(causes)

        def no_pallet(kind: PalletType, minutes: float = 0.0) -> list[Blocker]:
            if len(own := stuck.get(kind.name, [])) == kind.count:
                return [cause for causes in own for cause in causes]
            return self.no_station(kind, lambda: minutes)

        kinds = live.layout.pallet_types.values()
        doubtful = {
            face: None for kind in kinds if self.shift_minutes or no_pallet(kind) for face in kind.faces
        }
        for setup in (each for name in doubtful for each in demand.open_setups.get(name, {}).values()):
            each_type = [no_pallet(kind, setup.load_minutes) for kind in setup.pallet_types]
            if all(each_type) and (workpieces.waiting[setup.name] or demand.wanted(setup.part, self.now) > 0):
                ahead = workpieces.passed[setup.name] + workpieces.mounted[setup.name]
                self.note([cause for causes in each_type for cause in causes], setup.part, ahead)

    def trays(self) -> None:
        """The parts that cannot come off for want of a tray, while some trays are stuck."""
        live, trays = self.live, self.live.state.trays
        if causes := [cause for name, causes in self.stuck.items() if name in trays for cause in causes]:
            served = {
                it.setup for it in trays.values() if it.phase == "collecting" and it.name not in self.stuck
            }
            for name in live.layout.tray_shares:
                if name not in served and live.workpieces.mounted[name]:
                    self.note(causes, live.layout.setups[name].part, live.workpieces.passed[name])

    def whole_parts(self) -> None:
        """What stops all work on a part type, or on every one."""
        live, workpieces = self.live, self.live.workpieces
        everything = self.all_of(live.line.vehicles)
        if "pause" in self.overrides:
            everything.append(self.overrides["pause"])
        is_drained = "drain" in self.overrides and not any(workpieces.in_process.values())
        for part in live.line.parts if everything or is_drained else live.overrides.held_parts:
            held = self.overrides.get(f"hold-part:{part}")
            if is_drained:
                self.note([self.overrides["drain"]], part, workpieces.supply(part))
            elif workpieces.in_process[part] or live.demand.wanted(part, self.now) > 0:
                self.note([*everything, held] if held else everything, part, live.state.parts[part].stock)
