"""`cellctl simulate`: the real cell core and planner against the plant's physics, in virtual time."""

import contextlib
import logging
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import date
from enum import StrEnum
from itertools import product
from pathlib import Path
from typing import Annotated

import typer

from controller.cell.history import Activity as Work
from controller.cli.common import AsJson, OptionalConfig, known_devices, print_json
from controller.cli.output.listing import print_report
from controller.cli.output.progress import progress
from controller.cli.output.simulation_tables import comparison_report, figures_of, orders_table, tables_of
from controller.cli.planning import day_options
from controller.cli.sheet_options import reads_sheets
from controller.errors import BadInputError
from controller.line.calendar import DAY, parse_day
from controller.line.layout import Layout
from controller.line.model import Line
from controller.line.orders import Order, unused_priorities
from controller.line.reader import read_line
from controller.line.sheets import SheetStyle, read_orders
from controller.web.reports import Report, build_report, check_report_path, write_report
from simulator_plc.plant import Activity
from simulator_plc.virtual import run as runs
from simulator_plc.virtual.compare import compare
from simulator_plc.virtual.forecasts import forecasting
from simulator_plc.virtual.rig import FIRST_DAY
from simulator_plc.virtual.scenario import Failure, Scenario, read_scenario
from simulator_plc.virtual.trace import DRIVES, FACES, TRACE, Record, recording

log = logging.getLogger(__name__)

Loading = StrEnum("Loading", ("resilient", "paper", "fixed"))
Dispatch = StrEnum("Dispatch", {"six_level": "six-level", "fifo": "fifo", "earliest_due": "earliest-due"})
_COMPARING = "Comparing policies"
_MOST_HOURS = 1_000_000


@reads_sheets
def simulate(
    days: Annotated[int, typer.Option(metavar="N", min=1, max=3660, help="The days that are measured.")],
    config: OptionalConfig = None,
    warmup_days: Annotated[
        int, typer.Option(metavar="N", min=0, max=3660, help="Days run before those.")
    ] = 0,
    seed: Annotated[int, typer.Option(metavar="S", help="Seeds failures, rejects and varying times.")] = 1,
    demand_scale: Annotated[
        float | None, typer.Option(metavar="X", help="Multiplies the standing demand.")
    ] = None,
    loading: Annotated[list[Loading] | None, typer.Option(help="Repeat it to compare.")] = None,
    dispatch: Annotated[list[Dispatch] | None, typer.Option(help="Repeat it to compare.")] = None,
    mtbf_hours: Annotated[
        float | None, typer.Option(metavar="H", help="Each machine's mean time up.")
    ] = None,
    mttr_hours: Annotated[float | None, typer.Option(metavar="H", help="The mean time of a repair.")] = None,
    down: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A device that is down throughout. May be repeated."),
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Scripted failures, scrap, orders and times, as TOML.")
    ] = None,
    orders: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An order book, CSV or xlsx. It is booked whole at the start."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="DAY", help="The first day of the run, warm-up included. Default: 2027-01-04."),
    ] = None,
    settings: day_options.Settings = None,
    trace: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every activity as CSV.")] = None,
    faces: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write what came off and went on each face, as CSV.")
    ] = None,
    drives: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write every edge of the track that is driven, as CSV."),
    ] = None,
    forecasts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each day's forecast of the orders, as CSV.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a report, .html or .csv.")
    ] = None,
    seeds: Annotated[
        int,
        typer.Option(
            metavar="N", min=1, max=1000, help="Run N seeds, from --seed up.", rich_help_panel=_COMPARING
        ),
    ] = 1,
    versus: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="Also run with this key changed. May be repeated.",
            rich_help_panel=_COMPARING,
        ),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Processes. Default: one a core.", rich_help_panel=_COMPARING),
    ] = None,
    as_json: AsJson = False,
    *,
    style: SheetStyle,
) -> None:
    """Run the controller against the plant's physics in virtual time, or compare policies over many seeds.

    Example: cellctl simulate --days 30 --warmup-days 7 --demand-scale 1.2
    """
    if report:
        check_report_path(report)
    shared = [*(settings or ()), *([] if demand_scale is None else [f"demand.scale={demand_scale}"])]
    first_day = FIRST_DAY if start is None else parse_day("--start", start)
    records = {record: path for record, path in ((TRACE, trace), (FACES, faces), (DRIVES, drives)) if path}
    book: tuple[Order, ...] = ()
    policies: dict[str, runs.Run] = {}
    for name, own in _policies(loading or [], dispatch or [], versus or []):
        line = read_line(config, [*shared, *own])
        befalls = _scenario(line, scenario, mtbf_hours, mttr_hours, down or [])
        if orders and not policies:
            book = _order_book(orders, style, line, first_day, warmup_days + days)
        policies[name] = runs.Run(line, days, warmup_days, seed, befalls, book, first_day)
    first = next(iter(policies.values()))
    if drives and not first.line.transport.layout:
        raise BadInputError("--drives: this line has no track. Name a LIF file in transport.layout.")
    subtitle = f"{first.line.name}: {days} day{'s' * (days > 1)} after {warmup_days} of warm-up"
    if len(policies) == seeds == 1:
        result, summary = _run_one(first, records, forecasts, report, f"{subtitle}, seed {seed}")
    elif records or forecasts:
        option = next(iter(records)).option if records else "--forecasts"
        raise BadInputError(f"{option} records one run. Give one policy and one seed with it.")
    else:
        numbers = range(seed, seed + seeds)
        with progress(len(policies) * seeds) as advance:
            compared = compare(policies, numbers, jobs or os.cpu_count() or 1, advance)
        result = {"seeds": list(numbers), "policies": [asdict(policy) for policy in compared]}
        summary = comparison_report(compared, numbers, subtitle)
        if report:
            write_report(summary, report)
    if as_json:
        print_json(result)
    else:
        print_report(summary)


