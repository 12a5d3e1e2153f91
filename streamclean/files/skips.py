"""The breaks in a format whose samples have no times of their own, and which fills its gaps."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from streamclean.errors import InputError
from streamclean.files.reader import SKIPPED, Piece
from streamclean.files.timeline import warn_of_jump
from streamclean.stream import Block, Samples

_JOINS = ("edge boundary", "boundary", "new segment")
"""How MNE, EEGLAB and BrainVision mark the place where two recordings were joined."""


class Skips:
    """Learns the breaks from the annotations, and then cuts the stored samples at them. All is counted in samples."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._filled: list[tuple[int, int]] = []
        self._restarts: set[int] = set()

    def take(self, onset: float, length: float, text: str) -> bool:
        """Whether the annotation marks filling, and so is no event of the recording."""
        if text == SKIPPED and length:
            self._filled.append((round(onset), round(onset + length)))
            return True
        if text.casefold().startswith(_JOINS):
            self._restarts.add(int(onset + 0.75))  # EEGLAB puts it between two samples
        return False

    def restart_at(self, position: int, at_s: float, jump_s: float) -> None:
        """The file's time jumps here, too far to be a pause."""
        self._restarts.add(position)
        warn_of_jump(at_s, jump_s, len(self._restarts))

    def pieces(self, stored: Iterable[tuple[int, Samples, list[Samples]]]) -> Iterator[Piece]:
        """Given runs of the EEG and of the other groups, each with its position."""
        end = None
        for position, eeg, others in stored:
            filled = [span for span in self._filled if span[0] < position + len(eeg) and span[1] > position]
            cuts = {*self._restarts, *(edge for span in filled for edge in span)}
            edges = sorted(cut - position for cut in cuts if position < cut < position + len(eeg))
            for start, stop in pairwise([0, *edges, len(eeg)]):
                here = position + start
                if not any(first <= here < last for first, last in filled):
                    lost, restart = (0, False) if end is None else (here - end, here in self._restarts)
                    parts = tuple(_same_span(other, start, stop, len(eeg)) for other in others)
                    yield Piece(here, Block(eeg[start:stop], lost, restart), parts)
                    end = position + stop
        if end is None:
            raise InputError(f"All of {self._path} is marked {SKIPPED}, so it holds no samples.")


def _same_span(values: Samples, start: int, stop: int, eeg_length: int) -> Samples:
    return values[round(start * len(values) / eeg_length) : round(stop * len(values) / eeg_length)]
