"""Flags each sample of a method's output."""

import numpy as np

from streamclean.stream import Flag, Layout, Output, Samples


class Judge:
    """Follows one stream: the raw samples as they arrive, and the cleaned ones as they leave."""

    def __init__(self, layout: Layout, delay_s: float) -> None:
        self.longest_chunk = round(60 * layout.rate)
        self._rails = layout.rails or (-np.inf, np.inf)
        self._raw = np.empty((0, len(layout.labels)))
        self._known = np.empty(self._raw.shape, np.uint8)

    def review(self, raw: Samples, output: Output, bridged: int, poor_contact: bool) -> Output:
        """Take what the method was given and what it gave back, and set the flags of the latter."""
        in_contact = (self._rails[0] < raw) & (raw < self._rails[1]) & (not poor_contact)
        known = np.where(in_contact, 0, Flag.NO_CONTACT).astype(np.uint8)
        known[:bridged] |= Flag.BRIDGED.value
        raw, self._raw = np.split(np.concatenate([self._raw, raw]), [len(output.samples)])
        flags, self._known = np.split(np.concatenate([self._known, known]), [len(output.samples)])
        flags |= (output.samples != raw) & ~np.isnan(raw)
        output.flags = flags if output.flags is None else flags | output.flags
        return output

    def review_rest(self, output: Output) -> Output:
        """The same for what the method gave back when it was flushed."""
        return self.review(self._raw[:0], output, 0, False)