def _policies(
    loading: list[Loading], dispatch: list[Dispatch], versus: list[str]
) -> Iterator[tuple[str, list[str]]]:
    """Each one's name and settings."""
    choices = (
        [(str(each), [f"planning.loading={each}"]) for each in loading] or [("", [])],
        [(str(each), [f"dispatch.rule={each}"]) for each in dispatch] or [("", [])],
        [("", []), *((each, [each]) for each in versus)],
    )
    for chosen in product(*choices):
        name = ", ".join(word for word, _ in chosen if word) or "as configured"
        yield name, [setting for _, settings in chosen for setting in settings]


def _order_book(path: Path, style: SheetStyle, line: Line, first_day: date, days: int) -> tuple[Order, ...]:
    book = tuple(read_orders(path, style, line.parts))
    last_day = first_day + (days - 1) * DAY
    if book and not any(first_day <= order.due <= last_day for order in book):
        earliest = min(order.release or order.due for order in book)
        raise BadInputError(
            f"{path}: no order is due in the run, from {first_day} to {last_day}. "
            f"Give --start a day up to {earliest}, or more --days."
        )
    if overdue := sum(order.due < first_day for order in book):
        log.warning(
            "%s: %d orders were due before the run starts on %s, and are late.", path, overdue, first_day
        )
    if warning := unused_priorities(line, book):
        log.warning("%s: %s", path, warning)
    return book


def _scenario(
    line: Line, path: Path | None, mtbf: float | None, mttr: float | None, down: list[str]
) -> Scenario:
    scenario = read_scenario(path, line) if path else Scenario()
    if (mtbf, mttr) != (None, None):
        if not all(hours and 0.01 <= hours <= _MOST_HOURS for hours in (mtbf, mttr)):
            raise BadInputError(
                f"Give --mtbf-hours and --mttr-hours together, each from 0.01 to {_MOST_HOURS:,}."
            )
        scenario = scenario.model_copy(update={"mtbf_hours": mtbf, "mttr_hours": mttr})
    failures = (Failure(device=name) for name in known_devices("--down", down, Layout(line)))
    return scenario.model_copy(update={"failures": (*scenario.failures, *failures)})


def _run_one(
    run: runs.Run, records: dict[Record, Path], forecasts: Path | None, report: Path | None, subtitle: str
) -> tuple[dict[str, object], Report]:
    works: list[Work] = []
    start, end = run.window
    with contextlib.ExitStack() as stack:
        writers = {it: stack.enter_context(recording(it, records[it], run.minute_of(0))) for it in records}
        on_drive = writers.pop(DRIVES, None)
        advance = stack.enter_context(progress(run.warmup_days + run.days))

        def record(it: Activity) -> None:
            for write in writers.values():
                write(it)
            if report and it.activity != "blocked" and it.end_minute > start:
                works.extend(_as_history(it))

        before_day = stack.enter_context(forecasting(run, forecasts)) if forecasts else None
        outcome = runs.simulate(
            run, on_activity=record, on_drive=on_drive, before_day=before_day, on_day=lambda _: advance()
        )
    tables = tables_of(outcome)
    late = [orders_table(outcome, run, late_only=True)] if outcome.orders_late else []
    summary = Report("Simulation", subtitle, figures_of(outcome), [*late, *tables])
    if report:
        tables += [orders_table(outcome, run, late_only=False)] if outcome.orders else []
        whole = build_report(
            run.line, works, start, end, title=summary.title, figures=summary.figures, tables=tables
        )
        write_report(replace(whole, subtitle=subtitle), report)
    return asdict(outcome), summary


def _as_history(it: Activity) -> list[Work]:
    """As the journal has it, where a mixed visit's good parts follow it in records of no length."""
    good = Counter(each.part for each in it.finished)
    what = it.device, it.activity, it.carrier, it.operation, it.part, good.pop(it.part, 0)
    work = Work(it.start_minute, it.end_minute, *what)  # type: ignore[arg-type]
    return [work, *(replace(work, start=work.end, part=part, good_parts=n) for part, n in good.items())]
