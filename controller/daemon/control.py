"""The one loop that changes the cell's state: facts in, a step of the core, the journal, and only then out.

A turn of the loop never awaits, so whatever another task sees of the cell is in the journal.

The loop halts while the journal cannot be written, or another controller is on a device. Halted, it hears
nothing and commands nothing. It goes on as a daemon starts: from the journal, and each device's latest word.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Protocol

import structlog

from controller.cell.alarms import alarm_id
from controller.cell.core import Cell
from controller.cell.events import (
    AlarmCleared,
    AlarmRaised,
    CommandIssued,
    Event,
    LinkLost,
    PlanArrived,
    PlanFailed,
    PlanRequested,
    Reported,
    Started,
)
from controller.cell.overrides import Override, Pause, RefusedError, SetPlantTime
from controller.cell.reconfigure import Proposal
from controller.cell.views.forecast import Forecast
from controller.daemon.clock import PlantClock, latest_believable_start
from controller.daemon.event_log import log_event
from controller.daemon.systemd import Notifier
from controller.handshake import Command, Status
from controller.journal.store import Journal
from controller.journal.writer import WriteError
from controller.line.model import Line
from controller.planning.plan import Plan

log = structlog.get_logger()

TICK_SECONDS = 0.25
_QUIET_SECONDS = 0.005  # after a turn, for its commands to leave before anything else is done
_RETRY_SECONDS = 1.0
_CLOCK_ALARM_SECONDS = 60
_CLOCK_AGREES_SECONDS = 5
_TYPED_TIME_MINUTES = 5  # how far a time that a person gives may be from the computer's


class Devices(Protocol):
    def send(self, device: str, command: Command) -> None: ...
    def withdraw(self, device: str) -> None: ...


class Planner(Protocol):
    def ask(self, request: PlanRequested) -> None: ...
    def follow(self, line: Line) -> None: ...


class Control:
    def __init__(self, journal: Journal, clock: PlantClock, notifier: Notifier) -> None:
        self._journal, self.clock, self._notifier = journal, clock, notifier
        alarm, last = self.cell.state.alarms.get("clock"), self.cell.state.now
        is_suspect = alarm and alarm.active and not alarm.acknowledged_by
        clock.resume(last, last if is_suspect else latest_believable_start(self.cell.line, last))

        #: The journal's alarm, for as long as the journal cannot take it.
        self.journal_alarm: AlarmRaised | None = None
        self.rivals: dict[str, str] = {}
        self.events = self.commands = 0
        self.turned_at = time.monotonic()
        #: Counts the changes to what people see.
        self.revision = 0
        self.forecast: Forecast | None = None
        #: Hears of every event, once no command is waiting.
        self.on_events: Callable[[Sequence[Event]], None] = lambda _: None

        self._facts: list[Event] = []
        self._reports: dict[str, Reported] = {}
        self._losses: dict[str, LinkLost] = {}
        self._overrides: deque[tuple[Override, str, asyncio.Future[str]]] = deque()
        self._sent: dict[str, Command] = {}
        self._untold: list[Event] = []
        self._must_start = True
        self._met_rival = False
        self._commanding = self._stopped = self._is_running = False
        self._retry_at = 0.0
        self._backup_problem: str | None = None  # until someone has looked
        self._due = asyncio.Event()

    @property
    def cell(self) -> Cell:
        return self._journal.cell

    @property
    def halted(self) -> bool:
        return bool(self.journal_alarm or self.rivals)

    # What other tasks hand in. None of it changes the cell.

    def on_report(self, device: str, status: Status) -> None:
        self._reports[device] = report = Reported(self.clock.now(), device, status)
        self._losses.pop(device, None)
        self._hear(report)

    def on_lost(self, device: str, reason: str) -> None:
        self._losses[device] = loss = LinkLost(self.clock.now(), device, reason)
        self._hear(loss)

    def on_rival(self, device: str, rival: str | None) -> None:
        if rival is None:
            self.rivals.pop(device, None)
        else:
            self.rivals[device], self._met_rival = rival, True
            self._halt()
        self._due.set()

    def on_answer(self, request: int, answer: Plan | str) -> None:
        now = self.clock.now()
        self._hear(
            PlanFailed(now, request, answer) if isinstance(answer, str) else PlanArrived(now, request, answer)
        )

    def on_forecast(self, forecast: Forecast | None, alarms: Sequence[Event]) -> None:
        """With None, the last one stays."""
        self.forecast = forecast or self.forecast
        self.revision += 1
        for alarm in alarms:
            self._hear(alarm)

    def on_backups(self, problem: str) -> None:
        self._backup_problem = problem

    async def submit(self, override: Override, who: str) -> str:
        if self._stopped:
            raise RefusedError("state", "The daemon is stopping.")
        answer: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        self._overrides.append((override, who, answer))
        self._due.set()
        return await answer

    def _hear(self, fact: Event) -> None:
        if not self._must_start:
            self._facts.append(fact)
            self._due.set()

    # A reload, between two turns of the loop.

    def journalled(self) -> dict[str, tuple[Status | None, Command | None]]:
        return {
            name: (it.status, self.cell.command_for(name)) for name, it in self.cell.state.devices.items()
        }

    def catch_up(self) -> None:
        """Takes in what has been heard, which is of the line as it is. Raises `RefusedError` if halted."""
        if self._stopped or not self._is_running:
            raise RefusedError("state", "The daemon is starting or stopping.")
        try:
            self._turn()
        except WriteError as error:
            self._lose_journal(error)
        if self.halted:
            raise RefusedError("state", "The cell is halted. Put that right first; its alarms say how.")

    def reconfigure(self, proposal: Proposal, who: str, switch_links: Callable[[], set[str]]) -> None:
        event = self.cell.reconfigure(self.clock.now(), proposal, who)
        try:
            self._carry_out([event])
        except WriteError as error:
            self._lose_journal(error)
            raise RefusedError("state", str(error)) from None
        self._planner.follow(self.cell.line)
        for device in switch_links():
            for known in (self._sent, self._reports, self._losses):
                known.pop(device, None)
        if self._commanding:
            self._command([event])
        self._due.set()

    # The loop.

    async def run(self, devices: Devices, planner: Planner) -> None:
        """Ends only by being cancelled, or by a fault that a new start from the journal must cure."""
        self._devices, self._planner, self._is_running = devices, planner, True
        tick_seconds = min(TICK_SECONDS, self._notifier.feed_seconds or TICK_SECONDS)
        upkeep_at = time.monotonic()
        try:
            while True:
                try:
                    busy = self._turn()
                    # A busy line may never be quiet, and upkeep cannot wait for ever.
                    if time.monotonic() >= upkeep_at + (tick_seconds if busy else 0):
                        upkeep_at = time.monotonic() + tick_seconds
                        self._keep_up()
                    elif not busy:
                        self._tell()
                except WriteError as error:
                    self._lose_journal(error)
                    busy = False
                self.turned_at = time.monotonic()
                self._notifier.feed_watchdog()
                await self._rest(_QUIET_SECONDS if busy else upkeep_at - self.turned_at)
        except asyncio.CancelledError:
            self._stop()
            raise

    async def _rest(self, seconds: float) -> None:
        if not self.halted:
            seconds = min(seconds, self.clock.seconds_until(self.cell.wake_at))
        timer = asyncio.get_running_loop().call_later(seconds, self._due.set)
        self._due.clear()
        try:
            await self._due.wait()
        finally:
            timer.cancel()

    def _turn(self) -> bool:
        """Returns whether anything happened."""
        before = self.events
        if self.journal_alarm:
            self._retry_journal()
        if not self.journal_alarm:
            if self._met_rival:
                self._give_way()
            if not self.rivals:
                self._step()
        while self._overrides:
            self._answer(*self._overrides.popleft())
        return self.events != before

    def _step(self) -> None:
        now = self.clock.now()
        facts, self._facts = self._facts, []
        if self._must_start:
            self._must_start = False
            facts = [Started(now, self.clock.speed), *self._alarm(now, "other-controller", "")]
            facts += (replace(report, at=now) for report in self._reports.values())
            facts += (replace(loss, at=now) for loss in self._losses.values())
        if facts or now >= self.cell.wake_at:
            self._carry_out(self.cell.step(now, facts))

    def _answer(self, override: Override, who: str, answer: asyncio.Future[str]) -> None:
        if answer.cancelled():
            return
        try:
            if self.journal_alarm:
                raise RefusedError("state", self.journal_alarm.message)
            if isinstance(override, SetPlantTime):
                override = self._by_the_wall_clock(override)
            text, events = self.cell.override(self.clock.now(), override, who)
            self._carry_out(events)
            if isinstance(override, SetPlantTime):
                self.clock.set(override.time.timestamp() / 60)
        except RefusedError as error:
            answer.set_exception(error)
        except WriteError as error:
            answer.set_exception(RefusedError("state", str(error)))
            self._lose_journal(error)
        else:
            answer.set_result(text)

    def _by_the_wall_clock(self, override: SetPlantTime) -> SetPlantTime:
        """Plant time follows the computer's clock from then on, so the person only vouches for that."""
        minute = self.clock.wall_minute()
        wall = datetime.fromtimestamp(minute * 60, UTC)
        if abs(override.time.timestamp() / 60 - minute) > _TYPED_TIME_MINUTES:
            reason = (
                f"The computer's clock says {wall:%Y-%m-%d %H:%M} UTC. If that is wrong, correct it first."
            )
            raise RefusedError("invalid", reason)
        return override.model_copy(update={"time": wall})

    def _carry_out(self, events: Sequence[Event]) -> None:
        if not events:
            return
        self._journal.write(events, self.cell.take_history())
        self.events += len(events)
        self.revision += 1
        self._untold += events
        for event in events:
            if type(event) is PlanRequested:
                self._planner.ask(event)
        if self._commanding or not (self._must_start or self.cell.is_starting):
            self._command(events)

    def _command(self, events: Sequence[Event]) -> None:
        """Brings the links into line with the commands that stand, be they new or from before a start."""
        if self._commanding and all(type(event) is Reported for event in events):
            return
        if not self._commanding:
            self._commanding = True
            log.info("commanding", lost=sorted(self._losses))
            self._notifier.status("Commanding")
        standing = self.cell.outstanding()
        for device, command in standing.items():
            if self._sent.get(device) != command:
                self._devices.send(device, command)
        for device in self._sent.keys() - standing.keys():
            self._devices.withdraw(device)
        self._sent = standing
        self.commands += sum(type(event) is CommandIssued for event in events)

    def _keep_up(self) -> None:
        self._tell()
        ahead_seconds = self.clock.steer()
        if not self.journal_alarm:
            self._watch_clock(ahead_seconds)
            if self._backup_problem is not None:
                self._set_alarm("backup", self._backup_problem)
            self._journal.tidy()

    def _tell(self) -> None:
        untold, self._untold = self._untold, []
        for event in untold:
            log_event(event)
        self.on_events(untold)

    def _stop(self) -> None:
        """The snapshot leaves the next start no event to replay."""
        self._stopped = True
        self._halt()
        self._tell()
        for *_, answer in self._overrides:
            if not answer.cancelled():
                answer.set_exception(RefusedError("state", "The daemon is stopping."))
        try:
            self._journal.snapshot()
        except WriteError as error:
            log.error("no snapshot at this stop", reason=str(error))

    # Halts, and the daemon's alarms about itself.

    def _halt(self) -> None:
        self._must_start, self._commanding = True, False
        self._facts.clear()
        for device in self._sent:
            self._devices.withdraw(device)
        self._sent = {}
        self.revision += 1

    def _lose_journal(self, error: WriteError) -> None:
        self._halt()
        self._journal.roll_back()
        self._retry_at = time.monotonic() + _RETRY_SECONDS
        self.journal_alarm = AlarmRaised(self.clock.now(), "journal", "", str(error))
        self._untold.append(self.journal_alarm)
        self._notifier.status(f"Halted. {error}")

    def _retry_journal(self) -> None:
        if time.monotonic() < self._retry_at:
            return
        self._retry_at = time.monotonic() + _RETRY_SECONDS
        try:
            self._journal.probe()
        except WriteError:
            return
        alarm, self.journal_alarm, now = self.journal_alarm, None, self.clock.now()
        assert alarm
        over = AlarmCleared(now, "journal", "")
        self._carry_out(self.cell.step(now, [Started(now, self.clock.speed), alarm, over]))
        self._untold = [event for event in self._untold if event is not alarm]

    def _give_way(self) -> None:
        """Pauses too, since what the other controller did is not in this journal."""
        now = self.clock.now()
        names = ", ".join(sorted(set(self.rivals.values())))
        message = (
            f"Another controller ({names or 'now gone'}) is on this cell's devices. Stop one of the two."
        )
        if raised := self._alarm(now, "other-controller", message):
            self._carry_out(self.cell.step(now, [Started(now, self.clock.speed), *raised]))
            self._notifier.status(f"Halted. {message}")
        if not self.cell.is_paused:
            self._carry_out(self.cell.override(now, Pause(), "the daemon, on meeting another controller")[1])
        self._met_rival = False

    def _watch_clock(self, ahead_seconds: float) -> None:
        if _CLOCK_AGREES_SECONDS < abs(ahead_seconds) < _CLOCK_ALARM_SECONDS:
            return
        message = ""
        if abs(ahead_seconds) >= _CLOCK_ALARM_SECONDS:
            side = "ahead of" if ahead_seconds > 0 else "behind"
            message = (
                f"The computer's clock was found {abs(ahead_seconds) / 60:,.0f} minutes {side} plant time. "
                "If it is wrong, correct it. If it is right, run `cellctl override set-plant-time now`, "
                "with --stopped if the cell stood for that time."
            )
        self._set_alarm("clock", message)

    def _set_alarm(self, code: str, message: str) -> None:
        now = self.clock.now()
        if change := self._alarm(now, code, message):
            self._carry_out(self.cell.step(now, change))

    def _alarm(self, now: float, code: str, message: str) -> list[Event]:
        """What makes the alarm stand or, without a message, end. Nothing if that is so already."""
        alarm = self.cell.state.alarms.get(alarm_id(code, ""))
        if bool(message) == bool(alarm and alarm.active):
            return []
        return [AlarmRaised(now, code, "", message) if message else AlarmCleared(now, code, "")]
