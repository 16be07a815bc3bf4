"""`cellctl status`: the running cell, as the daemon sees it now."""

import asyncio
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import islice
from operator import eq, lt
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
_FEW_PARTS = 12
_MOST_IN_QUEUE = 8
_COLOURS = {"up": "green", "running": "green", "down": "red", "unreachable": "red", "halted": "red"}


def status(
    config: Config,
    carriers: Annotated[
        bool, typer.Option("--carriers", help="Also list every pallet, tray and rack in use, with its parts.")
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
    _print_parts(now)
    _print_orders(now)
    _section(("Device", "State", "Activity", "Carrier", ">Planned min", "Reason"), _devices(now))
    _section(("Vehicle", "At", "Bound for", ">Battery %", "Waiting for"), _vehicles(now))
    _section(("Station", "Next pallets (level)"), _queues(now))
    if now["night"]:
        _print_night(line, now["night"])
    if carriers:
        _section(("Carrier", "Place", "Waiting for", "Parts"), _carriers(now))
        _section(("Rack after", "Parts"), ((name, ", ".join(it)) for name, it in now["racks"].items() if it))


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


def _print_parts(now: Status) -> None:
    """Of a big shop's parts, most are at rest on any one day."""
    parts = now["parts"]
    if len(parts) > _FEW_PARTS:
        signs = ("good_today", "required_today", "in_process", "held", "quarantined")
        parts = {name: part for name, part in parts.items() if any(part[sign] for sign in signs)}
    headings = ("Part", ">Today", ">Required", ">To go", ">Stock", ">In process", ">Good", ">Scrap", "")
    _section(headings, _parts(parts))
    if others := len(now["parts"]) - len(parts):
        console().print(f"Not due, in process or finished today: {others} parts. --json has them all.")


def _print_orders(now: Status) -> None:
    if orders := now["orders"]:
        overdue, today = (sum(test(it["due"], now["day"]) for it in orders) for test in (lt, eq))
        console().print(
            f"\nOpen orders: {len(orders)}, with {today} due today and {overdue} overdue. "
            "`cellctl orders list` shows them."
        )


def _print_night(line: Line, night: Status) -> None:
    leave, back = night["people_leave"], _clock(line, night["people_back"])
    people = f"People leave at {_clock(line, leave)}, and are back at" if leave else "Nobody is there until"
    console().print(f"\n{people} {back}. If nothing more is loaded:")
    print_rows(
        ("Machine", "Runs until", ">Idle hours unstaffed"),
        (
            (
                name,
                _clock(line, it["runs_until"]) if it["runs_until"] else "out",
                f"{it['idle_minutes'] / 60:.1f}",
            )
            for name, it in night["machines"].items()
        ),
    )
    _section(
        ("Worth loading", ">Free", ">Load min", ">Machine min", "With"),
        (
            (
                it["pallet"],
                it["pallets_free"],
                f"{it['load_minutes']:.0f}",
                f"{it['machine_minutes']:.0f}",
                it["parts"],
            )
            for it in night["worth_loading"]
        ),
    )


def _parts(parts: Status) -> Iterable[Sequence[object]]:
    counts = ("good_today", "required_today", "remaining_today", "stock", "in_process", "good", "scrap")
    for name, part in parts.items():
        notes = ["held"] * part["held"] + [f"{serial} in quarantine" for serial in part["quarantined"]]
        yield name, *(part[count] for count in counts), ", ".join(notes)


def _devices(now: Status) -> Iterable[Sequence[object]]:
    for name, device in now["devices"].items():
        planned = f"{now['machines'][name]['planned_minutes']:.0f}" if name in now["machines"] else ""
        yield name, _state(device["state"]), device["activity"], device["carrier"], planned, device["reason"]


def _vehicles(now: Status) -> Iterable[Sequence[object]]:
    for name, it in now["vehicles"].items():
        end = "".join([*it["held"][1:], *it["route"]][-1:])
        battery = f"{'charging, ' * it['charging']}{it['battery_percent']}"
        yield name, it["node"] or "off the track", end, battery, it["waiting_for"]


def _queues(now: Status) -> Iterable[Sequence[object]]:
    for name, queue in now["queues"].items():
        if queue:
            first = ", ".join(f"{entry['pallet']} ({entry['level']})" for entry in queue[:_MOST_IN_QUEUE])
            yield name, first + (f" and {len(queue) - _MOST_IN_QUEUE} more" if queue[_MOST_IN_QUEUE:] else "")


def _carriers(now: Status) -> Iterable[Sequence[object]]:
    for name, place in now["carriers"].items():
        first, *others = _loads(now["faces"].get(name, ()), now["serials"][name])
        yield name, place, now["waiting"].get(name, ""), first
        yield from (("", "", "", each) for each in others)


def _loads(faces: Iterable[Status], serials: list[str]) -> list[str]:
    """A line for each face that holds parts."""
    left = iter(serials)
    loads = [
        f"face {number}, setup {face['setup']}: {', '.join(islice(left, face['quantity']))}"
        for number, face in enumerate(faces, 1)
        if face["quantity"]
    ]
    return loads or [", ".join(serials)]
