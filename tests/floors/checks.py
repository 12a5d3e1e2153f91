"""Puts each library to work in build/floors, which `make test-floors` fills with the lowest versions that we allow.

The file's name keeps it out of `make test`.
"""

import os
import re
import socket
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from streamclean import clean, read
from streamclean.simulate import simulate
from tests.background import background, unique_name
from tests.monitor.rig import metrics, request, silent_viewer
from tests.recordings import save, table, xdf

PYTHON = (Path(__file__).parents[2] / "build/floors/bin/python", "-I")  # -I: the installed wheel, not the checkout
STREAMCLEAN = (*PYTHON, "-m", "streamclean")
WEARER = simulate(30, 250, 2, seed=1, blink_uv=250, offset_uv=0, mains_uv=0)

pytestmark = pytest.mark.timeout(600)  # the first to clean compiles


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "COLUMNS": "200"})
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def error_left(samples):
    """As a share of the blinks."""
    return np.linalg.norm(samples[: len(WEARER.truth)] - WEARER.truth) / np.linalg.norm(WEARER.samples - WEARER.truth)


@pytest.fixture
def csv(tmp_path):
    return save(tmp_path, table(WEARER.samples), "wearer.csv")


@pytest.mark.parametrize("suffix", ["csv", "edf", "bdf"])
def test_a_file_is_cleaned_and_can_be_read_again(tmp_path, csv, suffix):
    cleaned, report = tmp_path / f"cleaned.{suffix}", tmp_path / "report.html"
    run(*STREAMCLEAN, "clean", csv, "--unit", "uV", "-o", cleaned, "--report", report)
    assert error_left(read(cleaned).samples) < 0.5
    assert "<svg" in report.read_text()
    run(*STREAMCLEAN, "clean", cleaned, "--notch", "50", "-o", tmp_path / "again.csv")
    assert read(tmp_path / "again.csv").channels == ("Fp1", "Fp2")


def test_an_xdf_file_is_cleaned(tmp_path):
    channels, stamps = [(label, "EEG", "microvolts") for label in WEARER.layout.labels], 500 + np.arange(7500) / 250
    (tmp_path / "wearer.xdf").write_bytes(xdf(("Headset", "EEG", 250, channels, stamps, WEARER.samples)))
    run(*STREAMCLEAN, "clean", tmp_path / "wearer.xdf", "-o", tmp_path / "cleaned.csv")
    assert error_left(read(tmp_path / "cleaned.csv").samples) < 0.5


@pytest.mark.parametrize("method", ["vme-dwt", "bior-st", "correlation+cca"])
def test_the_papers_methods_clean_as_with_the_newest_versions(tmp_path, csv, method):
    run(*STREAMCLEAN, "clean", csv, "--method", method, "-o", tmp_path / "cleaned.csv")
    expected = clean(read(csv).samples, 250, WEARER.layout.labels, method=method)
    assert expected.blinks
    np.testing.assert_allclose(read(tmp_path / "cleaned.csv").samples, expected.samples, atol=0.02)


def test_a_raw_of_mne_is_cleaned(tmp_path, csv):
    script = (
        "import sys, mne, numpy, streamclean\n"
        "raw = mne.io.RawArray(streamclean.read(sys.argv[1]).samples.T / 1e6, mne.create_info(2, 250, 'eeg'))\n"
        "numpy.save(sys.argv[2], streamclean.clean_raw(raw).get_data().T * 1e6)"
    )
    run(*PYTHON, "-c", script, csv, tmp_path / "cleaned.npy")
    assert error_left(np.load(tmp_path / "cleaned.npy")) < 0.5


def test_the_demo_finds_blinks_and_serves_its_monitor():
    with background(*STREAMCLEAN, "demo", "--monitor", "0", "--name", unique_name(), "--duration", "12") as demo:
        demo.wait_for("Cleaning")
        monitor = SimpleNamespace(url=re.search(r"Monitor: (\S+)", demo.output)[1])
        assert request(monitor, "/").status == 200
        assert metrics(monitor)
        with silent_viewer(monitor) as viewer:
            received = b""
            while b"Fp1" not in received:
                received += viewer.recv(65536) or pytest.fail(demo.output)
        assert demo.process.wait(120) == 0, demo.output
        assert re.search(r"Found [1-9]", demo.output)
        assert "Traceback" not in demo.output


def test_a_board_of_brainflow_is_recorded_and_sent_over_osc(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        outputs = "--record", tmp_path, "--osc", f"127.0.0.1:{listener.getsockname()[1]}", "--osc-samples"
        run(*STREAMCLEAN, "run", "--board", "synthetic", "--name", unique_name(), "--duration", "3", *outputs)
        listener.setblocking(False)
        assert listener.recv(65536).startswith((b"/", b"#bundle"))
    (recording,) = tmp_path.glob("*_clean.bdf")
    assert len(read(recording).samples) >= 250


@pytest.mark.parametrize("command", ["run", "clean", "demo", "emulate"])
def test_help_is_shown(command):
    assert "--help" in run(*STREAMCLEAN, command, "--help")
