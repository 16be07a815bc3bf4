"""Reads a line from its cell.toml."""

import tomllib
from collections.abc import Sequence
from pathlib import Path

from controller.line.model import Line
from controller.line.sheets import read_tooling


def bundled(name: str) -> Path:
    here = Path(__file__).resolve().parent
    root = here / "bundled" if (here / "bundled").is_dir() else here.parents[1] / "config"
    return root / name / "cell.toml"


def read_line(path: Path | None = None, overrides: Sequence[str] = ()) -> Line:
    path = path or bundled("reference")
    data = tomllib.loads(path.read_text(encoding="utf-8"))
    for override in overrides:
        key, _, text = override.partition("=")
        *parents, last = key.split(".")
        section = data
        for parent in parents:
            section = section.setdefault(parent, {})
        try:
            section[last] = tomllib.loads(f"v={text}")["v"]
        except tomllib.TOMLDecodeError:
            section[last] = text
    data["tooling"] = read_tooling(path.parent / data["tooling"])
    data["state_dir"] = (path.parent / data.get("state_dir", "state")).resolve()
    return Line.model_validate(data)
