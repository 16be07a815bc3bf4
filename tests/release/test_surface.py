"""A program written against a release keeps working: nothing in its `surface/` has gone or changed shape."""

import pytest

from tests.release import kept
from tests.release.answers import Answers
from tests.release.pin import PARTS
from tests.release.surface import breaks, shape


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("release", kept.RELEASES, ids=lambda path: path.name)
def test_all_that_was_released_is_still_there(release, part, tmp_path):
    released = set((release / "surface" / f"{part}.txt").read_text().splitlines())
    found = breaks(released, set(PARTS[part](Answers(tmp_path), release)))
    assert released
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("today", "expected"),
    [
        ({"orders": [{"id": "A", "due": 3, "more": 1}], "new": {}}, []),
        ({"orders": [{"id": "A"}]}, ["gone: $.orders[].due", "gone: $.orders[].due is a number"]),
        ({"orders": [{"id": 7, "due": 3.5}]}, ["gone: $.orders[].id is text"]),
    ],
)
def test_a_key_may_be_added_but_not_dropped_or_retyped(today, expected):
    released = set(shape("$", {"orders": [{"id": "A", "due": 3}]}))
    assert breaks(released, set(shape("$", today))) == expected


def test_less_may_be_needed_but_more_only_by_what_is_new():
    released = {"command a", "needs --x for command a"}
    assert breaks(released, {"command a", "command b", "needs --y for command b"}) == []
    assert breaks(released, released | {"needs --y for command a"}) == ["new: needs --y for command a"]
