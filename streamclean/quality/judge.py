"""The one judgement behind the flags, the channels' health, and which markers count."""

import math

import numpy as np
from numpy.typing import NDArray

from streamclean.quality import kernel
from streamclean.quality.health import NO_DATA, WINDOW_S, Cause, words_for
from streamclean.quality.state import (
    CHANNEL,
    FRAME_S,
    LEARNED,
    RHYTHM_HZ,
    STREAM,
    SWING_HZ,
    filter_sections,
    white_ratio,
)
from streamclean.stream import Blink, Layout, Output, Samples
from streamclean.stream.units import MICROVOLTS

LOOK_AHEAD_S, SPARE_DELAY_S = 0.2, 0.04
"""The judge counts on a method to hold samples back for this long, or for all of its delay but the spare."""
LATEST_BLINK_S = 3.0
"""How long after its peak has left a blink may still be reported."""
RAIL_MARGIN = 0.05
"""Of the converter's range: beyond 90 % of full scale, where the OpenBCI GUI says "railed" too."""
_ADS1299_RAILS_UV = 4.5e6 / np.array([1, 2, 4, 6, 8, 12, 24])
_CONVERTER_RAILS = 2.0 ** np.arange(9, 25)
_NO_BLINK = Cause.MISSING | Cause.RAILED | Cause.FLAT | Cause.POOR_CONTACT | Cause.BURST


class Judge:
    """Follows one stream: the raw samples as they arrive, and the cleaned ones as they leave.

    With `hum_is_filtered`, mains gets its word but no flag, since the consumer will not see it.
    """

    def __init__(self, layout: Layout, delay_s: float, hum_is_filtered: bool = False) -> None:
        rate, count = layout.rate, len(layout.labels)
        self.longest_chunk = round(WINDOW_S * rate)
        self._layout, self._frame_rows = layout, int(FRAME_S * rate)
        self._delay_rows = math.ceil(delay_s * rate)
        self._row_of_sample_0 = 0
        sections = filter_sections(rate)
        self._channels, streams = np.zeros(count, CHANNEL), np.zeros(1, STREAM)
        held_rows = self.longest_chunk + self._delay_rows + 1
        frames = (held_rows + round(LATEST_BLINK_S * rate)) // self._frame_rows
        self._causes, self._verdicts = np.zeros((2, frames, count), np.uint16)
        held = np.zeros((held_rows, count, len(kernel.HELD)))
        self._state = streams, self._channels, held, self._causes, self._verdicts

        self._stream = stream = streams[0]
        stream.rate, stream.frame_rows, stream.sections = rate, self._frame_rows, sections
        stream.frames_ahead = int(min(LOOK_AHEAD_S, delay_s - SPARE_DELAY_S) * rate) // self._frame_rows - 1
        stream.raw_leak, stream.swing_leak = (math.exp(-2 * math.pi * hz / rate) for hz in (RHYTHM_HZ[0], SWING_HZ[0]))
        stream.wild_weight = 1 / (kernel.FLOATING_S * rate)
        stream.white_ratio, stream.hum_is_filtered = white_ratio(sections), hum_is_filtered
        stream.unit_is_given, stream.may_be_metric = layout.unit in MICROVOLTS, layout.unit != "counts"
        stream.microvolt = 1 / MICROVOLTS[layout.unit] if layout.unit in MICROVOLTS else math.inf
        stream.low_rail, stream.high_rail, stream.beyond_rails = _rails(layout)
        self._start_segment()
        self._nothing = np.empty((0, count))
        self.review(self._nothing, Output(self._nothing, []))  # compiles

    def review(
        self, raw: Samples, output: Output, bridged: int = 0, poor_contact: bool = False, ending: bool = False
    ) -> Output:
        """Take what the method was given and what it gave back. Sets the latter's flags, and drops false blinks."""
        if output.flags is None:
            output.flags = np.zeros(output.samples.shape, np.uint8)
        kernel.review(raw, output.samples, output.flags, bridged, poor_contact, ending, *self._state)
        if output.blinks:
            output.blinks = list(filter(self._is_credible, output.blinks))
        return output

    def review_rest(self, output: Output) -> Output:
        """The same for what the method gave back when it was flushed."""
        self.review(self._nothing, output, ending=True)
        self._start_segment()
        return output

    def health(self) -> tuple[str, ...]:
        """One of `WORDS` for each channel."""
        stream = self._stream
        if stream.arrived < self._frame_rows:
            return (NO_DATA,) * len(self._channels)
        # Of the samples that have left, as the flags are. Until enough have, of what is known of those that arrived.
        started = stream.left - stream.segment_start >= self.longest_chunk // 4
        stop = (stream.left if started else stream.arrived) // self._frame_rows
        frames = np.arange(max(0, stop - self.longest_chunk // self._frame_rows), stop)
        return words_for(self._causes[frames % len(self._causes)], self._rests_at_a_rail())

    def _is_credible(self, blink: Blink) -> bool:
        """By what was known when the blink peaked, since the rest depends on the chunks."""
        last_frame = self._stream.arrived // self._frame_rows - 1
        row = blink.peak + self._row_of_sample_0
        frame, frame_that_left = min(row // self._frame_rows, last_frame), (row - self._delay_rows) // self._frame_rows
        floating = self._causes[(frame_that_left - 1) % len(self._causes), blink.channel] & Cause.FLOATING.value
        return not (floating or self._verdicts[frame % len(self._causes), blink.channel] & _NO_BLINK.value)

    def _rests_at_a_rail(self) -> NDArray[np.bool_]:
        """Where the rails are not known: whether each channel's last value is one at which converters end."""
        if self._layout.rails is not None:
            return np.zeros(len(self._channels), bool)
        level, unit = np.abs(self._channels["last"])[:, None], self._layout.unit
        resting = (abs(level - _ADS1299_RAILS_UV / MICROVOLTS.get(unit, 1)) < 1 / MICROVOLTS.get(unit, 1)).any(axis=1)
        if unit not in MICROVOLTS:
            resting |= ((level == _CONVERTER_RAILS - 1) | (level == _CONVERTER_RAILS)).any(axis=1)
        return np.asarray(resting)

    def _start_segment(self) -> None:
        stream, channels = self._stream, self._channels
        padding = -stream.arrived % self._frame_rows
        self._row_of_sample_0 += padding
        stream.segment_start = stream.arrived = stream.left = stream.arrived + padding
        for name in set(CHANNEL.names or ()).difference(LEARNED):
            channels[name] = 0
        channels["last"] = channels["last_cleaned"] = np.nan
        channels["high"] = channels["earlier_high"] = -np.inf
        channels["low"] = channels["earlier_low"] = np.inf


def _rails(layout: Layout) -> tuple[float, float, float]:
    """From where on down and up a sample is at a rail, and the size that shows a guess of the rails to be wrong."""
    if layout.rails is not None:
        low, high = layout.rails
        return low + RAIL_MARGIN * (high - low), high - RAIL_MARGIN * (high - low), math.inf
    if layout.unit not in MICROVOLTS:
        return -math.inf, math.inf, 0
    # A loose electrode floats just short of the rail. OpenBCI's files and streams give no gain: take its default.
    full_scale, microvolt = float(_ADS1299_RAILS_UV.min()), 1 / MICROVOLTS[layout.unit]
    near = (1 - 2 * RAIL_MARGIN) * full_scale * microvolt
    return -near, near, (full_scale + 1) * microvolt
