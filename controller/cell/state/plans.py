"""The plan in use, the request for the next, and how far the machines have got with their shares."""

from dataclasses import dataclass, field

from controller.cell.moments import Moment
from controller.planning.plan import Plan, Situation


@dataclass(slots=True)
class Planning:
    plan: Plan | None = None
    revision: int = 0
    planned_at: Moment = 0.0
    reason: str = ""
    previous_minutes: dict[str, dict[str, float]] = field(default_factory=dict)
    worked: dict[str, dict[str, float]] = field(default_factory=dict)  # minutes started under this plan
    proposed: bool = False  # its retooling awaits consent
    retooled_at: Moment | None = None
    refused_at: Moment | None = None  # when a retooling was last rejected, or not carried out
    gist: list[str] = field(default_factory=list)  # of the work in hand, at the last request

    stale: str = "first start"  # why a new plan is needed
    asked_by_hand: bool = False
    not_before: Moment = 0.0
    request: int = 0
    pending: Situation | None = None  # the unanswered request
    pending_reason: str = ""
    requested_at: list[Moment] = field(default_factory=list)  # the last few
    failure: str = ""


class Shares:
    """Made anew for each plan."""

    def __init__(self, planning: Planning) -> None:
        self._worked = planning.worked
        minutes = planning.plan.minutes if planning.plan else {}
        self._planned: dict[str, dict[str, float]] = {}  # by operation and machine
        for machine, own in minutes.items():
            for operation, share in own.items():
                if share:
                    self._planned.setdefault(operation, {})[machine] = share
        self._totals = {operation: sum(own.values()) for operation, own in self._planned.items()}
        self._started: dict[str, float] = {}
        #: Each machine's share of the planned work that no machine has started yet.
        self.remaining_minutes = {machine: float(sum(own.values())) for machine, own in minutes.items()}
        for own in self._worked.values():
            for operation, worked in own.items():
                self._count(operation, worked)

    def start(self, machine: str, operation: str, minutes: float) -> None:
        own = self._worked.setdefault(machine, {})
        own[operation] = own.get(operation, 0.0) + minutes
        self._count(operation, minutes)

    def _count(self, operation: str, minutes: float) -> None:
        before = self._started.get(operation, 0.0)
        self._started[operation] = before + minutes
        if (total := self._totals.get(operation, 0.0)) > before:
            done = min(minutes, total - before) / total
            for machine, share in self._planned[operation].items():
                self.remaining_minutes[machine] = max(0.0, self.remaining_minutes[machine] - done * share)

    def lead_minutes(self, machine: str, operation: str) -> float:
        """The minutes of an operation that a machine has started under this plan, beyond its share."""
        if operation not in self._totals:
            return 0.0
        share = self._planned[operation].get(machine, 0.0) / self._totals[operation]
        return self._worked.get(machine, {}).get(operation, 0.0) - self._started.get(operation, 0.0) * share
