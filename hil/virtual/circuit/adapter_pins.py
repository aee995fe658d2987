"""The adapter's pins, and the pin drivers and receivers between them and the lines."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.errors import InputError, unknown
from hil.virtual.circuit.track import Floats, Track, changes

Levels = NDArray[np.uint16]

DRIVER_DELAY = 5e-9
_RECEIVER_DELAY = 4e-9
_RECEIVER_VOLTS = 1.5
_ALL = 0xFFFF
_MASKS = {f"A{port}{bit}": 1 << 8 * n + bit for n, port in enumerate("DC") for bit in range(8)}


class _Line:
    def __init__(self, name: str, entry: Mapping[str, Any]) -> None:
        def mask(key: str) -> int:
            if key in entry and str(entry[key]).upper() not in _MASKS:
                raise InputError(unknown("pin", str(entry[key]), _MASKS), place=f"lines.{name}")
            return _MASKS[entry[key].upper()] if key in entry else 0

        self.drive, self.gate, self.force, self.receive = map(
            mask, ("drive", "gate", "force", "receive")
        )

    def is_gated_on(self, levels: Levels) -> NDArray[np.bool_]:
        return np.asarray(levels & self.gate == self.gate)

    def is_high(self, levels: Levels) -> NDArray[np.bool_]:
        driven = (levels & self.drive != 0) & self.is_gated_on(levels)
        return np.asarray(driven | (levels & self.force != 0))


class AdapterPins:
    def __init__(self, lines: Mapping[str, Mapping[str, Any]]) -> None:
        self._lines = {name: _Line(name, entry) for name, entry in lines.items()}
        self._levels, self._outputs = Track(_ALL), Track(0)
        self.drivers = {n: Track(1) for n, line in self._lines.items() if line.drive or line.force}
        """For each driven line, 1 while its driver is on the high rail."""
        self.stretches: dict[str, float] = {}
        """For a faulty driver, how much later it falls."""

    def drive(self, times: Floats, levels: Levels, outputs: int) -> None:
        levels = levels | np.uint16(_ALL & ~outputs)
        self._levels.write(times.copy(), levels)
        self._outputs.hold(float(times[0]), outputs)
        delayed = times + DRIVER_DELAY
        for name, track in self.drivers.items():
            high = self._lines[name].is_high(levels)
            changed = changes(high, track.at(float(delayed[0])))
            edges = delayed[changed] + self.stretches.get(name, 0.0) * ~high[changed]
            track.write(np.maximum.accumulate(edges), high[changed])

    def read(self, times: Floats, volts: Callable[[str, Floats], Floats]) -> Levels:
        """`volts` gives a line's voltage at some times."""
        own, outputs = (_sampled(track, times) for track in (self._levels, self._outputs))
        wired, received = 0, np.zeros_like(own)
        for name, line in self._lines.items():
            wired |= line.receive
            if line.receive and (heard := np.flatnonzero(line.is_gated_on(own))).size:
                high = volts(name, times[heard] - _RECEIVER_DELAY) > _RECEIVER_VOLTS
                received[heard[high]] |= line.receive
        listening = ~outputs & np.uint16(wired)
        return np.asarray(own & ~listening | received & listening, np.uint16)

    def forget(self, before: float) -> None:
        for track in (self._levels, self._outputs, *self.drivers.values()):
            track.forget(before)


def _sampled(track: Track, times: Floats) -> Levels:
    edges, values = track.edges(float(times[0]), float(times[-1]))
    return values[edges.searchsorted(times, "right") - 1].astype(np.uint16)
