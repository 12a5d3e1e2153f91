"""Columns that have a value in some rows only, as motion and markers often do."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from streamclean.stream import Samples
from streamclean.stream.missing import hold_missing
from streamclean.stream.roles import Role, role_in_file


class SparseColumns:
    """Gives each sample a value: a sensor's last, or a marker's if it has come since the sample before, or else 0."""

    def __init__(self, labels: Sequence[str]) -> None:
        self._is_marker = np.array([role_in_file(label) in (Role.MARKER, None) for label in labels], dtype=bool)
        self._last = np.zeros(len(labels))
        self._pending = np.zeros(len(labels), dtype=np.int64)

    def fill(self, values: Samples, is_sample: NDArray[np.bool_]) -> Samples:
        """Take the next rows, and return those that are samples."""
        values = np.where(self._is_marker & (values == 0), np.nan, values)
        held = hold_missing(values, self._last)
        seen = self._pending + np.cumsum(np.isfinite(values), axis=0)
        is_new = np.diff(seen[is_sample], axis=0, prepend=0) > 0
        self._last, self._pending = held[-1], seen[-1] - seen[is_sample].max(axis=0, initial=0)
        return np.where(self._is_marker & ~is_new, 0, held[is_sample])
