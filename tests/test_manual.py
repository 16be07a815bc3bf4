"""The manual against the product."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
import typer

from controller.cell.alarms import SEVERITY
from controller.cell.overrides import OVERRIDES
from controller.cli.main import build_app
from controller.line.settings.mock import Quirk
from simulator_plc.virtual.scenario import read_scenario
from tests.support.commands import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CELLCTL = typer.main.get_command(build_app())


def page(name):
    return (ROOT / "docs" / name).read_text()


def example(name, language):
    return re.search(rf"```{language}\n(.*?)```", page(name), re.DOTALL)[1]


def commands(command=CELLCTL):
    yield command
    for each in getattr(command, "commands", {}).values():
        yield from commands(each)


def assert_can_be_typed(line):
    command, words = CELLCTL, shlex.split(line, comments=True)[1:]
    while words and hasattr(command, "commands"):
        command = command.commands[words.pop(0)]
    options = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
    assert {word for word in words if word.startswith("--")} <= options, line


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_files_and_commands_exist(path):
    text = path.read_text()
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], anchor
    for name in re.findall(r"`((?:controller|simulator_plc|tests|benchmarks|config)/[\w/.-]*)`", text):
        assert (ROOT / name).exists(), name
    for line in re.findall(r"(?:^|`)(cellctl [a-z][^`\n]*)(?:`|$)", text, re.MULTILINE):
        assert_can_be_typed(line)


def test_every_command_has_an_example_that_can_be_typed():
    for command in commands():
        assert_can_be_typed(re.search(r"Example: (cellctl .*)", command.help)[1])


def test_help_shows_a_value_after_an_option_and_none_after_a_flag():
    for words in ([], ["run"], ["orders"], ["orders", "change"], ["override", "resolve-command"]):
        assert re.search(r"--help +Show this", shown := run(*words, "--help").out), words
        assert "bool" not in shown, words
    assert re.search(r"--done +--not-done +True", shown)
    assert re.search(r"--config +FILE", shown)


def test_the_configuration_page_is_up_to_date():
    assert page("configuration.md") == runpy.run_path(ROOT / "docs/configuration.py")["page"](), (
        "run make docs"
    )


def test_every_alarm_override_quirk_and_dependency_is_described():
    listed = re.findall(r"^\| `([a-z-]+)` \| (\d+) \|", page("alarms.md"), re.MULTILINE)
    assert {code: int(severity) for code, severity in listed} == SEVERITY
    assert [name for name in OVERRIDES if f"`{name}`" not in page("operator.md")] == []
    assert [quirk for quirk in Quirk if f"| `{quirk}` |" not in page("mock.md")] == []
    required = re.findall(
        r"^([\w-]+)==(?!.*win32)", (ROOT / "requirements/runtime.txt").read_text(), re.MULTILINE
    )
    assert [name for name in required if not re.search(rf"\b{name}\b", page("deploy.md"))] == []


def test_the_python_example_runs():
    exec(example("architecture.md", "python"), names := {})
    assert names["loading"].status == "optimal"


def test_the_scenario_example_is_valid(reference, tmp_path):
    (path := tmp_path / "scenario.toml").write_text(example("simulation.md", "toml"))
    assert read_scenario(path, reference).orders[0].rush


def test_the_tutorial_can_be_followed(tmp_path, monkeypatch):
    text = page("tutorial.md")
    files = re.findall(r"```(?:csv|toml)\n(.*?)```", text, re.DOTALL)
    for name, content in zip(("routings.csv", "orders.csv", "cell.toml"), files, strict=True):
        (tmp_path / name).write_text(content)
    monkeypatch.chdir(tmp_path)
    check, month, *_ = (shlex.split(line)[1:] for line in re.findall(r"^cellctl .*", text, re.MULTILINE))
    assert "warning" not in run(*check).out
    figures = run(*month, "--json").json
    assert (figures["orders_due"], figures["interlock_violations"]) == (9, 0)
    assert "SO-109" in (tmp_path / "month.html").read_text()
