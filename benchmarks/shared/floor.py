"""The floor of a plan's bench time, from what it asks of the rig. docs/speed.md defines it."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from hil.adapter.commands import Commands
from hil.instruments.roles import ScopeSetup
from hil.jig.rig import Rig
from hil.virtual.instruments import costs
from hil.waveform.trace import Trace

APERTURES, RELAYS, ACQUISITIONS = "apertures", "relay moves", "acquisitions"
SAMPLES, WIRE = "samples transferred", "frames on the wire"
ITEMS = APERTURES, RELAYS, ACQUISITIONS, SAMPLES, WIRE


@dataclass
class Floor:
    counts: Counter[str] = field(default_factory=Counter)
    seconds: dict[str, float] = field(default_factory=lambda: dict.fromkeys(ITEMS, 0.0))

    @property
    def total(self) -> float:
        return sum(self.seconds.values())

    def add(self, item: str, seconds: float, count: int = 1) -> None:
        self.counts[item] += count
        self.seconds[item] += seconds


class FloorMeter:
    """Each method is told of one call on the rig."""

    def __init__(self) -> None:
        self.floor = Floor()
        self._closed: set[int] = set()
        self._last_used: set[int] = set()
        self._setup: ScopeSetup | None = None
        self._unplayed = 0.0
        """How much of the armed window no frame has filled."""

    def watch(self, rig: Rig) -> None:
        _after(
            rig.matrix, "move_overlapped", lambda _, plan: self.moved(plan.opening, plan.closing)
        )
        _after(rig.smu, "sweep", lambda found, plan: [self.read(plan.aperture) for _ in found])
        _after(rig.smu, "read", lambda _, aperture: self.read(aperture))
        _after(rig.dmm, "read_volts", lambda _, at_most, aperture: self.read(aperture))
        _after(rig.scope, "arm", lambda _, setup: self.armed(setup))
        _after(rig.scope, "fetch", lambda trace, channel: self.fetched(trace))
        _after(rig.adapter, "run", lambda _, commands: self.played(commands))

    def moved(self, opening: Collection[int], closing: Collection[int]) -> None:
        self._closed = self._closed - set(opening) | set(closing)

    def read(self, aperture: float) -> None:
        self._use_route()
        self.floor.add(APERTURES, aperture)

    def armed(self, setup: ScopeSetup) -> None:
        self._use_route()
        self._setup, self._unplayed = setup, max(0.0, setup.end)
        self.floor.add(ACQUISITIONS, costs.SCOPE_ARMING)

    def played(self, commands: Commands) -> None:
        self._unplayed = max(0.0, self._unplayed - commands.seconds)
        self.floor.add(WIRE, commands.seconds)

    def fetched(self, trace: Trace) -> None:
        assert self._setup
        asked = round((self._setup.end - self._setup.start) / self._setup.interval)
        samples = min(asked, len(trace.volts))
        self.floor.add(SAMPLES, samples * costs.TRANSFERRED_BYTE, samples)
        self.floor.add(ACQUISITIONS, self._unplayed, 0)
        self._unplayed = 0.0

    def _use_route(self) -> None:
        """Only the net change since the last reading counts: a move to break, and one to make."""
        moves = bool(self._last_used - self._closed) + bool(self._closed - self._last_used)
        self.floor.add(RELAYS, moves * costs.RELAY_MOVE, moves)
        self._last_used = self._closed


def _after(device: object, method: str, note: Callable[..., object]) -> None:
    call = getattr(device, method)

    def noted(*arguments: Any) -> Any:
        result = call(*arguments)
        note(result, *arguments)
        return result

    setattr(device, method, noted)
