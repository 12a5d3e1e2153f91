"""Holding a group of channels on disk until their ranges are known."""

import tempfile
from pathlib import Path

import numpy as np

from streamclean.files.reader import Group
from streamclean.stream import Samples
from streamclean.stream.missing import hold_missing

_FILL_ROWS = 8192


class Spool:
    """An unbroken run of finite values: the value before stands in for whatever is missing."""

    def __init__(self, group: Group, folder: Path) -> None:
        self.group = group
        self._width = len(group.channels)
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        self._last = np.full(self._width, np.nan)
        self.length = 0
        self.lowest, self.highest = np.full(self._width, np.nan), np.full(self._width, np.nan)
        self.whole_numbers = np.ones(self._width, dtype=bool)
        self.not_finite = 0

    def append(self, position: int, values: Samples) -> None:
        self.fill(position)
        values = values[self.length - position :]
        if not len(values):
            return
        finite = np.isfinite(values)
        if not finite.all():
            self.not_finite += int((~finite).sum())
            values = hold_missing(values, self._last)
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(values))
        self.highest = np.fmax(self.highest, np.fmax.reduce(values))
        self.whole_numbers &= ~np.any(values % 1 > 0, axis=0)
        self._write(values)

    def fill(self, length: int) -> None:
        while self.length < length:
            self._write(np.tile(self._last, (min(_FILL_ROWS, length - self.length), 1)))

    def read(self, start: int, stop: int) -> Samples:
        """A channel's lowest value stands in for what is missing before its first."""
        self._file.seek(8 * self._width * start)
        values = np.frombuffer(self._file.read(8 * self._width * (stop - start))).reshape(-1, self._width)
        return np.where(np.isnan(values), np.nan_to_num(self.lowest), values)

    def close(self) -> None:
        self._file.close()

    def _write(self, values: Samples) -> None:
        self._file.write(values.tobytes())
        self._last = values[-1].copy()
        self.length += len(values)
