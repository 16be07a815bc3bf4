"""Loading and running with the unstaffed hours in view. Any such stretch is a *night*, a weekend included.

Nobody reloads a pallet at night, so the machines then do only what the faces hold. The longest work is
therefore kept for the night, and the short work, whose pallets keep coming back, is done by day.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from controller.cell.commands import loads_in
from controller.cell.live import Live
from controller.cell.state.carriers import Pallet

if TYPE_CHECKING:
    from controller.cell.decide.loading import Offer


@dataclass(slots=True)
class Aim:
    """What one pallet's load is for."""

    purpose: Literal["urgency", "day", "night"]
    missing_minutes: float = 0.0  # of machine work, to last until people are back

    @property
    def for_night(self) -> bool:
        return self.purpose == "night"

    def cannot_wait(self, offer: "Offer") -> bool:
        return self.purpose != "urgency" and offer.days_to_spare <= 0

    def preference(self, offer: "Offer") -> tuple[float, ...]:
        """Lowest first."""
        if self.cannot_wait(offer):
            return (offer.urgency.slack_days,)
        if self.purpose == "day":
            return offer.minutes, offer.urgency.slack_days
        if self.purpose == "night" and self.missing_minutes > 0:
            return -offer.minutes, offer.urgency.slack_days
        return (offer.urgency.slack_days,)

    def reason_for(self, offer: "Offer") -> str:
        if not offer.urgency.not_rush:
            return "it is for a rush order"
        if self.cannot_wait(offer):
            return "it cannot wait another day"
        if self.purpose == "day":
            return "it is short, so the pallet will be back for more"
        if self.purpose == "night" and self.missing_minutes > 0:
            return "it is long, to last while nobody is there"
        return "it is the most urgent"

    def count(self, offer: "Offer") -> None:
        self.missing_minutes -= offer.minutes


def minds_the_night(live: Live) -> bool:
    return not live.layout.staffing.always and live.line.dispatch.rule != "earliest-due"


def loaded_minutes(live: Live, pallet: Pallet, now: float) -> float:
    """The machine work that is on a pallet, or going on it."""
    work = live.devices[pallet.busy].open_command if pallet.busy else None
    if work and pallet.busy in live.line.stations:
        return sum(
            [it.setup.cycle_minutes(len(it.serials)) for it in loads_in(live.layout, pallet, work.command)]
        )
    if pallet.need != "cycle":
        return 0.0
    minutes = live.queues.machine_minutes(pallet)
    if work and pallet.busy in live.line.machines:
        minutes -= min(work.minutes, work.minutes - (work.expected_end - now))
    return max(0.0, minutes)


def aim_for(live: Live, pallet: Pallet, station: str, now: float) -> Aim:
    if not minds_the_night(live) or not live.layout.needs_people(station):
        return Aim("urgency")
    shifts = live.layout.staffing.shifts(now)
    (_, leave), (back, _) = next(shifts), next(shifts)
    machines = max(1, sum([not live.devices[name].out for name in live.line.machines]))
    loaded = by_day = 0.0
    waiting = 0
    for other in live.state.pallets.values():
        if minutes := loaded_minutes(live, other, now):
            loaded += minutes
            is_running = other.busy in live.line.machines
            if is_running or not other.for_night:
                by_day += minutes
                waiting += not is_running
    if waiting < machines and now + by_day / machines + 60 < leave:
        return Aim("day")
    return Aim("night", machines * (back - now) - loaded)


def running_order(live: Live, pallet: Pallet, now: float) -> tuple[float, ...]:
    """Which pallet a machine takes first; lowest first."""
    if pallet.need != "cycle" or not minds_the_night(live):
        return ()
    minutes = live.queues.machine_minutes(pallet)
    if live.layout.staffing.minutes_left(now):
        return pallet.for_night, minutes
    return (-minutes,)
