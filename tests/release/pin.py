"""Pins a release: `python -m tests.release.pin COMMIT` writes `tests/release/COMMIT/`.

This directory's tools are run in a checkout of that commit, so all that they record comes from its code.
What is there already is kept; delete a part of it to have that recorded again.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.release import answers, surface

HERE = Path(__file__).parent
LINES = ("small", "reference")
#: The files of `surface/`, and what gives the facts in each.
PARTS = {
    "commands": lambda *_: surface.command_line(),
    "files": lambda *_: surface.file_keys(),
    "python": lambda *_: surface.python_api(),
    "handshake": lambda *_: surface.device_handshake(),
    "desk": lambda asking, _: answers.at_a_desk(asking),
    "bench": lambda asking, _: answers.on_the_bench(asking),
    "daemon": lambda asking, release: answers.at_the_daemon(
        asking, release / "journals/reference/stopped.tar.xz"
    ),
}


def check_out(commit, directory):
    """Puts that commit's files there. It must be in this repository's history."""
    archive = subprocess.run(["git", "archive", commit], cwd=HERE.parents[1], capture_output=True)
    if archive.returncode:
        sys.exit(f"This clone lacks commit {commit}. Run `git fetch --unshallow`.\n{archive.stderr.decode()}")
    directory.mkdir(parents=True, exist_ok=True)
    subprocess.run(["tar", "-x", "-C", directory], input=archive.stdout, check=True)


def record(release):
    from tests.release.journals import write_journals

    for name in LINES:
        if not (release / "journals" / name).exists():
            write_journals(name, release / "journals" / name)
    if (release / "surface").exists():
        return
    texts, asked = {}, set()
    for part, facts in PARTS.items():
        with tempfile.TemporaryDirectory() as scratch:
            asking = answers.Answers(Path(scratch), asked)
            texts[part] = "".join(f"{fact}\n" for fact in sorted(set(facts(asking, release))))
    if unasked := asking.unasked():
        sys.exit(f"These have --json, so ask each in tests/release/answers.py: {', '.join(unasked)}")
    (release / "surface").mkdir()
    for part, text in texts.items():
        (release / "surface" / f"{part}.txt").write_text(text)


def pin(commit):
    with tempfile.TemporaryDirectory() as checkout:
        check_out(commit, Path(checkout))
        (tools := Path(checkout, "tests/release")).mkdir(exist_ok=True)
        for tool in HERE.glob("*.py"):
            shutil.copy(tool, tools)
        script = "import sys, pathlib, tests.release.pin as it; it.record(pathlib.Path(sys.argv[1]))"
        command = [sys.executable, "-c", script, HERE.resolve() / commit]
        return subprocess.run(command, cwd=checkout, env=os.environ | {"PYTHONPATH": checkout}).returncode


if __name__ == "__main__":
    sys.exit(pin(sys.argv[1]) if len(sys.argv) == 2 else __doc__)
