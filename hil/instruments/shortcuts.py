"""Quicker ways that a driver may offer beyond its role, and the plain ways for the others."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from hil.clock import Clock
from hil.instruments import roles
from hil.reading import Reading


@dataclass(frozen=True)
class Sweep:
    """Switch an SMU on, and read at the level that is in force and then at each `further` one."""

    further: Sequence[float]
    aperture: float
    settling: float
    """Before each reading."""
    stay_on: bool


def sweep(
    smu: roles.SourceMeter, clock: Clock, plan: Sweep, force: Callable[[float], object]
) -> list[Reading]:
    """`force` sets another level."""
    if at_once := getattr(smu, "sweep", None):
        return list(at_once(plan))
    smu.switch(True)
    readings = []
    for level in (None, *plan.further):
        if level is not None:
            force(level)
        clock.sleep(plan.settling)
        readings.append(smu.read(plan.aperture))
    smu.switch(plan.stay_on)
    return readings


@dataclass(frozen=True)
class Move:
    opening: Collection[int]
    closing: Collection[int]
    unseen: bool = False
    """Whether relays may close before the others have been read back as open."""
    meanwhile: Callable[[], object] | None = None
    """Work for the time that they settle in. It may be done once, several times or not at all."""


def move(matrix: roles.Matrix, plan: Move) -> None:
    if overlapped := getattr(matrix, "move_overlapped", None):
        overlapped(plan)
    else:
        matrix.move(plan.opening, plan.closing)
