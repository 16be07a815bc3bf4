"""`cellctl status`: the running cell, as the daemon sees it now."""

import asyncio
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import typer
from rich.text import Text

from controller.cli.common import AsJson, Config, console, print_json
from controller.cli.output.listing import print_rows
from controller.line.model import Line
from controller.line.reader import read_line
from controller.server.client import read_status

Status = dict[str, Any]
_COLOURS = {"up": "green", "running": "green", "down": "red", "unreachable": "red", "halted": "red"}


def status(
    config: Config,
    carriers: Annotated[
        bool, typer.Option("--carriers", help="Also list every pallet and tray, its parts and why it waits.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show the live state of the cell, read from the daemon.

    Example: cellctl status --config cell.toml
    """
    line = read_line(config)
    now = asyncio.run(read_status(line))
    if as_json:
        print_json(now)
        return
    console().print(
        Text.assemble((now["name"], "bold"), "  ", _state(now["mode"]), f"  {_clock(line, now['time'])}")
    )
    plan = now["plan"]
    if plan["revision"]:
        retooling = "" if plan["retooling"] == "none" else f"; retooling {plan['retooling']}"
        console().print(f"Plan {plan['revision']} ({plan['method']}): {plan['reason']}{retooling}")
    if now["awaited_plan"]:
        console().print(Text(now["awaited_plan"], "yellow"))
    _section(("Alarm", ">Severity", "Since", "State", "Message"), _alarms(line, now))
    _section(STANDING_HEADINGS, standing_rows(line, now))
    _section(
        ("Part", ">Today", ">Required", ">To go", ">Stock", ">In process", ">Good", ">Scrap", ""), _parts(now)
    )
    _section(("Device", "State", "Activity", "Carrier", ">Planned min", "Reason"), _devices(now))
    _section(("Station", "Next pallets (level)"), _queues(now))
    if carriers:
        _section(("Carrier", "Place", "Waiting for", "Parts"), _carriers(now))


def _section(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    if listed := list(rows):
        console().print()
        print_rows(headings, listed)


def _state(word: str) -> Text:
    return Text(word, _COLOURS.get(word, "yellow"))


def _clock(line: Line, time: str) -> str:
    return f"{datetime.fromisoformat(time).astimezone(ZoneInfo(line.calendar.time_zone)):%Y-%m-%d %H:%M}"


STANDING_HEADINGS = ("Standing override", "What", "Who", "Since")


def standing_rows(line: Line, now: Status) -> list[Sequence[object]]:
    return [(it["id"], it["text"], it["who"], _clock(line, it["time"])) for it in now["standing_overrides"]]


def _alarms(line: Line, now: Status) -> Iterable[Sequence[object]]:
    for alarm in now["alarms"]:
        state = "over" if not alarm["active"] else "seen" if alarm["acknowledged_by"] else Text("new", "red")
        yield alarm["id"], alarm["severity"], _clock(line, alarm["time"]), state, alarm["message"]


def _parts(now: Status) -> Iterable[Sequence[object]]:
    counts = ("good_today", "required_today", "remaining_today", "stock", "in_process", "good", "scrap")
    for name, part in now["parts"].items():
        notes = ["held"] * part["held"] + [f"{serial} in quarantine" for serial in part["quarantined"]]
        yield name, *(part[count] for count in counts), ", ".join(notes)


def _devices(now: Status) -> Iterable[Sequence[object]]:
    for name, device in now["devices"].items():
        planned = f"{now['machines'][name]['planned_minutes']:.0f}" if name in now["machines"] else ""
        yield name, _state(device["state"]), device["activity"], device["carrier"], planned, device["reason"]


def _queues(now: Status) -> Iterable[Sequence[object]]:
    for name, queue in now["queues"].items():
        if queue:
            yield name, ", ".join(f"{entry['pallet']} ({entry['level']})" for entry in queue)


def _carriers(now: Status) -> Iterable[Sequence[object]]:
    for name, place in now["carriers"].items():
        yield name, place, now["waiting"].get(name, ""), " ".join(now["serials"][name])
