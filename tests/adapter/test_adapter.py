import random
from types import SimpleNamespace

import numpy as np
import pytest
from pyftdi.usbtools import UsbDeviceDescriptor, UsbTools

from hil.adapter.commands import Commands, EngineState
from hil.adapter.finding import find_adapter
from hil.adapter.pace import Pace
from hil.catalog import find_chip
from hil.chips.symbols import Shift
from hil.errors import RigError
from hil.jig.jig import Jig

LONG_FRAME = Shift(np.resize(np.uint8([1, 0, 0, 0]), 7200), 12, read=True)


@pytest.fixture
def opened(bench):
    retries = []
    with bench.rig(on_retry=retries.append) as rig:
        jig = Jig(rig, find_chip("tm3124"), "1")
        jig.power.on(5.0)
        yield SimpleNamespace(jig=jig, adapter=rig.adapter, retries=retries)


def test_a_shift_is_encoded_as_an108_has_it():
    commands = Commands(EngineState(outputs=0b11))
    commands.shift(Shift(np.uint8([1, 0, 1, 0, 0, 1, 0, 1, 1, 1, 0]), ticks=5, read=True))
    assert commands.sealed() == bytes.fromhex("860400 310000a5 3302c0 81 87")
    (samples,) = commands.samples(bytes([0x0F, 0b101, 0]))
    assert samples.tolist() == [0, 0, 0, 0, 1, 1, 1, 1, 1, 0, 1]


def test_a_reply_that_would_fill_the_fifo_is_refused(opened):
    with pytest.raises(RigError, match="would fill the FIFO"):
        opened.jig.play(LONG_FRAME, LONG_FRAME)


def test_a_frame_that_stalls_is_sent_again_and_that_is_recorded(bench, opened):
    (clean,) = opened.jig.play(LONG_FRAME)
    opened.jig.wait(1e-3)
    assert not opened.retries
    bench.client.inject("stall", "usb", count=2, seconds=150e-6, at=0.6)
    (samples,) = opened.jig.play(LONG_FRAME)
    assert samples.tolist() == clean.tolist()
    assert ["stall within a frame" in retry for retry in opened.retries] == [True, True]


def test_a_stall_that_stays_is_an_error_after_four_tries(bench, opened):
    bench.client.inject("stall", "usb", count=None)
    with pytest.raises(RigError, match=r"adapter \(FT232H\): a stall within a frame"):
        opened.jig.play(LONG_FRAME)
    assert len(bench.client.faults_struck()) == 4


def test_a_stall_under_the_scope_is_not_sent_again_and_spares_the_part(bench, opened):
    bench.client.inject("stall", "usb", count=None)
    opened.jig.scope.acquire(
        ["DIN"], (0, 10e-6), 10e-9, "DIN", stimulus=lambda: opened.jig.play(LONG_FRAME)
    )
    assert len(bench.client.faults_struck()) == len(opened.retries) == 1
    with pytest.raises(RigError, match="a stall within a frame"):
        opened.jig.prove_paths()


def test_a_noisy_host_is_seldom_taken_for_a_stall():
    dice, pace = random.Random(1), Pace()

    def overhead():
        return 250e-6 + dice.expovariate(1 / 150e-6) + (5e-3 if dice.random() < 0.01 else 0)

    assert not any(pace.lateness(300, overhead()) for _ in range(100))
    assert sum(bool(pace.lateness(1000, overhead())) for _ in range(1000)) < 30
    assert pace.lateness(1000, overhead() + 3e-3)


def test_bytes_that_come_a_little_late_are_waited_for(bench, opened):
    bench.client.inject("short_read", "usb", seconds=0.1)
    (samples,) = opened.jig.play(Shift(np.zeros(64, np.uint8), 12, read=True))
    assert samples.tolist() == [0] * 64
    assert bench.client.faults_struck()


def test_the_rest_of_a_short_read_answers_no_later_write(bench, opened):
    bench.client.inject("short_read", "usb", seconds=1.5)
    with pytest.raises(RigError, match="short USB read: 4 of 9"):
        opened.jig.play(Shift(np.zeros(64, np.uint8), 12, read=True))
    opened.jig.wait(1.0)
    with pytest.raises(RigError, match="must be opened again"):
        opened.jig.play()
    opened.adapter.open()
    assert not opened.jig.is_high("DO")


def test_an_unplugged_adapter_is_found_again(bench, opened):
    bench.client.inject("unplugged", "usb")
    with pytest.raises(RigError, match=r"adapter \(FT232H\).*command: write"):
        opened.jig.play()
    with pytest.raises(RigError, match="plugged in: none"):
        opened.adapter.open()
    bench.client.clear_faults()
    opened.adapter.open()
    assert not opened.jig.is_high("DO")


@pytest.fixture
def two_adapters(monkeypatch):
    found = [
        (UsbDeviceDescriptor(0x403, 0x6014, 1, address, serial, None, ""), 1)
        for address, serial in ((7, "0025"), (10, "0001"))
    ]
    monkeypatch.setattr(UsbTools, "find_all", lambda *_: found)
    monkeypatch.setattr(UsbTools, "get_device", lambda descriptor: descriptor.address)


@pytest.mark.parametrize(("locator", "address"), [("0025", 7), ("0001", 10), ("1:a", 10)])
def test_a_serial_of_digits_is_no_index(two_adapters, locator, address):
    assert find_adapter(f"ftdi://ftdi:232h:{locator}/1") == (address, 1)


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("ftdi://ftdi:232h/1", "several adapters fit .* 0001, 0025"),
        ("ftdi://ftdi:232h:2/1", "no adapter fits .* 0001, 0025"),
        ("ftdi://ftdi:232h:0025", "must end in the port"),
    ],
)
def test_an_adapter_is_never_guessed(two_adapters, url, cause):
    with pytest.raises(ValueError, match=cause):
        find_adapter(url)
