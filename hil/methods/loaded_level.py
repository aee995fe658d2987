"""A logic output's level while it carries a current."""

from dataclasses import replace

from hil.jig.jig import Jig
from hil.methods.currents import SHORT_APERTURE
from hil.reading import Reading

_MOST_DROP = 3.0


def output_level(jig: Jig, pin: str, amps: float) -> Reading:
    """`amps` go into the pin. A high level is read from VDD, so the supply's error drops out."""
    forced = jig.smu.force_amps(pin, amps, _MOST_DROP, "VDD" if amps < 0 else "GND", on=False)
    drop = jig.smu.read(SHORT_APERTURE, last=True)
    drop = drop.widened(abs(drop.value * forced.uncertainty / amps))
    return replace(drop, value=jig.vdd + drop.value) if amps < 0 else drop
