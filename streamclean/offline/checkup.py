"""Naming the channels that were in a bad state for most of a recording."""

from collections import Counter

from streamclean.pipeline import Step
from streamclean.quality.health import GOOD, WORDS
from streamclean.stream import Layout


class Checkup:
    """Counts the pipeline's readings of health."""

    def __init__(self, layout: Layout) -> None:
        self._labels = layout.labels
        self._counts: Counter[tuple[str, str]] = Counter()
        self._looks = 0

    def add(self, step: Step) -> None:
        """Take the next step."""
        for reading in step.health:
            self._counts.update(zip(self._labels, reading.words, strict=True))
            self._looks += 1

    def verdict(self) -> str | None:
        """None if there is nothing to say."""
        found = []
        for word in WORDS:
            labels = [label for label in self._labels if 2 * self._counts[label, word] > self._looks]
            if labels and word != GOOD:
                found.append(f"{word} on {', '.join(labels)}")
        return f"The input's health for most of the time: {'; '.join(found)}." if found else None
