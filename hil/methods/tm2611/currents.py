"""The segments' and the grids' currents, the current steps, and the power-on state."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import pairwise

from hil.chips import tm2611 as chip
from hil.jig.outcomes import NoResponse
from hil.methods.currents import is_lit, load_output, mean_current
from hil.methods.dots import Dot, dot_faults
from hil.methods.scan import pulsed_currents
from hil.methods.tm2611.scanning import active_outputs, beat, grid_beat, percent_off, scan
from hil.parts.tm2611 import FIRST_GRID, OFF, TM2611
from hil.reading import Reading

# The SMU's limits: well above a good part's current, and within the power rating.
_SEG_LIMIT, _GRID_LIMIT = 0.1, 0.5
_TOP, _ALL = chip.STEPS[-1], len(chip.GRIDS)
_FIRST = chip.SEGMENTS[0]
_FAST = 2
_LEAST_APERTURE = 0.2e-3


def segment_currents(part: TM2611, v_ds: float, each_duty: bool) -> dict[str, Reading]:
    """With one scan a segment is on nearly all the time, which leaves little to the duty."""
    slot = scan(part).on
    part.set_step()
    part.light(part.dots, scans=1)
    with part.displaying():
        found = next(filter(None, (beat(part, s, slot.value) for s in part.segments)), None)
        period, duty = (found.period, found.duty) if found else (slot, None)
        return pulsed_currents(
            part.jig, part.segments, v_ds, _SEG_LIMIT, period, duty, each_duty, part.paused
        )


def grid_currents(part: TM2611, v_pin: float, each_duty: bool) -> dict[str, Reading]:
    found = grid_beat(part, _ALL)
    part.write({_FIRST: [chip.BRIGHTEST] * _ALL})
    with part.displaying():
        return pulsed_currents(
            part.jig,
            part.grids,
            v_pin,
            _GRID_LIMIT,
            found.period,
            found.duty,
            each_duty,
            part.paused,
        )


def _means(part: TM2611, pin: str, v_ds: float, commands: Iterable[bytes]) -> list[Reading]:
    """A segment's mean current after each command. The duty is the same for all, and cancels."""
    part.light([(FIRST_GRID, pin)], scans=1)
    load_output(part.jig, pin, v_ds, _SEG_LIMIT)
    slot, means = scan(part).on, []
    with part.displaying():
        for command in commands:
            part.send(command)
            means.append(mean_current(part.jig, pin, v_ds, _SEG_LIMIT, slot, last=False))
    return means


def takes_01_for_a_step(part: TM2611, v_ds: float) -> bool:
    def measure() -> bool:
        top, then = _means(part, _FIRST, v_ds, map(chip.current, (_TOP, 1)))
        return then.value < top.value / 2

    return part.jig.once(("01", part.jig.vdd), measure)


def _reachable(part: TM2611, v_ds: float, steps: Iterable[int]) -> list[int]:
    takes = takes_01_for_a_step(part, v_ds)
    return [step for step in steps if takes or step not in chip.TWO_FACED_STEPS]


def step_currents(part: TM2611, pin: str, v_ds: float) -> dict[int, Reading]:
    """With VGD = 0, each step that a command reaches."""
    part.set_step()
    steps = _reachable(part, v_ds, chip.STEPS)
    return dict(zip(steps, _means(part, pin, v_ds, map(chip.current, steps)), strict=True))


def fine_currents(part: TM2611, pin: str, v_ds: float) -> dict[int, Reading]:
    """The top step with VGD = 0, and the steps under 10 mA with VGD = 1."""
    part.set_step()
    steps = _reachable(part, v_ds, filter(is_fine, chip.STEPS))
    means = _means(part, pin, v_ds, [chip.current(_TOP)])
    with part.displaying():
        for step in steps:
            # In this order, since 00 and 01 may also clear VGD.
            part.send(chip.current(step), chip.precision(True))
            means.append(mean_current(part.jig, pin, v_ds, _SEG_LIMIT, scan(part).on, last=False))
    return dict(zip([_TOP, *steps], means, strict=True))


def is_fine(step: int) -> bool:
    return chip.step_amps(step) < chip.FINE_BELOW


