"""Options and output that all commands share."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, NoReturn

import typer
from rich.console import Console

from controller.errors import BadInputError
from controller.line.layout import Layout
from controller.line.messages import no_such

Config = Annotated[Path, typer.Option("--config", metavar="FILE", help="The line's cell.toml.")]
OptionalConfig = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="The line's cell.toml. Default: the reference line."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]


def positive(value: float | None) -> float | None:
    """An option's callback. A range alone lets nan through."""
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter("give a number above 0.")
    return value


Speed = Annotated[
    float, typer.Option(min=0.01, max=100_000, callback=positive, help="Plant seconds per real second.")
]


def known_devices(option: str, names: Iterable[str], layout: Layout) -> list[str]:
    chosen = list(dict.fromkeys(names))
    if problems := no_such(option, "device", chosen, layout.devices):
        raise BadInputError(*problems)
    return chosen


def opcua_devices(option: str, names: Iterable[str], layout: Layout) -> list[str]:
    chosen = known_devices(option, names, layout)
    if vehicle := next((name for name in chosen if name in layout.vda5050_vehicles), None):
        raise BadInputError(
            f"{option}: {vehicle} speaks VDA 5050, and so has no tags. Try it with cellctl check --devices."
        )
    return chosen


def console() -> Console:
    """Markup is off, so that a name in square brackets stays text; style with `rich.text.Text`."""
    return Console(markup=False, highlight=False, emoji=False)


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False, default=str))


def fail(problems: Sequence[str], exit_code: int, *, as_json: bool) -> NoReturn:
    for problem in problems:
        print(f"error: {problem}", file=sys.stderr)
    if as_json:
        print_json({"errors": list(problems)})
    sys.exit(exit_code)
