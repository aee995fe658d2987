"""What each protocol's decoder provides, and collects."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from hil.captures.frames import CapturedFrame, Frames
from hil.captures.timing import Timing, Window
from hil.errors import InputError
from hil.limits.spec import ChipSpec
from hil.limits.verdict import Verdict
from hil.waveform.edges import Edges
from hil.waveform.stream import Piece

LISTED_EVENTS = 100


class NoSignalError(Exception):
    """These channels do not carry the protocol. The message says what was looked for."""


class SeveralSignalsError(Exception):
    def __init__(self, channels: list[int]) -> None:
        self.channels = channels


@dataclass
class Faults:
    """Events of one kind that fail a capture: all are counted, and the first are listed."""

    count: int = 0
    first: list[dict[str, str | float]] = field(default_factory=list)

    @property
    def verdict(self) -> Verdict:
        return Verdict.FAIL if self.count else Verdict.PASS


class Decoder(ABC):
    pins: ClassVar[Mapping[str, str]]
    """For each pin, a pattern of the names that people give its channel."""

    def __init__(self, chip: ChipSpec, windows: Mapping[str, Window]) -> None:
        self.chip = chip
        self.frames = Frames()
        self.timings = {name: Timing(window) for name, window in windows.items()}
        self.faults: dict[str, Faults] = {}

    @abstractmethod
    def recognise(self, signals: Mapping[int, Edges], named: Mapping[str, int]) -> dict[str, int]:
        """Tell each pin's channel, from a stretch of the candidates. Raises NoSignalError."""

    @abstractmethod
    def feed(self, piece: Piece) -> None: ...

    @abstractmethod
    def finish(self) -> None: ...

    def describe(self, frame: CapturedFrame) -> dict[str, str | int]:
        return {"bits": frame.bits, "hex": frame.data.hex(), "cut": frame.cut}

    def totals(self) -> dict[str, int | dict[str, int]]:
        return {}


def requirement(chip: ChipSpec, name: str) -> Window:
    """A requirement that the chip does not state is open: it is measured, and not judged."""
    stated = chip.requirements.get(name)
    return Window(stated.low, stated.high) if stated else Window()


def needed(chip: ChipSpec, name: str, *choices: float | None) -> float:
    """The first of these figures that the chip's data gives."""
    for choice in choices:
        if choice is not None:
            return choice
    raise InputError(f"the limits of {chip.name} give no {name}, which decoding needs")


def shortest_period(chip: ChipSpec, frequency: str) -> Window:
    highest = requirement(chip, frequency).high
    return Window(1 / highest if highest else None)
