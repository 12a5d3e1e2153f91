"""BrainVision, FIF and EEGLAB, as MNE exports them."""

import sys

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from streamclean import InputError, read
from streamclean.files import mne_reader, open_recording
from tests.recordings import START, eeg

SAMPLES = eeg(4, channels=3, offset_uv=0)
TRIGGER = 5.0 * (np.arange(1000) == 300)


def simulated(with_trigger=False):
    count = 3 + with_trigger
    info = mne.create_info(["Fp1", "Fp2", "VEOG", "Line"][:count], 250, ["eeg", "eeg", "eeg", "stim"][:count])
    raw = mne.io.RawArray(np.vstack([SAMPLES.T / 1e6, TRIGGER])[:count], info, verbose="error").set_meas_date(START)
    return raw.set_annotations(mne.Annotations([2], [0], ["cue"]))


def saved(path, raw):
    if ".fif" in path.name:
        raw.save(path, verbose="error")
    else:
        raw.export(path, verbose="error")
    return path


@pytest.mark.parametrize("name", ["a.vhdr", "a.fif", "a.fif.gz", "a.set"])
def test_the_eeg_comes_in_microvolts_with_its_annotations(tmp_path, monkeypatch, name):
    monkeypatch.setattr(mne_reader, "_BATCH_VALUES", 1000)
    recording = read(saved(tmp_path / name, simulated()))
    assert (recording.rate, recording.channels, recording.unit) == (250, ("Fp1", "Fp2"), "microvolts")
    assert_allclose(recording.samples, SAMPLES[:, :2], atol=0.001)
    assert [(note.onset, note.text[-3:]) for note in recording.annotations] == [(2, "cue")]


@pytest.mark.parametrize("name", ["a.eeg", "a.vmrk"])
def test_any_file_of_a_recording_opens_it(tmp_path, name):
    saved(tmp_path / "a.vhdr", simulated())
    assert read(tmp_path / name).samples.shape == (1000, 2)


def test_a_cropped_fif_keeps_its_times_and_its_trigger(tmp_path):
    path = saved(tmp_path / "a.fif", simulated(with_trigger=True).crop(1))
    recording = read(path)
    assert ((recording.start - START).total_seconds(), recording.annotations) == (1, ((1, 0, "cue"),))
    with open_recording(path) as reader:
        assert [channel.type for channel in reader.layout.aux] == ["EOG", "stim"]
        assert_array_equal(np.vstack([block.aux for block in reader.blocks()])[:, 1], TRIGGER[250:])


def test_nothing_is_cleaned_across_a_join(tmp_path):
    with open_recording(saved(tmp_path / "a.fif", mne.concatenate_raws([simulated(), simulated()]))) as reader:
        assert [(piece.position, piece.block.restart) for piece in reader.pieces()] == [(0, False), (1000, True)]


def test_what_is_missing_or_misnamed_is_said(tmp_path, monkeypatch):
    path = saved(tmp_path / "a.vhdr", simulated())
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(InputError, match=r"a\.eeg.*Check that all of its files are there"):
        read(path)
    (tmp_path / "b.txt").write_bytes(path.read_bytes())
    with pytest.raises(InputError, match=r"ends in \.vhdr"):
        read(tmp_path / "b.txt")
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(InputError, match="pip install mne"):
        read(path)


def test_a_fif_that_is_cut_short_is_read_as_far_as_it_goes(tmp_path, caplog):
    path = saved(tmp_path / "a.fif", simulated())
    path.write_bytes(path.read_bytes()[:-1000])
    assert_allclose(read(path).samples, SAMPLES[:750, :2], atol=0.001)
    assert "of its 1,000 samples, 750 can be read" in caplog.text
