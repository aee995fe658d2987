"""Whether a single-wire part keeps its outputs until the reset."""

import math

from numpy.lib.stride_tricks import sliding_window_view

from hil.chips.single_wire import start_times
from hil.chips.symbols import TICK
from hil.jig.outcomes import NoResponse
from hil.methods.cycle import watch
from hil.parts.single_wire import SingleWirePart
from hil.waveform.trace import Trace

_POINTS = 2000
_PULLED_VOLTS = 0.4
_LONGEST_GAP = 0.3
_SLOWEST = 1.6
"""An output may change only with its next period, and its oscillator may be slow."""


def change_time(part: SingleWirePart, pin: str) -> tuple[float, float, Trace]:
    """Change a steady output with a frame that goes on for two refreshes after the part's word.

    Returns when the output changed and when the frame ended, from the frame's start.
    """
    jig, code, (steady, other) = part.jig, part.code, part.contrasting_frames()
    part.play(code.pulses(steady))
    watch(jig, pin)
    filler = math.ceil(2 * part.refresh / (code.period * TICK))
    pulses = code.pulses(other + (0,) * filler)
    starts = start_times(pulses)
    end = starts[-1] + part.reset_wait + _SLOWEST * part.refresh
    trace = part.shoot([pin], (0.0, end), end / _POINTS, pulses)[pin]
    before = trace.between(0.0, starts[max(len(part.header), part.word_bits) - 1]).min()
    # A steady output may have a short gap in each period, so going off counts only if it lasts.
    run = math.ceil(_LONGEST_GAP * part.refresh / trace.interval)
    stays_off = sliding_window_view(trace.volts, run).min(axis=1) > before + _PULLED_VOLTS
    changed = stays_off | (trace.volts < before - _PULLED_VOLTS)[: len(stays_off)]
    if not changed.any():
        raise NoResponse(f"{pin} does not follow its word")
    return float(trace.times[changed.argmax()]), starts[-1], trace
