"""The daemon's forecast, its alarm and its questions, with the real worker and `cellctl forecast`."""

import asyncio
import sys
from datetime import datetime

import pytest
from structlog.testing import capture_logs

from controller.cell.overrides import AddOrder, CancelOrder
from controller.cell.views.forecast import EarliestPromise
from controller.daemon import forecaster
from controller.errors import CannotError
from controller.journal.history import History
from controller.journal.schema import journal_path, reading
from controller.line.calendar import DAY
from tests.support.commands import run
from tests.support.mocked import Mocked, until


@pytest.fixture
def prompt_and_quiet(monkeypatch):
    """At its low priority the worker would wait for all other tests. The log would end up in the JSON."""
    code = "from controller.daemon.forecast_worker import main; main(niceness=0)"
    monkeypatch.setattr(forecaster, "WORKER", (sys.executable, "-c", code))
    with capture_logs():
        yield


async def test_a_late_order_raises_an_alarm_at_once_and_questions_change_nothing(tmp_path, prompt_and_quiet):
    async with Mocked(tmp_path, "forecast.days=3", "demand.scale=0.3", speed=600) as cell:
        await cell.start()
        running = cell.running
        first = await until(lambda: running.view().forecast)
        await until(lambda: running.view().forecast.made_at > first.made_at)
        due = running.view().day + DAY
        await running.submit(AddOrder(order="BIG", part="cover", quantity=5000, due=due, rush=False), "otto")
        await until(lambda: "late-orders" in cell.alarms())
        assert running.view().forecast.orders["BIG"].late

        def cellctl(*arguments, **options):
            return asyncio.to_thread(run, "forecast", "--config", cell.config, *arguments, **options)

        said = (await cellctl("--days", 2, "--json", "--output", tmp_path / "f.csv")).json
        assert '"BIG","cover",5000' in (tmp_path / "f.csv").read_text()
        assert said["orders"]["BIG"].items() >= {"finish": None, "late": True, "cause": "work ahead"}.items()
        assert (list(said["runs_dry"]), said["assumptions"]) == (["MILL-A", "MILL-B"], [])
        assert datetime.fromisoformat(said["made_at"]).timestamp() / 60 > first.made_at

        await running.submit(CancelOrder(order="BIG"), "otto")
        await until(lambda: "late-orders" not in cell.alarms())
        (sheet := tmp_path / "more.csv").write_text(f"order,part,quantity,due\nNEW,cover,400,{due}\n")
        what_if = await cellctl("--days", 2, "--orders", sheet, "--down", "CART", "--set", "demand.scale=0.1")
        assert "Orders that are new and late: 1." in " ".join(what_if.out.split())

        asked = [running.ask(EarliestPromise("cover", 4)) for _ in range(2)]
        promise, refusal = await asyncio.gather(*asked, return_exceptions=True)
        assert promise.day <= running.view().day + 2 * DAY
        assert isinstance(refusal, CannotError) and "Another question" in str(refusal)
        assert (running.view().orders, running.view().standing) == ((), ())
    with reading(journal_path(cell.line.state_dir)) as db:
        assert {each.device for each in History(db).timings()} >= {"CART", "DOCK"}

    promised = (await cellctl("--promise", "cover=4", "--json")).json
    assert promised["day"] and "The daemon does not answer" in promised["result"]
    for arguments, words in (
        (("--down", "MILL-C"), 'Did you mean "MILL-'),
        (("--promise", "cover"), "write it as housing=20"),
        (("--promise", "covr=3"), 'Did you mean "cover"?'),
        (("--set", "fixtures.PLATE.count=0"), "--set fixtures.PLATE.count"),
    ):
        assert words in (await cellctl(*arguments, expect=2)).err


async def test_a_forecast_that_cannot_be_made_is_an_alarm_and_the_line_runs_on(tmp_path, monkeypatch):
    monkeypatch.setattr(forecaster, "WORKER", ("false",))
    async with Mocked(tmp_path, "forecast.days=1") as cell:
        await cell.start()
        await until(lambda: "no-forecast" in cell.alarms())
        await cell.parts()
        with pytest.raises(CannotError, match="keeps dying"):
            await cell.running.ask(EarliestPromise("cover", 1))
