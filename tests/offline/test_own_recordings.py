"""What `run --record` keeps can be cleaned again."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from streamclean import read
from streamclean.simulate import simulate
from streamclean.sinks.recorder import Recorder
from streamclean.sinks.sink import Batch, LiveEvent
from tests.recordings import events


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
