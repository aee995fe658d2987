"""What the SMU is to force on which pins, and how long those take to settle."""

import math
from dataclasses import dataclass
from typing import Literal

from hil.instruments.roles import SourceMeter
from hil.reading import Reading

_LOOP_SECONDS, _LONGEST_SECONDS = 200e-6, 20e-3
_CABLE_FARADS, _COLUMN_FARADS, _DECOUPLING_FARADS = 300e-12, 50e-12, 100e-9


@dataclass(frozen=True)
class Forcing:
    unit: Literal["V", "A"]
    level: float
    limit: float
    pins: tuple[str, ...] = ()
    against: tuple[str, ...] = ("GND",)

    @property
    def most_volts(self) -> float:
        return self.level if self.unit == "V" else math.copysign(self.limit, self.level)

    @property
    def most_amps(self) -> float:
        return self.limit if self.unit == "V" else self.level

    @property
    def settling(self) -> float:
        """The SMU's own time, and that in which its current charges what hangs on the pins."""
        farads = _CABLE_FARADS + _COLUMN_FARADS * len(self.pins)
        farads += _DECOUPLING_FARADS * ("VDD" in self.pins)
        charging = farads * abs(self.most_volts / self.most_amps) if self.most_amps else math.inf
        return min(_LOOP_SECONDS + charging, _LONGEST_SECONDS)

    def apply(self, smu: SourceMeter) -> Reading:
        force = smu.force_volts if self.unit == "V" else smu.force_amps
        return force(self.level, self.limit)
