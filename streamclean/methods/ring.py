"""The newest samples of a stream, in a buffer of fixed size."""

import numpy as np

from streamclean.stream import Samples


class Ring:
    """Samples are addressed by their number in the stream. Only the last `capacity` of them can be reached."""

    def __init__(self, capacity: int, channels: int) -> None:
        self._rows = np.zeros((capacity, channels))
        self.count = 0

    def append(self, samples: Samples) -> None:
        """Add at most `capacity` samples."""
        self.count += len(samples)
        self.write(self.count - len(samples), samples)

    def write(self, start: int, samples: Samples) -> None:
        """Replace samples that are held."""
        head, tail = self._views(start, start + len(samples))
        head[:], tail[:] = samples[: len(head)], samples[len(head) :]

    def read(self, start: int, stop: int) -> Samples:
        """A copy of the samples from `start` up to `stop`."""
        return np.concatenate(self._views(start, stop))

    def _views(self, start: int, stop: int) -> tuple[Samples, Samples]:
        capacity = len(self._rows)
        if not max(0, self.count - capacity) <= start <= stop <= self.count:
            raise IndexError(f"samples {start} to {stop} are not among the last {capacity} of {self.count}")
        head = self._rows[start % capacity :][: stop - start]
        return head, self._rows[: stop - start - len(head)]
