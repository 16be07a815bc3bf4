"""Moments of plant time, marked so that all of them can be moved when the clock is put right."""

from dataclasses import fields, is_dataclass, replace
from functools import cache
from typing import Annotated, Any, get_args, get_origin, get_type_hints

#: When something happened, or is expected to, in plant minutes; 0 for never. An appointment that a person
#: gave by the calendar is a plain float, since it was right whatever the clock said.
Moment = Annotated[float, "a moment of plant time"]


def shift(value: Any, minutes: float, hint: object = None) -> Any:
    """Moves every `Moment` within `value`, and returns it. A dataclass is changed in place unless frozen."""
    if isinstance(value, int | float):
        is_moment = hint == Moment or Moment in get_args(hint)
        return value + minutes if value and is_moment else value
    if is_dataclass(value) and not isinstance(value, type):
        hints = _hints(type(value))
        moved = {it.name: shift(getattr(value, it.name), minutes, hints[it.name]) for it in fields(value)}
        if value.__dataclass_params__.frozen:  # type: ignore[attr-defined]
            return replace(value, **moved)
        for name, each in moved.items():
            setattr(value, name, each)
    elif isinstance(value, tuple):
        inner = _inner_hints(hint, tuple)
        inner = inner if len(inner) == len(value) and ... not in inner else inner[:1] * len(value)
        return tuple(shift(each, minutes, its) for each, its in zip(value, inner, strict=True))
    elif isinstance(value, list):
        value[:] = [shift(each, minutes, _inner_hints(hint, list)[0]) for each in value]
    elif isinstance(value, dict):
        value.update({key: shift(each, minutes, _inner_hints(hint, dict)[-1]) for key, each in value.items()})
    return value


@cache
def _hints(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind, include_extras=True)


def _inner_hints(hint: object, container: type) -> tuple[object, ...]:
    """Those of the container's items, also where it is one side of a union."""
    return next((get_args(it) for it in (hint, *get_args(hint)) if get_origin(it) is container), (None,))
