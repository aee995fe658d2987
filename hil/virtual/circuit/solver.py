"""The DC solution of a piecewise-linear circuit, by Katzenelson's method."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import chain

import numpy as np

from hil.errors import RigError
from hil.virtual.circuit.elements import Curve
from hil.virtual.circuit.layout import Layout
from hil.virtual.circuit.point import Point
from hil.virtual.circuit.track import Floats

_TOLERANCE_VOLTS = 1e-10
_MOST_STEPS = 1000


class Solver:
    """Each solution starts from the last, in which most elements are on the right piece already."""

    def __init__(self, layout: Layout, curves: Sequence[Curve], guess: Floats) -> None:
        self._layout, self._curves = layout, list(curves)
        self._across = layout.across(guess)
        self._at = list(map(bisect_right, [c.corners for c in curves], self._across.tolist()))
        pieces = [curve.pieces[at] for curve, at in zip(curves, self._at, strict=True)]
        self._pieces = np.fromiter(chain.from_iterable(pieces), float).reshape(-1, 4).T.copy()

    def swap(self, row: int, curve: Curve) -> None:
        if curve is not self._curves[row]:
            self._curves[row] = curve
            self._move(row, bisect_right(curve.corners, float(self._across[row])))

    def _move(self, row: int, piece: int) -> None:
        self._at[row], self._pieces[:, row] = piece, self._curves[row].pieces[piece]

    def solve(self) -> Point:
        """Each step heads for the solution of the present linear pieces, and stops at the first
        corner on the way. Unlike Newton's full step, that cannot circle round a current limit.
        """
        layout = self._layout
        slopes, offsets, lows, highs = self._pieces
        for _ in range(_MOST_STEPS):
            volts = layout.volts(slopes, offsets)
            target = layout.across(volts)
            reachable = np.minimum(np.maximum(target, lows), highs)
            (leaving,) = (np.abs(target - reachable) > _TOLERANCE_VOLTS).nonzero()
            if not leaving.size:
                self._across, amps = reachable, slopes * target + offsets
                figures = volts.tolist(), amps.tolist(), amps * target, slopes.copy()
                return Point(layout, [*self._curves], *figures)
            step = target - self._across
            with np.errstate(divide="ignore"):
                shares = (reachable - self._across)[leaving] / step[leaving]
            nearest = shares.argmin()
            first = leaving[nearest]
            self._across = self._across + max(0.0, shares[nearest]) * step
            self._move(first, self._at[first] + (1 if target[first] > reachable[first] else -1))
        raise RigError("virtual bench", "the circuit has no steady state")
