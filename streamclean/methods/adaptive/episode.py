"""An episode: a blink, or a burst of them, seen in one mix of the channels and removed along one pattern."""

import numpy as np
from numpy.typing import NDArray

from streamclean.kernels.jit import inner_kernel
from streamclean.methods.adaptive.intake import BROKEN
from streamclean.methods.adaptive.noise import HISTORY, ORDER
from streamclean.methods.adaptive.shapes import VALUES
from streamclean.methods.adaptive.ticks import RING, WRAP, Record, floats, record
from streamclean.methods.adaptive.wearer import widened
from streamclean.stream import MAX_CHANNELS

AHEAD = 6
"""Ticks beyond the newest for which the estimate stands, since the output interpolates."""

_EDGE_SPAN = 5.0  # ticks over which edges are alike, and so count as one measurement
_SIGNIFICANT = 2.0  # standard errors below which a channel is left alone

EPISODE = record(
    active=bool,
    familiar=bool,  # seen through the wearer's weights, rather than on one channel
    muted=bool,  # of the sign that the user ruled out: followed, so that its end is not taken for a start, but left in
    written=bool,
    failed=bool,  # a channel that it is seen through has broken
    start=int,
    end=int,  # of the blinks that are done with
    next_estimate=int,
    channel_count=int,  # that take part
    blinks=int,
    height=float,  # of the latest blink in the source,
    edge=float,  # its steepest edge,
    shares=floats(VALUES),  # and its shape
    weights=floats(MAX_CHANNELS),
    edge_scale=float,
    # Rings:
    source=floats(RING),  # the mix's slopes
    earlier=floats(RING),  # the shapes of the blinks that are done with
    expected=floats(RING),  # their slopes, as far as the next candidate should count on them
    model=floats(RING),  # those and the candidate's
    blink=floats(RING),  # the estimate
    # The regression of each channel's edges on the source's:
    edge_power=float,
    edge_products=floats(MAX_CHANNELS),
    likeness=float,  # to the wearer's pattern
    gains=floats(MAX_CHANNELS),
    errors=floats(MAX_CHANNELS),  # their variances; infinite for a channel that takes no part
    pattern=floats(MAX_CHANNELS),
)


@inner_kernel
def begin(episode: Record, background: Record, start: int, tick: int) -> None:
    """The weights are already set."""
    episode.active, episode.written, episode.start, episode.end = True, False, start, start
    episode.failed, episode.channel_count = False, 0
    episode.blinks, episode.height, episode.edge, episode.edge_power = 0, 0.0, 0.0, 0.0
    for n in range(RING):
        episode.source[n] = episode.earlier[n] = episode.expected[n] = episode.model[n] = episode.blink[n] = 0.0
    for channel in range(background.channels):
        episode.channel_count += background.ready[channel]
        episode.edge_products[channel] = 0.0
        episode.errors[channel] = 0.0 if background.ready[channel] else np.inf
    for past in range(max(tick - HISTORY - 3 * ORDER, 0), tick):
        slope = 0.0
        for channel in range(background.channels):
            slope += episode.weights[channel] * background.slopes[past & WRAP, channel]
        episode.source[past & WRAP] = slope


@inner_kernel
def add_tick(episode: Record, background: Record, tick: int) -> float:
    """Return the source's edge."""
    slope = edge = 0.0
    for channel in range(background.channels):
        slope += episode.weights[channel] * background.slopes[tick & WRAP, channel]
        edge += episode.weights[channel] * background.edge[channel]
        if not background.ready[channel]:
            if episode.weights[channel] == 0:
                episode.errors[channel] = np.inf
            elif background.status[channel] == BROKEN:
                episode.failed = True
    episode.source[tick & WRAP] = slope
    stale = (tick + RING // 2) & WRAP
    episode.earlier[stale] = episode.expected[stale] = episode.model[stale] = episode.blink[stale] = 0.0
    if abs(edge) > 2 * episode.edge_scale or episode.edge_power == 0:
        episode.edge_power += edge * edge
        for channel in range(background.channels):
            episode.edge_products[channel] += edge * background.edge[channel]
    return edge


@inner_kernel
def measure_gains(episode: Record, background: Record) -> None:
    for channel in range(background.channels):
        episode.gains[channel] = 0.0
        if episode.errors[channel] < np.inf:
            episode.gains[channel] = episode.edge_products[channel] / episode.edge_power
            episode.errors[channel] = _EDGE_SPAN * background.scale[channel] ** 2 / episode.edge_power


@inner_kernel
def choose_pattern(episode: Record, wearer: Record, channels: int) -> None:
    """Weigh this episode's gains against the wearer's pattern, if they are alike."""
    factor = 1.0 if episode.familiar else episode.likeness
    for channel in range(channels):
        gain, error = episode.gains[channel], episode.errors[channel]
        if episode.likeness > 0 and error < np.inf and wearer.variance[channel] < np.inf:
            known = factor * wearer.pattern[channel]
            variance = factor**2 * wearer.variance[channel]
            variance = widened(variance, gain - known, error)
            gain = known + variance / (variance + error) * (gain - known)
            error = variance * error / (variance + error)
        significant = gain * gain > _SIGNIFICANT**2 * error or (episode.weights[channel] != 0 and not episode.familiar)
        episode.pattern[channel] = gain if significant and error < np.inf else 0.0


@inner_kernel
def write_correction(episode: Record, correction: NDArray[np.float64], channels: int, first: int, tick: int) -> None:
    episode.written = True
    for past in range(max(first, episode.start), tick + AHEAD + 1):
        for channel in range(channels):
            correction[past & WRAP, channel] = episode.pattern[channel] * episode.blink[past & WRAP]


@inner_kernel
def subtract_from_history(episode: Record, background: Record, tick: int) -> None:
    """So that the next episode sees EEG where this one was."""
    for past in range(max(episode.start, tick - RING // 2 + 2), tick + 1):
        slope = episode.blink[past & WRAP] - episode.blink[(past - 1) & WRAP]
        for channel in range(background.channels):
            background.slopes[past & WRAP, channel] -= episode.pattern[channel] * slope
