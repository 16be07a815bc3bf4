"""`cellctl bench conform`: one device's handshake, put to the test."""

import asyncio
import sys
from collections import Counter
from collections.abc import Collection
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import typer
from rich.text import Text

from controller.cli.common import AsJson, Config, console, opcua_devices, positive, print_json
from controller.errors import BadInputError, CannotError
from controller.line.layout import Layout
from controller.line.messages import quoted, suggestion
from controller.line.reader import read_line
from simulator_plc.opcua import remote

if TYPE_CHECKING:
    from controller.devices.commissioning.conform import Verdict

_STYLES = {"pass": "green", "fail": "bold red", "skipped": "yellow"}


def conform(
    device: Annotated[str, typer.Argument(metavar="NAME", help="The device, real or mock.")],
    config: Config,
    carrier: Annotated[
        str, typer.Option(help="The carrier to move, or to hand over.", show_default=False)
    ] = "",
    operation: Annotated[
        str, typer.Option(help="The operation. Default: the pallet's first.", show_default=False)
    ] = "",
    face: Annotated[
        int | None,
        typer.Option(min=1, help="The face of a shared pallet to work on. Default: the first that suits."),
    ] = None,
    source: Annotated[str, typer.Option(help="Where a vehicle picks.", show_default=False)] = "",
    destination: Annotated[str, typer.Option(help="Where a vehicle drops.", show_default=False)] = "",
    work_seconds: Annotated[
        float, typer.Option(callback=positive, help="How long its work may take.")
    ] = 3600,
    quiet_seconds: Annotated[
        float, typer.Option(callback=positive, help="How long a command must be seen to be ignored.")
    ] = 2,
    restart: Annotated[
        bool | None,
        typer.Option(
            help="Whether to test a restart, which you make when asked. Default: only of a mock device.",
            show_default=False,
        ),
    ] = None,
    restart_seconds: Annotated[
        float, typer.Option(callback=positive, help="How long it may take to be back after that.")
    ] = 600,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before the device moves.")] = False,
    as_json: AsJson = False,
) -> None:
    """Take one device through the handshake, and say which rules it keeps. The device will move.

    Example: cellctl bench conform MSR-4 --junit msr-4.xml --config cell.toml
    """
    # Not above, so that the other bench commands start without the OPC UA stack.
    from controller.devices.commissioning import conform as trials

    layout = Layout(read_line(config))
    opcua_devices("NAME", [device], layout)
    names: dict[str, tuple[str, Collection[str]]] = {
        "--carrier": (carrier, layout.homes),
        "--operation": (operation, _operations(layout, device)),
        "--source": (source, layout.places),
        "--destination": (destination, layout.places),
    }
    if unknown := [
        f"{option} {quoted(name)}: the line has none. {suggestion(name, known)}"
        for option, (name, known) in names.items()
        if name and name not in known
    ]:
        raise BadInputError(*unknown)
    if junit and (junit.is_dir() or not junit.parent.is_dir()):
        raise BadInputError(f"--junit {junit}: name a file in a directory that exists.")
    if not yes:
        _ask(device, layout.devices[device].endpoint)
    verdicts: list[Verdict] = []

    def tell(verdict: "Verdict") -> None:
        verdicts.append(verdict)
        if not as_json:
            words = f" {verdict.check}" + (f": {verdict.detail}" if verdict.detail else "")
            console().print(
                Text.assemble((f"{verdict.outcome:7}", _STYLES[verdict.outcome]), words), soft_wrap=True
            )

    restarter = None if restart is False else partial(_restart, layout, device, by_hand=bool(restart))
    trial = trials.Trial(
        carrier, operation, source, destination, work_seconds, quiet_seconds, restarter, restart_seconds, face
    )
    asyncio.run(trials.conform(layout, device, trial, tell))
    counts = Counter[str](verdict.outcome for verdict in verdicts)
    if as_json:
        print_json(
            {"device": device, "passed": not counts["fail"], "checks": [asdict(each) for each in verdicts]}
        )
    else:
        print(f"{device}: {counts['pass']} passed, {counts['fail']} failed, {counts['skipped']} skipped.")
    if junit:
        _write_junit(junit, device, verdicts, counts)
    if counts["fail"]:
        raise typer.Exit(1)


def _operations(layout: Layout, device: str) -> Collection[str]:
    if device in layout.line.machines:
        return layout.line.tooling.cutters
    steps = (step for setup in layout.shared_setups_at(device) for step in setup.steps)
    return [*layout.pallet_types, *(step.operation for step in steps if step.indexer == device)]


async def _restart(layout: Layout, device: str, *, by_hand: bool) -> bool:
    try:
        await asyncio.to_thread(remote.ask, layout.line.mock.bench_port, "restart", device=device)
    except (BadInputError, CannotError):  # no mock serves it
        if by_hand:
            print(
                f"Restart {device} now: switch it off and on, or stop and start its program.", file=sys.stderr
            )
        return by_hand
    return True


def _ask(device: str, endpoint: str) -> None:
    if not sys.stdin.isatty():
        raise BadInputError(
            f"This makes {device} move, and there is no terminal to ask on. If that is safe, give --yes."
        )
    if not typer.confirm(
        f"This sends commands to {device} at {endpoint}, and it may move. Is everyone clear?", err=True
    ):
        raise CannotError("Nothing was sent.")


def _write_junit(path: Path, device: str, verdicts: list["Verdict"], counts: Counter[str]) -> None:
    suite = Element(
        "testsuite",
        name=device,
        tests=str(len(verdicts)),
        failures=str(counts["fail"]),
        skipped=str(counts["skipped"]),
    )
    for verdict in verdicts:
        case = SubElement(
            suite, "testcase", classname=device, name=verdict.check, time=f"{verdict.seconds:.3f}"
        )
        if verdict.outcome != "pass":
            SubElement(case, "failure" if verdict.outcome == "fail" else "skipped", message=verdict.detail)
    indent(suite)
    try:
        path.write_bytes(tostring(suite, encoding="utf-8", xml_declaration=True))
    except OSError as error:
        raise CannotError(f"--junit {path}: cannot be written ({error.strerror}).") from None
