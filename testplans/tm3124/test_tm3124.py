"""The TM3124's plan. limits.toml holds every limit; docs/chips/tm3124.md gives the methods."""

import pytest

from fixtures.tm3124 import TM3124
from hil.checks import common, single_wire
from hil.checks.check import Check
from hil.jig.jig import Jig
from hil.jig.outcomes import NoResponse
from hil.limits.verdict import Verdict, judge
from hil.methods.currents import SHORT_APERTURE, channel_match, mean_current, while_on
from hil.methods.cycle import Cycle, measure_cycle, shared_cycle
from hil.methods.dots import dot_faults
from hil.methods.plots import allowed, plot
from hil.methods.scan import pulsed_currents
from hil.methods.single_wire.burst import forwarded_burst
from hil.reading import Reading
from hil.results.record import Window

# The SMU's limits: well above a good part's current, and within the power rating.
SG_LIMIT, GR_LIMIT, DO_LIMIT = 0.1, 0.5, 0.05


def blanking(cycle: Cycle, grids: int) -> Reading | None:
    if not (cycle.period and cycle.on_time):
        return None
    return cycle.period.scaled(1 / grids, "s") - cycle.on_time


def tied_cycle(tm3124: TM3124) -> Cycle | None:
    """One shot serves all GR pins, if they are alike and their blanking is well within limits."""
    limit = tm3124.jig.spec.limits["t_blank"]
    cycle = shared_cycle(tm3124.jig, tm3124.grids, tm3124.refresh)
    gap = cycle and blanking(cycle, len(tm3124.grids))
    return cycle if gap and judge(gap, limit.low, limit.high) is Verdict.PASS else None


def grid_cycle(tm3124: TM3124, check: Check, pin: str) -> Cycle:
    jig = tm3124.jig
    tied = None if check.full else jig.once(("scan", jig.vdd), lambda: tied_cycle(tm3124))
    return tied or jig.once(("scan", jig.vdd, pin), lambda: measure_cycle(jig, pin, tm3124.refresh))


def scan_period(tm3124: TM3124, check: Check) -> Reading:
    """From the first GR pin that switches: one counter times them all."""
    for pin in tm3124.grids:
        if period := grid_cycle(tm3124, check, pin).period:
            return period
    raise NoResponse("no GR pin is scanning")


class TestStart(common.Contact, common.SupplyCurrent, single_wire.PowerOn):
    pass


class TestInputs(common.InputLevels, single_wire.InputTiming):
    pass


class TestForwarding(single_wire.Forwarding):
    @pytest.mark.limits("t_plz", "t_pzl")
    def test_delays_from_din_to_do(self, tm3124: TM3124, check: Check) -> None:
        """Delays from DIN to DO"""
        burst = forwarded_burst(tm3124, *tm3124.delay_loads)
        check("t_plz", burst.rising_delay, "DO")
        delay, limit = burst.falling_delay, check.limit("t_pzl")
        if slot := burst.overlong:
            check("t_pzl", delay, "DO")
        else:
            # A bound that is past the limit shows only the reshaping, which has its own limits.
            proves = judge(delay, limit.low, limit.high) is Verdict.PASS
            verdict = Verdict.PASS if proves else Verdict.INFO
            check.record("t_pzl", delay, verdict, "DO", at="stimulus=valid codes")
            slot = burst.one
        windows = allowed(check.limit("t_plz"), slot.rise_in) + allowed(limit, slot.fall_in)
        shown = (slot.rise_in - 0.3e-6, slot.fall_in + 0.6e-6)
        check.plot(plot("Delays", burst.traces, shown, windows))

    @pytest.mark.limits("t_rise", "t_fall")
    def test_do_edges_into_300_pf(self, tm3124: TM3124, check: Check) -> None:
        """DO rise and fall into 300 pF"""
        burst = forwarded_burst(tm3124, "edge")
        do, ones, one = burst.output, burst.of(1), burst.one
        check("t_rise", do.transition_time([slot.rise_out for slot in ones], rising=True), "DO")
        check("t_fall", do.transition_time([slot.fall_out for slot in ones], rising=False), "DO")
        windows = allowed(check.limit("t_rise"), do.crossing(one.rise_out, 0.1, rising=True))
        windows += allowed(check.limit("t_fall"), do.crossing(one.fall_out, 0.9, rising=False))
        shown = (one.rise_out - 0.2e-6, one.fall_out + 0.4e-6)
        levels = {"10 %": do.level(0.1), "90 %": do.level(0.9)}
        check.plot(plot("DO edges", {"DO": do.trace}, shown, windows, levels))

    @pytest.mark.limits("i_do_low")
    def test_do_sinks_current(self, tm3124: TM3124, jig: Jig, check: Check) -> None:
        """DO sinks its rated current"""
        jig.smu.force_volts("DO", check.conditions("i_do_low").v_pin, DO_LIMIT)
        check("i_do_low", jig.smu.read(SHORT_APERTURE), "DO")


class TestDisplay(single_wire.Hold):
    @pytest.mark.limits("t_scan", "t_blank")
    def test_scan_period_and_blanking(self, tm3124: TM3124, check: Check) -> None:
        check("t_scan", scan_period(tm3124, check))
        limit, grids = check.limit("t_blank"), tm3124.grids
        cycles = {pin: grid_cycle(tm3124, check, pin) for pin in grids}
        tied = cycles[grids[0]] is cycles[grids[1]]
        for pin, cycle in cycles.items():
            check("t_blank", blanking(cycle, len(grids)), pin, note="GR pins tied" * tied)
        for name, cycle in ({"GR": cycles[grids[0]]} if tied else cycles).items():
            if cycle.period:
                ends = cycle.start + cycle.period.value / len(grids)
                window = Window(limit.name, ends - (limit.high or 0.0), ends - (limit.low or 0.0))
                traces = {name: cycle.signal.trace}
                check.plot(plot(f"One scan of {name}", traces, cycle.first, [window]))

    @pytest.mark.limits("i_gr")
    def test_grids_source_their_rated_current(self, tm3124: TM3124, jig: Jig, check: Check) -> None:
        period, volts = scan_period(tm3124, check), check.conditions("i_gr").v_ds
        duties = {pin: grid_cycle(tm3124, check, pin).duty for pin in tm3124.grids}
        for pin, duty in duties.items():
            check("i_gr", while_on(mean_current(jig, pin, volts, GR_LIMIT, period), duty), pin)

    @pytest.mark.limits("i_sg", "i_match")
    def test_segments_sink_their_rated_current(
        self, tm3124: TM3124, jig: Jig, check: Check
    ) -> None:
        period = scan_period(tm3124, check)
        tm3124.show(tm3124.dots)
        volts = check.conditions("i_sg").v_pin
        currents = pulsed_currents(jig, tm3124.segments, volts, SG_LIMIT, period, None, check.full)
        for pin, current in currents.items():
            check("i_sg", current, pin)
        deviation, pin = channel_match(currents)
        check("i_match", deviation, note=f"furthest from the mean: {pin}")

    @pytest.mark.limits("dot_map")
    def test_each_bit_reaches_its_own_pins(self, tm3124: TM3124, jig: Jig, check: Check) -> None:
        """Each of the 32 bits reaches its own SG and GR"""
        period = scan_period(tm3124, check)
        faults = dot_faults(jig, tm3124.dots, tm3124.show, period.value, each_grid_dot=check.full)
        check.faults("dot_map", faults)


class TestChain(single_wire.Chain):
    pass
