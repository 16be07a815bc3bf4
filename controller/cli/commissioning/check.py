"""`cellctl check`: whether a configuration is sound."""

import asyncio
from collections.abc import Sized
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.common import AsJson, Config, console, fail, print_json
from controller.cli.output.listing import print_rows
from controller.cli.output.routes import print_routes, routes_json
from controller.cli.planning.day_options import Settings
from controller.devices.commissioning.survey import Survey, survey_all
from controller.devices.opcua.addresses import check_addresses
from controller.devices.vda5050 import require_client
from controller.errors import BadInputError
from controller.line.cautions import cautions
from controller.line.layout import Layout
from controller.line.messages import quoted
from controller.line.model import Line
from controller.line.reader import read_line

if TYPE_CHECKING:
    from controller.devices.vda5050.survey import VehicleSurvey


def check(
    config: Config,
    devices: Annotated[
        bool, typer.Option("--devices", help="Also connect to each device and check its tags. Nothing moves.")
    ] = False,
    read_only: Annotated[
        bool, typer.Option("--read-only", help="With --devices, do not try whether the tags keep a write.")
    ] = False,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Check a line's configuration and its sheets, and report every problem at once.

    Example: cellctl check --config my-cell/cell.toml
    """
    line = read_line(config, settings or ())
    layout = Layout(line)
    try:
        check_addresses(layout)
    except BadInputError as error:
        raise BadInputError(*(f"{config}: {problem}" for problem in error.problems)) from None
    counts, warnings = _counts(line), [f"{config}: {caution}" for caution in cautions(line)]
    surveys = asyncio.run(_survey(layout, read_only)) if devices else []
    errors = [f"{each.device}: {problem}." for each in surveys for problem in each.problems]
    warnings += [f"{each.device}: {warning}." for each in surveys for warning in each.warnings]
    if as_json:
        found: dict[str, object] = {"name": line.name, "state_dir": str(line.state_dir), "counts": counts}
        found["routes"] = routes_json(layout)
        found |= {"fewest_stands": layout.fewest_stands}
        by_name = {"devices": {each.device: asdict(each) for each in surveys}} if devices else {}
        print_json({"errors": errors, "warnings": warnings, **found, **by_name})
    else:
        _print(config, line, counts, surveys, warnings)
    if errors:
        fail(errors, 1, as_json=False)


async def _survey(layout: Layout, read_only: bool) -> "list[Survey | VehicleSurvey]":
    vehicles = []
    if layout.vda5050_vehicles:
        require_client()
        from controller.devices.vda5050.survey import survey

        vehicles = [survey(layout, name, read_only=read_only) for name in layout.vda5050_vehicles]
    tagged, heard = await asyncio.gather(survey_all(layout, read_only=read_only), asyncio.gather(*vehicles))
    return [*tagged, *heard]


def _print(
    config: Path,
    line: Line,
    counts: dict[str, int],
    surveys: "list[Survey | VehicleSurvey]",
    warnings: list[str],
) -> None:
    out = console()
    out.print(f"{config}: no errors in {quoted(line.name)}.", soft_wrap=True)
    out.print(", ".join(f"{what}: {count}" for what, count in counts.items() if count))
    layout = Layout(line)
    out.print(f"The fewest stands that it needs: {layout.fewest_stands}")
    if elsewhere := [f"{name} at {place}" for name, place in layout.homes.items() if place in layout.sensors]:
        out.print(f"At the very first start, these are not on stands: {', '.join(elsewhere)}")
    print_routes(out, layout)
    out.print(f"State is kept in {line.state_dir}", soft_wrap=True)
    if surveys:
        out.print()
        print_rows(
            ("Device", "Reachable", "Security", ">Tags right", "Writes", ">Publishing ms", ">Clock s"),
            (_row(each) for each in surveys if isinstance(each, Survey)),
        )
    if vehicles := [each for each in surveys if not isinstance(each, Survey)]:
        out.print()
        print_rows(
            ("Vehicle", "Reachable", "Security", "VDA 5050", "At node", ">Battery %"),
            map(_vehicle_row, vehicles),
        )
    for warning in warnings:
        out.print(f"warning: {warning}", style="yellow", soft_wrap=True)


def _row(it: Survey) -> tuple[str, ...]:
    tags = f"{sum(not tag.problem for tag in it.tags)}/{len(it.tags)}" if it.tags else "-"
    interval = "-" if it.publishing_interval_ms is None else f"{it.publishing_interval_ms:g}"
    offset = "-" if it.clock_offset_seconds is None else f"{it.clock_offset_seconds:+.1f}"
    writes = "tried" if it.writes_tried else "not tried"
    return it.device, "yes" if it.reachable else "NO", it.security, tags, writes, interval, offset


def _vehicle_row(it: "VehicleSurvey") -> tuple[str, ...]:
    battery = "-" if it.battery_percent is None else str(it.battery_percent)
    return it.device, "yes" if it.reachable else "NO", it.security, it.version or "-", it.node or "-", battery


def _counts(line: Line) -> dict[str, int]:
    layout = Layout(line)
    things: dict[str, Sized] = {
        "machines": line.machines,
        "indexers": line.indexers,
        "washers": line.washers,
        "inspectors": line.inspectors,
        "stations": line.stations,
        "vehicles": line.vehicles,
        "pallets": layout.pallets,
        "faces": [face for kind in layout.pallets.values() for face in layout.pallet_types[kind].faces],
        "trays": layout.trays,
        "stands": layout.stands,
        "parts": line.parts,
        "setups": layout.setups,
        "operations": line.tooling.cutters,
        "cutters": line.tooling.slots,
    }
    if stops := layout.stops:
        things |= {"nodes": stops.track.nodes, "edges": stops.track.edges}
        things |= {"bays": stops.bays, "chargers": stops.chargers}
    return {what: len(each) for what, each in things.items()}
