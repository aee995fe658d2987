"""A chip in a socket: its bonds, its power, the edges that reach it, and what destroys it."""

import math
from collections.abc import Callable, Iterable, Mapping, Set
from weakref import WeakKeyDictionary

import numpy as np

from hil.units import format_quantity
from hil.virtual.chips.chip import Chip, Edges
from hil.virtual.circuit.elements import DIODE, Element, wire
from hil.virtual.circuit.layout import Layout
from hil.virtual.circuit.network import Network
from hil.virtual.circuit.point import Point, Steps
from hil.virtual.circuit.track import changes

_SHORT_OHMS = 0.5
_MOST_DIODE_AMPS = 5e-3
_POWER_ON_HYSTERESIS = 0.2
_LONGEST_INPUT_LAG = 1e-6


class _Wired:
    """The chip's elements that are in a network, each with its row there."""

    def __init__(self, layout: Layout, elements: Mapping[Element, Element]) -> None:
        self.layout, rows = layout, layout.rows
        self.elements = [(inner, rows[e]) for e, inner in elements.items() if e in rows]
        self.diodes = [pair for pair in self.elements if pair[0].law is DIODE]
        self.rows = np.array([row for _, row in self.elements], np.intp)


class Part:
    def __init__(self, chip: Chip, place: str, node: Callable[[str], str]) -> None:
        self.chip = chip
        self.powered = False
        self.destroyed: str | None = None
        """The cause, once it is."""
        self.nodes = nodes = {
            pad: node(f"{place}.{pin}") if pin else f"{place}.{pad} pad"
            for pad, pin in chip.bonds().items()
        }
        self._shorts = [wire(nodes[a], nodes[b], _SHORT_OHMS) for a, b in chip.shorts()]
        self._elements = {Element(nodes[e.a], nodes[e.b], e.law): e for e in chip.elements()}
        """Each element on the board, and the same between the chip's own pins."""
        self._stresses: WeakKeyDictionary[Point, tuple[float, str | None]] = WeakKeyDictionary()
        self._wired: _Wired | None = None
        self.live_nodes = {nodes[pin] for pin in ("VDD", "GND", *chip.inputs)}
        self.live_nodes.update(node for short in self._shorts for node in (short.a, short.b))
        self.farads = [(nodes[name], pin.farads) for name, pin in chip.pins.items() if pin.farads]

    def elements_on(self, live: Set[str]) -> list[Element]:
        """Leave out the outputs that lead nowhere: they carry nothing, and solving them is slow."""
        return [e for e in self._elements if e.a in live and e.b in live] + self._shorts

    def _wired_at(self, point: Point) -> _Wired:
        if not self._wired or self._wired.layout is not point.layout:
            self._wired = _Wired(point.layout, self._elements)
        return self._wired

    def _volts_of(self, point: Point, pins: Iterable[str]) -> dict[str, float]:
        volts, number, nodes = point.node_volts, point.layout.nodes.get, self.nodes
        ground = volts[number(nodes["GND"], 0)]
        return {pin: volts[number(nodes[pin], 0)] - ground for pin in pins}

    def _volts(self, point: Point, pin: str) -> float:
        return point.volts(self.nodes[pin], self.nodes["GND"])

    def follow_supply(self, network: Network, time: float, rewired: bool) -> None:
        chip, point = self.chip, network.at(time)
        chip.vdd = self._volts(point, "VDD")
        if self.powered and self._browns_out(point):
            self._power_down(time)
        elif not self.powered and not self.destroyed and chip.vdd >= chip.power_on_volts:
            self.powered = rewired = True
            for pin in chip.inputs:
                chip.is_high[pin] = self._volts(point, pin) >= chip.switching_levels(pin)[1]
            chip.start(time)
        if rewired and self.is_working:
            point = network.at(time)
            amps = dict.fromkeys(self.nodes, 0.0)
            for inner, row in self._wired_at(point).elements:
                amps[inner.a] += point.element_amps[row]
                amps[inner.b] -= point.element_amps[row]
            chip.sense(time, self._volts_of(point, self.nodes), amps)

    @property
    def is_working(self) -> bool:
        return self.powered and not self.chip.has("dead")

    def _browns_out(self, point: Point) -> bool:
        return self._volts(point, "VDD") < self.chip.power_on_volts - _POWER_ON_HYSTERESIS

    def _power_down(self, time: float) -> None:
        self.powered = False
        for track in self.chip.tracks.values():
            track.hold(time, 0)

    def run(self, network: Network, start: float, end: float) -> None:
        if self.is_working:
            edges = {pin: self._edges(network, pin, start, end) for pin in self.chip.inputs}
            self.chip.run(edges, end)
            for pin, seen in edges.items():
                self.chip.is_high[pin] ^= len(seen.times) % 2 == 1

    def _edges(self, network: Network, pin: str, start: float, end: float) -> Edges:
        """The settled level decides whether an input switches, and the half-way point when."""
        node, was_high = self.nodes[pin], self.chip.is_high[pin]
        steps = network.steps(network.tracks_near(node), start, end)
        falls_at, rises_at = self.chip.switching_levels(pin)
        volts = [self._volts(point, pin) for point in steps.points]
        votes = [1 if v >= rises_at else -1 if v <= falls_at else 0 for v in volts]
        if (-1 if was_high else 1) not in votes:
            return Edges(np.empty(0), was_high)
        verdicts = np.array(votes)[steps.which]
        (decided,) = verdicts.nonzero()
        switching = decided[changes(verdicts[decided] > 0, was_high)]
        taus = np.array([point.tau(node) for point in steps.points])[steps.which[switching]]
        times = steps.times[switching] + np.minimum(math.log(2) * taus, _LONGEST_INPUT_LAG)
        return Edges(np.maximum.accumulate(times), was_high, math.log(9) * taus)

    def endure(self, steps: Steps, now: float, heats: bool) -> None:
        """Go through these operating points, and reset or die of them.

        `heats` says that they last long enough for their mean power to count.
        """
        if self.destroyed:
            return
        watts = 0.0
        for index, (point, share) in enumerate(zip(steps.points, steps.shares, strict=True)):
            if not (stress := self._stresses.get(point)):
                stress = self._stresses[point] = self._watts(point), self._overstress(point)
            watts_here, self.destroyed = stress
            watts += share * watts_here
            if self.destroyed or (self.powered and self._browns_out(point)):
                self._power_down(min(now, float(steps.times[steps.which == index][0])))
                if self.destroyed:
                    return
        if heats and watts > self.chip.max_watts:
            self.destroyed = _excess("it dissipated", watts, self.chip.max_watts, "W")
            self._power_down(min(now, steps.end))

    def _watts(self, point: Point) -> float:
        return float(point.element_watts[self._wired_at(point).rows].sum())

    def _overstress(self, point: Point) -> str | None:
        ratings = self.chip.max_volts
        for pin, volts in self._volts_of(point, ratings).items():
            if volts > ratings[pin] + 1e-6:
                return _excess(f"{pin} reached", volts, ratings[pin], "V")
        for inner, row in self._wired_at(point).diodes:
            if (amps := point.element_amps[row]) > _MOST_DIODE_AMPS:
                what = f"{inner.a} was driven above {inner.b}: the protection diode carried"
                return _excess(what, amps, _MOST_DIODE_AMPS, "A")
        return None


def _excess(what: str, value: float, most: float, unit: str) -> str:
    return f"{what} {format_quantity(value, unit)}, past {format_quantity(most, unit)}"
