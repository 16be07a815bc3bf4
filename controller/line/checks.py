"""Whether a line makes sense: its names lead somewhere, and its parts can get through.

Each check is small, because it may be given a line with faults of form (see `shape.readable_part`). It then
ends at the first unreadable value that it touches, and all the others still run.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from datetime import time
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from controller.line.layout import Layout
from controller.line.layout_checks import layout_problems
from controller.line.life_checks import parts_beyond_any_cutter
from controller.line.messages import closest, listed, quoted, suggestion
from controller.line.model import Device, Fixture, Line, Pallets, Part, Step
from controller.line.problems import Key, Problem, dotted
from controller.line.shape import UnreadableError
from controller.line.staffing import parse_hours

Problems = Iterator[Problem]

_DEVICE_SECTIONS = ("machines", "indexers", "washers", "inspectors", "stations", "vehicles")
_HANDOVERS = ("tray", "rack")
_THIS_HOST = "127.0.0.1"


def sense_problems(line: Line) -> list[Problem]:
    problems: list[Problem] = []
    for check in _checks(line):
        with suppress(UnreadableError):
            for problem in check:
                problems.append(problem)
    if not problems and isinstance(line, Line):
        problems += layout_problems(Layout(line))
    return problems


def _checks(line: Line) -> Iterator[Problems]:
    yield _names(line)
    yield _addresses(line)
    for key, device in _devices(line):
        yield _position(line, key, device)
    for name, fixture in getattr(line, "fixtures", {}).items():
        key = ("fixtures", name)
        for fixture_check in (_some_station, _listed_stations, _inspection, _one_route):
            yield fixture_check(line, key, fixture)
        for index, step in enumerate(getattr(fixture, "steps", ())):
            for step_check in (_one_visit, _indexer, _operation):
                yield step_check(line, (*key, "steps", index), step)
    for name, pallets in getattr(line, "pallets", {}).items():
        for pallets_check in (_listed_stations, _inspection, _faces):
            yield pallets_check(line, ("pallets", name), pallets)
    for name, part in getattr(line, "parts", {}).items():
        for part_check in (_route, _manual_station, _handover_sizes):
            yield part_check(line, ("parts", name), part)
    line_checks: tuple[Callable[[Line], Problems], ...] = (
        _some_parts,
        _former_names,
        _magazines,
        _routings,
        parts_beyond_any_cutter,
        _staffed,
        _tray_count,
        _charging,
        _vda5050_vehicles,
        _time_zone,
        _shifts,
        _machine_counts,
        _allocated_machines,
        _allocated_operations,
        _allocation_fits,
        _allocation_covers,
    )
    for line_check in line_checks:
        yield line_check(line)


def _dangling(key: Key, name: str, known: Collection[str], where: str) -> Problems:
    if name not in known:
        yield Problem(key, f"{quoted(name)} is not in {where}. {suggestion(name, known)}")


# Devices


def _devices(line: Line) -> Iterator[tuple[Key, Device]]:
    for section in _DEVICE_SECTIONS:
        for name, device in getattr(line, section, {}).items():
            yield (section, name), device
    if manual := getattr(line, "manual_station", None):
        yield ("manual_station",), manual


def _named_things(line: Line) -> Iterator[tuple[str, Key | None, str]]:
    """Every carrier, place and device: its name, the key that chooses that name, and what it is."""
    carriers = 0
    with suppress(UnreadableError):
        carriers += line.trays.count
        yield from ((f"TRAY-{n + 1:02}", None, "a tray") for n in range(line.trays.count))
    counts = {
        (section, name): getattr(each, "count", 0)
        for section in ("fixtures", "pallets")
        for name, each in getattr(line, section, {}).items()
    }
    with suppress(UnreadableError):
        stands = line.transport.stands or carriers + sum(counts.values())
        yield from ((f"STAND-{n + 1:02}", None, "a stand") for n in range(stands))
    for (section, name), count in counts.items():
        what = f"a pallet of {quoted(name)}"
        yield from ((f"{name}-{n + 1:02}", (section, name), what) for n in range(count))
    with suppress(UnreadableError):
        if manual := line.manual_station:
            key: Key = ("manual_station", "name")
            yield manual.name, key, "the manual station"
            yield from ((f"{manual.name}-{n + 1}", key, "a manual bench") for n in range(manual.benches))
    for key, _ in _devices(line):
        if key[0] in _DEVICE_SECTIONS:
            yield str(key[1]), key, f"one of the {key[0]}"


def _names(line: Line) -> Problems:
    owners: dict[str, str] = {}
    clashes: dict[Key, Problem] = {}
    for name, key, what in _named_things(line):
        if name in owners and key is not None:
            text = f"{quoted(name)} would name both {what} and {owners[name]}. Choose another name."
            clashes.setdefault(key, Problem(key, text))
        owners.setdefault(name, what)
    yield from clashes.values()


def _listeners(line: Line) -> Iterator[tuple[Key, str, int | None]]:
    with suppress(UnreadableError):
        yield ("server", "port"), line.server.host, line.server.port
    with suppress(UnreadableError):
        yield ("web", "port"), line.web.host, line.web.port
    with suppress(UnreadableError):
        yield ("mock", "bench_port"), _THIS_HOST, line.mock.bench_port
    for key, device in _devices(line):
        with suppress(UnreadableError):
            url = urlsplit(device.endpoint)
            yield (*key, "endpoint"), url.hostname or "", url.port


def _addresses(line: Line) -> Problems:
    users: dict[tuple[str, int | None], Key] = {}
    for key, host, port in _listeners(line):
        address = (_THIS_HOST if host in ("localhost", "0.0.0.0", "::") else host), port
        first = users.setdefault(address, key)
        if first != key and first[-1] != "endpoint":  # one PLC may serve several devices
            yield Problem(key, f"has the same host and port as {dotted(first)}. Give each a port of its own.")


def _position(line: Line, key: Key, device: Device) -> Problems:
    if device.position_metres > line.transport.aisle_metres:
        yield Problem(
            (*key, "position_metres"),
            f"{device.position_metres:g} is past the end of the {line.transport.aisle_metres:g} m aisle. "
            "Correct it, or raise transport.aisle_metres.",
        )


def _magazines(line: Line) -> Problems:
    for name, machine in line.machines.items():
        if line.tooling.slots and not getattr(machine, "slots", 1):
            yield Problem(("machines", name, "slots"), "is missing. Give the size of its magazine.")


# Pallets and fixtures


def _some_station(line: Line, key: Key, fixture: Fixture) -> Problems:
    if not fixture.stations:
        text = f"no station loads this fixture. List at least one of {listed(line.stations)}."
        yield Problem((*key, "stations"), text)


def _faces(line: Line, key: Key, pallets: Pallets) -> Problems:
    for name in dict.fromkeys(pallets.faces):
        if name in line.fixtures:
            text = f"{quoted(name)} is a dedicated fixture type of [fixtures]. Give this one another name."
            yield Problem((*key, "faces"), text)


def _listed_stations(line: Line, key: Key, fixture: Fixture | Pallets) -> Problems:
    key = (*key, "stations")
    for index, station in enumerate(fixture.stations):
        if station in fixture.stations[:index]:
            yield Problem((*key, index), f"{quoted(station)} is listed twice. Take one out.")
        else:
            yield from _dangling((*key, index), station, line.stations, "[stations]")


def _inspection(line: Line, key: Key, fixture: Fixture | Pallets) -> Problems:
    if fixture.inspect_every and not line.inspectors:
        yield Problem(
            (*key, "inspect_every"), "the line has no inspector. Add one to [inspectors], or give 0."
        )


def _one_route(line: Line, key: Key, _: Fixture) -> Problems:
    name = str(key[-1])
    if name in _HANDOVERS:
        yield Problem(key, f"in a route, {quoted(name)} means a handover. Choose another name.")
        return
    routed = [(word, part) for part in line.parts for word in line.parts[part].route]
    users = [part for word, part in routed if word == name]
    misspelt = [word for word, _ in routed if word not in line.fixtures and word not in _HANDOVERS]
    if len(users) > 1:
        yield Problem(
            key,
            f"is used {len(users)} times, in the routes of {listed(dict.fromkeys(users))}. A fixture type "
            "holds one part at one stage, so describe a second type for the other use.",
        )
    elif not users and all(closest(word, line.fixtures) != name for word in misspelt):
        yield Problem(key, "is in no part's route. Add it to one, or take it out.")


def _one_visit(_: Line, key: Key, step: Step) -> Problems:
    if step.operation is None and step.indexer is None:
        yield Problem(key, "has neither an operation nor an indexer. Give one of the two.")
    if step.operation is not None and step.indexer is not None:
        yield Problem(key, "has both an operation and an indexer. Make two steps of it.")


def _indexer(line: Line, key: Key, step: Step) -> Problems:
    if step.indexer is not None:
        yield from _dangling((*key, "indexer"), step.indexer, line.indexers, "[indexers]")


def _operation(line: Line, key: Key, step: Step) -> Problems:
    if step.operation is not None:
        yield from _has_cutters(line, (*key, "operation"), step.operation, line.machines)


def _has_cutters(line: Line, key: Key, operation: str, machines: Collection[str]) -> Problems:
    yield from _dangling(key, operation, line.tooling.cutters, "the tooling list")
    if operation in line.tooling.cutters and machines:
        needed = line.tooling.slots_for([operation])
        largest = max(line.machines[name].slots for name in machines)
        if needed > largest > 0:
            yield Problem(
                key,
                f"{quoted(operation)} needs {needed} slots, and the largest magazine has {largest}. "
                "Split it into two operations in the tooling list, or correct the machines' slots.",
            )


# Routes


def _is_well_formed(route: tuple[str, ...]) -> bool:
    return len(route) % 2 == 1 and all((word in _HANDOVERS) == n % 2 for n, word in enumerate(route))


def _some_parts(line: Line) -> Problems:
    if not line.parts and not line.routings.parts:
        yield Problem(("routings",), "is missing. Name a routings sheet, or describe [parts] and [fixtures].")
    elif line.routings.parts and not line.pallets:
        text = 'is missing. Add a pallet type, such as [pallets.TOMB] with count = 6 and faces = ["vice"].'
        yield Problem(("pallets",), text)


def _former_names(line: Line) -> Problems:
    heirs: dict[str, str] = {}
    for name, part in line.parts.items():
        if part.was and part.was not in line.parts and heirs.setdefault(part.was, name) != name:
            text = f"{quoted(heirs[part.was])} was {quoted(part.was)} too. Only one part can take its place."
            yield Problem(("parts", name, "was"), text)
        if name in line.retired_parts:
            text = f"{quoted(name)} still has a routing. Take that out, or take the part off this list."
            yield Problem(("retired_parts",), text)


def _routings(line: Line) -> Problems:
    for step in (step for route in line.routings.parts.values() for setup in route for step in setup.steps):
        where = f"{line.routings.place}: row {step.row}"
        named = [choice.machine for choice in step.choices]
        if any(name in line.indexers for name in named):
            if len(named) > 1:
                text = "machine: a step on an indexer has no other choice. Keep one row for it."
                yield Problem(("routings",), f"{where}: {text}")
            continue
        for problem in _has_cutters(line, (), step.operation, named if all(named) else line.machines):
            yield Problem(("routings",), f"{where}: operation: {problem.text}")


def _route(line: Line, key: Key, part: Part) -> Problems:
    name, key = str(key[-1]), (*key, "route")
    if not part.route:
        if name not in line.routings.parts:
            near = closest(name, line.routings.parts)
            cure = f"Did you mean the part {quoted(near)}?" if near else "Add the one or the other."
            yield Problem(key, f"is missing, and no routings sheet has this part. {cure}")
        return
    if name in getattr(getattr(line, "routings", None), "parts", ()):
        yield Problem(key, "the routings sheet has this part too. Keep the one or the other.")
    if not _is_well_formed(part.route):
        yield Problem(
            key,
            'must start and end with a fixture type, and have "tray" or "rack" between each two. '
            'Write it like ["FIRST", "rack", "SECOND"].',
        )
    for index, word in enumerate(part.route):
        if word not in _HANDOVERS and not (index % 2 and closest(word, _HANDOVERS)):
            yield from _dangling((*key, index), word, line.fixtures, "[fixtures]")


def _manual_station(line: Line, key: Key, part: Part) -> Problems:
    if "tray" in part.route and line.manual_station is None:
        yield Problem(
            (*key, "route"),
            'a "tray" goes by way of the manual station, and there is none. '
            'Add [manual_station], or use "rack".',
        )


def _handover_sizes(line: Line, key: Key, part: Part) -> Problems:
    route = part.route
    if not _is_well_formed(route):
        return
    for before, handover, after in zip(route[:-1:2], route[1::2], route[2::2], strict=True):
        batches = {name: min(line.fixtures[name].mounts) for name in (before, after) if name in line.fixtures}
        if handover == "tray":
            if batches.get(before, 0) > line.trays.capacity:
                yield Problem(
                    ("fixtures", before, "mounts"),
                    f"a trip yields {batches[before]} parts and a tray holds {line.trays.capacity}, so it "
                    'could never be unloaded. Raise trays.capacity, or use "rack" in the route.',
                )
        elif len(batches) == 2 and part.rack_capacity < (least := sum(batches.values()) - 1):
            yield Problem(
                (*key, "rack_capacity"),
                f"a rack of {part.rack_capacity} can be too full for the {batches[before]} parts from "
                f"{quoted(before)} while it lacks the {batches[after]} for {quoted(after)}, and both would "
                f"wait for ever. Give {least} or more.",
            )


def _tray_count(line: Line) -> Problems:
    handovers = sum(getattr(part, "route", ()).count("tray") for part in line.parts.values())
    if line.trays.count < handovers:
        yield Problem(
            ("trays", "count"),
            f'is {line.trays.count}, and each "tray" in a route needs one of its own, or an earlier stage '
            f"could hold them all while a later one waits to unload. Give {handovers} or more.",
        )


def _vda5050_vehicles(line: Line) -> Problems:
    owners: dict[tuple[object, ...], str] = {}
    for name, vehicle in line.vehicles.items():
        if not vehicle.serial_number:
            continue
        if not owners and line.transport.layout is None:
            text = "is missing, and VDA 5050 vehicles need a track. Name the LIF file of theirs."
            yield Problem(("transport", "layout"), text)
        maker = vehicle.manufacturer if "{manufacturer}" in line.vda5050.topic else ""
        if (other := owners.setdefault((maker, vehicle.serial_number), name)) != name:
            yield Problem(("vehicles", name, "serial_number"), f"is that of {other} too. Give each its own.")


def _charging(line: Line) -> Problems:
    if line.transport.charge_until_percent < line.transport.charge_below_percent:
        yield Problem(("transport", "charge_until_percent"), "is below charge_below_percent. Raise it.")


# Calendar


def _time_zone(line: Line) -> Problems:
    name = line.calendar.time_zone
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        zones = {zone.rpartition("/")[2]: zone for zone in sorted(available_timezones())}
        city = closest(name.rpartition("/")[2], zones)
        cure = f"Did you mean {quoted(zones[city])}?" if city else 'Give an IANA name, such as "Europe/Rome".'
        yield Problem(("calendar", "time_zone"), f"{quoted(name)} is not a known time zone. {cure}")


def _staffed(line: Line) -> Problems:
    for index, text in enumerate(line.calendar.staffed or ()):
        if parse_hours(text) is None:
            cure = 'Write them like "06:00-14:00", and a whole day as "00:00-24:00".'
            yield Problem(("calendar", "staffed", index), f"{quoted(text)} are not hours of the day. {cure}")


def _shifts(line: Line) -> Problems:
    key, shifts = ("calendar", "shifts"), line.calendar.shifts
    if any(start.tzinfo for start in shifts):  # which is also what a bare number turns into
        yield Problem(key, "must be times by the plant's own clock. Write them like 06:00:00.")
        return
    starts: list[tuple[bool, time]] = [(start < shifts[0], start) for start in shifts]
    if starts != sorted(set(starts)):
        yield Problem(key, "are out of order, or one is there twice. List them as they follow the first.")


# Planning

_ALLOCATION = ("planning", "allocation")


def _machine_counts(line: Line) -> Problems:
    least, most = line.planning.min_machines, line.planning.max_machines
    if least > most:
        yield Problem(
            ("planning", "min_machines"),
            f"{least} is more than planning.max_machines, which is {most}. Lower the one or raise the other.",
        )


def _allocated_machines(line: Line) -> Problems:
    for machine in line.planning.allocation:
        yield from _dangling((*_ALLOCATION, machine), machine, line.machines, "[machines]")


def _allocated_operations(line: Line) -> Problems:
    for machine, operations in line.planning.allocation.items():
        for index, name in enumerate(operations):
            yield from _dangling(
                (*_ALLOCATION, machine, index), name, line.tooling.cutters, "the tooling list"
            )


def _allocation_fits(line: Line) -> Problems:
    for machine, operations in line.planning.allocation.items():
        needed = line.tooling.slots_for(name for name in operations if name in line.tooling.cutters)
        slots = getattr(line.machines.get(machine), "slots", needed)
        if needed > slots:
            yield Problem(
                (*_ALLOCATION, machine),
                f"these operations need {needed} slots, and the magazine has {slots}. Move one elsewhere.",
            )


def _allocation_covers(line: Line) -> Problems:
    if not line.planning.allocation and line.planning.loading != "fixed":
        return
    allocated = {name for operations in line.planning.allocation.values() for name in operations}
    used = dict.fromkeys(step.operation for fixture in line.fixtures.values() for step in fixture.steps)
    used |= {
        step.operation: None for route in line.routings.parts.values() for s in route for step in s.steps
    }
    if left_out := [name for name in used if name and name in line.tooling.cutters and name not in allocated]:
        yield Problem(
            _ALLOCATION,
            f"no machine has the operations {listed(left_out)}. Give each to a machine, "
            'or do without both this table and loading = "fixed".',
        )
