"""The journals that releases wrote, and what those releases said of them.

Each is a directory `tests/release/COMMIT/journals/NAME`, which is never written again:

    cell.toml, *.csv    the line that it ran on
    stopped.tar.xz      the state directory after a clean stop
    killed.tar.xz       the same moment after `kill -9`, with events still to replay
    view.json           the cell then, as `/api/v1/view` gave it, and the commands that were open
    history.json.xz     what `cellctl journal export` and `cellctl report` printed
    plant.json.xz       the mock plant's own truth, and all that was done to it
"""

import json
import lzma
import re
import shutil
import subprocess
import tarfile
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter

from controller.cell.views import CellView
from controller.line.scaffold import BUNDLED_BASE_PORT
from tests.support.commands import run

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/journals"))


def latest_release():
    def commits_before(release):
        count = ["git", "rev-list", "--count", release.name]
        return int(subprocess.run(count, cwd=release, capture_output=True).stdout or 0)

    return max(RELEASES, key=commits_before)


def read(path):
    data = path.read_bytes()
    return json.loads(lzma.decompress(data) if path.suffix == ".xz" else data)


def write(path, value):
    text = json.dumps(value, indent=None if path.suffix == ".xz" else 1, default=str).encode() + b"\n"
    path.write_bytes(lzma.compress(text) if path.suffix == ".xz" else text)


def unpack(archive, directory, base_port=BUNDLED_BASE_PORT):
    """Lays out the site that a kept archive came from. Returns its cell.toml."""
    directory.mkdir(parents=True, exist_ok=True)
    for sheet in archive.parent.glob("*.csv"):
        shutil.copy(sheet, directory)
    config, shift = directory / "cell.toml", base_port - BUNDLED_BASE_PORT
    text = (archive.parent / config.name).read_text()
    config.write_text(
        re.sub(r"(127\.0\.0\.1:|port = )(\d+)", lambda it: f"{it[1]}{int(it[2]) + shift}", text)
    )
    (directory / "state").mkdir()
    with tarfile.open(archive) as files:
        for member in files:
            (directory / "state" / member.name).write_bytes(files.extractfile(member).read())
    return config


def seen_in(cell):
    """The view at the cell's last event, and its open commands, as JSON holds them."""
    view = TypeAdapter(CellView).dump_python(cell.view(0), mode="json")
    commands = {device: asdict(command) for device, command in cell.outstanding().items()}
    return json.loads(json.dumps({"view": view, "open_commands": commands}))


def history_of(config):
    def exported(what):
        return [
            json.loads(row) for row in run("journal", "export", what, "--config", config).out.splitlines()
        ]

    history = {what: exported(what) for what in ("activities", "notes", "days")}
    history["events"] = [{key: it[key] for key in ("position", "at")} for it in exported("events")]
    history["reports"] = {}
    for day in sorted({it["day"] for it in history["days"]}):
        report = run("report", "--date", day, "--json", "--config", config).json
        history["reports"][day] = {key: report[key] for key in ("figures", "tables")}
    return history