def step_errors(currents: Mapping[int, Reading], fine: bool) -> dict[str, Reading]:
    """From the formula, scaled to the pin's own top step: `i_seg` judges that one."""
    top = chip.step_amps(_TOP)
    return {
        f"step {step}": percent_off(current, currents[_TOP], chip.step_amps(step) / top)
        for step, current in currents.items()
        if step != _TOP and is_fine(step) == fine
    }


def step_order_faults(currents: Mapping[int, Reading]) -> Iterator[str]:
    for (before, less), (step, more) in pairwise(currents.items()):
        rise = more - less
        # With VGD = 0 the steps under 10 mA may all lie high, close to the first above.
        least = -rise.uncertainty if is_fine(before) != is_fine(step) else rise.uncertainty
        if rise.value <= least:
            yield f"step {step} gives no more than step {before}"


def power_on_faults(part: TM2611, v_ds: float) -> Iterator[str]:
    """Each register is used before it is written."""
    part.restart()
    slot = chip.SCAN_TIMES[0]
    frame = 2 * _ALL * slot
    yield from (f"{name} is on" for name in sorted(active_outputs(part, frame)))
    part.send(chip.data([chip.BRIGHTEST] + [0] * (len(chip.ROWS) - 1)))
    with part.displaying():
        if (found := beat(part, FIRST_GRID, slot)) and found.duty.value < 0.75:
            yield "it scans more than one grid"
        if not beat(part, _FIRST, slot):
            yield "data does not go to 0x00 and on"
        part.light([(FIRST_GRID, _FIRST)], scans=1)
        part.send(chip.matrix(1, fixed=True), chip.data([0]))
        if beat(part, _FIRST, slot):
            yield "the fixed address 0 is not 0x00"
    (first,) = _means(part, _FIRST, v_ds, [chip.matrix(1)])
    if first.value - first.uncertainty > _between_steps_0_and_1(part, v_ds):
        yield "the current is above that of its own step 0"


def _between_steps_0_and_1(part: TM2611, v_ds: float) -> float:
    """By the part's own steps: with VGD = 0, the formula is not promised under 10 mA.

    Where no command reaches those two steps, the line through steps 2 and 4 is carried on.
    """
    low, high = (0, 1) if takes_01_for_a_step(part, v_ds) else (2, 4)
    less, more = _means(part, _FIRST, v_ds, map(chip.current, (low, high)))
    if more.value <= more.uncertainty:
        raise NoResponse(f"{_FIRST} gives no current")
    return less.value + (more.value - less.value) * (0.5 - low) / (high - low)


def led_faults(
    part: TM2611, headroom: float, ample: float, margin: float
) -> tuple[list[tuple[str, str]], list[tuple[str, str]]]:
    """With the SMU in the place of the LEDs on the diagonal: each grid's turn, and regulation."""
    jig, slot = part.jig, scan(part, _FAST).on.value
    aperture = max(_LEAST_APERTURE, _ALL * slot)
    turns, regulation = [], []
    part.set_step()
    for number, (grid, segment) in enumerate(zip(part.grids, part.segments, strict=True), 1):
        part.light([(grid, segment)])
        jig.smu.force_volts(segment, jig.vdd - ample, _SEG_LIMIT, against=grid, on=False)
        with part.displaying(_FAST):
            swept = jig.smu.sweep([jig.vdd - headroom], 2 * aperture)
            with_room, without = (-amps for amps in swept)
            if with_room.value <= 2 * with_room.uncertainty:
                turns.append((grid, f"is not on with its dot on {segment}"))
            elif (share := without.value / with_room.value) < 1 - margin / 100:
                regulation.append((segment, f"gives {share:.0%} of its current"))
            part.send(chip.matrix(number))
            if not is_lit(jig, aperture):
                turns.append((grid, f"is not on with {number} scans"))
            if number > 1:
                part.write({segment: [chip.BRIGHTEST] * _ALL}, number - 1)
                if is_lit(jig, aperture, last=True):
                    turns.append((grid, f"is on with {number - 1} scans"))
    return turns, regulation


def dot_map_faults(part: TM2611) -> list[tuple[str, str]]:
    def show(dots: Collection[Dot]) -> None:
        part.light(dots)
        part.send(chip.display(True, _FAST))

    frame = grid_beat(part, _ALL, _FAST).period.value
    part.set_step()
    return dot_faults(part.jig, part.dots, show, frame, rest=lambda: part.send(OFF))
