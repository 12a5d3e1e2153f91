"""Tells deliberate blinks, which can work a switch, from natural ones."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from streamclean.sinks.sink import LiveEvent


class Gestures:
    """A blink is part of one gesture at most: three in a row are one double, and a long one begins no pair.

    Args:
        double_blink_s: The longest time from one peak of a double blink to the other.
        long_blink_s: The shortest duration of a long blink.
    """

    def __init__(self, double_blink_s: float, long_blink_s: float) -> None:
        self._double_blink_s, self._long_blink_s = double_blink_s, long_blink_s
        self._single_stamp = self._single_onset = -math.inf

    def completed_by(self, blinks: Iterable[LiveEvent]) -> Iterator[LiveEvent]:
        """Take the next blinks, in order."""
        for blink in blinks:
            after_s, self._single_stamp = blink.stamp - self._single_stamp, -math.inf
            if blink.duration_s >= self._long_blink_s:
                yield replace(blink, kind="long blink")
            elif after_s <= self._double_blink_s:
                both_s = blink.onset + blink.duration_s - self._single_onset
                yield replace(blink, kind="double blink", onset=self._single_onset, duration_s=both_s)
            else:
                self._single_stamp, self._single_onset = blink.stamp, blink.onset
