"""The currents that C3 sets."""

import math
from collections.abc import Iterable

from hil.chips.tm1908 import TOP_STEP, step_amps
from hil.methods.currents import load_output
from hil.methods.ladder import percent_off
from hil.methods.pwm import OUTPUT_LIMIT, pwm_aperture
from hil.parts.pwm import TOP_CODE
from hil.parts.tm1908 import TM1908
from hil.reading import Reading

_FINE_LIMIT = 10e-3


def means_by_step(part: TM1908, pin: str, volts: float, steps: Iterable[int]) -> dict[int, Reading]:
    aperture, means = pwm_aperture(part), {}
    for step in steps:
        part.set_steps(step)
        fine = step_amps(step) < _FINE_LIMIT / 2
        load_output(part.jig, pin, volts, _FINE_LIMIT if fine else OUTPUT_LIMIT)
        means[step] = part.jig.smu.read(aperture)
    return means


def coupling(part: TM1908, pin: str, together: Reading) -> Reading | None:
    """How far the top step's current moves as the other outputs go from theirs to the lowest.

    The SMU must still be as it was when it read `together`.
    """
    if together.value <= together.uncertainty:
        return None
    part.set_steps(0, **{pin: TOP_STEP})
    return abs(percent_off(part.jig.smu.read(pwm_aperture(part), last=True), together))


def gamma(code: int, mean: Reading, top: Reading) -> Reading | None:
    """The power of the code that gives this share of the top code's mean."""
    if min(mean.value - mean.uncertainty, top.value - top.uncertainty) <= 0:
        return None
    share, base = mean.over(top, ""), math.log(code / TOP_CODE)
    return Reading(math.log(share.value) / base, -share.uncertainty / share.value / base, "")
