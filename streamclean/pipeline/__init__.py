"""From a source's or a file's blocks to cleaned samples: bridge short losses, clean, filter."""

from dataclasses import dataclass

import numpy as np

from streamclean.cleaner import Cleaner
from streamclean.methods.method import Polarity
from streamclean.pipeline.filters import OutputFilter
from streamclean.stream import Blink, Block, Layout, Output, Samples

MAX_BRIDGE_S = 0.1
"""A straight line stands in for losses up to this long; a longer one could hide half a blink."""


@dataclass(frozen=True)
class Options:
    """The Cleaner's options, and the filters that follow it."""

    method: str = "adaptive"
    delay: float | None = None
    polarity: Polarity = "auto"
    blink_channels: tuple[str | int, ...] | None = None
    notch_hz: float | None = None
    band_hz: tuple[float, float] | None = None


@dataclass(frozen=True)
class Step:
    """What one block gave. Blinks count the rows of `raw`, from the first step on."""

    raw: Samples
    """The samples that went into the Cleaner: the bridge, if any, then the block."""
    bridged: int
    cleaned: Samples
    blinks: list[Blink]


class Pipeline:
    """The one path that files and live sources share, so that both give the same samples."""

    def __init__(self, layout: Layout, options: Options) -> None:
        self._cleaner = Cleaner(
            layout.rate,
            layout.labels,
            method=options.method,
            delay=options.delay,
            polarity=options.polarity,
            blink_channels=options.blink_channels,
        )
        self.delay_s = self._cleaner.delay
        self._max_bridge = round(MAX_BRIDGE_S * layout.rate)
        filtered = options.notch_hz is not None or options.band_hz is not None
        self._filter = OutputFilter(layout.rate, options.notch_hz, options.band_hz) if filtered else None
        self._last: Samples | None = None

    def process(self, block: Block) -> Step:
        """Clean a block of at least one sample. After a restart or a long loss, nothing is cleaned across the gap."""
        held = self.flush() if block.restart or block.lost > self._max_bridge else None
        raw = block.samples
        if block.lost and self._last is not None:
            with np.errstate(invalid="ignore"):  # a bridge from or to infinity is NaN
                raw = np.concatenate([np.linspace(self._last, raw[0], block.lost + 2)[1:-1], raw])
        self._last = raw[-1].copy()
        output = self._cleaner.process(raw)
        cleaned, blinks = self._filtered(output), output.blinks
        if held is not None:
            cleaned, blinks = np.concatenate([held.cleaned, cleaned]), held.blinks + blinks
        return Step(raw, len(raw) - len(block.samples), cleaned, blinks)

    def flush(self) -> Step:
        """Give back the held samples. The next block starts a new segment."""
        output = self._cleaner.flush()
        cleaned = self._filtered(output)
        self._last = None
        if self._filter is not None:
            self._filter.reset()
        return Step(cleaned[:0], 0, cleaned, output.blinks)

    def _filtered(self, output: Output) -> Samples:
        return output.samples if self._filter is None else self._filter.apply(output.samples)
