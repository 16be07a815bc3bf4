"""What differs between two lines, a sentence for each thing, in the words of their files."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from controller.line.model import HOST_SETTINGS, Line
from controller.line.problems import Key, dotted
from controller.line.routings import RoutingSetup, revision_of
from controller.line.succession import renamed_parts
from controller.line.tooling import Tooling

_MOST_NAMES = 12
_LONGEST_VALUE = 80


def differences(old: Line, new: Line) -> list[str]:
    """Of all that the cell's core reads."""
    renamed = renamed_parts(old, new)
    was, now = _keys_of(old), _keys_of(new)
    was["parts"] = {renamed.get(name, name): part for name, part in was["parts"].items()}
    for name in renamed.values():
        was["parts"][name]["was"] = now["parts"][name]["was"]
    found = [f"parts.{name}: renamed from {before}." for before, name in renamed.items()]
    found += _between((), was, now)
    for before, route in old.routings.parts.items():
        if (part := renamed.get(before, before)) in new.routings.parts:
            found += _of_routing(part, route, new.routings.parts[part])
    found += _of_tooling(old.tooling, new.tooling)
    if old.transport.layout != new.transport.layout:
        found.append("transport.layout: the track has changed.")
    return found


def host_differences(old: Line, new: Line) -> list[str]:
    """Of the settings that the daemon reads only as it starts."""
    was, now = (line.model_dump(mode="json", include=HOST_SETTINGS - {"mock"}) for line in (old, new))
    return list(_between((), was, now))


def _keys_of(line: Line) -> dict[str, Any]:
    apart: dict[str, Any] = dict.fromkeys((*HOST_SETTINGS, "routings", "tooling"), True)
    return line.model_dump(mode="json", exclude=apart | {"transport": {"layout"}})


def _between(key: Key, was: Any, now: Any) -> Iterator[str]:
    if was == now:
        return
    if isinstance(was, dict) and isinstance(now, dict):
        for name in {**was, **now}:
            yield from _between((*key, name), was.get(name), now.get(name))
    elif isinstance(was, dict) or isinstance(now, dict):
        yield f"{dotted(key)}: {'removed' if now is None else 'added'}."
    else:
        yield f"{dotted(key)}: {_shown(now)}, was {_shown(was)}."


def _shown(value: object) -> str:
    if value is None:
        return "left out"
    text = f"{value:.10g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"


def _of_routing(part: str, was: tuple[RoutingSetup, ...], now: tuple[RoutingSetup, ...]) -> Iterator[str]:
    if was != now:
        what = _changes("setup", *({str(setup.number): setup for setup in route} for route in (was, now)))
        yield f"routings: {part} has revision {revision_of(now)}, was {revision_of(was)}: {'; '.join(what)}."


def _of_tooling(was: Tooling, now: Tooling) -> Iterator[str]:
    def operations(tooling: Tooling) -> dict[str, object]:
        return {name: (cutters, tooling.cut_minutes.get(name)) for name, cutters in tooling.cutters.items()}

    def cutters(tooling: Tooling) -> dict[str, object]:
        return {name: (slots, tooling.life_minutes.get(name)) for name, slots in tooling.slots.items()}

    if was.slots or now.slots:
        yield from (f"tooling: {it}." for it in _changes("operation", operations(was), operations(now)))
        yield from (f"tooling: {it}." for it in _changes("cutter", cutters(was), cutters(now)))


def _changes(what: str, was: Mapping[str, object], now: Mapping[str, object]) -> Iterator[str]:
    groups = {
        "added": [name for name in now if name not in was],
        "changed": [name for name in now if name in was and was[name] != now[name]],
        "removed": [name for name in was if name not in now],
    }
    for how, names in groups.items():
        if names:
            more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
            yield f"{what}{'s' * (len(names) > 1)} {', '.join(names[:_MOST_NAMES])}{more} {how}"
