"""`clean --annotate`."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from streamclean import read
from streamclean.offline.stretches import Stretches
from streamclean.stream import Flag, Layout
from tests.recordings import eeg, events, gui, save


@pytest.fixture
def recording(tmp_path):
    """Fp2 gives nothing for a second, three samples are lost, and O2 never gives anything."""
    samples = eeg(30, blinks_per_min=0)
    samples[2600:2850, 1] = samples[:, 7] = np.nan
    kept = np.delete(np.arange(len(samples)), slice(5600, 5603))
    return save(tmp_path, gui(samples[kept], 6, indices=kept.tolist()))


@pytest.mark.parametrize("name", ["out.edf", "out.bdf"])
def test_mne_drops_the_epochs_with_a_warning_and_keeps_the_rest(clean_command, recording, name):
    result = clean_command(recording, "-o", name, "--events", "out.tsv", "--annotate")
    assert "not annotated: O2" in result.err
    raw = mne.io.read_raw(name, verbose="error")
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True, verbose="error")
    assert 5 not in epochs.selection
    assert epochs.drop_log[11] == ("BAD_bridged",)
    assert {0, 1, 2, 3, 4, 9, 10, 12, 13, 14} <= set(epochs.selection)
    assert_allclose(events("out.tsv", "BAD_bridged")[:, :2], [(22.4, 0.012)])
    ((onset_s, duration_s, _),) = events("out.tsv", "BAD_no_contact")
    assert 10.2 <= onset_s <= 10.5
    assert onset_s + duration_s >= 11.39


def test_only_on_request_and_only_once(clean_command, recording):
    clean_command(recording, "-o", "plain.bdf")
    assert [note.text for note in read("plain.bdf").annotations] == ["gap"]
    clean_command(recording, "-o", "once.bdf", "--annotate")
    clean_command("once.bdf", "-o", "twice.bdf", "--annotate")
    assert [note.text for note in read("twice.bdf").annotations].count("BAD_no_contact") == 1
    assert "nowhere to write" in clean_command(recording, "-o", "out.csv", "--annotate", code=2).err


def test_stretches_join_across_channels_and_runs():
    flags = np.zeros((1000, 2), np.uint8)
    flags[100:200, 0] = flags[180:320, 1] = flags[330:340, 0] = flags[900:, 1] = Flag.MUSCLE
    flags[500:600] = Flag.CORRECTED
    stretches = Stretches(Layout(100, ("Fp1", "Fp2")))
    for start in range(0, 1000, 150):
        stretches.add(start, flags[start : start + 150])
    assert stretches.events() == [(1, 2.4, "BAD_muscle", None), (9, 1, "BAD_muscle", None)]


def test_a_headband_that_was_never_on_is_bad_throughout():
    stretches = Stretches(Layout(100, ("Fp1",)))
    stretches.add(0, np.full((1000, 1), Flag.NO_CONTACT, np.uint8))
    assert stretches.events() == [(0, 10, "BAD_no_contact", None)]
