import json

import pytest

from controller.errors import BadInputError
from controller.line.cautions import cautions
from controller.line.layout import Layout
from controller.line.reader import bundled, read_line
from tests.support.tracks import write


def loop_with(tmp_path, change):
    document = json.loads((bundled("reference").parent / "loop.lif.json").read_text())
    change(document["layouts"][0])
    return read_line(None, [f"transport.layout={write(tmp_path / 'hall.json', document)}"])


def without(key, *ids):
    def change(layout):
        layout[key] = [each for each in layout[key] if each[f"{key[:-1]}Id"] not in ids]

    return change


def altered(key, id, **values):
    return lambda layout: next(it for it in layout[key] if it[f"{key[:-1]}Id"] == id).update(values)


EMPTY_ONLY = [{"vehicleTypeId": "AGV", "loadRestriction": {"unloaded": True, "loaded": False}}]


@pytest.mark.parametrize(("name", "bays"), [("loop", 6), ("aisle", 7)])
def test_the_bundled_tracks_are_sound(name, bays):
    line = read_line(None, [f"transport.layout={name}.lif.json"])
    assert (len(Layout(line).stops.bays), list(cautions(line))) == (bays, [])


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (without("edges", "E2-E4"), '"MSR-2" at "E4" cannot be reached.'),
        (without("edges", "E4-E6"), '"MSR-2" at "E4" cannot be left.'),
        (
            altered("edges", "E2-E4", vehicleTypeEdgeProperties=EMPTY_ONLY),
            '"MSR-2" at "E4" cannot be reached by a loaded vehicle.',
        ),
        (without("edges", "P6-W6"), '"AGV-1" starts at "P6", which cannot be left.'),
        (altered("stations", "WASH-1", stationId="Wash 1"), 'Is "Wash 1" meant to be it?'),
        (without("stations", "STAND-43"), 'the stands "STAND-43". Add them, or lower transport.stands.'),
        (without("stations", "AGV-2"), 'does not say where "AGV-2" should start.'),
        (altered("stations", "AGV-2", interactionNodeIds=["P6"]), 'both start at "P6".'),
        (altered("nodes", "P6", nodePosition={"x": 6, "y": 3}), '"W6", "P6" lie at one point.'),
    ],
)
def test_a_track_that_the_line_cannot_run_on_is_refused(tmp_path, change, expected):
    with pytest.raises(BadInputError) as raised:
        loop_with(tmp_path, change)
    assert expected in str(raised.value)


def test_edges_that_cross_with_no_node_are_warned_of(tmp_path):
    line = loop_with(tmp_path, altered("nodes", "P6", nodePosition={"x": 7.5, "y": -3}))
    assert ["cross with no node" in str(each) for each in cautions(line)] == [True]


def test_too_few_bays_are_warned_of(tmp_path):
    line = loop_with(tmp_path, altered("stations", "MSR-2", interactionNodeIds=["P6"]))
    assert ["room for 5 of the 6 vehicles" in str(each) for each in cautions(line)] == [True]
