"""What source-measure units share."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from hil.clock import Clock
from hil.instruments import replies, settings
from hil.instruments.accuracy import Range, lowest_range, speed_penalty
from hil.instruments.driver import Driver
from hil.instruments.link import Link, Query
from hil.instruments.settings import Setting
from hil.instruments.shortcuts import Sweep
from hil.reading import Bound, Reading

_UNITS = {"VOLT": "V", "CURR": "A"}
_LOWEST_LIMITS = {"VOLT": 0.02, "CURR": 1e-6}
_OVERRANGE = 1.05
_SHORTEST_APERTURE, _LONGEST_APERTURE = 0.2e-3, 0.2
_AT_THE_LIMIT = 0.999
_CONVERSIONS = 3
"""For one reading: auto-zero makes two more."""
_ON, _OFF = settings.flag(":OUTP", True), settings.flag(":OUTP", False)


@dataclass(frozen=True)
class _Source:
    forced: str
    sensed: str
    level: float
    limit: float


class SourceMeterDriver(Driver):
    source_ranges: ClassVar[Mapping[str, Sequence[Range]]]
    sense_ranges: ClassVar[Mapping[str, Sequence[Range]]]
    limit_headers: ClassVar[Mapping[str, str]]
    """By the quantity that is limited."""
    read_queries: ClassVar[Mapping[str, str]]
    most_cycles: ClassVar[float]

    def __init__(self, link: Link, clock: Clock) -> None:
        super().__init__(link, clock)
        self._source: _Source | None = None
        self._on = False
        self._hertz = 50.0

    def force_volts(self, volts: float, limit_amps: float) -> Reading:
        return self._force(_Source("VOLT", "CURR", volts, limit_amps))

    def force_amps(self, amps: float, limit_volts: float) -> Reading:
        return self._force(_Source("CURR", "VOLT", amps, limit_volts))

    def switch(self, on: bool) -> None:
        self._on = False
        if on:
            self._confirmed_source()
        self._apply(_ON if on else _OFF)
        self._on = on

    def read(self, aperture: float) -> Reading:
        if not (source := self._source) or not self._on:
            raise self.link.error("nothing can be read while the output is off")
        return self._take(source, aperture, 0.0, [[]])[0]

    def sweep(self, plan: Sweep) -> list[Reading]:
        """All of it in one message."""
        first = self._confirmed_source()
        further = [self._allowed(replace(first, level=level)) for level in plan.further]
        # In force or not: a second attempt begins where the first one left the instrument.
        start = [self._level(first), _ON] if further else [_ON]
        changes = [start, *([self._level(source)] for source in further)]
        ending = [] if plan.stay_on else [_OFF]
        self._on = False
        readings = self._take(first, plan.aperture, plan.settling, changes, ending)
        self._source, self._on = (first, *further)[-1], plan.stay_on
        return readings

    def _confirmed_source(self) -> _Source:
        """The level and limit, read back so that the output may go on."""
        if self._source is None:
            raise self.link.error("the output may not go on before a level and limit are set")
        self._apply(*self._settings_for(self._source))  # Free unless a fault has put them in doubt.
        return self._source

    def _take(
        self,
        source: _Source,
        aperture: float,
        settling: float,
        changes: Sequence[Sequence[Setting]],
        ending: Sequence[Setting] = (),
    ) -> list[Reading]:
        """A reading after each of the `changes`, in one message."""
        query = self.read_queries[source.sensed]
        tripped = f"{self.limit_headers[source.sensed]}:TRIP?"
        steps: list[Setting | Query] = [*self._new(*self._timing(source, aperture, settling))]
        for change in changes:
            steps += (*change, (query, replies.measurement), (tripped, replies.flag))
        takes = len(changes) * (settling + _CONVERSIONS * aperture)
        *answers, on = self._in_turn(*steps, (":OUTP?", replies.flag), *ending, takes=takes)
        if not on:
            raise self.link.error("the output has gone off", query)
        pairs = zip(answers[::2], answers[1::2], strict=True)
        return [self._judged(source, aperture, value, limited) for value, limited in pairs]

    def _timing(self, source: _Source, aperture: float, settling: float) -> list[Setting]:
        longest = min(_LONGEST_APERTURE, self.most_cycles / self._hertz)
        self._require("an aperture", aperture, _SHORTEST_APERTURE, longest, "s")
        cycles = settings.number(f":SENS:{source.sensed}:NPLC", self._cycles(aperture))
        return [cycles, *self._delay(source.forced, round(settling, 6))]

    def _cycles(self, aperture: float) -> float:
        return round(aperture * self._hertz, 9)

    def _judged(self, source: _Source, aperture: float, value: float, limited: bool) -> Reading:
        sense = self._sense_range(source)
        self._within_range(value, 1.2 * sense.full_scale, self.read_queries[source.sensed])
        bound = Bound.EXACT
        if limited or abs(value) >= _AT_THE_LIMIT * source.limit:
            bound = Bound.AT_LEAST if value >= 0 else Bound.AT_MOST
        penalty = speed_penalty(self._cycles(aperture)) * sense.full_scale
        return Reading(value, sense.uncertainty(value) + penalty, _UNITS[source.sensed], bound)

    def _allowed(self, source: _Source) -> _Source:
        most = self.source_ranges[source.forced][-1].full_scale
        self._require("a level", source.level, -most, most, _UNITS[source.forced])
        most = self.sense_ranges[source.sensed][-1].full_scale
        least = _LOWEST_LIMITS[source.sensed]
        self._require("a limit", source.limit, least, most, _UNITS[source.sensed])
        return source

    def _force(self, source: _Source) -> Reading:
        self._allowed(source)
        before, was_on = self._source, self._on
        if before and before.forced != source.forced:
            self.switch(False)
            self._in_force().clear()  # Each function has settings of its own.
        *mode, limit, level = self._settings_for(source)
        # The old level never meets a higher limit, nor the new level an older, higher one.
        widening = before is not None and self._on and source.limit > before.limit
        self._source, self._on = None, False
        self._apply(*mode, *((level, limit) if widening else (limit, level)))
        self._source = source
        if was_on:
            self.switch(True)
        uncertainty = self._source_range(source).uncertainty(source.level)
        return Reading(source.level, uncertainty, _UNITS[source.forced])

    def _source_range(self, source: _Source) -> Range:
        return lowest_range(self.source_ranges[source.forced], source.level)

    def _sense_range(self, source: _Source) -> Range:
        return lowest_range(self.sense_ranges[source.sensed], source.limit, _OVERRANGE)

    def _settings_for(self, source: _Source) -> list[Setting]:
        """The mode, then the limit, then the level."""
        header = f":SENS:{source.sensed}:RANG"
        full_scale = self._sense_range(source).full_scale
        # A fixed range and the limit constrain each other, so the range is let go in between.
        limit = (
            settings.unchecked(f"{header}:AUTO ON")
            + settings.number(self.limit_headers[source.sensed], source.limit)
            + settings.number(header, full_scale, tolerance=0.06 * full_scale)
            + settings.flag(f"{header}:AUTO", False)
        )
        return [*self._mode(source.forced, source.sensed), limit, self._level(source)]

    def _level(self, source: _Source) -> Setting:
        step = 1e-5 * self._source_range(source).full_scale
        return settings.number(f":SOUR:{source.forced}", source.level, tolerance=5 * step)

    def _safe_state(self) -> Sequence[Setting]:
        self._on = False
        return [_OFF]

    def _configure(self) -> None:
        self._source = None
        self._hertz = self._line_frequency()
        self._apply(*self._mode("VOLT", "CURR"))

    @abstractmethod
    def _mode(self, forced: str, sensed: str) -> Sequence[Setting]:
        """Select the functions, four-wire sensing and an open circuit while off."""

    @abstractmethod
    def _delay(self, forced: str, seconds: float) -> Sequence[Setting]:
        """Wait so long before each reading, in place of the model's own delay."""
