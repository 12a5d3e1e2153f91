"""Each emulated device is unplugged from `streamclean run` and plugged in again, with consumers in another process."""

from contextlib import ExitStack

import numpy as np
import pytest

from streamclean.emulation import LOOP_S, make_firmware
from streamclean.simulate import simulate
from streamclean.sinks.outlets import TELEMETRY_UNITS
from tests.background import PATIENCE_S, STREAMCLEAN, background, unique_name
from tests.devices import QuickEmulator

WATCHED_S = 8
MATCH_S = 0.15
BOARDS = {
    "cyton": ("--driver serial --channels 1-2", 250, 8, ["Fp1", "Fp2"]),
    "daisy": ("--driver brainflow --channels Fp1,16=Oz", 125, 16, ["Fp1", "Oz"]),
    "mindwave": ("", 512, 1, ["Fp1"]),
    "chords": ("--channels A0=Fp1", 250, 6, ["Fp1"]),
    "lines": ("--rate 256", 256, 1, ["Ch1"]),
}


def pull_until(run, inlet, enough, pulled=None):
    pulled = pulled or run.pull(inlet, 1)
    while not enough(*pulled):
        pulled = [np.concatenate(parts) for parts in zip(pulled, run.pull(inlet, 1), strict=True)]
    return pulled


@pytest.mark.parametrize(
    "board", [pytest.param(board, marks=[pytest.mark.slow] * (board != "daisy")) for board in BOARDS]
)
def test_after_unplugging_blinks_are_removed_on_the_same_outlets(tmp_path, board):
    flags, rate, pins, labels = BOARDS[board]
    name, port, count = unique_name(), tmp_path / "port", WATCHED_S * rate
    # The emulator plays its wearer from the beginning again. Its first blink is too near the gap to be sure of.
    _, *_, peak = (peak for peak in simulate(LOOP_S, rate, pins).blink_peaks if peak < count - rate / 2)
    with ExitStack() as stack:
        device = stack.enter_context(QuickEmulator(make_firmware(board), link=port))
        command = ["run", "--board", board, "--port", port, "--name", name, "--raw", *flags.split()]
        run = stack.enter_context(background(*STREAMCLEAN, *command))
        cleaned, raw, markers, telemetry = (run.inlet(name + end) for end in ("", "-raw", "-markers", "-telemetry"))
        assert (cleaned.info().nominal_srate(), cleaned.info().get_channel_labels()) == (rate, labels)
        device.plugged_in = False
        run.wait_for("There is no port")
        device.plugged_in = True

        # These inlets do not recover, so they would fail had the outlets been made anew.
        kinds, marked_s = pull_until(run, markers, lambda kinds, _: "gap" in kinds)
        gap_s = marked_s[kinds.ravel() == "gap"][0]
        after, stamps = pull_until(run, cleaned, lambda _, stamps: (stamps > gap_s).sum() >= count)
        before, raw_stamps = pull_until(run, raw, lambda _, stamps: (stamps > gap_s).sum() >= count)
        peak_s = stamps[stamps > gap_s][peak]
        kinds, marked_s = pull_until(run, markers, lambda _, stamps: stamps[-1] > peak_s - MATCH_S, (kinds, marked_s))
        figures, _ = pull_until(run, telemetry, lambda _, stamps: stamps[-1] > gap_s + WATCHED_S)
        run.process.terminate()
        assert run.process.wait(PATIENCE_S) == 0, run.output

    after, stamps = after[stamps > gap_s][:count, 0], stamps[stamps > gap_s][:count]
    before = before[raw_stamps > gap_s][:count, 0]
    lost = figures[-1, list(TELEMETRY_UNITS).index("lost_samples")]
    assert lost == pytest.approx((stamps[0] - gap_s) * rate, rel=0.05)
    np.testing.assert_allclose(np.diff(stamps), 1 / rate, rtol=0.25)

    assert np.abs(marked_s[kinds.ravel() == "blink"] - peak_s).min() < MATCH_S
    blink = slice(peak - rate // 8, peak + rate // 8)
    assert np.std(after[blink]) < np.std(before[blink]) / 2
    assert np.mean(after == before) > 0.1
