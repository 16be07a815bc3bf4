"""Forecasts from a journal, for the daemon's worker and for `cellctl forecast`."""

from collections.abc import Callable

from controller.cell.state import State
from controller.cell.views.forecast import EarliestPromise, Effect, Forecast, Promise, WhatIf
from controller.forecast.questions import earliest_promise, effect_of, forecast_of
from controller.forecast.start import Change, Present
from controller.forecast.times import learn
from controller.journal.history import History
from controller.journal.recovery import Reader
from controller.journal.schema import journal_path, reading
from controller.line.model import Line
from controller.planning.deadline import Deadline


def read_present(line: Line, now: Callable[[State], float]) -> Present:
    """Under the line that the daemon runs, whatever its files say by now. Raises `CannotError`."""
    path = journal_path(line.state_dir)
    with reading(path) as db:
        cell, timings = Reader(path, db, line).recover().cell, History(db).timings()
    return Present(cell.line, cell.state, now(cell.state), learn(cell.live.layout, timings))


def answer(line: Line, request: tuple[float, EarliestPromise | WhatIf | None]) -> Forecast | Promise | Effect:
    now, question = request
    return answer_from(read_present(line, lambda _: now), question)


def answer_from(present: Present, question: EarliestPromise | WhatIf | None) -> Forecast | Promise | Effect:
    settings = present.line.forecast
    deadline = Deadline(settings.question_seconds)
    match question:
        case None:
            return forecast_of(present, settings.days)
        case EarliestPromise(part, quantity):
            return earliest_promise(present, part, quantity, settings.promise_days, deadline=deadline)
        case WhatIf(down, orders):
            after = forecast_of(present, settings.days, Change(down, orders), deadline)
            return effect_of(forecast_of(present, settings.days, deadline=deadline), after)
