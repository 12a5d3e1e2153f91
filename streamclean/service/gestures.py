"""Tells deliberate blinks, which can work a switch, from natural ones."""

from collections.abc import Iterable
from dataclasses import replace

from streamclean.sinks.sink import LiveEvent

_ALIKE = 3.0
"""The most by which the sizes of a deliberate pair differ. The second, on the first's tail, may measure only half."""


class Gestures:
    """A double blink is two alike that begin a run of quick blinks, so a flutter of any length is one at most.

    Args:
        double_blink_s: The longest time from one peak of a double blink to the other.
        long_blink_s: The shortest duration of a long blink.
    """

    def __init__(self, double_blink_s: float, long_blink_s: float) -> None:
        self._double_blink_s, self._long_blink_s = double_blink_s, long_blink_s
        self._last: LiveEvent | None = None
        self._last_began_a_run = False

    def completed_by(self, blinks: Iterable[LiveEvent]) -> tuple[LiveEvent, ...]:
        """Take the next blinks, in order."""
        gestures = []
        for blink in blinks:
            last, long = self._last, blink.duration_s >= self._long_blink_s
            quick = last is not None and blink.stamp - last.stamp <= self._double_blink_s
            if long:
                gestures.append(replace(blink, kind="long blink"))
            elif last is not None and quick and self._last_began_a_run and _alike(last.size, blink.size):
                both_s = blink.onset + blink.duration_s - last.onset
                gestures.append(replace(blink, kind="double blink", onset=last.onset, duration_s=both_s))
            self._last, self._last_began_a_run = blink, not (quick or long)
        return tuple(gestures)


def _alike(first: float, second: float) -> bool:
    return max(abs(first), abs(second)) <= _ALIKE * min(abs(first), abs(second))
