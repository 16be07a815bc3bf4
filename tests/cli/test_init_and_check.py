"""`cellctl init` and `cellctl check`, as a user runs them."""

import json
import re
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from controller.cli.main import main
from controller.line.reader import read_line
from controller.line.sheets import read_orders


@pytest.fixture
def cellctl(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def config(tmp_path, cellctl):
    assert cellctl("init", tmp_path / "my cell")[0] == 0
    return tmp_path / "my cell" / "cell.toml"


@pytest.mark.parametrize("name", ["reference", "small"])
@pytest.mark.parametrize("base", [1024, 4841, 65486])
def test_init_puts_every_port_in_the_block_and_the_state_in_the_directory(tmp_path, cellctl, name, base):
    code, out, _ = cellctl("init", tmp_path / "a" / "b", "--base-port", base, "--line", name, "--json")
    assert (code, json.loads(out)["config"]) == (0, str(tmp_path / "a" / "b" / "cell.toml"))
    line = read_line(tmp_path / "a" / "b" / "cell.toml")
    assert (line.server.port, line.web.port) == (base, base + 1)
    assert line.state_dir.parent == tmp_path / "a" / "b"
    endpoints = re.findall(r"opc\.tcp://([\d.]+):(\d+)", line.model_dump_json())
    assert {host for host, _ in endpoints} == {"127.0.0.1"}
    ports = [line.mock.bench_port, *(int(port) for _, port in endpoints)]
    assert len(set(ports)) == len(ports)
    assert all(base + 1 < port < base + 50 for port in ports)


def test_init_overwrites_nothing_and_leaves_nothing_half_written(tmp_path, cellctl):
    (tmp_path / "cell.toml").write_text("mine")
    code, _, err = cellctl("init", tmp_path)
    assert (code, "already exists" in err) == (2, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"cell.toml": "mine"}


@pytest.mark.parametrize("option", [("--base-port", 65487), ("--base-port", 0), ("--line", "huge")])
def test_init_refuses_a_wrong_option_before_writing(tmp_path, cellctl, option):
    code, _, err = cellctl("init", tmp_path / "new", *option)
    assert (code, str(option[1]) in err) == (2, True)
    assert not (tmp_path / "new").exists()


def test_check_shows_the_line_as_it_was_understood(config, cellctl):
    code, out, err = cellctl("check", "--config", config)
    assert (code, err) == (0, "")
    assert "op 4, ROTO-1, op 5" in out
    found = json.loads(cellctl("check", "--config", config, "--set", "trays.count=10", "--json")[1])
    assert (found["errors"], found["warnings"]) == ([], [])
    assert (found["counts"]["machines"], found["counts"]["stands"]) == (11, 45)


def test_a_warning_does_not_fail_the_check(config, cellctl):
    code, out, _ = cellctl("check", "--config", config, "--set", "fixtures.A-1.mounts=[4, 6]")
    assert code == 0
    assert f"warning: {config}: fixtures.A-1.mounts" in out


def test_two_devices_on_one_server_may_not_share_tags(config, cellctl):
    text = config.read_text("utf-8").replace(":4864", ":4863")
    config.write_text(text, "utf-8")
    assert cellctl("check", "--config", config)[0] == 0
    config.write_text(
        text.replace("cycle_minutes = 4", 'cycle_minutes = 4, tag_pattern = "s={tag}"'), "utf-8"
    )
    code, _, err = cellctl("check", "--config", config)
    assert code == 2
    assert f"{config}: WASH-2" in err


def test_the_real_command_reports_every_mistake_and_exits_2(config):
    text = config.read_text("utf-8")
    config.write_text(text.replace("benches", "benchs").replace('["LUL-1"]', "[]"), "utf-8")
    command = [sys.executable, "-m", "controller.cli", "check", "--config", config, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    errors = json.loads(done.stdout)["errors"]
    assert done.returncode == 2
    assert [error.split(": ")[1] for error in errors] == ["manual_station.benchs", "fixtures.P1-4.stations"]
    assert done.stderr.splitlines() == [f"error: {error}" for error in errors]


def test_init_gives_the_job_shop_an_order_book_for_this_week_and_says_what_to_do(tmp_path, cellctl):
    _, out, _ = cellctl("init", tmp_path, "--line", "job-shop")
    assert "cellctl orders import orders-this-week.csv" in out
    bundled, moved = (read_orders(tmp_path / name) for name in ("orders.csv", "orders-this-week.csv"))
    assert -2 <= (datetime.now(UTC).date() - moved[0].release).days <= 5
    [shift] = {new.due - old.due for old, new in zip(bundled, moved, strict=True)}
    assert (shift.days % 7, moved[0].release - bundled[0].release) == (0, shift)
