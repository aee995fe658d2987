"""Power on and off, in order: VDD comes first and goes last."""

from dataclasses import dataclass, replace

from hil.errors import RigError
from hil.jig.outcomes import Lacking, Shorted
from hil.jig.route import Route
from hil.jig.sources import Sources
from hil.jig.wiring import Row
from hil.limits.spec import ChipSpec
from hil.reading import Reading
from hil.units import format_quantity

_START_SECONDS = 2e-3
_DISCHARGE_SECONDS = 10e-3
_VDD_TOLERANCE = 0.015
_QUICK_APERTURE = 1e-3


@dataclass(frozen=True)
class _Powered:
    vdd: float
    from_smu: bool
    chain: bool
    lines: bool
    bias: tuple[str, ...] = ()


class Power:
    def __init__(self, sources: Sources, spec: ChipSpec) -> None:
        self._sources, self._spec, self._rig = sources, spec, sources.rig
        self._state: _Powered | None = None
        self._discharged = True
        self._sags = False
        self.fresh = False
        """Whether nothing has been sent to the part since it was powered."""

    @property
    def is_on(self) -> bool:
        return self._state is not None

    @property
    def rows(self) -> dict[Row, tuple[str, ...]]:
        """The rows that the supply of the part takes up."""
        return self._smu_rows() if self._state and self._state.from_smu else {}

    def on(
        self,
        vdd: float,
        from_smu: bool = False,
        chain: bool = False,
        lines: bool = True,
        bias: tuple[str, ...] = (),
    ) -> None:
        """Power the part, unless it is so already. `chain` adds the companions.

        With `from_smu` the SMU is the supply, so that `jig.smu.read` gives IDD. Without `lines`
        the part's fast pins stay off their lines. The loads in `bias` carry the part's own
        current, so their relays move only while it is off.
        """
        wanted, sources = _Powered(vdd, from_smu, chain, lines, bias), self._sources
        if wanted == self._state:
            return
        sources.guard.supply(vdd)
        route = self._route(wanted)
        sources.relays.needed_for(route)
        self.off()
        if not self._discharged:
            self._rig.clock.sleep(_DISCHARGE_SECONDS)
        sources.connect(route)
        self._state, sources.vdd, self._discharged = wanted, vdd, False
        if from_smu:
            self._rig.smu.force_volts(vdd, self._spec.supply_limit)
            sources.switch_smu(True)
        else:
            sources.set_rail("vdd", vdd, self._current_limit(wanted))
        self._rig.clock.sleep(_START_SECONDS)
        self.check()
        self._sags = "dmm" in route.rows and not self._vdd_holds(wanted)
        if from_smu:
            sources.connect(replace(route, rows=self.rows))  # The DMM would add to IDD.
        self.restore_input_levels()
        self.fresh = True

    def feed(self, amps: float, most_volts: float) -> Reading:
        """Drive a current into VDD alone, as a series resistor does. Read VDD, and switch off."""
        sources = self._sources
        sources.guard.supply(most_volts)
        sources.guard.dissipation(amps * most_volts, 0.0, ["VDD"])
        route = Route(self._route(_Powered(most_volts, True, False, False)).rows)
        sources.relays.needed_for(route)
        self.off()
        sources.connect(replace(route, rows=self._smu_rows()))
        self._rig.smu.force_amps(amps, most_volts)
        self._discharged = False
        sources.switch_smu(True)
        self._rig.clock.sleep(_START_SECONDS)
        volts = self._rig.smu.read(2 * _QUICK_APERTURE)
        self.off()
        return volts

    def off(self) -> None:
        sources = self._sources
        if not self.rows:
            sources.switch_smu(False)
        for rail in ("load", "high", "low", "vdd"):
            sources.rail_off(rail)
        sources.switch_smu(False)
        self._state, sources.vdd = None, 0.0

    def cycle(self) -> None:
        """Bring the part to its power-on state."""
        if (state := self._state) and not self.fresh:
            route = self._sources.route
            self.off()
            self.on(state.vdd, state.from_smu, state.chain, state.lines, state.bias)
            self._sources.connect(replace(self._sources.route, loads=route.loads))

    def check(self) -> None:
        """Switch off at once if VDD is at its current limit."""
        if not (state := self._state) or state.from_smu or not self._sources.is_limiting("vdd"):
            return
        self.off()
        limit = format_quantity(self._current_limit(state), "A")
        if state.chain:
            raise RigError("chain", f"with the companions, VDD reaches its limit of {limit}")
        raise Shorted({"VDD": f"draws the supply's limit of {limit}"})

    def input_levels(self, low: float, high: float) -> tuple[Reading, Reading]:
        """Set the levels between which the pin drivers switch, until the test ends."""
        sources = self._sources
        if "high" not in self._rig.wiring.rails:
            raise Lacking("rails for its pin drivers")
        self._allow_inputs(low, high)
        if not low:
            sources.rail_off("low")  # Its bleeder holds it at ground.
        return (
            sources.set_rail("low", low, most=sources.vdd) if low else Reading(0.0, 0.0, "V"),
            sources.set_rail("high", high, most=sources.vdd),
        )

    def restore_input_levels(self) -> None:
        # On a VDD that sags, a high input would feed the part through its diode.
        if self._state and not self._sags and "high" in self._rig.wiring.rails:
            self._allow_inputs(0.0, self._state.vdd)
            self._sources.rail_off("low")
            self._sources.want_high(self._state.vdd)

    def _allow_inputs(self, *levels: float) -> None:
        sources, wiring = self._sources, self._rig.wiring
        contacts = wiring.sockets[next(iter(wiring.sockets))]
        inputs = [pin for pin, contact in contacts.items() if wiring.driven(contact.to)]
        for volts in levels:
            sources.guard.level(inputs, volts, sources.vdd)

    def _smu_rows(self) -> dict[Row, tuple[str, ...]]:
        floating = self._sources.relays.reaches("smu_low", "GND")
        return {"smu": ("VDD",), "smu_low": ("GND",) if floating else ()}

    def _route(self, wanted: _Powered) -> Route:
        relays, wiring = self._sources.relays, self._rig.wiring
        rows: dict[Row, tuple[str, ...]] = {}
        if wanted.from_smu:
            if not (wiring.instrument_for("smu") and relays.contacts["VDD"].relay):
                raise Lacking("way to supply VDD from an SMU")
            rows = self._smu_rows()
        if wiring.instrument_for("dmm") and relays.reaches("dmm", "VDD"):
            rows["dmm"] = ("VDD",)
        return Route(
            rows,
            lines=wanted.lines,
            rails=not wanted.from_smu,
            chain=wanted.chain,
            bias=wanted.bias,
        )

    def _current_limit(self, state: _Powered) -> float:
        companions = len(self._rig.wiring.companions) if state.chain else 0
        return self._spec.supply_limit + 2 * companions * self._spec.idle_amps

    def _vdd_holds(self, state: _Powered) -> bool:
        vdd = state.vdd
        seen = self._rig.dmm.read_volts(self._spec.most_vdd, _QUICK_APERTURE).value
        if abs(seen - vdd) > _VDD_TOLERANCE * vdd:
            if state.from_smu and self._rig.smu.read(_QUICK_APERTURE).bound:
                return False  # The part draws the SMU's limit, which the test of IDD will find.
            found = f"{format_quantity(seen, 'V')} at the socket, not {format_quantity(vdd, 'V')}"
            raise self._rig.error("dmm", f"VDD is {found}: check its relays", ":READ?")
        return True
