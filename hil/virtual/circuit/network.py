"""The circuit in one setting of its relays and sources, solved on demand for each state."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from hil.virtual.circuit.elements import GROUND, Curve, Element, Switched
from hil.virtual.circuit.groups import Groups
from hil.virtual.circuit.layout import Layout
from hil.virtual.circuit.point import Point, Steps
from hil.virtual.circuit.solver import Solver
from hil.virtual.circuit.track import Floats, Track, changes

_MOST_POINTS = 4096

_State = tuple[float, ...]
"""A value for each of a network's tracks."""


class Network:
    def __init__(
        self, elements: Sequence[Element], farads: Mapping[str, float], guess: dict[str, float]
    ) -> None:
        """`guess` holds the nodes' latest voltages. Networks share it, to start near the answer."""
        self.layout, self._elements = Layout(elements, farads), elements
        self._switched: dict[Track, list[tuple[int, Switched]]] = {}
        """What each track switches, and in which row."""
        for row, element in enumerate(elements):
            if isinstance(law := element.law, Switched):
                self._switched.setdefault(law.track, []).append((row, law))
        self.tracks = list(self._switched)
        self._guess = guess
        self._points: dict[_State, Point] = {}
        self._near: dict[str, list[Track]] = {}
        self._solver: Solver | None = None
        self._solver_state: _State = ()
        self._latest: tuple[float, int, Point] | None = None

    @cached_property
    def _islands(self) -> Groups:
        return Groups([(e.a, e.b) for e in self._elements if e.ties and e.a != GROUND != e.b])

    @cached_property
    def _switched_nodes(self) -> list[tuple[str, str, Track]]:
        return [(e.a, e.b, e.law.track) for e in self._elements if isinstance(e.law, Switched)]

    def tracks_near(self, node: str) -> list[Track]:
        """The tracks that switch something on this node, or on one that is wired to it."""
        if node not in self._near:
            island = self._islands.members(node)
            near = [track for a, b, track in self._switched_nodes if a in island or b in island]
            self._near[node] = list(dict.fromkeys(near))
        return self._near[node]

    @property
    def longest_period(self) -> float:
        return max([track.period for track in self.tracks], default=0.0)

    def at(self, time: float) -> Point:
        if not self._latest or self._latest[:2] != (time, Track.writes):
            state = tuple([track.at(time) for track in self.tracks])
            self._latest = time, Track.writes, self._point(state)
        return self._latest[2]

    def steps(self, tracks: Sequence[Track], start: float, end: float) -> Steps:
        """Follow some of the tracks. The others keep the values that they have at `start`."""
        moving = [track for track in tracks if not track.is_constant_from(start)]
        edges = [track.edges(start, end) for track in moving] if start < end else []
        if all(len(times) == 1 for times, _ in edges):
            return Steps(np.array([start]), np.zeros(1, np.intp), [self.at(start)], end)
        times = _distinct(np.concatenate([times for times, _ in edges]))
        columns = np.array([values[at.searchsorted(times, "right") - 1] for at, values in edges])
        # One number for each combination of values: sorting rows would be ten times slower.
        keys = (columns * [[math.exp(index / 7)] for index in range(len(edges))]).sum(axis=0)
        distinct = _distinct(keys)
        which, examples = distinct.searchsorted(keys), np.empty(len(distinct), np.intp)
        examples[which] = np.arange(len(which))
        state = {track: 0.0 if track in moving else track.at(start) for track in self.tracks}
        points = []
        for values in columns.T[examples].tolist():
            state.update(zip(moving, values, strict=True))
            points.append(self._point(tuple(state.values())))
        return Steps(times, which, points, end)

    def _point(self, state: _State) -> Point:
        if not (point := self._points.get(state)):
            if len(self._points) > _MOST_POINTS:
                self._points.clear()
            point = self._points[state] = self._solver_for(state).solve()
            self._guess.update(zip(self.layout.nodes, point.node_volts, strict=True))
        return point

    def _solver_for(self, state: _State) -> Solver:
        if self._solver:
            for track, old, new in zip(self.tracks, self._solver_state, state, strict=True):
                if old != new:
                    for row, law in self._switched[track]:
                        self._solver.swap(row, law.curve(new))
        else:
            value = dict(zip(self.tracks, state, strict=True))
            laws = [element.law for element in self._elements]
            curves = [x if isinstance(x, Curve) else x.curve(value[x.track]) for x in laws]
            guess = np.array([self._guess.get(name, 0.0) for name in self.layout.nodes])
            self._solver = Solver(self.layout, curves, guess)
        self._solver_state = state
        return self._solver


def _distinct(values: Floats) -> Floats:
    """As `np.unique`, which takes several times as long over short arrays."""
    ordered = np.sort(values)
    return ordered[changes(ordered, math.nan)]
