"""The faults that people meet with a Cyton, on both drivers, with the real BrainFlow against the emulator."""

import gc
import os
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager

import numpy as np
import psutil
import pytest

from firmware_bridge import ports
from firmware_bridge.emulator import Faults
from firmware_bridge.firmware import CytonFirmware
from streamclean.errors import InputError
from streamclean.sources.boards import board_source
from streamclean.sources.source import SourceUnavailable
from tests.devices import QuickEmulator, joined, losses, ramp, read_blocks, sample_numbers, wait_until

CHANNELS = {"cyton": 8, "daisy": 16}
NOBODY = 65534


@pytest.fixture(params=["serial", "brainflow"])
def driver(request):
    return request.param


@pytest.fixture
def rig(driver, tmp_path):
    """Makes an emulated board that plays a ramp, and a source for it that is not yet open."""
    with ExitStack() as stack:

        def make(board="cyton", faults=None, signal=None, **options):
            firmware = CytonFirmware(ramp(CHANNELS[board]) if signal is None else signal, reset_s=0)
            emulator = stack.enter_context(QuickEmulator(firmware, faults, tmp_path / "port"))
            source = board_source(board, port=str(tmp_path / "port"), driver=driver, **options)
            return emulator, stack.enter_context(closing(source))

        yield make


@contextmanager
def without_root():
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)


def test_a_missing_port_lists_those_that_exist(driver, tmp_path):
    with pytest.raises(SourceUnavailable, match=f"There is no port {tmp_path}/none") as raised:
        board_source("cyton", port=f"{tmp_path}/none", driver=driver).open()
    assert ports.existing_ports() in str(raised.value)


def test_a_file_is_no_port(driver, tmp_path):
    (tmp_path / "eeg.txt").write_text("1, 2")
    with pytest.raises(SourceUnavailable, match=r"is not a serial port.*--file"):
        board_source("cyton", port=f"{tmp_path}/eeg.txt", driver=driver).open()
    assert (tmp_path / "eeg.txt").read_text() == "1, 2"


def test_a_forbidden_port_names_the_dialout_group(driver):
    with QuickEmulator(CytonFirmware(ramp(8))) as emulator:
        source = board_source("cyton", port=emulator.path, driver=driver)
        os.chmod(emulator.path, 0)
        with pytest.raises(SourceUnavailable, match=r"no permission.*dialout"), without_root():
            source.open()


def test_a_port_that_another_program_holds_says_to_close_the_gui(rig):
    emulator, source = rig()
    holder = f"import os; os.open({emulator.path!r}, os.O_RDWR | os.O_NOCTTY); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", holder], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as gui:
        gui.stdout.readline()
        with pytest.raises(SourceUnavailable, match=rf"busy.*process {gui.pid}\. Close the OpenBCI GUI"):
            source.open()
        gui.communicate(b"\n")


def test_a_second_reader_is_refused_and_does_not_disturb_the_first(rig, driver):
    emulator, source = rig()
    source.open()
    with pytest.raises(SourceUnavailable, match="busy"):
        board_source("cyton", port=emulator.path, driver=driver).open()
    assert sample_numbers(joined(read_blocks(source, 100)))[:100].tolist() == list(range(100))


def test_a_board_that_is_off_names_the_power_switch(rig):
    emulator, source = rig()
    emulator.switched_on = False
    with pytest.raises(SourceUnavailable, match=r"the board is off.*power switch"):
        source.open()


@pytest.mark.parametrize(("hardware", "asked"), [("cyton", "daisy"), ("daisy", "cyton")])
def test_the_wrong_board_names_the_right_one(rig, driver, hardware, asked):
    emulator, _ = rig(hardware)
    with pytest.raises(InputError, match=f"Use --board {hardware}"):
        board_source(asked, port=emulator.path, driver=driver).open()


def test_the_counter_goes_253_254_2(rig):
    emulator, source = rig()
    emulator.drop_packets(range(255, 258))
    source.open()
    blocks = read_blocks(source, 300)
    assert losses(blocks) == {258: 3}
    assert sample_numbers(joined(blocks))[:300].tolist() == [*range(255), *range(258, 303)]


def test_daisy_losses_of_half_a_sample_of_2_and_of_130(rig):
    emulator, source = rig("daisy")
    for packets in (range(4, 8), range(40, 41), range(61, 62), range(260, 520)):
        emulator.drop_packets(packets)
    source.open()
    blocks = read_blocks(source, 140)
    assert losses(blocks) == {3: 2, 20: 1, 30: 1, 259: 130}
    assert sample_numbers(joined(blocks))[0] == 0


