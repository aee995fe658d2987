"""One capture file, decoded and judged."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from hil.captures.channels import find_channels
from hil.captures.protocol import Decoder
from hil.captures.shift_register import ShiftRegister
from hil.captures.single_wire import SingleWire
from hil.captures.timing import Summary
from hil.captures.two_wire import TwoWire
from hil.errors import InputError, unknown
from hil.limits.spec import ChipSpec
from hil.limits.verdict import Verdict
from hil.waveform.readers import open_capture
from hil.waveform.stream import overlapped

_DECODERS: dict[str, Callable[[ChipSpec], Decoder]] = {
    "single_wire": SingleWire,
    "two_wire": TwoWire,
    "shift_register": ShiftRegister,
}


@dataclass(frozen=True)
class Judged:
    path: Path
    channels: Mapping[str, str]
    """Each pin's channel."""
    resolution: float
    decoded: Decoder
    timings: Mapping[str, Summary]

    @property
    def verdict(self) -> Verdict:
        seen = {summary.verdict for summary in self.timings.values()}
        seen |= {faults.verdict for faults in self.decoded.faults.values()}
        return next(
            (worst for worst in (Verdict.FAIL, Verdict.MARGINAL) if worst in seen), Verdict.PASS
        )


def judge_capture(path: Path, chip: ChipSpec, channel_options: Sequence[str] = ()) -> Judged:
    if chip.protocol not in _DECODERS:
        raise InputError(f"{chip.name}: {unknown('protocol', chip.protocol, _DECODERS)}")
    decoder = _DECODERS[chip.protocol](chip)
    capture = open_capture(path)
    channels = find_channels(capture, decoder, channel_options)
    for piece in overlapped(list(channels), capture.pieces(list(channels.values()))):
        decoder.feed(piece)
    decoder.finish()
    resolution = next(iter(piece.pins.values())).resolution
    return Judged(
        path,
        {pin: capture.channels[channel] for pin, channel in channels.items()},
        resolution,
        decoder,
        {name: timing.summary(resolution) for name, timing in decoder.timings.items()},
    )
