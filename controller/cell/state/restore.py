"""What the cell keeps in mind from a restore of its journal until its records have been put right."""

from dataclasses import dataclass, field

from controller.cell.moments import Moment


@dataclass(slots=True)
class Restore:
    # As the backup had them:
    at: Moment
    last_command: int
    serials_issued: dict[str, int]
    #: The devices that have not reported since, each with the command ids that the backup can explain.
    unheard: dict[str, list[int]]
    #: When a device showed that the plant has worked since the backup. Only then is there a checklist.
    moved_on_at: Moment | None = None
    confirmed: list[str] = field(default_factory=list)  # the checklist's items
    accounted_for: list[str] = field(default_factory=list)  # parts that were begun since, and have left
