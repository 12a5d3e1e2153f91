"""Installations that lack something: what does not need it works, and the rest names the cause and the remedy."""

import os
import shutil
import subprocess
import sys
from importlib import util
from pathlib import Path

import numpy as np
import pytest

from firmware_bridge.emulator import Emulator
from streamclean.emulation import make_firmware
from streamclean.simulate import simulate
from tests.background import STREAMCLEAN, background, unique_name

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="breaks Linux's libraries")

ELF_MACHINE_OFFSET, SPARC = 18, b"\x02\x00"


def streamclean(*arguments, **options):
    return subprocess.run([*STREAMCLEAN, *arguments], capture_output=True, text=True, **options)


def copy_package(name, folder, ignore):
    source = Path(util.find_spec(name).origin).parent
    shutil.copytree(source, folder / name, ignore=shutil.ignore_patterns("__pycache__", *ignore))
    return source


def with_foreign_libraries(package, folder):
    """An environment in which the package's libraries are built for another processor."""
    source = copy_package(package, folder, ignore=["*.so*", "*.dll", "*.dylib"])
    for library in source.glob("lib/*.so*"):
        with library.open("rb") as file:
            head = bytearray(file.read(4096))
        head[ELF_MACHINE_OFFSET : ELF_MACHINE_OFFSET + 2] = SPARC
        (folder / package / "lib" / library.name).write_bytes(head)
    return {**os.environ, "PYTHONPATH": str(folder)}


@pytest.fixture
def table(tmp_path):
    np.savetxt(tmp_path / "eeg.csv", simulate(4, channels=2).samples, delimiter=",", header="Fp1,Fp2", comments="")
    return tmp_path / "eeg.csv"


def test_help_and_clean_need_neither_liblsl_nor_brainflow(tmp_path, table):
    with_foreign_libraries("pylsl", tmp_path)
    broken = with_foreign_libraries("brainflow", tmp_path)
    assert "Usage" in streamclean("run", "--help", env=broken, check=True).stdout
    streamclean("clean", table, "--rate", "250", "-o", tmp_path / "out.csv", env=broken, check=True)
    assert np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1).shape == (1000, 3)


def test_run_without_liblsl_gives_the_cause_and_the_remedy(tmp_path, table):
    broken = with_foreign_libraries("pylsl", tmp_path)
    assert (
        "RuntimeError"
        in subprocess.run([sys.executable, "-c", "import pylsl"], env=broken, capture_output=True, text=True).stderr
    )
    result = streamclean("run", "--file", table, "--rate", "250", env=broken)
    assert result.returncode == 1
    assert "pylsl cannot load" in result.stderr
    assert "pip install --force-reinstall" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize("board", [["synthetic"], ["cyton", "--driver", "brainflow"]])
def test_run_with_a_foreign_brainflow_gives_the_cause_and_the_remedy(tmp_path, board):
    result = streamclean("run", "--board", *board, env=with_foreign_libraries("brainflow", tmp_path))
    assert result.returncode == 1
    assert "BrainFlow cannot be loaded" in result.stderr
    assert "Compile it on this machine" in result.stderr
    assert "Traceback" not in result.stderr


def test_a_cyton_does_without_a_foreign_brainflow(tmp_path):
    broken, name = with_foreign_libraries("brainflow", tmp_path), unique_name()
    with (
        Emulator(make_firmware("cyton")) as cyton,
        background(*STREAMCLEAN, "run", "--board", "cyton", "--port", cyton.path, "--name", name, env=broken) as run,
    ):
        samples, _ = run.pull(run.inlet(name), 100)
    assert samples.shape[1] == 8


def test_it_starts_where_numba_has_no_folder_to_write_to(tmp_path):
    """A file in each folder's place stops root too, which a lack of permission would not."""
    copy_package("streamclean", tmp_path, ignore=[])
    for package in tmp_path.glob("streamclean/**/__init__.py"):
        package.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    environment = {
        name: value for name, value in os.environ.items() if name not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    }
    options = {"cwd": tmp_path, "env": {**environment, "HOME": str(tmp_path / "home")}}

    script = (
        "import streamclean.methods.adaptive.method; from streamclean import doctor; print(doctor.check_cache().text)"
    )
    ask = [sys.executable, "-c", script]
    assert "Set NUMBA_CACHE_DIR" in subprocess.check_output(ask, text=True, **options)
    name = unique_name()
    quick_to_compile = ("--method", "vme-dwt")
    on_the_tests_ports = "--network"  # so it keeps to LSLAPICFG, which keeps to loopback
    with background(*STREAMCLEAN, "demo", "--name", name, on_the_tests_ports, *quick_to_compile, **options) as demo:
        samples, _ = demo.pull(demo.inlet(name), 100)
    assert np.isfinite(samples).all()
