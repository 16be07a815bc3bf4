"""Keeps the forecast fresh and answers clients' questions, in a worker that is not the solver's."""

import asyncio
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import structlog

from controller.cell import events
from controller.cell.alarms import FORECAST_CODES
from controller.cell.overrides import RefusedError
from controller.cell.views.forecast import EarliestPromise, Effect, Promise, WhatIf
from controller.daemon.control import Control
from controller.daemon.worker_process import NoAnswerError, WorkerProcess
from controller.errors import CannotError
from controller.forecast import alarms
from controller.line.model import Line

log = structlog.get_logger()

WORKER = (sys.executable, "-P", "-m", "controller.daemon.forecast_worker")
_RENEW_MINUTES = 10  # of plant time, which leaves five for making the next
_LIMIT_SECONDS = 300
_SPARE_SECONDS = 30  # beyond a question's own limit, for a worker that must start first
_LEAST_REST_SECONDS = 1.0  # so that a burst of events brings one forecast
_REST_PER_WORK = 4  # while nothing has happened, which matters only at a high --speed
_IDLE_OVERRIDES = ("AcknowledgeAlarm", "CommentOnAlarm")


def matters(event: events.Event) -> bool:
    """A new day, an outage, scrap and a change of the orders each bring a new plan."""
    match event:
        case events.Overridden(name=name):
            return name not in _IDLE_OVERRIDES
        case events.AlarmRaised(code=code) | events.AlarmCleared(code=code):
            return code not in FORECAST_CODES
    return isinstance(event, events.PlanArrived | events.DayOpened | events.Reconfigured)


class Forecaster:
    def __init__(self, line: Line, control: Control) -> None:
        self._settings, self._control = line.forecast, control
        self._worker = WorkerProcess("forecaster", WORKER, line)
        self._turn = asyncio.Lock()  # first come, first served, so questions cannot keep a renewal out
        self._has_news = asyncio.Event()
        self._is_asked = False
        self._alarms = alarms.LateAlarms()
        control.on_events = self._on_events

    def _on_events(self, told: Iterable[events.Event]) -> None:
        if any(map(matters, told)):
            self._has_news.set()

    async def run(self) -> None:
        control = self._control
        if not self._settings.days:
            self._end_alarms()
            await asyncio.Event().wait()
        try:
            while True:
                if not self._is_ready():
                    await asyncio.sleep(_LEAST_REST_SECONDS / 4)
                    continue
                self._has_news.clear()
                began, due = time.monotonic(), control.clock.now() + _RENEW_MINUTES
                await self._renew()
                took = min(time.monotonic() - began, 60)
                await asyncio.sleep(_LEAST_REST_SECONDS)
                with suppress(TimeoutError):
                    async with asyncio.timeout(max(control.clock.seconds_until(due), _REST_PER_WORK * took)):
                        await self._has_news.wait()
        finally:
            await self._worker.stop()

    async def ask(self, question: EarliestPromise | WhatIf) -> Promise | Effect:
        """One at a time. Raises `CannotError`."""
        if not self._settings.days:
            raise RefusedError("state", "Forecasts are off: forecast.days is 0.")
        if self._control.cell.state.planning.plan is None:
            raise RefusedError("state", "There is no plan yet, and so no forecast. Ask again in a moment.")
        if self._is_asked:
            raise CannotError("Another question is being worked on. Ask again in a moment.")
        self._is_asked = True
        try:
            answer: Promise | Effect = await self._work(question, self._settings.question_seconds)
        finally:
            self._is_asked = False
        return answer

    def _is_ready(self) -> bool:
        cell = self._control.cell
        has_plan = cell.state.planning.plan is not None and not cell.state.planning.pending
        return has_plan and not (cell.is_starting or self._control.halted)

    async def _renew(self) -> None:
        control = self._control
        try:
            forecast = await self._work(None, _LIMIT_SECONDS - _SPARE_SECONDS)
        except CannotError as error:
            control.on_forecast(
                None, alarms.failed(str(error), control.cell.state.alarms, control.clock.now())
            )
            return
        log.debug("forecast", late_orders=sum(each.late for each in forecast.orders.values()))
        control.on_forecast(
            forecast, self._alarms.changes(forecast, control.cell.state.alarms, control.clock.now())
        )

    async def _work(self, question: EarliestPromise | WhatIf | None, seconds: float) -> Any:
        async with self._turn:
            try:
                answer = await self._worker.ask(
                    (self._control.clock.now(), question), seconds + _SPARE_SECONDS
                )
            except asyncio.CancelledError:
                await self._worker.stop()  # or its answer would be taken for that of the next question
                raise
        if isinstance(answer, str):
            raise NoAnswerError(answer)
        return answer

    def _end_alarms(self) -> None:
        """Those that were left from a time when forecasts were on."""
        control = self._control
        left = [it for it in control.cell.state.alarms.values() if it.active and it.code in FORECAST_CODES]
        control.on_forecast(None, [events.AlarmCleared(control.clock.now(), it.code, "") for it in left])
