import threading

import pytest

from hil.catalog import find_chip
from hil.errors import RigError
from hil.jig import shutdown
from hil.jig.jig import Jig
from hil.jig.shutdown import Order, in_safe_order

ORDER = Order(["smu", "drivers"], ["power"], ["matrix"], ["scope"])


def power_up(rig):
    """The worst moment: DIN is high, and would feed an unpowered part through its diode."""
    jig = Jig(rig, find_chip("tm3124"), "1")
    jig.power.on(5.0)
    jig.play()
    jig.smu.force_volts("SG0", 2.0, 0.03)
    rig.adapter.close()


def test_feeds_go_first_and_relays_last():
    done = []
    in_safe_order(ORDER, done.append, hurry=False)
    assert done == ["smu", "drivers", "power", "matrix", "scope"]


def test_a_feed_that_hangs_is_cut_off_before_vdd_goes(monkeypatch):
    monkeypatch.setattr(shutdown, "_TURN_SECONDS", 0.3)
    done, vdd_is_off = [], threading.Event()

    def switch_off(name):
        if name == "smu":
            assert vdd_is_off.wait(20)
            raise RigError(name, "dead")
        done.append(name)
        if name == "power":
            vdd_is_off.set()

    with pytest.raises(RigError, match="smu: dead"):
        in_safe_order(ORDER, switch_off, hurry=True)
    assert [name for name in done if name != "scope"] == ["drivers", "matrix", "power"]


@pytest.mark.parametrize(
    ("dead", "stays"), [("drivers", ["drivers:2"]), ("power", ["power:1"]), ("smu", ["smu"])]
)
def test_a_dead_instrument_keeps_no_other_on(bench, dead, stays):
    with bench.rig(timeout=0.3) as rig:
        power_up(rig)
        bench.client.inject("refused_connections", dead)
        with pytest.raises(RigError, match=rf"{dead} \(.*may not be switched off"):
            rig.make_safe()
        assert bench.live == stays
        assert not bench.client.state()["sockets"]["1"]["destroyed"]


@pytest.mark.parametrize(
    ("kind", "target"),
    [("closed_connection", "power"), ("ignored_setting", "smu"), ("stuck_relay", "matrix")],
)
def test_switching_off_outlasts_a_passing_fault(bench, kind, target):
    retries = []
    with bench.rig(on_retry=retries.append) as rig:
        power_up(rig)
        bench.client.inject(kind, target, count=5)
        rig.make_safe()
        assert not bench.live
    assert retries[0].startswith(target)


def test_a_run_begins_by_making_the_bench_safe(bench):
    with bench.rig() as abandoned:
        power_up(abandoned)
        hazards = bench.client.state()["hazards"]
        with bench.rig():
            state = bench.client.state()
    assert (state["sources"], state["relays"], state["hazards"]) == ({}, [], hazards)
    assert not state["sockets"]["1"]["destroyed"]
