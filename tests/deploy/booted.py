"""`make systemd-test`: boots Debian in a container with no network, and has it run `booted_steps.py`.

It needs root, and a Debian 12 host with `mmdebstrap` and `systemd-container`. The container's files are built
once from the host's apt sources and kept in the user's cache directory. Each run boots a copy of them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.release import kept
from tests.release.installed import CACHE, bundle_of

SUITE, ITS_PYTHON = "bookworm", (3, 11)
PACKAGES = "systemd,systemd-sysv,dbus,python3,python3-venv,sudo"
SOURCES = ("/etc/apt/sources.list.d/debian.sources", "/etc/apt/sources.list")
LONGEST_SECONDS = 1800
UNIT = """\
[Unit]
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff

[Service]
Type=oneshot
WorkingDirectory=/root
ExecStart=/usr/bin/python3 -u /root/booted_steps.py
StandardOutput=file:/root/steps.log
"""


def check_host():
    if os.geteuid() != 0:
        sys.exit("Booting a container needs root.")
    if not (shutil.which("mmdebstrap") and shutil.which("systemd-nspawn")):
        sys.exit("First run: apt-get install mmdebstrap systemd-container")
    if sys.version_info[:2] != ITS_PYTHON:
        sys.exit(f"The bundles must be built with the Python of {SUITE}: give make PYTHON=python3.11.")


def debian_tree():
    tree = CACHE / SUITE
    if not tree.exists():
        print(f"Building Debian {SUITE} in {tree}", flush=True)
        CACHE.mkdir(parents=True, exist_ok=True)
        sources = [path for path in SOURCES if Path(path).exists()][:1]
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            draft = Path(scratch, SUITE)
            options = ["--quiet", "--variant=apt", f"--include={PACKAGES}"]
            subprocess.run(["mmdebstrap", *options, SUITE, draft, *sources], check=True)
            draft.rename(tree)
    return tree


def boot(root, console):
    options = ["--private-network", "--register=no", "--keep-unit", "--console=pipe", "--boot"]
    command = ["systemd-nspawn", "--directory", root, *options, "systemd.wants=steps.service"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=console, stderr=console) as container:
        try:
            container.wait(LONGEST_SECONDS)
        finally:
            container.terminate()  # which asks it to power off


def main(bundle):
    check_host()
    bundles = {"today": bundle, "released": bundle_of(kept.latest_release().name)}
    tree = debian_tree()
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        root, console = Path(scratch, "cellctl-test"), Path(scratch, "console")
        subprocess.run(["cp", "-a", "--reflink=auto", tree, root], check=True)
        for name, path in bundles.items():
            shutil.copy(path, root / f"root/{name}.tar.gz")
        shutil.copy(Path(__file__).with_name("booted_steps.py"), root / "root")
        (root / "etc/systemd/system/steps.service").write_text(UNIT)
        print("Booting", flush=True)
        with console.open("w") as output:
            boot(root, output)
        log = root / "root/steps.log"
        print((log if log.exists() else console).read_text(errors="replace"), end="")
        return 0 if (root / "root/passed").exists() else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
