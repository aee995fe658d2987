"""The state of the relays and sources, and the network that they make with the parts."""

from collections.abc import Collection

from hil.virtual.circuit.elements import GROUND, Curve, Element, source
from hil.virtual.circuit.groups import Groups
from hil.virtual.circuit.history import Setup
from hil.virtual.circuit.network import Network
from hil.virtual.circuit.part import Part
from hil.virtual.circuit.wiring import Wiring
from hil.virtual.terminals import Output

# A supply that is switched off is not disconnected: it drains its output through 100 Ω.
_SUPPLY_OFF = Curve((-1, 0), (0, 0), (1, 0.01))
_MOST_SETUPS = 256


class Switching:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self.outputs: dict[str, Output] = {}
        self.closed: set[int] = set()
        self.settles_at: dict[int, float] = {}
        self.leaks: tuple[Element, ...] = ()
        self._parts: tuple[Part, ...] = ()
        self._fitted: tuple[object, ...] = ()
        self._setups: dict[object, Setup] = {}
        self._guess: dict[str, float] = {}

    def setup(self, parts: Collection[Part]) -> Setup:
        if (*parts, *self.leaks) != self._fitted or len(self._setups) > _MOST_SETUPS:
            self._parts, self._fitted, self._setups = tuple(parts), (*parts, *self.leaks), {}
        key = frozenset(self.outputs.items()), frozenset(self.closed), frozenset(self.settles_at)
        if key not in self._setups:
            self._setups[key] = self._build()
        return self._setups[key]

    def _build(self) -> Setup:
        wiring = self._wiring
        contacts: dict[int, list[Element]] = {}
        levels = {terminal: output.level for terminal, output in self.outputs.items()}
        elements = [*wiring.fixed, *wiring.gated(levels), *self.leaks]
        for channel in sorted({*self.closed, *self.settles_at, *wiring.change_overs}):
            settled = channel not in self.settles_at
            wires = wiring.relay(channel, channel in self.closed, settled)
            elements += wires
            if settled:
                contacts[channel] = wires
        made_wires = [element for wires in contacts.values() for element in wires]
        sources = {
            terminal: (self._source(terminal, output, made_wires), output)
            for terminal, output in self.outputs.items()
        }
        elements += [element for element, _ in sources.values()]
        idle = (rail for rail in wiring.rails if rail not in sources)
        elements += [Element(wiring.node(rail), GROUND, _SUPPLY_OFF) for rail in idle]
        live = {node for element in elements for node in (element.a, element.b)}
        live.update(*(part.live_nodes for part in self._parts))
        farads = dict(wiring.farads)
        for part in self._parts:
            elements += part.elements_on(live)
            for node, added in part.farads:
                farads[node] = farads.get(node, 0.0) + added
        return Setup(Network(elements, farads, self._guess), sources, contacts)

    def _source(self, terminal: str, output: Output, wires: list[Element]) -> Element:
        high, low = self._wiring.terminals(terminal)

        def sensed(row: str) -> str:
            routed = (wire.b for wire in wires if wire.a == row != GROUND)
            return next(routed, row) if output.remote_sense else row

        return Element(high, low, source(output), ties=True, sense=(sensed(high), sensed(low)))


def joined_sources(setup: Setup) -> set[tuple[str, str]]:
    """The pairs of sources that closed relays have put in parallel."""
    groups = Groups((e.a, e.b) for wires in setup.contacts.values() for e in wires)
    ends = {name: {groups[e.a], groups[e.b]} for name, (e, _) in setup.sources.items()}
    return {(a, b) for a in ends for b in ends if a < b and ends[a] == ends[b]}
