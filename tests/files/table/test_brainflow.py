"""The files of every board that BrainFlow describes, laid out by its own descriptions."""

import numpy as np
import pandas as pd
import pytest
from brainflow import BoardIds, BoardShim
from numpy.testing import assert_array_equal

from streamclean import read
from streamclean.files import open_recording, text
from tests.recordings import START

DESCRIBED = {
    board.name.lower().replace("_board", ""): described
    for board in BoardIds
    if board is not BoardIds.NO_BOARD and "eeg_channels" in (described := BoardShim.get_board_descr(board))
}
DESCRIBED.pop("synchroni_octo_8_channels", None)  # nothing in its file tells its ECG from a PiEEG's eighth channel
GANGLION_NUMBERS = {
    "firmware 2": [0, *np.repeat(range(101, 201), 2)],
    "firmware 2 with motion": [0, *np.repeat(range(1, 101), 2)],
    "firmware 3": np.repeat(range(100, 200), 2),
    "firmware 3 with motion": np.repeat(range(100), 2),
}


def board_rows(name, count=1500, rate=None, numbers=None):
    """The stamps come in bursts."""
    described, index = DESCRIBED[name], np.arange(count)
    rows = np.zeros((count, described["num_rows"]))
    signals = sorted({row for kind in ("eeg", "emg", "eog", "ecg") for row in described.get(f"{kind}_channels", [])})
    noise = np.random.default_rng(0).normal(0, 20, (count, len(signals))).round(1)
    rows[:, signals] = (noise / 1e6).round(7) if "ant_neuro" in name else noise
    if numbers is None:
        numbers = index // 12 if name.startswith("muse") else index if "ant_" in name else range(256)
    rows[:, described["package_num_channel"]] = np.resize(numbers, count)
    if "cyton" in name:
        rows[:, described["other_channels"][0]] = 0xC0
    rows[:, described["timestamp_channel"]] = START.timestamp() + index // 6 * 6 / (rate or described["sampling_rate"])
    return rows


def saved(folder, rows):
    np.savetxt(folder / "board.csv", rows, "%.17g", "\t")
    return folder / "board.csv"


@pytest.mark.parametrize("name", DESCRIBED)
def test_every_board_gives_its_eeg_its_rate_and_its_losses(tmp_path, name):
    described = DESCRIBED[name]
    rate = min(described["sampling_rate"], 1000 if "ant_neuro" in name else 2000)
    count = max(1200, round(1.2 * rate))
    kept = np.delete(np.arange(count), slice(600, 636))
    rows = board_rows(name, count, rate)[kept]
    recording = read(saved(tmp_path, rows))
    assert_array_equal(recording.samples, rows[:, described["eeg_channels"]])
    assert_array_equal(recording.times, kept / rate)
    assert recording.unit == ("volts" if "ant_neuro" in name else "microvolts")
    if recording.channels[0] != "Ch1" and "eeg_names" in described:
        assert ",".join(recording.channels).upper() == described["eeg_names"].upper()


@pytest.mark.parametrize("numbering", GANGLION_NUMBERS)
def test_a_ganglion_counts_pairs(tmp_path, numbering):
    first = len(GANGLION_NUMBERS[numbering]) + len(GANGLION_NUMBERS[numbering]) % 2 + 40
    kept = np.delete(np.arange(1500), slice(first, first + 6))
    rows = board_rows("ganglion", numbers=GANGLION_NUMBERS[numbering])[kept]
    assert_array_equal(read(saved(tmp_path, rows)).times, kept / 200)


@pytest.mark.parametrize(
    ("name", "numbers"),
    [("muse_2", (65_500 + np.arange(1500) // 12) % 2**16), ("unicorn", (64_500 + np.arange(1500)) % 2**16)],
)
def test_a_wrap_after_the_first_rows_is_no_break(tmp_path, monkeypatch, name, numbers):
    monkeypatch.setattr(text, "_HEAD_LINES", 400)
    with open_recording(saved(tmp_path, board_rows(name, numbers=numbers))) as reader:
        assert [(block.lost, block.restart) for block in reader.blocks()] == [(0, False)]


def test_a_muse_that_loses_many_packets_is_still_a_muse(tmp_path):
    kept = np.flatnonzero(np.arange(3000) // 12 % 20 != 7)
    recording = read(saved(tmp_path, board_rows("muse_2", 3000)[kept]))
    assert recording.channels == ("TP9", "AF7", "AF8", "TP10")
    assert_array_equal(recording.times, kept / 256)


@pytest.mark.parametrize(("name", "rate"), [("cyton", 500), ("cyton_daisy", 250), ("explore_8_chan", 500)])
def test_a_rate_that_was_set_is_taken_from_the_times(tmp_path, name, rate):
    assert read(saved(tmp_path, board_rows(name, rate=rate))).rate == rate


@pytest.mark.parametrize("name", ["cyton", "muse_2", "unicorn"])
def test_what_pandas_adds_changes_nothing(tmp_path, name):
    rows = board_rows(name)
    pd.DataFrame(rows).assign(label=np.repeat(["left", "right", "left"], 500)).to_csv(tmp_path / "frame.csv")
    recording, plain = read(tmp_path / "frame.csv"), read(saved(tmp_path, rows))
    assert_array_equal(recording.samples, plain.samples)
    assert (recording.channels, recording.unit) == (plain.channels, plain.unit)
    assert [note.text for note in recording.annotations] == ["left", "right", "left"]


def test_a_narrow_table_at_another_pace_is_no_board(tmp_path):
    recording = read(saved(tmp_path, board_rows("pieeg", rate=220)))
    assert (recording.rate, recording.unit, recording.samples.shape[1]) == (220, "unknown", 8)


def test_the_other_columns_come_with_their_types(tmp_path):
    rows = board_rows("unicorn")
    rows[:, 8:11], rows[700, 18] = (0.1, 0.2, 0.97), 5
    with open_recording(saved(tmp_path, rows)) as reader:
        types = [channel.type for channel in reader.layout.aux]
        assert types == ["Accelerometer"] * 3 + ["Gyroscope"] * 3 + ["Misc", "Counter", "Quality", "stim"]
        assert_array_equal(np.vstack([block.aux for block in reader.blocks()]), np.delete(rows[:, 8:], 9, axis=1))


def test_the_ecg_that_a_synchroni_octo_may_have_is_spoken_of(tmp_path, caplog):
    caplog.set_level("INFO")
    path = saved(tmp_path, board_rows("pieeg"))
    assert read(path).samples.shape[1] == 8
    assert "ECG: give --channels 1-7" in caplog.text
    assert read(path, channels="1-7").samples.shape[1] == 7
