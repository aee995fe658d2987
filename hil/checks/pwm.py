"""Tests of constant-current PWM outputs, for any single-wire chip whose fixture is a `PwmPart`."""

import numpy as np
import pytest

from hil.checks.check import Check
from hil.methods.currents import channel_match, while_on
from hil.methods.ladder import largest, missing_steps, percent_off, rungs
from hil.methods.plots import plot
from hil.methods.pwm import (
    duty_errors,
    leakage,
    means_by_code,
    order_faults,
    pwm_cycle,
    pwm_means,
    pwm_period,
    top_duty,
)
from hil.parts.pwm import TOP_CODE, PwmPart
from hil.reading import Reading
from hil.results.record import Window
from hil.units import format_quantity

_REGULATION_POINTS = 8


def duty_of(part: PwmPart, check: Check, pin: str) -> Reading:
    """One counter times all outputs, so `production` measures the top duty of one."""
    return top_duty(part, pin if check.full else pwm_period(part)[1])


def ladder(part: PwmPart, check: Check, pin: str) -> dict[int, Reading]:
    """An output's mean current by code: at every code in `full`."""
    volts, codes = check.conditions("duty_error").v_pin, rungs(TOP_CODE, check.full)
    key = ("ladder", part.jig.vdd, pin)
    return part.jig.once(key, lambda: means_by_code(part, pin, volts, codes))


class Timing:
    @pytest.mark.limits("f_pwm", "duty_max")
    def test_pwm_frequency_and_top_duty(self, part: PwmPart, check: Check) -> None:
        """PWM frequency, and the duty of the top code"""
        period, first = pwm_period(part)
        for pin in part.outputs if check.full else (first,):
            own = pwm_cycle(part, pin).period
            check("f_pwm", own and Reading(1.0, 0.0, "").over(own, "Hz"), pin)
            check("duty_max", top_duty(part, pin).scaled(100, "%"), pin)
        cycle, limit = pwm_cycle(part, first), check.limit("f_pwm")
        start, windows = cycle.start, []
        if limit.low and limit.high:
            windows = [Window("f_pwm", start + 1 / limit.high, start + 1 / limit.low)]
        title = f"One period of {format_quantity(period.value, 's')}, at the middle code"
        check.plot(plot(title, {first: cycle.signal.trace}, cycle.first, windows))


class Currents:
    @pytest.mark.limits("i_out", "i_match", "regulation")
    def test_outputs_sink_a_constant_rated_current(self, part: PwmPart, check: Check) -> None:
        duties = {pin: duty_of(part, check, pin) for pin in part.outputs}
        at, points = check.conditions("regulation"), _REGULATION_POINTS if check.full else 2
        sweep = np.linspace(at.v_low, at.v_high, points).round(2).tolist()
        part.show(TOP_CODE)
        currents = {}
        for pin, duty in duties.items():
            mean, *swept = pwm_means(part, pin, [check.conditions("i_out").v_pin, *sweep])
            currents[pin] = while_on(mean, duty)
            check("i_out", currents[pin], pin)
            if mean.value > mean.uncertainty:
                errors = (percent_off(other, mean) for other in swept)
                error, volts = largest(dict(zip(sweep, errors, strict=True)))
                check("regulation", error, pin, note=f"at {volts:g} V")
        deviation, pin = channel_match(currents)
        check("i_match", deviation, note=f"furthest from the mean: {pin}")


class Leakage:
    @pytest.mark.limits("i_leak")
    def test_outputs_that_are_off_do_not_leak(self, part: PwmPart, check: Check) -> None:
        part.show(0)
        for pin in part.outputs:
            check("i_leak", leakage(part, pin, check.conditions("i_leak").v_pin), pin)


class Dimming:
    @pytest.mark.limits("colour_order", "duty_error", "duty_steps")
    def test_each_duty_follows_its_own_code(self, part: PwmPart, check: Check) -> None:
        volts = check.conditions("duty_error").v_pin
        for pin in part.outputs:
            check.faults("colour_order", order_faults(part, pin, volts), pin)
            if not check.wants("duty_error"):
                continue
            means = ladder(part, check, pin)
            if means[TOP_CODE].value <= means[TOP_CODE].uncertainty:
                check("duty_error", None, pin)
                check("duty_steps", None, pin)
                continue
            error, code = largest(duty_errors(part, means))
            check("duty_error", error, pin, note=f"at code {code}")
            check.faults("duty_steps", missing_steps(means, part.brightness), pin)
