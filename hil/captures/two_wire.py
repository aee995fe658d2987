"""Two-wire captures: bytes between a START and a STOP, with no address and no acknowledge."""

from collections.abc import Mapping
from itertools import permutations
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from hil.captures.frames import CapturedFrame
from hil.captures.protocol import (
    LISTED_EVENTS,
    Decoder,
    Faults,
    NoSignalError,
    requirement,
    shortest_period,
)
from hil.captures.tm2611_commands import describe_transfer
from hil.limits.spec import ChipSpec
from hil.waveform.edges import Edges
from hil.waveform.stream import Piece

_BUSIEST = 16


class TwoWire(Decoder):
    pins: ClassVar = {"SCLK": "SCLK|SCL|SCK|CLK|CLOCK", "DIN": "DIN|SDA|DIO|DAT|DATA|DATAIN"}

    def __init__(self, chip: ChipSpec) -> None:
        names = ("t_setup", "t_hold", "t_low", "t_high", "t_buf")
        windows = {name: requirement(chip, name) for name in names}
        super().__init__(chip, {"period": shortest_period(chip, "f_sclk"), **windows})
        self.faults["partial_bytes"] = Faults()
        self._started: bool | None = None
        """Whether a transfer is under way; unknown until the first START or STOP."""
        self._stopped_at = np.empty(0)

    def recognise(self, signals: Mapping[int, Edges], named: Mapping[str, int]) -> dict[str, int]:
        busiest = sorted(signals, key=lambda channel: -len(signals[channel].times))[:_BUSIEST]
        pairs = [
            dict(zip(self.pins, pair, strict=True))
            for pair in permutations({*busiest, *named.values()}, 2)
        ]
        scores = [
            (_transfers(signals[pair["SCLK"]], signals[pair["DIN"]], len(named) == 2), pair)
            for pair in pairs
            if named.items() <= pair.items()
        ]
        transfers, best = max(scores, key=lambda score: score[0], default=(0, {}))
        if not transfers:
            raise NoSignalError(
                "no clock and data line with a START and a byte after it; try --channel DIN=NAME"
            )
        return best

    def feed(self, piece: Piece) -> None:
        clock, data = piece.pins["SCLK"], piece.pins["DIN"]
        marks = _start_or_stop(clock, data)
        changes = data.times[~marks]
        self.timings["period"].add(piece.periods("SCLK"))
        self.timings["t_low"].add(piece.lows("SCLK"))
        self.timings["t_high"].add(piece.highs("SCLK"))
        self.timings["t_setup"].add(piece.delays(changes, clock.rising))
        self.timings["t_hold"].add(piece.delays(clock.falling, changes))

        times = piece.new(data.times[marks])
        stops = data.high_at(times)
        stopped_at = np.append(self._stopped_at, times[stops])
        self.timings["t_buf"].add(piece.delays(stopped_at, times[~stops]))
        self._stopped_at = times[-1:][stops[-1:]] if len(times) else self._stopped_at

        clocks = piece.new(clock.rising)
        *closed, unclosed = np.split(data.high_at(clocks), np.searchsorted(clocks, times))
        for bits, time, stop in zip(closed, times.tolist(), stops.tolist(), strict=True):
            self._take(bits)
            self._close(time)
            self._started = not stop
        self._take(unclosed)

    def _take(self, bits: NDArray[np.bool_]) -> None:
        """The chip ignores clocks between a STOP and the next START."""
        if self._started is not False:
            self.frames.add(bits)

    def _close(self, time: float) -> None:
        # The clock must rise before a STOP or a repeated START. That is no bit.
        self.frames.drop_loose_bit()
        bits, partial = self.frames.open_bits, self.faults["partial_bytes"]
        if self._started and bits % 8:
            partial.count += 1
            if partial.count <= LISTED_EVENTS:
                partial.first.append({"time": round(time, 12), "bits": bits})
        if bits:
            self.frames.close(cut=self._started is None)

    def finish(self) -> None:
        if self.frames.open_bits:
            self.frames.close(cut=True)

    def describe(self, frame: CapturedFrame) -> dict[str, str | int]:
        described = super().describe(frame)
        if self.chip.name.lower() == "tm2611" and not frame.cut:
            described["command"] = describe_transfer(frame.data)
        return described


def _start_or_stop(clock: Edges, data: Edges) -> NDArray[np.bool_]:
    """The data edges with the clock high. One in the same sample as a clock edge is data."""
    return clock.high_at(data.times) & clock.high_at(np.nextafter(data.times, -np.inf))


def _transfers(clock: Edges, data: Edges, named: bool) -> int:
    """How many STARTs a byte follows. Unnamed lines must show whole bytes and a quiet bus."""
    marks = data.times[_start_or_stop(clock, data)]
    starts = ~data.high_at(marks)
    clocks = np.diff(np.searchsorted(clock.rising, np.append(marks, np.inf)))
    transfers = starts & (clocks >= 8)
    orderly = (transfers & (clocks % 8 <= 1)) | (~starts & (clocks == 0))
    likely = 3 * orderly.sum() >= 2 * len(marks) and 10 * clocks[starts].sum() >= len(clock.rising)
    return int(transfers.sum()) if named or likely else 0
