"""Reports and stories, read from the journal. The daemon may be running or not."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from itertools import chain

from controller.cell.core import Cell
from controller.cell.history import Activity, Note
from controller.errors import BadInputError
from controller.handshake import Health
from controller.journal.history import History
from controller.journal.recovery import Reader
from controller.journal.schema import journal_path, reading
from controller.line.calendar import DAY, day_of, day_start, local_time, shifts_of
from controller.line.model import Line
from controller.web.reports import Report, Table, build_report

MOST_NOTES = 200
MOST_STORY_ENTRIES = 500
_KINDS = {"override": "Override", "alarm": "Alarm", "plan": "Plan", "part": "Part"}


@dataclass(frozen=True, slots=True)
class Period:
    day: date
    shift: int | None  # from 1; None for the whole day
    start: float
    end: float  # cut short at the present
    is_open: bool


class Records:
    def __init__(self, line: Line, history: History, cell: Cell, now: float | None) -> None:
        self._line, self.history, self._cell = line, history, cell
        self.now = max(now or 0, cell.state.now)

    def period(self, day: date | None = None, shift: int | None = None) -> Period:
        calendar = self._line.calendar
        day = day or day_of(calendar, self.now)
        shifts = shifts_of(calendar, day)
        if shift is not None and not 1 <= shift <= len(shifts):
            raise BadInputError(f"There is no shift {shift}. Give one from 1 to {len(shifts)}.")
        start, end = (shifts[0][0], shifts[-1][1]) if shift is None else shifts[shift - 1]
        # The hours before the very first start were neither busy nor idle.
        first = (self.history.span() or (start, end))[0]
        start = first if start < first < end else start
        return Period(day, shift, start, max(start, min(end, self.now)), self.now < end)

    def report(self, period: Period) -> Report:
        start, end = period.start, period.end
        works = chain(self.history.activities(start, end), self._unfinished())
        what = "Day" if period.shift is None else f"Shift {period.shift}"
        tables = [*self._deliveries(period), *self._orders(period), self._notes(period)]
        title = f"{what} report, {period.day:%a %d %b %Y}"
        return build_report(self._line, works, start, end, title=title, tables=tables)

    def story(self, name: str, day: date | None = None) -> list[Activity | Note]:
        """A part's whole life, or a carrier's day: the latest of it, if no day is given."""
        if name not in self._cell.live.carriers and (story := self.history.part_story(name)):
            return story
        if day is None:
            return self.history.carrier_story(name, latest=MOST_STORY_ENTRIES)
        start, end = (day_start(self._line.calendar, each) for each in (day, day + DAY))
        return self.history.carrier_story(name, start, end)

    def _unfinished(self) -> Iterator[Activity]:
        for name, it in self._cell.view(self.now).devices.items():
            status = self._cell.state.devices[name].status
            if it.down_since is not None:
                yield Activity(it.down_since, self.now, name, "down")
            if it.activity != "idle" and it.busy_since is not None and status and status.health is Health.UP:
                yield Activity(it.busy_since, self.now, name, it.activity, it.carrier, it.operation)

    def _deliveries(self, period: Period) -> Iterator[Table]:
        if period.shift is None and (results := self.history.day_results(period.day, period.day)):
            rows = [(it.part, it.due, it.good, it.scrap, it.late, it.stock) for it in results]
            yield Table(
                "Delivery", ("Part", "Due", "Good", "Scrap", "Late", "Stock left"), rows, parts_in="rows"
            )

    def _orders(self, period: Period) -> Iterator[Table]:
        booked = [each for each in self._cell.state.orders.values() if each.order.due == period.day]
        if booked:
            rows = [(it.order.id, it.order.part, it.order.quantity, it.delivered) for it in booked]
            note = "Stock is delivered at the end of the day." if period.is_open else ""
            yield Table("Orders due", ("Order", "Part", "Quantity", "Delivered"), rows, note)

    def _notes(self, period: Period) -> Table:
        # An override may be the very last thing that happened.
        end = period.end + 1 if period.is_open else period.end
        notes = self.history.notes(
            period.start, end, kinds=("override", "alarm", "plan", "part"), latest=MOST_NOTES
        )
        rows = [
            (f"{local_time(self._line.calendar, it.at):%H:%M}", _KINDS[it.kind], it.subject, it.text)
            for it in notes
        ]
        note = f"Only the latest {MOST_NOTES} are shown." if len(notes) == MOST_NOTES else ""
        return Table("Events", ("Time", "Kind", "Who or what", "What happened"), rows, note)


@contextmanager
def open_records(line: Line, now: float | None = None) -> Iterator[Records]:
    """Without `now`, the present is the journal's last event. Raises `CannotError`."""
    path = journal_path(line.state_dir)
    with reading(path) as db:
        yield Records(line, History(db), Reader(path, db, line).recover().cell, now)
