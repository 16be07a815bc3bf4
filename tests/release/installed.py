"""A released commit, taken from git history and installed as a site would install it.

What is built is kept in the user's cache directory, since a commit never changes. Delete that to build again.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.release.pin import check_out

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cellctl"
#: With PYTHONPATH set, the released command could import today's code.
ALONE = {"PYTHONPATH": ""}


def _place_of(commit):
    return CACHE / f"{commit}-python{sys.version_info.major}.{sys.version_info.minor}"


def bundle_of(commit):
    """What `make bundle` gave at that commit."""
    bundle = _place_of(commit) / "cellctl.tar.gz"
    if not bundle.exists():
        print(f"Building the bundle of {commit}", flush=True)
        bundle.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=bundle.parent) as checkout:
            check_out(commit, Path(checkout))
            # Only this environment's pip is used, so make is told that the environment is up to date.
            make = ["make", "--silent", "bundle", f"VENV={sys.prefix}", f"--old-file={sys.prefix}/.runtime"]
            subprocess.run(make, cwd=checkout, env=os.environ | ALONE, check=True)
            shutil.move(Path(checkout, "dist", bundle.name), bundle)
    return bundle


def python_of(commit):
    """The Python in which that commit is installed, with the versions of its dependencies that it pinned."""
    root = _place_of(commit)
    python = root / "opt/cellctl/current/bin/python"
    if not python.exists():
        bundle = bundle_of(commit)
        print(f"Installing {commit}", flush=True)
        with tempfile.TemporaryDirectory() as unpacked:
            subprocess.run(["tar", "-xf", bundle, "-C", unpacked], check=True)
            env = os.environ | ALONE | {"ROOT": str(root), "PYTHON": sys.executable}
            script = Path(unpacked, "cellctl/install.sh")
            subprocess.run([script, "release"], env=env, stdout=subprocess.DEVNULL, check=True)
    return python
