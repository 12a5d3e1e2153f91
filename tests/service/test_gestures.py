import pytest

from streamclean.service.gestures import Gestures
from streamclean.sinks.sink import LiveEvent


def blink(peak_s, duration_s=0.3):
    return LiveEvent("blink", peak_s, peak_s - 0.1, duration_s, -100 * peak_s)


def gestures(*blinks, double_blink_s=0.6, long_blink_s=1.0):
    """For each blink, what it completes."""
    reader = Gestures(double_blink_s, long_blink_s)
    return [next((gesture.kind for gesture in reader.completed_by([each])), None) for each in blinks]


def test_a_double_comes_with_its_second_blink_and_spans_both():
    (double,) = Gestures(0.6, 1).completed_by([blink(1), blink(3), blink(3.4)])
    assert double == LiveEvent("double blink", 3.4, pytest.approx(2.9), pytest.approx(0.7), -340)


def test_a_blink_is_part_of_one_gesture_at_most():
    assert gestures(*(blink(0.4 * n) for n in range(5))) == [None, "double blink", None, "double blink", None]
    assert gestures(blink(1), blink(1.4, 1.2), blink(1.9), long_blink_s=1.2) == [None, "long blink", None]


def test_both_thresholds_can_be_set():
    blinks = blink(1), blink(1.8), blink(5, 0.7)
    assert gestures(*blinks) == [None] * 3
    assert gestures(*blinks, double_blink_s=0.9, long_blink_s=0.6) == [None, "double blink", "long blink"]
