"""`cellctl override`: a subcommand for each override, made from its class."""

import asyncio
import inspect
import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import typer
from pydantic import AwareDatetime
from pydantic.alias_generators import to_camel, to_snake
from pydantic.fields import FieldInfo

from controller.cell.overrides import OVERRIDES, Override
from controller.cli.common import AsJson, Config, print_json
from controller.cli.operating.status import STANDING_HEADINGS, standing_rows
from controller.cli.output.listing import print_result, print_rows
from controller.errors import BadInputError
from controller.line.model import Line
from controller.line.reader import read_line
from controller.server.client import read_status, submit
from controller.server.model.arguments import ArgumentError, Kind, build, is_list

#: The fields that are options. Every other is an argument.
_DEFAULTS: dict[str, object] = {"expected_minutes": 0.0, "comment": "", "rush": False, "castings_short": 0}
_DEFAULTS |= {"stopped": False, "release": None, "priority": None}
_DEFAULTS |= {"setup": 0, "steps_done": 0, "washed": False, "inspected": False, "worked": False}
_DEFAULTS |= {"revision": ""}
_EXAMPLES = {
    "machine": "MILL-A",
    "device": "MILL-A",
    "cutter": "FACE-80",
    "station": "DOCK",
    "carrier": "PLATE-01",
    "pallet": "PLATE-01",
    "place": "STAND-03",
    "part": "cover",
    "order": "PO-1001",
    "quantity": "40",
    "due": "2027-01-31",
    "start": "2027-01-31T14:00",
    "time": "now",
    "stopped": "--not-stopped",
    "minutes": "90",
    "expected_minutes": "--expected-minutes 240",
    "done": "--done",
    "castings_short": "--castings-short 0",
    "rush": "--rush",
    "release": "--release 2027-01-25",
    "priority": "--priority 2",
    "tray": "TRAY-01",
    "rack": "TOMB",
    "face": "1",
    "setup": "--setup 1",
    "steps_done": "--steps-done 1",
    "revision": "",
    "washed": "--washed",
    "inspected": "--not-inspected",
    "worked": "--worked",
    "finished": "--finished",
    "serials": "cover-000041 cover-000042",
    "items": "carrier:PLATE-01 part:cover",
    "comment": "--comment 'fitter called'",
}

override = typer.Typer(
    help="""Overrule the running cell. Each override is on disk, with who and when, before it answers.

    Example: cellctl override pause --config cell.toml
    """
)


def _parameter(name: str, field: FieldInfo) -> inspect.Parameter:
    kind: Any = str if field.annotation in (date, AwareDatetime) else field.annotation
    if field.annotation == date | None:
        kind = str | None
    about = (field.description or "").partition("; empty if")[0].removesuffix(".") + "."
    if field.annotation is AwareDatetime:
        about += " By the plant's clock, unless it ends in an offset; or `now`."
    if kind is bool:
        how = typer.Option(f"--{name}/--not-{name}", help=about)
    else:
        how = typer.Option(help=about) if name in _DEFAULTS else typer.Argument(help=about)
    default = _DEFAULTS.get(name, inspect.Parameter.empty)
    if is_list(field):
        kind, default = list[str] | None, None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, how]
    )


def _moment(line: Line, name: str, text: str) -> datetime:
    if text == "now":
        return datetime.now(UTC)
    try:
        moment = datetime.fromisoformat(text)
        moment = moment.replace(tzinfo=moment.tzinfo or ZoneInfo(line.calendar.time_zone))
        if moment.utcoffset() == moment.replace(fold=1).utcoffset():
            return moment.astimezone(UTC)
    except (ValueError, OverflowError):
        raise BadInputError(f"{name}: {text!r} is not a time. Write it as 2027-01-31T14:00.") from None
    raise BadInputError(f"{name}: the clocks change at {text}. Add its offset, as in {moment.isoformat()}.")


def checked(kind: type[Kind], values: Sequence[Any], place: str = "") -> Kind:
    """The server's own check of the values, made before anything is sent."""
    try:
        return build(kind, values, place)
    except ArgumentError as error:
        message = str(error)
        for name in kind.model_fields:  # as the command line spells them
            message = message.replace(f"{to_camel(name)}:", f"{name.replace('_', '-')}:")
        raise BadInputError(message) from None


def command_for(kind: type[Override], words: str) -> Callable[..., None]:
    """The function of the command `cellctl WORDS`, which submits this kind of override."""
    fields = kind.model_fields

    def command(*, config: Path, as_json: bool, **given: Any) -> None:
        line = read_line(config)
        values = [
            _moment(line, name, given[name]) if field.annotation is AwareDatetime else given[name]
            for name, field in fields.items()
        ]
        values = [
            it or [] if is_list(field) else it for it, field in zip(values, fields.values(), strict=True)
        ]
        while values and values[-1] is None:
            values.pop()
        print_result(asyncio.run(submit(line, checked(kind, values))), as_json=as_json)

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        *(_parameter(name, field) for name, field in fields.items()),
        inspect.Parameter("config", keyword, annotation=Config),
        inspect.Parameter("as_json", keyword, annotation=AsJson, default=False),
    ]
    example = " ".join(filter(None, [words, *(_EXAMPLES.get(name, name.upper()) for name in fields)]))
    command.__doc__ = f"{inspect.getdoc(kind)}\n\nExample: cellctl {example} --config cell.toml"
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


@override.command("list")
def list_standing(config: Config, as_json: AsJson = False) -> None:
    """List the standing overrides. `clear-override` withdraws one.

    Example: cellctl override list --config cell.toml
    """
    line = read_line(config)
    now = asyncio.run(read_status(line))
    if as_json:
        print_json({"standing_overrides": now["standing_overrides"]})
    else:
        print_rows(STANDING_HEADINGS, standing_rows(line, now), "No override stands.")


for _name, _kind in OVERRIDES.items():
    if not re.search("Orders?$|^Reload$", _name):  # those are `cellctl orders` and `cellctl reload`
        _words = to_snake(_name).replace("_", "-")
        override.command(_words)(command_for(_kind, f"override {_words}"))
