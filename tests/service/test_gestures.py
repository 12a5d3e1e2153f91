import numpy as np
import pytest

from streamclean import read
from streamclean.pipeline import Options
from streamclean.service.gestures import Gestures
from streamclean.service.stamped import Features, StampedPipeline
from streamclean.simulate import simulate
from streamclean.sinks.sink import LiveEvent
from streamclean.stream import Block, Layout


def blink(peak_s, duration_s=0.3, size=-100):
    return LiveEvent("blink", peak_s, peak_s - 0.1, duration_s, size)


def gestures(*blinks, double_blink_s=0.6, long_blink_s=1.0):
    """For each blink, what it completes."""
    reader = Gestures(double_blink_s, long_blink_s)
    return [next((gesture.kind for gesture in reader.completed_by([each])), None) for each in blinks]


def test_a_double_comes_with_its_second_blink_and_spans_both():
    (double,) = Gestures(0.6, 1).completed_by([blink(1), blink(3), blink(3.4, size=-150)])
    assert double == LiveEvent("double blink", 3.4, pytest.approx(2.9), pytest.approx(0.7), -150)


def test_a_blink_and_a_twitch_are_no_double():
    assert gestures(blink(1), blink(1.3, size=-30), blink(5, size=-30), blink(5.3)) == [None] * 4


def test_a_flutter_is_one_double_and_a_long_blink_is_half_of_none():
    assert gestures(*(blink(0.4 * n) for n in range(5))) == [None, "double blink", None, None, None]
    assert gestures(blink(1), blink(1.4, 1.2), blink(1.9), long_blink_s=1.2) == [None, "long blink", None]


def test_both_thresholds_can_be_set():
    blinks = blink(1), blink(1.8), blink(5, 0.7)
    assert gestures(*blinks) == [None] * 3
    assert gestures(*blinks, double_blink_s=0.9, long_blink_s=0.6) == [None, "double blink", "long blink"]


def test_a_real_wearers_six_doubles_are_found_and_none_of_the_eleven_singles_is_a_gesture(data_dir):
    recording = read(data_dir / "files" / "cyton-doubles-gui-v5.txt")
    pipeline = StampedPipeline(Layout(250, tuple(recording.channels)), Options(), Features())
    batch, _ = pipeline.process(Block(recording.samples, stamps=np.arange(len(recording.samples)) / 250), 0)
    first_peaks_s = np.array([39.99, 45.03, 49.73, 54.92, 60.05, 64.89])  # model-labelled from plots
    assert [gesture.kind for gesture in batch.gestures] == ["double blink"] * 6
    assert [gesture.stamp for gesture in batch.gestures] == pytest.approx(first_peaks_s + 0.3, abs=0.15)
    assert len(batch.events) >= 22, "both blinks of a pair keep their own events"


def test_a_lid_held_shut_is_a_long_blink_that_is_sent_when_it_opens():
    wearer, time_s = simulate(20, channels=2, double_share=0, blinks_per_min=0), np.arange(5000) / 250
    for shut_s, open_s in ((3, 3.15), (6, 6.15), (9, 9.15), (14, 15.3)):
        lid = (1 + np.tanh((time_s - shut_s) / 0.05)) * (1 - np.tanh((time_s - open_s) / 0.1)) / 4
        wearer.samples[:] -= 180 * lid[:, None]
    pipeline, whole = StampedPipeline(wearer.layout, Options(), Features()), Block(wearer.samples, stamps=time_s)
    batches = [pipeline.process(whole.rows(start, start + 5), 0)[0] for start in range(0, 5000, 5)]
    ((sent_s, gesture),) = [(batch.raw_stamps[-1], gesture) for batch in batches for gesture in batch.gestures]
    assert gesture.kind == "long blink"
    assert gesture.duration_s == pytest.approx(1.4, abs=0.15)
    assert 15.2 < sent_s < 16
