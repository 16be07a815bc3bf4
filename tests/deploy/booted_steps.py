"""What `make systemd-test` does, as root on a freshly booted Debian: the commands of docs/deploy.md.

It has only the standard library. To add a step, write a function under `@step`; they run from top to bottom.
"""

import json
import re
import subprocess
import time
from pathlib import Path

CONFIG = Path("/etc/cellctl/torino/cell.toml")
BACKUPS = Path("/var/backups/cellctl/torino")
DAEMON, MOCK, TIMER = "cellctl@torino", "cellctl-mock@torino", "cellctl-backup@torino.timer"
BEFORE_UPGRADE = "/var/lib/cellctl/torino/before-upgrade.sqlite"
PATIENCE_SECONDS = 240
STEPS = []


def step(function):
    STEPS.append(function)


def sh(command, expect=0):
    """Returns all that it printed. With `expect=None`, any exit code will do."""
    done = subprocess.run(command, shell=True, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert expect in (None, done.returncode), f"`{command}` ended with {done.returncode}:\n{done.stdout}"
    return done.stdout


def cellctl(words):
    return json.loads(sh(f"sudo -u cellctl cellctl {words} --json --config {CONFIG} 2>/dev/null"))


def shown(unit, name):
    return sh(f"systemctl show --value --property {name} {unit}").strip()


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(1)
    return value


def alarms():
    return {alarm["id"] for alarm in cellctl("status")["alarms"] if alarm["active"]}


def parts_keep_coming():
    def good(source):
        return sum(cellctl(source)["good_parts"].values())

    before = good("bench truth")
    wait_for(lambda: good("status") > before, "the daemon to count a new part")
    truth = cellctl("bench truth")
    assert (truth["interlock_violations"], truth["repeated_commands"]) == (0, 0), truth


def describe_the_line():
    """The small line, with minutes turned to a few tenths of a second, since the units run in real time."""
    sh("rm -rf small && cellctl init small --line small && cp small/tooling.csv " + str(CONFIG.parent))
    text = re.sub(
        r"minutes = (\d+)", lambda it: f"minutes = {int(it[1]) / 1000}", Path("small/cell.toml").read_text()
    )
    text = text.replace("handling_seconds = 15", "handling_seconds = 0.1").replace(
        "second = 0.8", "second = 50"
    )
    text = re.sub(r"per_day = \d+", "per_day = 5000", text)
    journal = "".join(CONFIG.read_text().partition("\n[journal]")[1:])
    CONFIG.write_text(f"cutter_change_minutes = 0.001\n{text}{journal}")


def set_up_from(bundle):
    sh(f"mkdir -p {bundle} && tar xf {bundle}.tar.gz -C {bundle}")
    sh(f"{bundle}/cellctl/install.sh release")
    sh(f"{bundle}/cellctl/install.sh cell torino")
    describe_the_line()


def stop_the_cells():
    assert "Stop the cells first" in sh("today/cellctl/install.sh release", expect=1)
    sh("systemctl stop 'cellctl@*'")
    assert shown(DAEMON, "Result") == "success"


@step
def install():
    set_up_from("today")


@step
def start():
    with CONFIG.open("a") as config:
        config.write("backup_overdue_hours = 0.005\n")
    sh(f"systemctl enable --now {MOCK} {DAEMON}")
    assert cellctl("status")["name"] == "Pump shop", "systemctl returns only once the daemon answers"
    parts_keep_coming()


@step
def reload():
    running, good = shown(DAEMON, "MainPID"), CONFIG.read_text()
    CONFIG.write_text(good.replace("parts.cover", "parts.lid"))
    sh(f"systemctl reload {DAEMON}", expect=1)
    wait_for(lambda: 'write was = "cover"' in sh(f"journalctl -u {DAEMON}"), "the reason")
    CONFIG.write_text(good.replace("[parts.cover]", '[parts.lid]\nwas = "cover"'))
    sh(f"systemctl reload {MOCK} && systemctl reload {DAEMON}")
    before = cellctl("status")["good_parts"]["lid"]
    wait_for(lambda: cellctl("status")["good_parts"]["lid"] > before, "a part of the new name")
    assert (shown(DAEMON, "MainPID"), shown(DAEMON, "ActiveState")) == (running, "active")
    parts_keep_coming()


@step
def overdue_backup_and_timer():
    wait_for(lambda: "backup" in alarms(), "the alarm")
    assert "No backup has been made" in sh(f"journalctl -u {DAEMON} -p warning")
    sh(f"mkdir /etc/systemd/system/{TIMER}.d")
    brisk = "[Timer]\nOnActiveSec=1\nOnUnitInactiveSec=5\nAccuracySec=1\n"
    Path(f"/etc/systemd/system/{TIMER}.d/brisk.conf").write_text(brisk)
    sh(f"systemctl enable --now {TIMER}")
    assert "*:00:00" in shown(TIMER, "TimersCalendar")
    first = wait_for(lambda: sorted(BACKUPS.glob("cellctl-*.sqlite")), "a backup")[0]
    wait_for(lambda: "backup" not in alarms(), "the alarm to end")
    wait_for(lambda: "Older backups removed" in sh("journalctl -u cellctl-backup@torino"), "the thinning")
    sh(f"systemctl stop 'cellctl-backup@*' && rm -r /etc/systemd/system/{TIMER}.d")
    latest = max(BACKUPS.glob("cellctl-*.sqlite"))
    assert latest != first
    assert cellctl(f"journal verify {latest}")["events"] > 0


@step
def watchdog_restart():
    frozen = shown(DAEMON, "MainPID")
    sh(f"kill -STOP {frozen}")
    wait_for(
        lambda: shown(DAEMON, "NRestarts") == "1" and shown(DAEMON, "ActiveState") == "active", "a restart"
    )
    assert shown(DAEMON, "MainPID") != frozen
    assert "Watchdog timeout" in sh(f"journalctl -u {DAEMON}")
    parts_keep_coming()


@step
def faulty_configuration_is_not_tried_again():
    CONFIG.write_text(f"nonsense = 1\n{CONFIG.read_text()}")
    sh(f"systemctl restart {DAEMON}", expect=1)
    assert (shown(DAEMON, "ActiveState"), shown(DAEMON, "ExecMainStatus")) == ("failed", "2")


@step
def start_again_with_the_released_bundle():
    sh(f"systemctl disable --now {MOCK} {DAEMON} {TIMER} && systemctl reset-failed")
    sh("rm -r /opt/cellctl /etc/cellctl /var/lib/cellctl /var/backups/cellctl /etc/systemd/system/cellctl*")
    set_up_from("released")
    sh(f"systemctl enable --now {MOCK} {DAEMON}")
    parts_keep_coming()
    cellctl(f"orders add PO-1 cover 40 {time.strftime('%F', time.gmtime(time.time() + 30 * 86400))}")


@step
def upgrade():
    released = Path("/opt/cellctl/current").resolve()
    stop_the_cells()
    cellctl(f"journal backup {BEFORE_UPGRADE}")
    sh(f"cp -a {CONFIG} cell.toml.before-upgrade")
    sh("today/cellctl/install.sh release")
    assert Path("/opt/cellctl/current").resolve() != released
    sh(f"install -d -o cellctl -g cellctl -m 750 {BACKUPS}")
    CONFIG.write_text(f'{CONFIG.read_text()}\n[journal]\nbackup_dir = "{BACKUPS}"\n')
    sh(f"systemctl start {DAEMON} && systemctl enable --now {TIMER}")
    assert [order["order"] for order in cellctl("orders list")["orders"]] == ["PO-1"]
    parts_keep_coming()
    sh("systemctl start cellctl-backup@torino")
    assert list(BACKUPS.glob("cellctl-*.sqlite"))


@step
def roll_back():
    released = Path("/opt/cellctl/previous").resolve()
    stop_the_cells()
    assert f"cannot run {CONFIG}" in sh("today/cellctl/install.sh rollback"), "it has a newer key"
    assert Path("/opt/cellctl/current").resolve() == released
    assert shown(TIMER, "ActiveState") == "inactive"
    sh(f"cp -a cell.toml.before-upgrade {CONFIG}")
    if "is sound" not in sh(f"sudo -u cellctl cellctl journal verify --config {CONFIG}", expect=None):
        cellctl(f"journal restore {BEFORE_UPGRADE}")
    sh(f"systemctl start {DAEMON}")
    assert [order["order"] for order in cellctl("orders list")["orders"]] == ["PO-1"]
    wait_for(lambda: all(it["state"] == "up" for it in cellctl("status")["devices"].values()), "every device")


@step
def roll_forward_again():
    stop_the_cells()
    sh("today/cellctl/install.sh rollback")
    assert shown(TIMER, "ActiveState") == "active"
    sh(f"systemctl start {DAEMON}")
    assert [order["order"] for order in cellctl("orders list")["orders"]] == ["PO-1"]


def main():
    print(sh("systemctl --version").splitlines()[0])
    for each in STEPS:
        began = time.monotonic()
        try:
            each()
        except Exception:
            print(sh("journalctl --no-pager --lines 40"), f"FAILED {each.__name__}", sep="\n")
            raise
        print(f"ok  {each.__name__.replace('_', ' ')} ({time.monotonic() - began:.0f} s)")
    Path("passed").touch()


if __name__ == "__main__":
    main()
