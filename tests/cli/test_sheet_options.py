"""Every question about a sheet can be answered where it is asked: on the command line, or in cell.toml."""

import re
import shlex
import shutil

import openpyxl
import pytest
import typer

from controller.cli.main import build_app
from controller.errors import BadInputError
from controller.line.reader import bundled, read_line
from tests.support.commands import run

OPTIONS = {
    "--date-order",
    "--decimal-mark",
    "--encoding",
    "--sheet",
    "--column",
    "--hidden-rows",
    "--cancelled-rows",
}


def commands(group):
    for command in group.commands.values():
        yield from commands(command) if hasattr(command, "commands") else [command]


def test_a_command_that_takes_a_sheet_has_all_the_options():
    options = {
        command.name: {name for parameter in command.params for name in parameter.opts}
        for command in commands(typer.main.get_command(build_app()))
    }
    takers = {name for name, own in options.items() if own & {"--orders", "--stock", "--tooling", "--sheet"}}
    assert takers >= {"plan", "fixtures", "load", "combinations", "import"}
    assert {name for name in takers if not options[name] >= OPTIONS} == set()


def test_the_options_that_the_questions_name_lead_to_a_plan(tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Last week")):
        sheet.append(("Order", "Material No", "Item", "Qty", "Due", "Status"))
        sheet.append(("A", 4, 1, 5, "11/01/2027", "open"))
        sheet.append(("B", 4, 2, 50, "11/01/2027", "open"))
        sheet.append(("C", 4, 3, 500, "11/01/2027", "cancelled"))
        sheet.row_dimensions[3].hidden = True
    book.save(tmp_path / "orders.xlsx")
    words = [
        "plan",
        "--orders",
        tmp_path / "orders.xlsx",
        "--date",
        "2027-01-11",
        "--loading",
        "fixed",
        "--json",
    ]
    for _ in range(5):
        first_problem = run(*words, expect=2).json["errors"][0]
        words += shlex.split(re.search(r'--[a-z-]+ ("[^"]+"|[\w=]+)', first_problem)[0])
    assert {part: count for part, count in run(*words).json["demand"].items() if count} == {"4": 5}


@pytest.fixture
def config(tmp_path):
    return shutil.copytree(bundled("reference").parent, tmp_path / "line") / "cell.toml"


def name_tooling(config, line):
    config.write_text(re.sub(r"(?m)^tooling = .*$", lambda _: line, config.read_text()))


def test_the_line_that_a_question_shows_settles_it_in_cell_toml(config):
    expected = read_line(config).tooling
    sheet = config.with_name("tooling.csv")
    header, *rows = sheet.read_text().splitlines()
    lines = [header.replace("tool", "Tool No") + ",Tool ID,Status", *(f"{row},x,used" for row in rows)]
    sheet.write_text("\n".join([*lines, lines[-1].replace("used", "obsolete")]))
    for _ in range(2):
        with pytest.raises(BadInputError) as caught:
            read_line(config)
        assert " --" not in str(caught.value)
        name_tooling(config, re.search(r"Give (tooling = .*?\})(?= or| to)", str(caught.value))[1])
    assert read_line(config).tooling == expected


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ('{ sheet = "A" }', "tooling: must name a file"),
        ('{ file = "tooling.csv", shet = "A" }', 'Did you mean "sheet"'),
        ('{ file = "tooling.csv", decimal_mark = "," }', "decimal_mark: Input should be 'point' or 'comma'"),
    ],
)
def test_a_wrong_setting_in_cell_toml_is_named(config, value, expected):
    name_tooling(config, f"tooling = {value}")
    with pytest.raises(BadInputError, match=expected):
        read_line(config)
