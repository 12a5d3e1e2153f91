"""Finding lost samples and restarts from a device's wrapping sample counter."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from streamclean.stream import Block, Samples

Numbers = Sequence[float] | NDArray[np.float64] | NDArray[np.int64]

_LOOK_AHEAD_S = 1.0
"""Longer than any burst, so that the rows after a loss include one that came on time."""
_SLOWEST_CLOCK = 1.1
"""How much longer than declared the sample period may be."""
_WRAP_SHARE = 0.65
"""The share of a whole wrap that must have passed to count one. Over a half, since rows come late but never early."""
_SHORT_LOSS_S = 0.1


class SampleCounter:
    """Splits rows into unbroken blocks.

    Args:
        rate: Rows a second.
        modulus: The counter wraps to 0 at this value.
        step: By how much it rises from row to row: 2 on a Daisy.
    """

    def __init__(self, rate: float, modulus: int = 256, step: int = 1) -> None:
        self._period_s = 1 / rate
        self._modulus = modulus
        self._step = step
        self._previous = math.nan
        self._previous_rows: Samples | None = None
        self._repeats = 0
        self._after_zero_row = False
        self._due_s = math.nan
        """When the latest row would have arrived, had nothing held it up."""

    def split(self, samples: Samples, counters: Numbers, times_s: Numbers | None = None) -> list[Block]:
        """Take the next rows, and return them all, in blocks that say what is missing before each.

        `times_s` is when each row arrived or was recorded, from any epoch. It tells a loss of 2 from one of 2 plus
        a whole wrap. The row of zeros that a Cyton sends as it restarts is a block of its own, between restarts.
        """
        # A device calls this with a row or two, so the usual path makes no NumPy call.
        blocks: list[Block] = []
        start, lost, restart = 0, 0, False
        timed = 0
        for row, counter in enumerate(counters.tolist() if isinstance(counters, np.ndarray) else counters):
            advance = (counter - self._previous) % self._modulus // self._step
            self._previous = counter
            zero_row = counter == 0 and self._is_zero_row(samples, row)
            if (advance == 1 or math.isnan(advance)) and not zero_row and not self._after_zero_row:
                self._repeats = 0
                continue
            self._keep_time(times_s, timed, row)
            timed = row
            if zero_row or self._after_zero_row:
                missing = None
            else:
                missing = self._missing(int(advance) - 1, counter, self._extra_rows(times_s, row))
            self._after_zero_row = zero_row
            if missing == 0:
                continue
            if row > start:
                blocks.append(Block(samples[start:row], lost, restart))
            start, lost, restart = row, missing or 0, missing is None
            self._due_s = math.nan if restart else self._due_s + lost * self._period_s
        if len(samples):
            blocks.append(Block(samples[start:] if start else samples, lost, restart))
            self._keep_time(times_s, timed, len(samples))
            self._previous_rows = samples
        return blocks

    def _is_zero_row(self, samples: Samples, row: int) -> bool:
        earlier = samples[:row] if row else self._previous_rows
        return not samples[row].any() and (earlier is None or bool(earlier[-1].any()))

    def _keep_time(self, times: Numbers | None, start: int, stop: int) -> None:
        if times is not None and stop > start:
            latest_s = self._due_s + (stop - start) * self._period_s * _SLOWEST_CLOCK
            arrival_s = float(times[stop - 1])
            self._due_s = latest_s if latest_s < arrival_s else arrival_s

    def _extra_rows(self, times: Numbers | None, row: int) -> float:
        """How many rows would fit in the time between this row and the one before it; 0 where that is unknown."""
        if times is None or not 0 < times[row] - self._due_s < math.inf:
            return 0
        ahead = np.asarray(times[row : row + round(60 / self._period_s)], dtype=np.float64)
        rows = np.flatnonzero(np.abs(ahead - ahead[0]) <= _LOOK_AHEAD_S)
        due_s = float(np.min(ahead[rows] - rows * self._period_s))
        return (due_s - self._due_s) / self._period_s - 1

    def _missing(self, skipped: int, counter: float, extra_rows: float) -> int | None:
        """The number of rows lost where the counter skipped some, or None if the device began counting anew."""
        if counter == 0 and skipped * self._period_s > _SHORT_LOSS_S and extra_rows < skipped / 2:
            return None
        wrap = self._modulus // self._step
        skipped += wrap * max(0, math.floor((extra_rows - skipped) / wrap + 1 - _WRAP_SHARE))
        # BrainFlow repeats a Daisy's counter when half of a row is lost, and then catches up.
        missing = max(0, skipped - self._repeats)
        self._repeats = self._repeats + 1 if skipped < 0 else 0
        return missing
