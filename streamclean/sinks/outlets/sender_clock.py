"""`--clock source`: from the stamps that the service works with, back to those that the sender gave."""

import math
from bisect import bisect_right

import numpy as np

from streamclean.stream import Times

_MEMORY_S = 30.0
"""Far more than any method's delay, and than a late blink needs."""


class SenderClock:
    """A sample gets the very stamp that it came with. Any other moment is counted on from the sample before it."""

    def __init__(self) -> None:
        self._ours: list[float] = []
        self._theirs: list[float] = []

    def note(self, ours: Times, theirs: Times) -> None:
        """Both stamps of the newest samples."""
        if len(self._ours) > 1 and self._ours[-1] - self._ours[0] > 2 * _MEMORY_S:
            old = bisect_right(self._ours, self._ours[-1] - _MEMORY_S)
            del self._ours[:old], self._theirs[:old]
        for our, their in zip(ours.tolist(), theirs.tolist(), strict=True):
            if math.isfinite(their):
                self._ours.append(our)
                self._theirs.append(their)

    def stamps(self, ours: Times) -> Times:
        """Unchanged, if no sender's stamp has been noted."""
        return np.array([self.stamp(our) for our in ours.tolist()]) if self._ours else ours

    def stamp(self, our: float) -> float:
        """The same for one."""
        before = max(0, bisect_right(self._ours, our) - 1)
        return self._theirs[before] + (our - self._ours[before]) if self._ours else our
