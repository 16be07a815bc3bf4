"""What `check` makes of the lives in a tooling list."""

import pytest

from controller.errors import BadInputError
from controller.line.cautions import cautions
from controller.line.reader import read_line
from controller.line.scaffold import write_line
from controller.line.sheets import read_tooling
from controller.line.wear import Wear
from tests.support.commands import run
from tests.support.worn_shop import TOOLING, write_worn_shop


def warnings(directory, tooling):
    return [each.text for each in cautions(read_line(write_worn_shop(directory, tooling=tooling)))]


def test_a_part_that_needs_more_than_a_cutter_and_its_sisters_have_is_named(tmp_path):
    config = write_worn_shop(tmp_path, tooling=TOOLING.replace("10,100", "201,100"))
    [problem] = run("check", "--json", "--config", config, expect=2).json["errors"]
    for words in ("routings.csv: row 2", "block", "201 min", "MILL", "its sisters have 200", "more copies"):
        assert words in problem


def test_a_dedicated_fixture_needs_life_for_all_its_parts(tmp_path):
    config = write_line(tmp_path, name="small")
    heading, *rows = (tmp_path / "tooling.csv").read_text().splitlines()
    rows = [f"{heading},cut_minutes,life_minutes", *(f"{row},30,40" for row in rows)]
    (tmp_path / "tooling.csv").write_text("\n".join(rows))
    with pytest.raises(BadInputError, match=r"a full fixture of part .cover. needs \d+ min"):
        read_line(config)


@pytest.mark.parametrize(
    ("figures", "warning"),
    [
        ("200,100", "new cutters finish only 1 of part"),
        ("10,", "taken never to wear out"),
        (",100", "their wear is not counted"),
    ],
)
def test_doubtful_figures_are_warned_of(tmp_path, figures, warning):
    assert warnings(tmp_path, TOOLING) == []
    [text] = warnings(tmp_path, TOOLING.replace("10,100", figures))
    assert warning in text


def test_a_tool_whose_own_name_has_a_number_sign_is_no_sister(tmp_path):
    (tmp_path / "tooling.csv").write_text(
        "operation,tool,slots,copies\na,CENTRE,1,1\nb,CENTRE#2,1,1\nb,TAP,1,2\n"
    )
    wear = Wear(read_tooling(tmp_path / "tooling.csv"))
    assert [wear.tool_of(each) for each in ("CENTRE#2", "TAP#2", "TAP#3")] == ["CENTRE#2", "TAP", "TAP"]
