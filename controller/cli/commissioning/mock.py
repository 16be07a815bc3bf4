"""`cellctl mock`: the mock plant, for the daemon to run against."""

import asyncio
import gc
import json
import signal
from typing import Annotated

import typer

from controller.cli.common import AsJson, Config, Speed
from controller.errors import BadInputError
from controller.line.messages import no_such
from controller.line.reader import read_line
from controller.line.settings.mock import WORKABLE_QUIRKS, Quirk
from controller.logs import configure_logging
from simulator_plc.opcua.mock import MockPlant

_ALL = "all"


def mock(
    config: Config,
    speed: Speed = 1,
    except_: Annotated[
        list[str] | None,
        typer.Option("--except", metavar="NAME", help="Leave this device to outside hardware. Repeatable."),
    ] = None,
    quirks: Annotated[
        list[str] | None,
        typer.Option(
            "--quirk",
            metavar="NAME",
            help=f"Behave as awkwardly as real devices do. Repeatable: {', '.join(Quirk)}, "
            f"or {_ALL} that the daemon can work with.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run the mock plant, one OPC UA endpoint per device, until interrupted.

    Example: cellctl mock --config cell.toml --speed 60
    """
    configure_logging()
    plant = MockPlant(
        read_line(config),
        speed,
        except_ or (),
        quirks=_chosen(quirks or []),
        reread=lambda: read_line(config),
    )
    asyncio.run(_serve(plant, speed, as_json=as_json))


def _chosen(names: list[str]) -> list[Quirk]:
    if problems := no_such("--quirk", "quirk", names, [*Quirk, _ALL]):
        raise BadInputError(*problems)
    return [quirk for name in names for quirk in (WORKABLE_QUIRKS if name == _ALL else [Quirk(name)])]


async def _serve(plant: MockPlant, speed: float, *, as_json: bool) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with plant:
        gc.freeze()  # or each full collection walks the address spaces, and stalls every device
        if as_json:
            print(json.dumps({"endpoints": plant.urls, "speed": speed}), flush=True)
        else:
            print(
                f"Mock plant ready: {len(plant.urls)} devices at speed {speed:g}. Ctrl-C stops it.",
                flush=True,
            )
        await stop.wait()
