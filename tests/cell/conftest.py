import pytest

from tests.support.planning import line_of
from tests.support.rough_rig import RoughRig


@pytest.fixture
def running():
    """Gives a line that has been at work for some hours, with links that lag by up to a second."""

    def running(*settings, name="reference", minutes=240, **options):
        rig = RoughRig(line_of(*settings, name=name), **{"lag_seconds": 1, **options})
        rig.run(minutes)
        return rig

    return running


@pytest.fixture
def rig(running):
    return running()
