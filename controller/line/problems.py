"""A fault in a configuration, and how its key is written."""

import re
from typing import NamedTuple

from controller.line.messages import quoted

#: The way down from the top of the file: a table's key, or a list's index from 0.
Key = tuple[str | int, ...]


class Problem(NamedTuple):
    key: Key
    text: str  # what is wrong, then the cure

    def __str__(self) -> str:
        return f"{dotted(self.key)}: {self.text}"


def dotted(key: Key) -> str:
    """As in `fixtures.A-1.steps[1].minutes`. People count a list from 1."""
    text = ""
    for part in key:
        if isinstance(part, int):
            text += f"[{part + 1}]"
        else:
            text += "." + (part if re.fullmatch(r"[\w-]{1,60}", part) else quoted(part))
    return text.removeprefix(".")
