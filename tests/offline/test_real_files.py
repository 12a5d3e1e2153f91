"""Recordings as their owners saved them."""

import mne
import numpy as np
import pytest
import pyxdf
from numpy.testing import assert_allclose, assert_array_equal

from streamclean import read
from tests.recordings import UV_PER_COUNT, events

CLEANED = {
    "biosemi.bdf": (16, 256),
    "clock_resets.xdf": (8, 100),
    "cyton-doubles-brainflow.csv": (8, 250),
    "cyton-doubles-gui-v5.txt": (8, 250),
    "cyton-gui-v2-railed.txt": (8, 250),
    "cyton-gui-v3.txt": (8, 250),
    "cyton-gui-v4.txt": (8, 250),
    "cyton-gui-v5-zero-row.txt": (8, 250),
    "cyton-gui-v6.txt": (8, 250),
    "daisy-railed.csv": (16, 125),
    "eegmmidb-eyes-open.edf": (64, 160),
    "mindwave-bursts.dat": (1, 512),
    "mindwave-three-blinks.dat": (1, 512),
    "muse-lsl.csv": (4, 256),
    "openbci.xdf": (8, 1000),
    "sd-cyton.TXT": (8, 250),
    "sd-daisy-test-signal.TXT": (16, 250),
}
REFUSED = {
    "empty_streams.xdf": "no stream with the type and rate of EEG",
    "mind-monitor-one-row-a-second.csv": "set Recording Interval to Constant",
}


@pytest.mark.parametrize("name", CLEANED)
def test_it_is_cleaned_and_mne_opens_the_result(clean_command, data_dir, name):
    clean_command(data_dir / "files" / name, "-o", "out.csv", "--events", "out.tsv")
    clean_command(data_dir / "files" / name, "-o", "out.bdf")
    exact = read("out.csv")
    assert (len(exact.channels), exact.rate) == CLEANED[name]
    raw = mne.io.read_raw_bdf("out.bdf", verbose="error")
    stored = raw.get_data(list(exact.channels), units="uV").T[np.rint(exact.times * exact.rate).astype(int)]
    to_microvolts = {"microvolts": 1, "millivolts": 1000}[read("out.bdf").unit]
    assert_allclose(stored, exact.samples * to_microvolts, atol=0.5 if name.endswith(".edf") else 0.02, rtol=0)
    assert_allclose(raw.annotations.onset[raw.annotations.description == "blink"], events("out.tsv")[:, 0], atol=1e-4)


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused_for_its_reason(clean_command, data_dir, name):
    assert REFUSED[name] in clean_command(data_dir / "files" / name, "-o", "out.csv", code=2).err


@pytest.mark.parametrize(
    ("names", "rounding_uv"),
    [
        (["cyton-gui-v4.txt", "cyton-gui-v5-zero-row.txt", "cyton-gui-v6.txt"], 0),
        (["cyton-doubles-gui-v5.txt", "cyton-doubles-brainflow.csv"], UV_PER_COUNT),
    ],
)
def test_layouts_of_one_recording_give_the_same(clean_command, data_dir, names, rounding_uv):
    for name in names:
        clean_command(data_dir / "files" / name, "-o", f"{name}.csv", "--events", f"{name}.tsv")
    samples = [read(f"{name}.csv").samples for name in names]
    common = min(map(len, samples)) - 250
    raw = [read(data_dir / "files" / name).samples[:common] for name in names]
    assert_allclose(raw[-1], raw[0], atol=5.1e-7, rtol=0)  # BrainFlow keeps six decimals
    blinks = [found[found[:, 2] < common / 250] for found in (events(f"{name}.tsv") for name in names)]
    assert len(blinks[0]) > 5
    for other_samples, other_blinks in zip(samples[1:], blinks[1:], strict=True):
        assert_allclose(other_samples[:common], samples[0][:common], atol=rounding_uv, rtol=0)
        assert_array_equal(other_blinks, blinks[0])


@pytest.mark.parametrize("name", ["biosemi.bdf", "eegmmidb-eyes-open.edf"])
def test_edf_and_bdf_are_read_as_mne_reads_them(data_dir, name):
    raw = mne.io.read_raw(data_dir / "files" / name, verbose="error")
    assert_allclose(read(data_dir / "files" / name).samples, raw.get_data("eeg", units="uV").T, atol=1e-6)


def test_a_biosemi_keeps_its_triggers(clean_command, data_dir):
    clean_command(data_dir / "files/biosemi.bdf", "-o", "out.bdf")
    before, after = (mne.io.read_raw_bdf(path, verbose="error") for path in (data_dir / "files/biosemi.bdf", "out.bdf"))
    assert_array_equal(after.get_data("stim"), before.get_data("stim"))


def test_xdf_markers_stay_on_their_samples_across_a_clock_reset(data_dir):
    (markers, signal), _ = pyxdf.load_xdf(data_dir / "files/clock_resets.xdf")
    recording = read(data_dir / "files/clock_resets.xdf")
    assert_array_equal(recording.samples, signal["time_series"])
    expected_s = np.interp(markers["time_stamps"], signal["time_stamps"], recording.times)
    assert_allclose([note.onset for note in recording.annotations][:-1], expected_s[:-1], atol=0.001)
