"""An operating point of a network, and a stretch of time that passes through several."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hil.virtual.circuit.elements import GROUND, Curve, Element
from hil.virtual.circuit.layout import Layout
from hil.virtual.circuit.track import Floats

_SHORTEST_TAU = 10e-12


@dataclass(eq=False)
class Point:
    """It must not refer to its network, which keeps it: a lot would pile up such cycles."""

    layout: Layout
    curves: Sequence[Curve]
    node_volts: list[float]
    element_amps: list[float]
    element_watts: Floats
    slopes: Floats

    def volts(self, node: str, reference: str = GROUND) -> float:
        number = self.layout.nodes.get
        return self.node_volts[number(node, 0)] - self.node_volts[number(reference, 0)]

    def amps(self, element: Element) -> float:
        return self.element_amps[self.layout.rows[element]]

    def slope(self, element: Element) -> float:
        return float(self.slopes[self.layout.rows[element]])

    def tau(self, node: str) -> float:
        """The time constant with which a node approaches this point."""
        return max(self._elmore_delays[self.layout.nodes.get(node, 0)], _SHORTEST_TAU)

    @cached_property
    def _elmore_delays(self) -> list[float]:
        pairs = zip(self.curves, self.slopes.tolist(), strict=True)
        siemens = np.array([curve.edge_siemens or slope for curve, slope in pairs])
        delays: list[float] = self.layout.elmore_delays(siemens).tolist()
        return delays


@dataclass
class Steps:
    """From `times[k]` on, the circuit is at `points[which[k]]`."""

    times: Floats
    which: NDArray[np.intp]
    points: list[Point]
    end: float

    @cached_property
    def shares(self) -> list[float]:
        """The part of the time that is spent at each point."""
        if len(self.points) == 1:
            return [1.0]
        ends = np.concatenate((self.times[1:], [self.end]))
        seconds = np.bincount(self.which, ends - self.times)
        shares: list[float] = (seconds / seconds.sum()).tolist()
        return shares
