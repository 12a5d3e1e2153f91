"""From a source's or a file's blocks to cleaned samples: bridge short losses, clean, filter."""

from dataclasses import dataclass

import numpy as np

from streamclean.cleaner.checks import checked_settings
from streamclean.cleaner.core import Core, joined
from streamclean.cleaner.waiting import WaitingRows
from streamclean.errors import InputError
from streamclean.methods.method import Polarity, Removal
from streamclean.pipeline.bridge import Bridge
from streamclean.pipeline.filters import OutputFilter
from streamclean.stream import MAX_CHANNELS, Blink, Block, Flags, Layout, Output, Samples
from streamclean.stream.roles import Role, role_of

MAX_BRIDGE_S = 0.1
"""The longest loss that is bridged; a longer one could hide half a blink."""


@dataclass(frozen=True)
class Options:
    """The Cleaner's options, and the filters that follow it."""

    method: str = "adaptive"
    delay: float | None = None
    polarity: Polarity = "auto"
    blink_channels: tuple[str | int, ...] | None = None
    notch_hz: float | None = None
    band_hz: tuple[float, float] | None = None
    remove: Removal = "blinks"


@dataclass(frozen=True)
class Step:
    """What one block gave. Blinks count the rows of `raw`, from the first step on."""

    raw: Samples
    """The samples that went into the Cleaner: the bridge, if any, then the block."""
    bridged: int
    cleaned: Samples
    blinks: list[Blink]
    flags: Flags
    """In the shape of `cleaned`."""
    aux: Samples | None = None
    """The values of `Layout.aux`, row for row with `cleaned`. None if the layout has none."""


class Pipeline:
    """The one path that files and live sources share, so that both give the same samples."""

    def __init__(self, layout: Layout, options: Options) -> None:
        _check_as_the_command_line_has_it(layout, options)
        settings = checked_settings(layout, options.delay, options.polarity, options.blink_channels, options.remove)
        self._core = Core(layout, options.method, settings)
        self.delay_s = self._core.delay_s
        self._max_bridge = round(MAX_BRIDGE_S * layout.rate)
        described = zip(layout.labels, layout.types or [""] * len(layout.labels), strict=True)
        self._bridge = Bridge([Role.EEG if n in self._core.eeg else role_of(*each) for n, each in enumerate(described)])
        self._aux_count = len(layout.aux)
        self._aux_bridge = Bridge([role_of(channel.label, channel.type) or Role.OTHER for channel in layout.aux])
        self._waiting_aux = WaitingRows(self._aux_count)
        filtered = options.notch_hz is not None or options.band_hz is not None
        self._filter = OutputFilter(layout.rate, options.notch_hz, options.band_hz) if filtered else None

    def process(self, block: Block) -> Step:
        """Clean a block of at least one sample. After a restart or a long loss, nothing is cleaned across the gap."""
        held = self._end_segment() if block.restart or block.lost > self._max_bridge else None
        raw = self._bridge.cross(block.samples, block.lost)
        bridged = len(raw) - len(block.samples)
        output = self._filtered(self._core.process(raw, bridged, block.poor_contact))
        if held is not None:
            output = joined([held, output])
        assert output.flags is not None
        aux = self._aux_beside(block, len(output.samples)) if self._aux_count else None
        return Step(raw, bridged, output.samples, output.blinks, output.flags, aux)

    def flush(self) -> Step:
        """Give back the held samples. The next block starts a new segment."""
        output = self._end_segment()
        assert output.flags is not None
        nothing = np.empty((0, self._aux_count))
        aux = self._waiting_aux.exchange(nothing, len(output.samples)) if self._aux_count else None
        return Step(output.samples[:0], 0, output.samples, output.blinks, output.flags, aux)

    def _end_segment(self) -> Output:
        output = self._filtered(self._core.flush())
        self._bridge.reset()
        self._aux_bridge.reset()
        if self._filter is not None:
            self._filter.reset()
        return output

    def _filtered(self, output: Output) -> Output:
        if self._filter is not None and self._core.eeg:
            output.samples[:, self._core.eeg] = self._filter.apply(output.samples[:, self._core.eeg])
        return output

    def _aux_beside(self, block: Block, leaving: int) -> Samples:
        """A reader that was not asked for the other channels leaves them out, and NaN keeps their rows."""
        arrived = np.full((len(block.samples), self._aux_count), np.nan) if block.aux is None else block.aux
        return self._waiting_aux.exchange(self._aux_bridge.cross(arrived, block.lost), leaving)


def _check_as_the_command_line_has_it(layout: Layout, options: Options) -> None:
    """The Cleaner's own messages for these speak of arrays and arguments."""
    if (count := len(layout.labels)) > MAX_CHANNELS:
        raise InputError(
            f"There are {count} channels, and at most {MAX_CHANNELS} can be cleaned at once. "
            f"Choose some, as in --channels 1-{MAX_CHANNELS}."
        )
    if beyond := [item for item in options.blink_channels or () if isinstance(item, int) and item >= count]:
        raise InputError(
            f"There is no blink channel {beyond[0]}: --blink-channels counts the kept channels from 0 to {count - 1}, "
            f"while --channels counts from 1. Names are surer, as in --blink-channels {','.join(layout.labels[:2])}."
        )
