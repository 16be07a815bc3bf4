"""The cell on a terminal, live. Anywhere else it prints a line for each thing worth telling."""

import asyncio
import math
from collections.abc import Iterator

from rich.cells import cell_len
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from controller.cell.running import RunningCell
from controller.cell.views import CellView, DeviceView
from controller.cli.output.loading_output import load_bar
from controller.line.calendar import local_time
from controller.line.model import Line
from controller.line.staffing import Staffing

_PAUSE_SECONDS = 0.25
_DISPATCHES = 3
_ORDERS = 8
_DEVICE_WIDTH = 26
_PROGRESS_WIDTH = 40
_BAR_WIDTH = 8


async def show(out: Console, line: Line, cell: RunningCell, instructions: str) -> None:
    """Prints the instructions, and then keeps to the rows that they leave free."""
    out.print(instructions, soft_wrap=True, markup=False, highlight=False)
    view = cell.view()
    if not out.is_terminal:
        while True:
            before, view = view, await cell.next_view(view)
            for news in _news(before, view):
                out.print(f"{_clock(line, view.now)} {news}", soft_wrap=True, markup=False)
    staffing = Staffing(line.calendar)
    with Live(console=out, auto_refresh=False) as live:
        while True:
            taken = sum(math.ceil(cell_len(each) / out.width) or 1 for each in instructions.split("\n"))
            rows = _picture(line, staffing, view, out, max(2, out.height - taken - 1))
            for row in rows:
                row.truncate(out.width, overflow="ellipsis")
            live.update(Group(*rows), refresh=True)
            await asyncio.sleep(_PAUSE_SECONDS)
            view = await cell.next_view(view)


def _news(before: CellView, view: CellView) -> Iterator[str]:
    for name, device in view.devices.items():
        if device.state != before.devices[name].state and before.mode != "starting":
            yield f"{name} is {device.state}"
    if view.plan and view.plan.revision != (before.plan and before.plan.revision):
        yield _plan(view)
    for name, part in view.parts.items():
        if part.good != before.parts[name].good:
            yield f"Part {name}: {part.good} finished"
    had, has = _made(before), _made(view)
    for order in view.orders:
        if had.get(order.id, 0) < has[order.id] == order.quantity:
            yield f"Order {order.id} is made"


def _clock(line: Line, minute: float) -> str:
    return f"{local_time(line.calendar, minute):%a %H:%M}"


def _plan(view: CellView) -> str:
    plan = view.plan
    return f"Plan {plan.revision} by {plan.plan.method}: {plan.reason}" if plan else view.awaited_plan


def _picture(line: Line, staffing: Staffing, view: CellView, out: Console, height: int) -> list[Text]:
    """At most so many rows. What fits is taken in this order: heading, alarm, devices, progress, the rest."""
    heading = Text.assemble((view.name, "bold"), f"  {_clock(line, view.now)}  {view.mode}  {_plan(view)}")
    alarm = Text(next((alarm.message for alarm in view.alarms if alarm.active), ""), "red")
    devices = _in_columns(list(_devices(view)), _DEVICE_WIDTH, out.width)[: height - 2]
    room = height - 2 - len(devices)
    progress = _in_columns(list(_progress(view, out.encoding)), _PROGRESS_WIDTH, out.width)
    progress = progress[: max(room - 1, 0)]
    latest = [
        Text(f"{_clock(line, it.at)} {it.station} takes {it.pallet}, level {it.level}: {it.reason}", "dim")
        for it in view.recent_dispatches
    ]
    if not staffing.minutes_left(view.now):
        back = _clock(line, staffing.shift(view.now)[0])
        latest.insert(
            0, Text(f"Nobody is there until {back}. Machines run on with what is loaded.", "yellow")
        )
    return [heading, *devices, *progress, *latest[: min(_DISPATCHES, room - len(progress))], alarm]


def _in_columns(cells: list[Text], least_width: int, width: int) -> list[Text]:
    across = max(1, width // least_width)
    for each in cells:
        each.truncate(width // across - 1, overflow="ellipsis", pad=True)
    return [Text(" ").join(cells[first : first + across]) for first in range(0, len(cells), across)]


def _devices(view: CellView) -> Iterator[Text]:
    """A machine shows the minutes left of today's plan, and a station how many pallets wait for it."""
    width = max(map(len, [*view.machines, *view.stations]))
    for name, machine in view.machines.items():
        to_go = (f" {machine.remaining_minutes:.0f} min", "bold yellow" if machine.bottleneck else "dim")
        yield Text.assemble(f"{name:{width}} ", _doing(view.devices[name]), to_go)
    for name, station in view.stations.items():
        waiting = f" +{len(station.queue)}" if station.queue else ""
        yield Text.assemble(f"{name:{width}} ", _doing(view.devices[name]), (waiting, "dim"))


def _doing(device: DeviceView) -> Text:
    if device.state != "up":
        return Text(f"{device.state.upper():7}", "bold red")
    if device.activity == "machine":
        return Text(f"op {device.operation:4}", "green")
    what = f"{device.activity} {device.carrier}".strip()
    return Text(f"{what:7}", "dim" if device.activity == "idle" else "green")


def _progress(view: CellView, encoding: str) -> Iterator[Text]:
    """Today's parts, or with an order book the orders: those under way first."""

    def bar(done: int, wanted: int) -> Text:
        return load_bar(done, wanted, encoding, _BAR_WIDTH) + f" {done}/{wanted}"

    if not view.orders:
        for name, part in view.parts.items():
            today = bar(part.required_today - part.remaining_today, part.required_today)
            yield Text.assemble(f"Part {name} ", today, f", {part.good} finished")
        return
    made, parts = _made(view), view.parts.values()
    to_make = [order for order in view.orders if made[order.id] < order.quantity]
    yield Text(f"{len(view.orders)} orders open, {len(view.orders) - len(to_make)} of them made")
    yield Text(
        f"{sum(it.in_process for it in parts)} parts in process, {sum(it.good for it in parts)} finished"
    )
    for order in sorted(to_make, key=lambda it: not made[it.id])[:_ORDERS]:
        yield Text.assemble(f"{order.id} {order.part} ", bar(made[order.id], order.quantity))


def _made(view: CellView) -> dict[str, int]:
    """How much of each order is there. Its parts wait in stock until the end of its due day."""
    stock, made = {name: part.stock for name, part in view.parts.items()}, {}
    for order in view.orders:
        taken = min(order.quantity - order.delivered, stock[order.part])
        stock[order.part] -= taken
        made[order.id] = order.delivered + taken
    return made
