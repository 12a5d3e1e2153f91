"""Cuts a pipeline's steps into sheets of ten seconds, on which raw and cleaned samples lie side by side."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from streamclean.pipeline import HealthReading, Step
from streamclean.stream import Blink, Layout, Samples

SHEET_S, MARGIN_S = 10, 2


@dataclass(frozen=True)
class Sheet:
    """Positions count samples from the recording's start, the lost ones too. What is missing is NaN."""

    start: int
    signals: Samples
    """Shape (2, channels, samples): raw, then cleaned, with a margin from the neighbouring sheets at both ends."""
    own: slice
    """The samples between the margins, as far as the recording goes."""
    blinks: list[Blink]
    """Those that peak on this sheet, counted in samples of `signals`."""
    health: list[HealthReading]
    """The readings on and around this sheet, likewise."""


class SheetCutter:
    """Holds a sheet and a block at most. Gives the same sheets whatever the blocks' lengths."""

    def __init__(self, layout: Layout) -> None:
        self._length, self._margin = SHEET_S * round(layout.rate), MARGIN_S * round(layout.rate)
        self._raw = self._cleaned = np.empty((0, len(layout.labels)))
        self._positions = np.empty(0, dtype=np.int64)
        self._blinks: list[Blink] = []
        self._health: list[HealthReading] = []
        self._dropped_rows = self._done = 0
        self.end = 0
        """The position after the last sample."""

    def add(self, step: Step, lost: int) -> Iterator[Sheet]:
        """The sheets that this step completes."""
        earlier_end = self.end
        self.end += lost - step.bridged + len(step.raw)
        first = self.end - len(step.raw)  # a reading at row 0 is of the segment that ended before this step
        self._health += [HealthReading(first + row if row else earlier_end, words) for row, words in step.health]
        self._positions = np.concatenate([self._positions, np.arange(self.end - len(step.raw), self.end)])
        self._raw = np.concatenate([self._raw, step.raw])
        self._cleaned = np.concatenate([self._cleaned, step.cleaned])
        self._blinks += step.blinks
        return self._cut(wait_for=self._length + self._margin)

    def rest(self) -> Iterator[Sheet]:
        """The sheets that the end of the recording leaves."""
        return self._cut(wait_for=0)

    def _cut(self, wait_for: int) -> Iterator[Sheet]:
        while True:
            positions = self._positions[: len(self._cleaned)]
            first = np.searchsorted(positions, self._done)
            if first == len(positions):
                return
            start = int(positions[first]) // self._length * self._length  # a long gap costs no sheets
            if positions[-1] < start + wait_for:
                return
            yield self._sheet(start)
            self._done = start + self._length
            spent = int(np.searchsorted(positions, self._done - self._margin))
            self._dropped_rows += spent
            self._positions = self._positions[spent:]
            self._raw, self._cleaned = self._raw[spent:], self._cleaned[spent:]

    def _sheet(self, start: int) -> Sheet:
        positions = self._positions[: len(self._cleaned)]
        origin, stop = start - self._margin, start + self._length
        rows = slice(*np.searchsorted(positions, [origin, stop + self._margin]))
        signals = np.full((2, self._raw.shape[1], self._length + 2 * self._margin), np.nan)
        signals[:, :, positions[rows] - origin] = self._raw[rows].T, self._cleaned[rows].T

        next_row = self._dropped_rows + np.searchsorted(positions, stop)
        blinks = []
        for blink in self._blinks:
            if blink.peak < next_row:
                shift = int(positions[max(0, blink.peak - self._dropped_rows)]) - origin - blink.peak
                peak, onset, end = (row + shift for row in (blink.peak, blink.start, blink.stop))
                blinks.append(Blink(peak, onset, end, blink.size, blink.channel))
        self._blinks = [blink for blink in self._blinks if blink.peak >= next_row]
        health = [HealthReading(row - origin, words) for row, words in self._health if row <= stop + self._margin]
        del self._health[: max(0, sum(row <= stop for row, _ in self._health) - 1)]
        return Sheet(start, signals, slice(self._margin, min(stop, int(positions[-1]) + 1) - origin), blinks, health)