def test_under_random_faults_every_sample_is_delivered_or_counted(rig):
    _, source = rig(faults=Faults(drop=0.03, corrupt=0.03, seed=1))
    source.open()
    blocks = read_blocks(source, 500)
    numbers = sample_numbers(joined(blocks))
    assert sum(losses(blocks).values()) == numbers[-1] - numbers[0] + 1 - len(numbers) > 15


def test_a_reader_that_comes_late_gets_the_backlog_whole_and_no_warning(rig, caplog):
    emulator, source = rig()
    source.open()
    wait_until(lambda: emulator.firmware.packets_made > 200)
    blocks = read_blocks(source, 220)
    assert sample_numbers(joined(blocks))[:220].tolist() == list(range(220))
    assert (losses(blocks), caplog.text) == ({}, "")


def test_the_zero_row_of_a_restart_is_no_loss_and_stands_alone(rig):
    signal = ramp(8)
    signal[40] = 0
    _, source = rig(signal=signal)
    source.open()
    blocks = read_blocks(source, 60)
    zeros, after = (block for block in blocks if block.restart)
    assert zeros.samples.tolist() == [[0] * 8]
    assert sample_numbers(after.samples)[0] == 41
    assert not any(block.lost for block in blocks)


def test_unplugging_is_noticed_and_leaves_no_thread_to_spin_and_no_open_file(rig):
    def held():
        process = psutil.Process()
        return {thread.id for thread in process.threads()}, process.num_fds()

    emulator, source = rig()
    threads, files = held()
    layout = source.open()
    read_blocks(source, 10)
    emulator.plugged_in = False
    with pytest.raises(SourceUnavailable, match="has gone") as raised:
        read_blocks(source, 10_000)
    wait_until(lambda: held()[0] <= threads and held()[1] < files)
    with pytest.raises(SourceUnavailable, match="There is no port"):
        source.open()

    emulator.plugged_in = True
    wait_until(lambda: os.path.exists(source.description.rpartition(" on ")[2]))
    assert source.open() == layout
    del raised
    gc.collect()  # what is left of the first session must not end the second
    assert sample_numbers(joined(read_blocks(source, 50)))[:50].tolist() == list(range(50))


def test_a_board_left_streaming_by_a_crash_starts_afresh(rig):
    emulator, source = rig()
    port = os.open(emulator.path, os.O_RDWR | os.O_NOCTTY)
    os.write(port, b"3b")
    wait_until(lambda: emulator.firmware.packets_made > 20)
    os.close(port)
    source.open()
    assert sample_numbers(joined(read_blocks(source, 20)))[:20].tolist() == list(range(20))


def test_gain_and_channels_reach_the_board_and_closing_stops_it(rig):
    signal = ramp(16) * 5  # beyond the rails at the default gain
    emulator, source = rig("daisy", signal=signal, gain=6, channels="16=Oz,fp1")
    layout = source.open()
    assert (layout.rate, layout.labels, layout.unit) == (125, ("Oz", "Fp1"), "microvolts")
    assert layout.rails == pytest.approx((-750_000, 750_000))
    np.testing.assert_allclose(joined(read_blocks(source, 20))[:20], signal[:20, [15, 0]], atol=0.045, rtol=0)
    assert np.flatnonzero(emulator.firmware.powered).tolist() == [0, 15]
    source.close()
    wait_until(lambda: not emulator.firmware.streaming)


@pytest.mark.parametrize(("board", "gain"), [("cyton", None), ("daisy", None), ("cyton", 2)])
def test_both_drivers_give_the_same_microvolts(board, gain):
    signal = np.random.default_rng(0).uniform(-200_000, 200_000, (100, CHANNELS[board]))
    results = []
    with QuickEmulator(CytonFirmware(signal, reset_s=0)) as emulator:
        for driver in ("serial", "brainflow"):
            with closing(board_source(board, port=emulator.path, driver=driver, gain=gain)) as source:
                results.append((source.open(), joined(read_blocks(source, 100))[:100]))
    (layout, ours), (brainflow_layout, theirs) = results
    assert layout == brainflow_layout
    np.testing.assert_array_equal(ours, theirs)
    np.testing.assert_allclose(ours, np.clip(signal, *layout.rails), atol=0.27 / (gain or 24), rtol=0)
