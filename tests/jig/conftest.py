import pytest

from hil.catalog import find_chip
from hil.jig.jig import Jig


@pytest.fixture
def tm3124_jig(bench, request):
    bench.client.insert("1", request.node.name, [])
    hazards = bench.client.state()["hazards"]
    with bench.rig() as rig:
        yield Jig(rig, find_chip("tm3124"), "1")
    state = bench.client.state()
    assert (state["hazards"], state["sockets"]["1"]["destroyed"]) == (hazards, None)
