"""The cell on a terminal, live. Anywhere else it prints a line for each thing worth telling."""

import asyncio
from collections.abc import Iterator

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from controller.cell.running import RunningCell
from controller.cell.views import CellView, DeviceView
from controller.cli.output.loading_output import load_bar, plain_table
from controller.line.calendar import local_time
from controller.line.model import Line

_PAUSE_SECONDS = 0.25
_DISPATCHES = 3


async def show(out: Console, line: Line, port: RunningCell, footer: str) -> None:
    view = port.view()
    if not out.is_terminal:
        while True:
            before, view = view, await port.next_view(view)
            for news in _news(before, view):
                out.print(f"{_clock(line, view.now)} {news}", soft_wrap=True)
    with Live(console=out, auto_refresh=False) as live:
        while True:
            live.update(_picture(line, view, out.encoding, footer), refresh=True)
            await asyncio.sleep(_PAUSE_SECONDS)
            view = await port.next_view(view)


def _news(before: CellView, view: CellView) -> Iterator[str]:
    for name, device in view.devices.items():
        if device.state != before.devices[name].state and before.mode != "starting":
            yield f"{name} is {device.state}"
    if view.plan and view.plan.revision != (before.plan and before.plan.revision):
        yield _plan(view)
    for name, part in view.parts.items():
        if part.good != before.parts[name].good:
            yield f"Part {name}: {part.good} finished"


def _clock(line: Line, minute: float) -> str:
    return f"{local_time(line.calendar, minute):%H:%M}"


def _plan(view: CellView) -> str:
    plan = view.plan
    return f"Plan {plan.revision} by {plan.plan.method}: {plan.reason}" if plan else view.awaited_plan


def _doing(device: DeviceView) -> Text:
    if device.state != "up":
        return Text(device.state.upper(), "bold red")
    if device.activity == "idle":
        return Text("idle", "dim")
    what = f"op {device.operation}" if device.activity == "machine" else device.activity
    return Text(f"{what} {device.carrier}")


def _picture(line: Line, view: CellView, encoding: str, footer: str) -> RenderableType:
    machines = plain_table("Machine", "Doing", ">Min left")
    machines.columns[1].width = 14
    for name, machine in view.machines.items():
        to_go = Text(f"{machine.remaining_minutes:.0f}", "bold yellow" if machine.bottleneck else "")
        machines.add_row(name, _doing(view.devices[name]), to_go)
    parts = plain_table("Part", "Today", "", ">Finished")
    for name, part in view.parts.items():
        done = part.required_today - part.remaining_today
        parts.add_row(
            name,
            load_bar(done, part.required_today, encoding),
            f"{done}/{part.required_today}",
            str(part.good),
        )
    stations = plain_table("Station", "Doing", ">Waiting")
    stations.columns[1].width = 14
    for name, station in view.stations.items():
        stations.add_row(name, _doing(view.devices[name]), str(len(station.queue)))
    sides = Table.grid(padding=(0, 4))
    sides.add_row(machines, Group(parts, "", stations))

    dispatches = [
        f"{_clock(line, it.at)} {it.station} takes {it.pallet}, level {it.level}: {it.reason}"
        for it in view.recent_dispatches[:_DISPATCHES]
    ]
    alarm = next((alarm.message for alarm in view.alarms if alarm.active), "")
    heading = Text.assemble((view.name, "bold"), f"  {_clock(line, view.now)}  {view.mode}  {_plan(view)}")
    below = [
        Text(each, no_wrap=True, overflow="ellipsis")
        for each in dispatches + [""] * (_DISPATCHES - len(dispatches))
    ]
    return Group(
        heading,
        "",
        sides,
        "",
        *below,
        Text(alarm, "red", no_wrap=True, overflow="ellipsis"),
        Text(footer, "dim"),
    )
