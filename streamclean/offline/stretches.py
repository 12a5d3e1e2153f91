"""From the flags of each sample to the stretches that an analysis should leave out."""

from collections import defaultdict

import numpy as np

from streamclean.files.reader import listed, log
from streamclean.offline.ledger import FileEvent
from streamclean.stream import Flag, Flags, Layout
from streamclean.stream.roles import eeg_mask

_WARNINGS = [flag for flag in Flag if flag is not Flag.CORRECTED]
_SHORTEST_PAUSE_S = 0.2
"""Stretches with less between them are one: no epoch would fit there."""
_DEAD_SHARE = 0.9


class Stretches:
    """Gathers them by channel, since one dead electrode must not cost every epoch of the others."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._pause = round(_SHORTEST_PAUSE_S * layout.rate)
        self._spans: dict[tuple[Flag, int], list[list[int]]] = defaultdict(list)
        self._samples, self._without_contact = 0, np.zeros(len(layout.labels))

    def add(self, position: int, flags: Flags) -> None:
        """Take an unbroken run."""
        self._samples += len(flags)
        self._without_contact += np.count_nonzero(flags & np.uint8(Flag.NO_CONTACT), axis=0)
        for channel, present in enumerate(np.bitwise_or.reduce(flags).tolist()):
            for flag in _WARNINGS:
                if present & flag:
                    edges = np.flatnonzero(np.diff(flags[:, channel] & np.uint8(flag) > 0, prepend=False, append=False))
                    self._extend(self._spans[flag, channel], (position + edges).reshape(-1, 2).tolist())

    def events(self) -> list[FileEvent]:
        """One series for each kind of warning, named so that MNE rejects the epochs that it touches."""
        layout = self._layout
        is_dead = self._without_contact > _DEAD_SHARE * self._samples
        if is_dead[eeg_mask(layout)].all():
            is_dead[:] = False
        if dead := [label for label, left_out in zip(layout.labels, is_dead, strict=True) if left_out]:
            log.warning(f"No contact throughout, so not annotated: {listed(dead)}. Mark them as bad channels.")
        events = []
        for flag in _WARNINGS:
            merged: list[list[int]] = []
            spans = (span for channel in np.flatnonzero(~is_dead).tolist() for span in self._spans[flag, channel])
            self._extend(merged, sorted(spans))
            kind = f"BAD_{str(flag.name).lower()}"
            events += [FileEvent(start / layout.rate, (stop - start) / layout.rate, kind) for start, stop in merged]
        return events

    def _extend(self, spans: list[list[int]], later: list[list[int]]) -> None:
        for start, stop in later:
            if spans and start - spans[-1][1] < self._pause:
                spans[-1][1] = max(spans[-1][1], stop)
            else:
                spans.append([start, stop])
