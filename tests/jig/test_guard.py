import math

import pytest

from hil.catalog import find_chip
from hil.errors import RigError
from hil.jig.guard import Refused
from hil.jig.jig import Jig
from hil.jig.outcomes import Shorted
from tests.safety.benches import serve

SPEC = find_chip("tm3124")


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda jig: jig.power.on(7.1), "absolute maximum is 7 V"),
        (lambda jig: jig.power.on(math.nan), "absolute maximum"),
        (lambda jig: jig.power.input_levels(0, 5.6), "5.6 V on DIN"),
        (lambda jig: jig.smu.force_volts("SG0", 5.6, 1e-3), "5.6 V on SG0"),
        (lambda jig: jig.smu.force_volts("SG0", -0.5, 1e-3), "on SG0"),
        (lambda jig: jig.smu.force_volts("SG0", 5, 0.1), "power rating"),
        (lambda jig: jig.smu.force_amps("SG0", 0.01, 9), "9 V on SG0"),
        (lambda jig: jig.smu.force_volts("SG0", 1, 0.01, against="SG1"), "between two pins"),
        (lambda jig: jig.smu.force_volts("SG0", 1, 0.01, ground="SG0"), "joins ground and the SMU"),
        (lambda jig: jig.smu.force_volts("SG9", 1, 0.01), "unknown signal pin"),
        (lambda jig: jig.route(pull_up="SG0", load_volts=6), "6 V on SG0"),
        (lambda jig: jig.route(pull_up="SG0", ground="SG0"), "joins ground and the load rail"),
        (lambda jig: jig.route(ground="VDD"), "joins ground and the vdd rail"),
        (lambda jig: jig.route(ground="GR0"), "shorts the output GR0"),
    ],
)
def test_harm_is_refused_and_nothing_moves(bench, tm3124_jig, harm, cause):
    tm3124_jig.power.on(5.0)
    before = bench.client.state()
    with pytest.raises(Refused, match=cause):
        harm(tm3124_jig)
    after = bench.client.state()
    assert (after["sources"], after["relays"]) == (before["sources"], before["relays"])


@pytest.mark.parametrize(("after", "setting"), [(0, ":CURR"), (2, ":VOLT")])
def test_an_output_stays_off_if_its_settings_are_ignored(bench, tm3124_jig, after, setting):
    bench.client.inject("ignored_setting", "power", after=after)
    with pytest.raises(RigError, match=f"power .*setting ignored: {setting}"):
        tm3124_jig.power.on(5.0)
    assert not bench.client.state()["sources"]


def test_vdd_comes_first_and_goes_last(bench, tm3124_jig, monkeypatch):
    seen = []
    for name in ("power", "drivers"):
        supply = tm3124_jig._rig.instruments[name]

        def switch(channel, on, real=supply.switch):
            real(channel, on)
            seen.append(set(bench.client.state()["sources"]))

        monkeypatch.setattr(supply, "switch", switch)
    tm3124_jig.power.on(5.0)
    tm3124_jig.power.input_levels(1.0, 5.0)
    tm3124_jig.route(pull_up="SG0")
    tm3124_jig.finish()
    assert max(map(len, seen)) == 4
    assert all("power:1" in on for on in seen[:-1])
    assert not bench.live


def test_a_scanning_pin_meets_its_pull_down_with_no_current(tm3124_jig):
    tm3124_jig.power.on(5.0)
    tm3124_jig.route(pull_down="GR0")
    assert tm3124_jig.volts("GR0", 20e-3).value == pytest.approx(5 * 0.24, rel=0.02)
    tm3124_jig.release()


def test_a_shorted_part_trips_the_limit_and_is_switched_off(bench, tm3124_jig):
    bench.client.insert("1", "short", ["defect=vdd_short"])
    with pytest.raises(Shorted, match="limit of 60 mA"):
        tm3124_jig.power.on(5.0)
    assert not bench.client.state()["sources"]


def test_vdd_outlasts_the_other_outputs_of_its_supply():
    def vdd_last(jig):
        jig["rails"] = {"vdd": "power:3", "high": "power:2", "low": "power:1"}

    with serve(change=vdd_last) as served:
        with served.rig() as rig:
            jig = Jig(rig, SPEC, "1")
            jig.power.on(5.0)
            rig.adapter.close()  # DIN goes high.
        assert not served.live
        assert not served.client.state()["sockets"]["1"]["destroyed"]
