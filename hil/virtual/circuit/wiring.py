"""The jig file as nodes, fixed elements and relay contacts: docs/jig-file.md, wire for wire."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from hil.errors import InputError, unknown
from hil.units import parse_quantity
from hil.virtual.circuit.elements import (
    DECOUPLING,
    GROUND,
    OPEN,
    Element,
    Switched,
    resistor,
    wire,
)
from hil.virtual.circuit.groups import Groups
from hil.virtual.circuit.track import Track

Table = Mapping[str, Any]

_CROSSPOINT_OHMS, _RELAY_OHMS, _DRIVER_OHMS, _BLEEDER_OHMS, _METER_OHMS = 1, 0.05, 25, 100, 10e6
_SMU_ISOLATION_OHMS = _RECEIVER_OHMS = 1e9
_UNSETTLED_OHMS = 3e6
_GATE_VOLTS = 2.0
_COLUMN_FARADS, _LINE_FARADS, _PROBE_FARADS = 50e-12, 15e-12, 15e-12
# With the driver's 25 Ω and the line, this makes a 3 ns edge.
_DRIVER_FARADS = 40e-12
_COLUMNS_A_CARD = 16


class Contact(NamedTuple):
    a: str
    b: str
    ohms: float = _RELAY_OHMS
    at_rest: bool = False
    """Whether it conducts while its relay is not energised."""


class Wiring:
    """Whatever is hard-wired together is one node."""

    def __init__(self, jig: Table, drivers: Mapping[str, Track]) -> None:
        self._jig = jig
        self._matrix: Table = jig.get("matrix", {})
        self._rails: Table = jig.get("rails", {})
        self._lines: Table = jig.get("lines", {})
        roles = {entry.get("role"): name for name, entry in jig.get("instruments", {}).items()}
        self._scope, self._smu, self._dmm = (roles.get(r, r) for r in ("scope", "smu", "dmm"))
        self._groups = Groups()
        self._fixed: list[Element] = []
        self._farads: list[tuple[str, float]] = []
        self._contacts: dict[int, list[Contact]] = defaultdict(list)
        self._relays: dict[tuple[int, bool, bool], list[Element]] = {}
        self._probes: dict[str, None] = {}
        self._pull_down: Element | None = None
        companions = {f"companion {n}": pins for n, pins in enumerate(jig.get("companions", ()), 1)}
        self.sockets: Table = jig.get("sockets", {})
        self.companions: Table = companions
        self._wire_matrix()
        self._wire_lines(drivers)
        self._wire_loads()
        for place, contacts in {**self.sockets, **companions}.items():
            for pin, contact in contacts.items():
                self._wire_contact(f"{place}.{pin}", contact)
        self._fixed += [Element(rail, GROUND, DECOUPLING) for rail in self._rails.values()]
        self._fixed += [wire(probe, GROUND, _METER_OHMS) for probe in (*self._probes, self._dmm)]
        if "low" in self._rails:
            self._fixed.append(wire(self._rails["low"], GROUND, _BLEEDER_OHMS))
        self.rails = list(dict.fromkeys(self._rails.values()))
        self.fixed = [Element(self.node(e.a), self.node(e.b), e.law, e.ties) for e in self._fixed]
        self.farads: dict[str, float] = defaultdict(float)
        for name, farads in self._farads:
            self.farads[self.node(name)] += farads

    def node(self, name: str) -> str:
        """The node of a terminal, of `line NAME` or of `SOCKET.PIN`."""
        return GROUND if self._groups[name] == self._groups[GROUND] else self._groups[name]

    def terminals(self, terminal: str) -> tuple[str, str]:
        """A source's high and low nodes."""
        floats = terminal == self._smu and "smu_low" in self._matrix.get("rows", {})
        return self.node(terminal), self.node("smu low") if floats else GROUND

    def relay(self, channel: int, closed: bool, settled: bool) -> list[Element]:
        """The wires that a relay makes. On its way, it makes poor ones."""
        if (state := (channel, closed, settled)) not in self._relays:
            contacts = [*self._contacts.get(channel, ()), *self._crosspoint(channel)]
            if settled or channel in self.change_overs:
                contacts = [c for c in contacts if c.at_rest != closed]
            self._relays[state] = [
                wire(self.node(c.a), self.node(c.b), c.ohms if settled else _UNSETTLED_OHMS)
                for c in contacts
            ]
        return self._relays[state]

    def gated(self, levels: Mapping[str, float]) -> list[Element]:
        """The pull-down resistor, while the load rail is high enough to turn its MOSFET on."""
        on = levels.get(self._rails.get("load", ""), 0.0) >= _GATE_VOLTS
        return [self._pull_down] if self._pull_down and on else []

    def leak(self, line: str, level: float) -> Element:
        """A resistor that leaves a line's driver this share of its level."""
        return wire(self.node(f"line {line}"), GROUND, _DRIVER_OHMS * level / (1 - level) + 1e-3)

    @cached_property
    def change_overs(self) -> list[int]:
        return [n for n, contacts in self._contacts.items() if any(c.at_rest for c in contacts)]

    def _crosspoint(self, channel: int) -> Iterator[Contact]:
        slot, row, column = channel // 1000, channel // 100 % 10, channel % 100
        cards = self._matrix.get("cards", [])
        if slot in cards and 1 <= row <= 8 and 1 <= column <= _COLUMNS_A_CARD:
            column += cards.index(slot) * _COLUMNS_A_CARD
            yield Contact(f"row {row}", f"column {column}", _CROSSPOINT_OHMS)

    def _wire_matrix(self) -> None:
        ends = {"smu": self._smu, "smu_low": "smu low", "dmm": self._dmm, "ground": GROUND}
        for use, number in self._matrix.get("rows", {}).items():
            row = f"row {number}"
            if use in ends:
                self._groups.join(ends[use], row)
            elif use == "scope" and "scope" in self._matrix:
                self._groups.join(self._probe(self._matrix["scope"]), row)
                self._farads.append((row, _PROBE_FARADS))
            elif use == "pull_up":
                end = self._rails.get("load", "load")
                self._fixed.append(wire(row, end, _quantity(self._matrix, use, "ohm", "matrix")))
            elif use == "pull_down":
                self._pull_down = wire(row, GROUND, _quantity(self._matrix, use, "ohm", "matrix"))
        self._fixed.append(wire("smu low", GROUND, _SMU_ISOLATION_OHMS))
        columns = range(1, 1 + _COLUMNS_A_CARD * len(self._matrix.get("cards", [])))
        self._farads += [(f"column {column}", _COLUMN_FARADS) for column in columns]

    def _probe(self, channel: int) -> str:
        self._probes[f"{self._scope}:{channel}"] = None
        return f"{self._scope}:{channel}"

    def _wire_lines(self, drivers: Mapping[str, Track]) -> None:
        high = self._rails.get("high", self._rails.get("vdd", GROUND))
        low, on = self._rails.get("low", GROUND), resistor(_DRIVER_OHMS)
        for name, entry in self._lines.items():
            line = f"line {name}"
            self._farads.append((line, _LINE_FARADS))
            if "scope" in entry:
                self._link(line, self._probe(entry["scope"]), entry.get("scope_relay"))
            if "receive" in entry:
                self._fixed.append(wire(line, GROUND, _RECEIVER_OHMS))
            if track := drivers.get(name):
                self._farads.append((line, _DRIVER_FARADS))
                self._fixed += [
                    Element(line, high, Switched(track, lambda up: on if up else OPEN)),
                    Element(line, low, Switched(track, lambda up: OPEN if up else on)),
                ]

    def _wire_loads(self) -> None:
        for name, entry in self._jig.get("loads", {}).items():
            load, place = f"load {name}", f"loads.{name}"
            self._link(self._named(entry.get("line", ""), place), load, entry.get("relay"))
            if "resistance" in entry:
                end = self._named(entry.get("to", GROUND), place)
                self._fixed.append(wire(load, end, _quantity(entry, "resistance", "ohm", place)))
            if "capacitance" in entry:
                self._farads.append((load, _quantity(entry, "capacitance", "F", place)))

    def _wire_contact(self, pin: str, contact: Table) -> None:
        relay = contact.get("relay")
        if "column" in contact:
            column = f"column {contact['column']}"
            changes_over = relay is not None and contact.get("change_over", True)
            if changes_over and contact.get("to") in self._lines:
                self._contacts[contact["relay"]].append(Contact(column, pin, at_rest=True))
            else:
                self._groups.join(column, pin)
        if "to" in contact:
            self._link(self._named(contact["to"], pin), pin, relay)

    def _link(self, a: str, b: str, relay: int | None) -> None:
        if relay is None:
            self._groups.join(a, b)
        else:
            self._contacts[relay].append(Contact(a, b))

    def _named(self, name: str, place: str) -> str:
        known = {GROUND: GROUND, **self._rails, **{line: f"line {line}" for line in self._lines}}
        if name not in known:
            raise InputError(unknown("line or rail", name, known), place=place)
        return str(known[name])


def _quantity(table: Table, key: str, unit: str, place: str) -> float:
    try:
        value = parse_quantity(str(table.get(key, "")), unit)
    except ValueError as error:
        raise InputError(str(error), place=f"{place}.{key}") from None
    if value <= 0:
        raise InputError(f"{table[key]!r} must be above zero", place=f"{place}.{key}")
    return value
