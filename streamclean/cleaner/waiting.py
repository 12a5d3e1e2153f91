"""Rows that wait, untouched, for the cleaned samples that they belong to."""

import numpy as np

from streamclean.stream import Samples


class WaitingRows:
    """First in, first out. It never holds more than the method does."""

    def __init__(self, columns: int) -> None:
        self._rows = np.empty((0, columns))

    def exchange(self, arrived: Samples, leaving: int) -> Samples:
        """Add the rows that have arrived, and take this many of the oldest."""
        rows = np.concatenate([self._rows, arrived])
        self._rows = rows[leaving:]
        return rows[:leaving]
