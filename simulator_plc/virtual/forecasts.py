"""The controller's own forecasts during a simulated run, for the plant's record to judge."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from controller.cell.history import TIMINGS_KEPT, Record, Timing
from controller.forecast.questions import forecast_of
from controller.forecast.start import Present
from controller.forecast.times import learn
from controller.line.settings.forecast import ForecastSettings
from simulator_plc.virtual.rig import Rig
from simulator_plc.virtual.run import Run
from simulator_plc.virtual.trace import writing


class Learner:
    """Keeps a rig's timings, as the journal does, from the first call on."""

    def __init__(self) -> None:
        self._timings: list[Timing] = []

    def present(self, rig: Rig) -> Present:
        rig.on_history, rig.cell.live.takes_timings = self._note, True
        rig.settle()
        del self._timings[:-TIMINGS_KEPT]
        return Present(rig.line, rig.cell.state, rig.now, learn(rig.cell.live.layout, self._timings))

    def _note(self, history: list[Record]) -> None:
        self._timings += (each for each in history if isinstance(each, Timing))


@contextmanager
def forecasting(run: Run, path: Path) -> Iterator[Callable[[Rig], None]]:
    """Gives what is to be called at the start of each day."""
    learner, first_minute = Learner(), run.minute_of(0)
    days = run.line.forecast.days or ForecastSettings().days

    def minute(at: float | None) -> str:
        return "" if at is None else f"{at - first_minute:.4f}"

    with writing("--forecasts", path, ("made_minute", "order", "finish_minute")) as write_rows:

        def write(rig: Rig) -> None:
            made = forecast_of(learner.present(rig), days)
            write_rows([(minute(made.made_at), id, minute(due.finish)) for id, due in made.orders.items()])

        yield write
