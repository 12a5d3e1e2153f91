import gzip

import numpy as np
import pytest
import pyxdf
from numpy.testing import assert_allclose, assert_array_equal

from streamclean import InputError, read
from tests.recordings import START, eeg, save, table, xdf

SAMPLES = eeg(4, channels=3)
STAMPS = 500 + np.arange(1000) / 250
CHANNELS = [("Fp1", "EEG", "microvolts"), ("Fp2", "EEG", "microvolts"), ("Wrist", "ECG", "millivolts")]
HEADSET = ("Headset", "EEG", 250, CHANNELS, STAMPS, SAMPLES)
CUES = ("Cues", "Markers", 0, [("", "", "")], [501.0, 503.5], ["left", "right"])


def saved(folder, *streams):
    (folder / "recording.xdf").write_bytes(xdf(*streams))
    return folder / "recording.xdf"


def test_the_eeg_stream_is_read_with_the_markers(tmp_path):
    recording = read(saved(tmp_path, CUES, ("Gaze", "Gaze", 30, CHANNELS, STAMPS, SAMPLES + 1), HEADSET))
    assert_array_equal(recording.samples, SAMPLES[:, :2])
    assert (recording.rate, recording.channels, recording.unit) == (250, ("Fp1", "Fp2"), "microvolts")
    assert recording.start == START
    assert recording.annotations == ((pytest.approx(1), 0, "left"), (pytest.approx(3.5), 0, "right"))


def test_several_streams_are_listed_and_chosen_from(tmp_path):
    path = saved(tmp_path, HEADSET, ("Cap", "EEG", 250, CHANNELS, STAMPS, SAMPLES + 1))
    with pytest.raises(InputError, match=r"--stream .*\n  1: 'Headset'.*\n  2: 'Cap'"):
        read(path)
    for stream in ("cap", "2"):
        assert_array_equal(read(path, stream=stream).samples, SAMPLES[:, :2] + 1)
    with pytest.raises(InputError, match="no stream of numbers called 'Hat'"):
        read(path, stream="Hat")


def test_markers_stay_on_their_samples_after_a_loss(tmp_path):
    kept = np.delete(np.arange(1000), slice(400, 412))
    recording = read(saved(tmp_path, (*HEADSET[:4], STAMPS[kept], SAMPLES[kept]), CUES))
    assert_array_equal(recording.times, kept / 250)
    assert_allclose([note.onset for note in recording.annotations], [1, 3.5])


def test_a_file_cut_short_gives_what_it_holds(tmp_path, caplog):
    path = saved(tmp_path, HEADSET)
    path.write_bytes(path.read_bytes()[:-1000])
    assert_array_equal(read(path).samples, SAMPLES[:900, :2])
    assert "cut short" in caplog.text


def test_an_empty_stream_is_refused(tmp_path):
    with pytest.raises(InputError, match="is empty"):
        read(saved(tmp_path, (*HEADSET[:4], [], [])))


def test_only_xdf_has_streams(tmp_path):
    with pytest.raises(InputError, match="not an XDF file"):
        read(save(tmp_path, table(SAMPLES[:, :2])), stream="Headset")


def test_a_file_cut_anywhere_in_its_last_chunks_is_read(tmp_path):
    whole = xdf(HEADSET, CUES)
    for length in range(len(xdf(HEADSET)) + 1, len(whole), 3):
        (tmp_path / "cut.xdf").write_bytes(whole[:length])
        assert len(read(tmp_path / "cut.xdf").samples) == 1000


def test_a_tail_of_zeros_and_gzip(tmp_path):
    (tmp_path / "a.xdfz").write_bytes(gzip.compress(xdf(HEADSET, CUES) + bytes(500))[:-4])
    recording = read(tmp_path / "a.xdfz")
    assert (len(recording.samples), len(recording.annotations)) == (1000, 2)


def test_markers_go_by_the_stamps_without_their_jitter(tmp_path):
    late = STAMPS + np.random.default_rng(0).uniform(-0.04, 0.04, 1000)
    path = saved(tmp_path, (*HEADSET[:4], late, SAMPLES), CUES)
    first_s = pyxdf.load_xdf(path)[0][0]["time_stamps"][[0, -1]]
    expected_s = np.interp(CUES[4], first_s, [0, 999 / 250])
    assert_allclose([note.onset for note in read(path).annotations], expected_s, atol=1e-5)


def test_a_trigger_line_gives_a_marker_where_it_leaves_rest(tmp_path):
    line = ("Line", "Markers", 250, [("", "", "")], STAMPS, 3.0 * (np.arange(1000)[:, None] // 10 == 25))
    assert read(saved(tmp_path, HEADSET, line)).annotations == ((1, 0, "3.0"),)


def test_markers_on_another_clock_are_left_out_aloud(tmp_path, caplog):
    recording = read(saved(tmp_path, HEADSET, CUES, ("Task", *CUES[1:4], [1.7e9], ["go"])))
    assert [note.text for note in recording.annotations] == ["left", "right"]
    assert "'Task' (1) are on another clock" in caplog.text


def test_a_label_outranks_the_type(tmp_path):
    channels = [("Counter", "EEG", "microvolts"), ("AF3", "EEG", "-6"), ("Interpolate", "EEG", "microvolts")]
    recording = read(saved(tmp_path, (*HEADSET[:3], channels, STAMPS, SAMPLES)))
    assert (recording.channels, recording.unit) == (("AF3",), "microvolts")


def test_a_stream_that_states_no_rate_gets_it_from_its_stamps(tmp_path, caplog):
    assert read(saved(tmp_path, ("Headset", "EEG", 0, *HEADSET[3:]))).rate == 250
    assert "Assumed 250 Hz, from its stamps" in caplog.text


@pytest.mark.parametrize(("label", "wrap"), [("Counter", 128), ("Counter", 2**32), ("Sample Index", 256)])
def test_a_counter_shows_the_loss_that_uneven_stamps_hide(tmp_path, label, wrap):
    kept = np.delete(np.arange(1000), slice(600, 605))
    channels, stamps = [(label, "EEG", ""), *CHANNELS], 500 + kept // 8 * 8 / 250
    headset = ("Headset", "EEG", 250, channels, stamps, np.column_stack([kept % wrap, SAMPLES[kept]]))
    recording = read(saved(tmp_path, headset, CUES))
    assert_array_equal(recording.times, kept / 250)
    assert_allclose([note.onset for note in recording.annotations], [1, 3.5], atol=0.02)


def test_a_numbering_of_the_rows_does_not_hide_the_loss_that_the_stamps_show(tmp_path):
    kept = np.delete(np.arange(1000), slice(600, 605))
    values = np.column_stack([np.arange(len(kept)), SAMPLES[kept]])
    headset = ("Headset", "EEG", 250, [("Index", "", ""), *CHANNELS], STAMPS[kept], values)
    assert_array_equal(read(saved(tmp_path, headset)).times, kept / 250)
