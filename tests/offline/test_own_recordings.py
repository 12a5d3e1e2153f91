"""What `run --record` keeps can be cleaned again."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from streamclean import read
from streamclean.files import open_recording
from streamclean.simulate import simulate
from streamclean.sinks.recorder import Recorder
from streamclean.sinks.sink import Batch, LiveEvent
from streamclean.stream import AuxChannel
from tests.recordings import events, xdf


def test_a_raw_part_gives_its_samples_and_each_event_once(clean_command, tmp_path):
    wearer = simulate(20.1, channels=2, blinks_per_min=15, double_share=0)
    peaks_s, gap = wearer.blink_peaks / 250, wearer.blink_peaks[1] + 250
    kept = np.delete(np.arange(len(wearer.samples)), slice(gap, gap + 100))
    stamps = 1000 + kept / 250
    marks = [LiveEvent("blink", 1000 + peak_s, 999.8 + peak_s, 0.5) for peak_s in peaks_s]
    marks.insert(2, LiveEvent("gap", 1000 + gap / 250, 1000 + gap / 250, 0.4))
    recorder = Recorder(tmp_path / "parts")
    recorder.open(wearer.layout, 0.25)
    recorder.write(Batch(wearer.samples[kept], stamps, wearer.truth[kept], stamps, tuple(marks)))
    recorder.close()

    (part,) = (tmp_path / "parts").glob("*_raw.bdf")
    recording = read(part)
    assert (recording.rate, recording.channels, recording.unit) == (250, ("Fp1", "Fp2"), "microvolts")
    assert_allclose(recording.samples, wearer.samples[kept], atol=0.012, rtol=0)
    assert_array_equal(recording.times, kept / 250)

    clean_command(part, "-o", "again.bdf", "--events", "again.tsv")
    assert_allclose(events("again.tsv")[:, 2], peaks_s, atol=0.1)
    assert [note.text for note in read("again.bdf").annotations] == [mark.kind for mark in marks]


def test_a_part_has_the_other_channels_that_were_kept_beside_it(tmp_path):
    wearer = simulate(4, channels=2)
    kept = np.delete(np.arange(1000), slice(400, 500))
    aux, stamps = np.column_stack([kept / 7, 5.0 * (kept == 700)]), 1000 + kept / 250
    layout = replace(wearer.layout, aux=(AuxChannel("Accel X", "Accelerometer", "g"), AuxChannel("Marker", "stim", "")))
    recorder = Recorder(tmp_path)
    recorder.open(layout, 0.25)
    recorder.write(Batch(wearer.samples[kept], stamps, wearer.truth[kept], stamps, (), aux=aux))
    recorder.close()

    (part,) = tmp_path.glob("*_raw.bdf")
    assert read(part).channels == ("Fp1", "Fp2")
    with open_recording(part) as reader:
        assert [channel.type for channel in reader.layout.aux] == ["Accelerometer", "stim"]
        assert_array_equal(np.vstack([block.aux for block in reader.blocks()]), aux)


def test_our_markers_in_a_labrecorder_file_are_replaced(clean_command, tmp_path):
    wearer = simulate(20, channels=2, blinks_per_min=15, double_share=0)
    stamps, peaks_s = 500 + np.arange(5000) / 250, 500 + wearer.blink_peaks / 250
    channels, one = [("Fp1", "EEG", "microvolts"), ("Fp2", "EEG", "microvolts")], [("", "", "")]
    streams = [
        ("Cap", "EEG", 250, channels, stamps, wearer.samples),
        ("desk", "EEG", 250, channels, stamps, wearer.truth),
        ("desk-markers", "Markers", 0, one, peaks_s, ["blink"] * len(peaks_s)),
        ("desk-events", "Events", 0, one * 3, peaks_s, np.tile([1.0, 90, 300], (len(peaks_s), 1))),
        ("Observer", "Markers", 0, one, peaks_s[:1], ["blink"]),
    ]
    (tmp_path / "in.xdf").write_bytes(xdf(*streams, ours={"desk", "desk-markers", "desk-events"}))
    assert "Read the stream 'Cap'" in clean_command("in.xdf", "-o", "out.bdf", "--events", "out.tsv").err
    assert len(events("out.tsv")) == len(peaks_s)
    notes = read("out.bdf").annotations
    assert [note.text for note in notes] == ["blink"] * (len(peaks_s) + 1)
    assert [note.onset for note in notes if not note.duration] == pytest.approx([peaks_s[0] - 500], abs=1e-3)
