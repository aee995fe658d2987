"""The rails, the SMU and the relays between them and the part, changed in a safe order."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from hil.instruments.shortcuts import Sweep, sweep
from hil.jig.forcing import Forcing
from hil.jig.guard import Guard
from hil.jig.rig import Rig
from hil.jig.route import Relays, Route
from hil.jig.wiring import GROUND, Rail, Row, pin_mask
from hil.limits.spec import ChipSpec
from hil.reading import Reading

# Within the least margin that any of the chips allows an input above VDD.
_OVER_VOLTS = 0.25
_DRIVER_AMPS = 0.1
_DRIVER_RAILS: tuple[Rail, ...] = ("high", "low")


class Sources:
    def __init__(self, rig: Rig, spec: ChipSpec, socket: str) -> None:
        self.rig, self.guard = rig, Guard(spec)
        self.relays = Relays(rig, socket)
        self.route = Route()
        self.vdd = 0.0
        """0 while the part is unpowered."""
        self.rails: dict[Rail, Reading] = {}
        """The levels of the rails that are on."""
        self.smu_on = False
        self.forcing: Forcing | None = None
        """What the SMU is set to, for as long as it may go on with that."""
        self.low_rail = {"GND"}
        """Which of GND and VDD the SMU's low side was last on."""
        self._high_due: float | None = None
        self.used: set[tuple[Row, str]] = set()
        """The crosspoints, and the lines on the scope, that the running test's readings rest on."""

    def set_rail(
        self, rail: Rail, volts: float, limit_amps: float = _DRIVER_AMPS, most: float = 0.0
    ) -> Reading:
        """Protect it, set it and switch it on. `most` is the highest level that it will need."""
        supply, channel = self.rig.supply(rail)
        if rail in self.rails and self.rails[rail].value > max(volts, most) + _OVER_VOLTS / 2:
            supply.set_volts(channel, volts)  # Or the lower protection would trip.
        supply.protect(channel, limit_amps, max(volts, most) + _OVER_VOLTS)
        self.rails[rail] = supply.set_volts(channel, volts)
        supply.switch(channel, True)
        if rail == "high":
            self._high_due = None
        return self.rails[rail]

    def want_high(self, volts: float) -> None:
        """While no line is high, the pin drivers' high rail can stay off until the next frame."""
        self._high_due = volts
        if {"high", "low"} & set(self.rails) or self._drives_a_line():
            self.wake_drivers()

    def wake_drivers(self) -> None:
        if self._high_due is not None:
            self.set_rail("high", self._high_due, most=self.vdd)

    def rail_off(self, rail: Rail) -> None:
        if rail == "high":
            self._high_due = None
        if rail in self.rails:
            supply, channel = self.rig.supply(rail)
            supply.switch(channel, False)
            del self.rails[rail]

    def is_limiting(self, rail: Rail) -> bool:
        supply, channel = self.rig.supply(rail)
        return supply.is_limiting(channel)

    def force(self, forcing: Forcing) -> Reading:
        self.forcing = None
        level = forcing.apply(self.rig.smu)
        self.forcing = forcing
        return level

    def sweep(self, further: Sequence[float], aperture: float, stay_on: bool) -> list[Reading]:
        """Switch the SMU on, and read at its level and at each further one."""
        first, smu = self.forcing, self.rig.smu
        assert first
        steps = [first, *(replace(first, level=level) for level in further)]
        plan = Sweep(further, aperture, max(step.settling for step in steps), stay_on)
        self.smu_on, self.forcing = True, None
        readings = sweep(smu, self.rig.clock, plan, lambda to: replace(first, level=to).apply(smu))
        self.smu_on, self.forcing = stay_on, steps[-1]
        return readings

    def switch_smu(self, on: bool) -> None:
        if not on:
            self.forcing = None
        if on or self.smu_on:
            self.smu_on = True
            self.rig.smu.switch(on)
            self.smu_on = on

    def connect(self, route: Route, meanwhile: Callable[[], object] | None = None) -> None:
        """Move the relays, each with its source off. The SMU and the load rail then stay off.

        `meanwhile` may be called while they settle, if the SMU is off.
        """
        self.guard.route(route, lambda pin: self._feeds(route, pin), powered=bool(self.vdd))
        needed, before = self.relays.needed_for(route), self.route
        moved = {
            pin
            for pin in self.relays.contacts
            if self.relays.joined(route, pin) != self.relays.joined(before, pin)
        }
        driven = any(self.rig.wiring.driven(self.relays.contacts[pin].to) for pin in moved)
        for row in {*route.rows, *before.rows}:
            moved |= route.on(row) ^ before.on(row)
        if moved & (route.on("smu", "smu_low") | before.on("smu", "smu_low")) - self._shared():
            self.switch_smu(False)
        if self._on_load_rail(route) != self._on_load_rail(before):
            self.rail_off("load")
        paused = {rail: self.rails[rail] for rail in _DRIVER_RAILS if driven and rail in self.rails}
        for rail in paused:
            self.rail_off(rail)
        unseen = not self.smu_on and (not self.rails or self.guard.may_overlap(before, route))
        self.relays.move_to(needed, unseen, None if self.smu_on else meanwhile)
        self.route, self.low_rail = route, route.low_rail or self.low_rail
        self.used |= {(row, pin) for row, pins in route.rows.items() for pin in pins}
        if "low" in paused:
            self.set_rail("low", paused["low"].value, most=self.vdd)
        if "high" in paused:
            self.want_high(paused["high"].value)

    def connect_unguarded(self, route: Route, also: Collection[int] = ()) -> None:
        """Make a short on purpose, to prove a path. Every source must be, or goes, off."""
        assert not self.rails
        self.switch_smu(False)
        self.relays.move_to(self.relays.needed_for(route) | set(also), unseen=True)
        self.route = route

    def _drives_a_line(self) -> bool:
        levels = self.rig.adapter.commands().state.levels
        return any(
            levels & pin_mask(line.force)
            or (levels & pin_mask(line.drive) and (not line.gate or levels & pin_mask(line.gate)))
            for line in self.rig.wiring.lines.values()
        )

    def _shared(self) -> set[str]:
        """While the SMU is the supply, a meter may come and go on its pins."""
        return {"VDD", "GND"} if self.vdd and self.route.on("smu") == {"VDD"} else set()

    def _on_load_rail(self, route: Route) -> object:
        return self.loaded_pins(route), route.loads, route.on("pull_down")

    def loaded_pins(self, route: Route) -> dict[str, float]:
        """The pins that the load rail reaches, and through how many ohms."""
        wiring, contacts = self.rig.wiring, self.relays.contacts
        pull_up = wiring.matrix.pull_up if wiring.matrix else None
        ohms = dict.fromkeys(route.on("pull_up"), pull_up) if pull_up else {}
        for load in (wiring.loads[name] for name in route.loads):
            if load.to == "load" and load.resistance:
                on_line = (pin for pin, contact in contacts.items() if contact.to == load.line)
                ohms |= {pin: load.resistance for pin in on_line if self.relays.joined(route, pin)}
        return ohms

    def _feeds(self, route: Route, pin: str) -> str | None:
        if pin not in self.relays.contacts or not self.relays.joined(route, pin):
            return None
        to = self.relays.contacts[pin].to
        if to in self.rig.wiring.lines:
            return f"the driver of {to}" if self.rig.wiring.driven(to) else None
        return GROUND if to == GROUND else f"the {to} rail"
