"""The patterns of the filter operator `Like`."""

import re

_TOKEN = re.compile(
    r"\\(?P<escaped>.)|\[(?P<negated>\^?)(?P<choices>(?:\\.|[^\]\\])+)\]|(?P<other>.)", re.DOTALL
)


def like_pattern(pattern: str) -> re.Pattern[str]:
    """`%` is any text, `_` any character, `[a-c]` one of those, and `[^a-c]` any other. Raises `re.error`."""
    runs = [""]
    for token in _TOKEN.finditer(pattern):
        if token["other"] == "%":
            runs.append("")
        elif token["other"] == "_":
            runs[-1] += "."
        elif token["choices"]:
            runs[-1] += f"[{token['negated']}{_choices(token['choices'])}]"
        else:
            runs[-1] += re.escape(token["escaped"] or token["other"])
    first, *others = runs
    if others:  # each run between two `%` takes its first match for good, so no pattern can take long
        first += "".join(f"(?>.*?{run})" for run in others[:-1]) + f".*{others[-1]}"
    return re.compile(first, re.DOTALL)


def _choices(text: str) -> str:
    ranges = re.findall(r"\\?(.)(?:-\\?(.))?", text, re.DOTALL)
    return "".join(re.escape(low) + (f"-{re.escape(high)}" if high else "") for low, high in ranges)
