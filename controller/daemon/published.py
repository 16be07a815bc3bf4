"""The running cell as the servers see it. A view is built only when someone asks, and then shared."""

import asyncio
import time
from dataclasses import replace

from controller.cell.alarms import SEVERITY
from controller.cell.overrides import Override, RefusedError, Reload
from controller.cell.running import Vitals
from controller.cell.views import AlarmView, CellView
from controller.cell.views.forecast import EarliestPromise, Effect, Promise, WhatIf
from controller.daemon.control import Control
from controller.daemon.forecaster import Forecaster
from controller.daemon.reloader import Reloader
from controller.line.model import Line

_FRESH_SECONDS = 0.25  # a view is shared for this long, whatever happens
_STALE_SECONDS = 1.0  # and no longer than this, since it shows the time
_MOST_SHARE = 0.05  # of the loop's time, which matters on a very large line
_STUCK_SECONDS = 10
# A shadow does not know where the carriers should be, so it can speak only of the devices.
_SHADOW_ALARMS = ("down", "unreachable", "cutter", "journal", "clock")


class PublishedCell:
    """A `RunningCell`."""

    def __init__(
        self, control: Control, forecaster: Forecaster, reloader: Reloader, *, shadow: bool = False
    ) -> None:
        self._control, self._forecaster, self._shadow = control, forecaster, shadow
        self._reloader = reloader
        self._build()

    @property
    def line(self) -> Line:
        return self._control.cell.line

    def view(self) -> CellView:
        age_seconds = time.monotonic() - self._built_at
        changed = self._revision != self._control.revision
        is_due = age_seconds >= self._fresh_seconds and (changed or age_seconds >= _STALE_SECONDS)
        if is_due or self._line is not self.line:
            self._build()
        return self._view

    async def next_view(self, seen: CellView) -> CellView:
        while (view := self.view()) is seen:  # noqa: ASYNC110 - time alone makes a view stale
            await asyncio.sleep(_FRESH_SECONDS / 2)
        return view

    async def submit(self, override: Override, who: str) -> str:
        if self._shadow:
            raise RefusedError("state", "This daemon only watches: it was started with --shadow.")
        if isinstance(override, Reload):
            return await self._reloader.reload(who, dry_run=override.dry_run)
        answer = await self._control.submit(override, who)
        self._built_at = float("-inf")
        return answer

    async def ask(self, question: EarliestPromise | WhatIf) -> Promise | Effect:
        return await self._forecaster.ask(question)

    def vitals(self) -> Vitals:
        control = self._control
        silent_seconds = time.monotonic() - control.turned_at
        turning, alarm = silent_seconds < _STUCK_SECONDS, control.journal_alarm
        problem = alarm.message if alarm else ""
        if not turning:
            problem = f"The control loop has not turned for {silent_seconds:.0f} seconds."
        return Vitals(turning, alarm is None, problem, control.events, control.commands)

    def _build(self) -> None:
        control, began = self._control, time.thread_time()
        view = control.cell.view(control.clock.now(), control.forecast)
        alarms = [each for each in view.alarms if not self._shadow or each.code in _SHADOW_ALARMS]
        if it := control.journal_alarm:
            unwritten = AlarmView(it.code, it.code, "", it.message, SEVERITY[it.code], it.at, True, "", "")
            alarms = [unwritten, *(each for each in alarms if each.id != unwritten.id)]
        self._view = replace(view, alarms=tuple(alarms), mode="halted" if control.halted else view.mode)
        self._line = self.line
        self._revision, self._built_at = control.revision, time.monotonic()
        self._fresh_seconds = max(_FRESH_SECONDS, (time.thread_time() - began) / _MOST_SHARE)
