"""The routes as they were understood, for their author to hold against the shop floor."""

import re
from dataclasses import asdict

from rich.console import Console
from rich.table import Table
from rich.text import Text

from controller.line.layout import Layout
from controller.line.routings import Choice
from controller.line.setups import Setup, Step


def routes_json(layout: Layout) -> dict[str, list[dict[str, object]]]:
    return {
        part: [
            {
                "setup": setup.number,
                "fixture": setup.fixture,
                "holds": setup.batch,
                "load_minutes": setup.load_minutes,
                "unload_minutes": setup.unload_minutes,
                "steps": [
                    {"operation": step.operation, "choices": [asdict(each) for each in step.choices.values()]}
                    for step in setup.steps
                ],
                "then": setup.sink,
            }
            for setup in route
        ]
        for part, route in layout.routes.items()
    }


def print_routes(out: Console, layout: Layout) -> None:
    line = layout.line
    dedicated = Table("Part", "Per day", "Fixture", "Pallets", "Steps of a trip", "Then")
    shared = Table("Part", "Setup", "Fixture", "Holds", "On / off", "Steps")
    for column in (*dedicated.columns, *shared.columns):
        column.overflow = "fold"
    shared.caption = "Minutes are for each part, unless they are marked a pallet."
    for setup in layout.setups.values():
        part = line.parts[setup.part]
        if part.route:
            demand = (setup.part, f"{part.per_day:g}") if setup.previous is None else ("", "")
            steps = ", ".join(map(_name, setup.steps))
            cells = *demand, setup.name, str(setup.face_count), steps, setup.sink or "done"
            dedicated.add_row(*map(Text, cells))
        else:
            shared.add_row(*map(Text, _routing_row(setup)))
    for table in (dedicated, shared):
        if table.row_count:
            out.print(table)
    for name in line.pallets:
        each = layout.pallet_types[name]
        faces, stations = ", ".join(each.faces), ", ".join(each.stations)
        out.print(Text(f"Pallets {name}: {each.count}, with the faces {faces}, loaded at {stations}."))
    if staffed := line.calendar.staffed:
        days = ", ".join(line.calendar.working_days)
        automatic = [name for name, station in line.stations.items() if station.automatic]
        also = f" Without people: {', '.join(automatic)}." if automatic else ""
        if holidays := line.calendar.holidays:
            also += f" Holidays: {', '.join(map(str, sorted(holidays)))}."
        out.print(Text(f"Staffed {', '.join(staffed)} ({line.calendar.time_zone}) on {days}.{also}"))
    if not line.tooling.slots:
        out.print("There is no tooling list, so no cutters are managed.")


def _routing_row(setup: Setup) -> tuple[str, ...]:
    steps = (f"{_name(step)}: {' or '.join(map(_choice, step.choices.values()))}" for step in setup.steps)
    return (
        "" if setup.previous else setup.part,
        str(setup.number),
        setup.fixture,
        str(setup.batch),
        f"{setup.load_minutes:g} / {setup.unload_minutes:g}",
        "\n".join(steps),
    )


def _name(step: Step) -> str:
    return re.sub(r"^(?=\d)", "op ", step.operation) or step.indexer


def _choice(choice: Choice) -> str:
    minutes = [f"{choice.minutes:g}"] if choice.minutes else []
    minutes += [f"{choice.pallet_minutes:g} a pallet"] if choice.pallet_minutes else []
    where = f" on {choice.machine}" if choice.machine else ""
    return " + ".join(minutes) + where + (f" ({choice.program})" if choice.program else "")
