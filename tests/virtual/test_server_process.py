"""The bench as a process of its own, and `hil bench`."""

import os
import signal
import subprocess
import sys
import time
import tomllib

import psutil
import pytest
import pyvisa
import usb.core

from hil.catalog import example_jig, find_chip
from hil.errors import InputError, RigError
from hil.virtual.client import BenchClient
from hil.virtual.process import Spares, start_bench

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
SPEC = find_chip("tm3124")
HIL_BENCH = [sys.executable, "-c", "from hil.cli import main; main()", "bench", "--chip", "TM3124"]


def answers(jig):
    with BenchClient(jig["virtual"]["control"]) as client:
        try:
            client.now()
        except RigError:
            return False
    return True


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_everything_in_the_jig_answers_at_its_new_address():
    jig = example_jig(SPEC)
    with start_bench(jig, SPEC.virtual_model) as bench:
        for entry in bench.jig["instruments"].values():
            manager = pyvisa.ResourceManager("@py")
            with manager.open_resource(entry["address"], read_termination="\n") as instrument:
                assert instrument.query("*IDN?").count(",") == 3
        with BenchClient(bench.jig["virtual"]["control"]) as client:
            serial = usb.core.find(backend=client.usb_backend()).serial_number
        assert f":{serial}/" in bench.jig["adapter"]["url"]
    assert jig == example_jig(SPEC)
    assert not answers(bench.jig)


def test_a_spare_process_becomes_the_next_bench_and_one_left_over_ends_in_silence(capfd):
    def children():
        return set(psutil.Process().children())

    others, spares = children(), Spares(3)
    with start_bench(example_jig(SPEC), SPEC.virtual_model, spares=spares):
        assert len(children() - others) == 2
    (spare,) = children() - others
    with start_bench(example_jig(SPEC), SPEC.virtual_model, spares=spares) as bench:
        assert answers(bench.jig)
        assert spare.is_running()
    assert not spare.is_running()
    spares.close()
    assert children() <= others
    assert capfd.readouterr().err == ""


def test_a_bad_setting_is_an_input_error_in_the_parent():
    with pytest.raises(InputError, match="i_gs"):
        start_bench(example_jig(SPEC), SPEC.virtual_model, ["i_gs=1mA"])


@posix_only
@pytest.mark.parametrize(("name", "code"), [("SIGINT", 0), ("SIGTERM", 0), ("SIGKILL", -9)])
def test_hil_bench_serves_until_its_process_group_is_signalled(tmp_path, name, code):
    file = tmp_path / "jig.toml"
    process = subprocess.Popen([*HIL_BENCH, "--write-jig", file], start_new_session=True)
    try:
        wait_until(lambda: file.exists() or process.poll() is not None)
        text = file.read_text()
        assert text.startswith("# A VIRTUAL bench")
        assert answers(tomllib.loads(text))
        os.killpg(process.pid, getattr(signal, name))
        assert process.wait(30) == code
    finally:
        process.kill()
        process.wait()
    wait_until(lambda: not answers(tomllib.loads(text)))


@pytest.mark.parametrize("name", ["real.toml", "missing/jig.toml", "."])
def test_hil_bench_refuses_a_file_that_it_should_not_or_cannot_write(tmp_path, name):
    real = tmp_path / "real.toml"
    real.write_text("format = 1\n")
    command = [*HIL_BENCH, "--write-jig", tmp_path / name]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 2
    assert "Traceback" not in result.stderr
    assert list(tmp_path.iterdir()) == [real]
    assert real.read_text() == "format = 1\n"
