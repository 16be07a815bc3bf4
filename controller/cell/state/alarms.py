"""Alarms as they stand. `cell.alarms` says what raises them."""

from dataclasses import dataclass

from controller.cell.moments import Moment


@dataclass(slots=True)
class Alarm:
    code: str
    subject: str
    message: str
    raised_at: Moment
    active: bool = True
    acknowledged_by: str = ""
    comment: str = ""
    commented_by: str = ""
