"""Naming the channels that were in a bad state for most of a recording."""

from collections import Counter

from streamclean.pipeline.health import GOOD, WINDOW_S, WORDS, ChannelHealth
from streamclean.stream import Layout, Samples

_LOOK_EVERY_S = 10


class Checkup:
    """Looks at the first seconds of every ten, which costs little beside the cleaning."""

    def __init__(self, layout: Layout) -> None:
        self._labels = layout.labels
        self._health = ChannelHealth(layout)
        self._window, self._stride = round(WINDOW_S * layout.rate), round(_LOOK_EVERY_S * layout.rate)
        self._counts: Counter[tuple[str, str]] = Counter()
        self._looks = 0

    def add(self, samples: Samples) -> None:
        """Take an unbroken run of raw samples."""
        for start in range(0, len(samples) - self._window + 1, self._stride):
            self._health.update(samples[start : start + self._window])
            self._counts.update(zip(self._labels, self._health.words(), strict=True))
            self._looks += 1

    def verdict(self) -> str | None:
        """None if there is nothing to say."""
        found = []
        for word in WORDS:
            labels = [label for label in self._labels if 2 * self._counts[label, word] > self._looks]
            if labels and word != GOOD:
                found.append(f"{word} on {', '.join(labels)}")
        return f"The input's health for most of the time: {'; '.join(found)}." if found else None
