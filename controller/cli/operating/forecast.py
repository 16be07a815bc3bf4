"""`cellctl forecast`: when each order will be done, what would change that, and what can be promised."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from controller.cell.order_book import MOST_PARTS
from controller.cell.state import State
from controller.cell.views.forecast import Due, Forecast
from controller.cli.common import AsJson, Config, known_devices, print_json
from controller.cli.output.listing import print_report, print_result
from controller.cli.planning.day_options import Settings
from controller.cli.sheet_options import reads_sheets
from controller.daemon.forecasting import read_present
from controller.errors import BadInputError, CannotError
from controller.forecast.questions import earliest_promise, effect_of, forecast_of
from controller.forecast.start import Change, Present
from controller.line.calendar import local_time
from controller.line.layout import Layout
from controller.line.messages import no_such, quoted
from controller.line.model import Calendar, Line
from controller.line.reader import read_line
from controller.line.settings.forecast import MOST_DAYS, ForecastSettings
from controller.line.sheets import SheetStyle, read_orders
from controller.web.reports import Report
from controller.web.reports.forecast import clock_time, effect_table, tables_of
from controller.web.reports.forecast_export import forecast_csv, forecast_xlsx
from controller.web.reports.output import write_file

_WRITERS: dict[str, Callable[[Calendar, Forecast], bytes]] = {".xlsx": forecast_xlsx, ".csv": forecast_csv}


@reads_sheets
def forecast(
    config: Config,
    days: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, max=MOST_DAYS, help="How far to look. Default: 14, or 28 to promise."
        ),
    ] = None,
    down: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="What if this device were down? May be repeated.")
    ] = None,
    orders: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What if these orders, CSV or xlsx, were imported?")
    ] = None,
    settings: Settings = None,
    promise: Annotated[
        str | None,
        typer.Option(metavar="PART=N", help="Find the earliest day that can be promised for N of this part."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the forecast, as .xlsx or .csv.")
    ] = None,
    as_json: AsJson = False,
    *,
    style: SheetStyle,
) -> None:
    """Say when each order will be done, or what --down, --orders and --set would change. It changes nothing.

    Example: cellctl forecast --down HMC-2 --set pallets.TOMB.count=14 --config cell.toml
    """
    if output and (promise is not None or output.suffix.lower() not in _WRITERS):
        raise BadInputError(f"--output {output}: give a name that ends in .xlsx or .csv, and no --promise.")
    line = read_line(config)
    supposed = read_line(config, settings) if settings else None
    present, notes = _present(line)
    known, ahead = supposed or present.line, (supposed or line).forecast
    change = Change(
        down=tuple(known_devices("--down", down or (), Layout(known))),
        orders=tuple(read_orders(orders, style, known.parts)) if orders else (),
        line=supposed,
    )
    if promise is not None:
        part, quantity = _enquiry(promise, known)
        found = earliest_promise(present, part, quantity, days or ahead.promise_days, change)
        text = "\n".join([found.text, *notes])
        print_result(text, as_json=as_json, part=part, quantity=quantity, day=found.day)
        raise typer.Exit(0 if found.day else 1)

    days = days or ahead.days or ForecastSettings().days
    made = forecast_of(present, days, change)
    made = replace(made, assumptions=(*notes, *made.assumptions))
    effect = effect_of(forecast_of(present, days), made) if down or orders or settings else None
    calendar = known.calendar
    if output:
        write_file(output, _WRITERS[output.suffix.lower()](calendar, made))
    if as_json:
        result = _as_json(calendar, made)
        if effect:
            result["summary"] = effect.text
            result["changes"] = [
                {"before": was and _due(calendar, was), "after": _due(calendar, now)}
                for was, now in effect.shifts
            ]
        print_json(result)
        return
    span = f"{known.name}, from {clock_time(calendar, made.made_at)} to {clock_time(calendar, made.horizon)}."
    late = f"Late orders: {sum(each.late for each in made.orders.values())} of {len(made.orders)}."
    subtitle = " ".join([span, *([late] if made.orders else []), *made.assumptions])
    tables = tables_of(calendar, made)
    if effect:
        tables = [effect_table(calendar, effect), *(each for each in tables if each.title == "Machines")]
    print_report(Report("What if" if effect else "Forecast", subtitle, tables=tables))


def _present(line: Line) -> tuple[Present, list[str]]:
    notes = []

    def now(state: State) -> float:
        from controller.server.client import read_time  # slow to load, and not needed without a journal

        try:
            return asyncio.run(read_time(line))
        except CannotError:
            notes.append("The daemon does not answer, and is taken to go on now from where it stopped.")
            return time.time() / 60 if state.speed == 1 else state.now

    present = read_present(line, now)
    if present.state.day is None or not any(each.status for each in present.state.devices.values()):
        raise CannotError("No device has reported yet, so there is nothing to go by. See `cellctl status`.")
    return present, notes


def _enquiry(text: str, line: Line) -> tuple[str, int]:
    part, _, number = (each.strip() for each in text.rpartition("="))
    if not (part and number.isdecimal() and len(number) < 10 and 1 <= int(number) <= MOST_PARTS):
        example = f"{next(iter(line.parts), 'P101')}=20"
        raise BadInputError(
            f"--promise {quoted(text)}: write it as {example}, with 1 to {MOST_PARTS:,} parts."
        )
    if problems := no_such("--promise", "part", [part], line.parts):
        raise BadInputError(*problems)
    return part, int(number)


def _iso(calendar: Calendar, minute: float | None) -> str | None:
    return None if minute is None else local_time(calendar, minute).isoformat(timespec="seconds")


def _due(calendar: Calendar, due: Due) -> dict[str, Any]:
    return {
        "order": due.order or None,
        "part": due.part,
        "quantity": due.quantity,
        "due": due.day,
        "made": due.made,
        "made_by_due": due.by_deadline,
        "finish": _iso(calendar, due.finish),
        "late": due.late,
        "cause": due.cause,
        "why": due.why,
    }


def _as_json(calendar: Calendar, made: Forecast) -> dict[str, Any]:
    return {
        "made_at": _iso(calendar, made.made_at),
        "horizon": _iso(calendar, made.horizon),
        "assumptions": made.assumptions,
        "orders": {id: _due(calendar, each) for id, each in made.orders.items()},
        "standing": [_due(calendar, each) for each in made.standing],
        "runs_dry": {name: _iso(calendar, at) for name, at in made.runs_dry.items()},
        "real_times": [each._asdict() for each in made.differences],
    }
