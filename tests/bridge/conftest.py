import pytest

from tests.support.bridge_rig import BridgeRig


@pytest.fixture
def rig(tmp_path):
    return BridgeRig(tmp_path)


@pytest.fixture
def loaded(rig):
    """The job J lies in the DOCK from second 1."""
    rig.put_in("DOCK", "J", 1)
    return rig.run(1.5)
