"""How a message shows what the user wrote, and what they may have meant."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

_LONGEST_QUOTE = 60
_LONGEST_LIST = 12


def quoted(text: str) -> str:
    """Short, on one line, and with nothing in it that a terminal would act on."""
    shown = text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…"
    return '"' + "".join(char if char.isprintable() else ascii(char)[1:-1] for char in shown) + '"'


def closest(word: str, choices: Collection[str], cutoff: float = 0.7) -> str | None:
    folded = {choice.casefold(): choice for choice in choices}
    matches = get_close_matches(word[:_LONGEST_QUOTE].casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def listed(choices: Collection[str]) -> str:
    shown = ", ".join(quoted(choice) for choice in list(choices)[:_LONGEST_LIST])
    return shown if len(choices) <= _LONGEST_LIST else f"{shown} and {len(choices) - _LONGEST_LIST} more"


def suggestion(word: str, choices: Collection[str]) -> str:
    """The cure for a name that is not among the choices."""
    if (meant := closest(word, choices)) is not None:
        return f"Did you mean {quoted(meant)}?"
    return f"Use one of {listed(choices)}." if choices else "Add it there."


def no_such(option: str, what: str, names: Iterable[str], choices: Collection[str]) -> list[str]:
    """A complaint for each name, given with that option, that is not among the choices."""
    unknown = (name for name in names if name not in choices)
    return [f"{option} {quoted(name)}: no such {what}. {suggestion(name, choices)}" for name in unknown]
