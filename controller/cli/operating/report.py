"""`cellctl report`: a shift's or a day's report, from the journal."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.common import AsJson, Config, print_json
from controller.cli.output.listing import print_report
from controller.errors import CannotError
from controller.line.calendar import local_time, parse_day
from controller.line.reader import read_line
from controller.web.records import open_records
from controller.web.reports import to_json, write_report


def report(
    config: Config,
    day: Annotated[
        str | None,
        typer.Option("--date", metavar="YYYY-MM-DD", help="The production day. Default: the latest."),
    ] = None,
    shift: Annotated[int | None, typer.Option(metavar="N", help="One shift, from 1. Default: all.")] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as .html or .csv.")] = None,
    as_json: AsJson = False,
) -> None:
    """Report on a day or a shift: output, utilisation, availability and events. The daemon may be stopped.

    Example: cellctl report --date 2027-01-11 --shift 2 --output late-shift.html --config cell.toml
    """
    line = read_line(config)
    with open_records(line) as records:
        period = records.period(parse_day("--date", day) if day else None, shift)
        if period.start > records.now:
            last = local_time(line.calendar, records.now)
            raise CannotError(f"That period has not begun: the journal ends at {last:%Y-%m-%d %H:%M}.")
        made = records.report(period)
    if output:
        write_report(made, output)
    if as_json:
        print_json(to_json(made))
    elif output:
        print(f"Wrote {output}.")
    else:
        print_report(made)
