"""The recent signal of every channel, and what is usual for it between blinks."""

import math

import numpy as np
from numpy.typing import NDArray

from streamclean.kernels.jit import inner_kernel
from streamclean.methods.adaptive.edges import TAPS
from streamclean.methods.adaptive.intake import BROKEN, LIVE
from streamclean.methods.adaptive.ticks import RING, WRAP, Record, floats, integers, record
from streamclean.stream import MAX_CHANNELS

_LAG = 12  # ticks until it is known whether a blink was starting
_RECENT = 16
_READY = 36  # usable ticks before a channel takes part
_DRIFT_MEMORY = 96.0
_SCALE_MEMORY = 256.0
_CORRELATION_MEMORY = 2048.0
_MEAN_LOG_NORMAL = -0.635  # the mean of log |x| for a standard normal x

BACKGROUND = record(
    channels=int,
    slopes=floats(RING, MAX_CHANNELS),  # less the drift, and less the blinks that are over
    raw_slopes=floats(_RECENT, MAX_CHANNELS),
    edges=floats(_RECENT, MAX_CHANNELS),
    edge=floats(MAX_CHANNELS),  # the newest
    status=integers(MAX_CHANNELS),
    age=integers(MAX_CHANNELS),  # usable ticks in a row
    ready=integers(MAX_CHANNELS),
    learned=integers(MAX_CHANNELS),
    drift=floats(MAX_CHANNELS),
    log_scale=floats(MAX_CHANNELS),
    scale=floats(MAX_CHANNELS),  # the edges' standard deviation, from their mean logarithm, which outliers hardly move
    standard=floats(MAX_CHANNELS),
    correlated=int,
    correlation=floats(MAX_CHANNELS, MAX_CHANNELS),  # of the edges; the lower triangle
)


@inner_kernel
def add_tick(background: Record, slopes: NDArray[np.float64], taps: NDArray[np.float64], tick: int) -> None:
    recent = tick & (_RECENT - 1)
    for channel in range(background.channels):
        age = background.age[channel] = (background.age[channel] + 1) * (background.status[channel] != BROKEN)
        if age == 0:
            background.learned[channel] = 0
        elif age <= _LAG:
            background.drift[channel] += (slopes[channel] - background.drift[channel]) / age
        live = background.status[channel] == LIVE
        background.ready[channel] = live & (age >= _READY) & (background.learned[channel] > 0)
        background.raw_slopes[recent, channel] = slopes[channel]
        background.slopes[tick & WRAP, channel] = slopes[channel] - background.drift[channel] if live else 0.0
        edge = 0.0
        for tap in range(TAPS):
            edge += taps[tap] * background.slopes[(tick - tap) & WRAP, channel]
        background.edge[channel] = background.edges[recent, channel] = edge


@inner_kernel
def learn(background: Record, tick: int) -> None:
    """Learn from a tick a little in the past, which is now known to hold no blink."""
    past = (tick - _LAG) & (_RECENT - 1)
    largest = 0.0
    for channel in range(background.channels):
        edge = background.edges[past, channel]
        background.standard[channel] = 0.0
        if background.age[channel] > _LAG + 3 and edge != 0 and background.slopes[(tick - _LAG) & WRAP, channel] != 0:
            count = background.learned[channel] = background.learned[channel] + 1
            log_scale = math.log(abs(edge)) - _MEAN_LOG_NORMAL
            background.log_scale[channel] += (log_scale - background.log_scale[channel]) / min(count, _SCALE_MEMORY)
            scale = background.scale[channel] = math.exp(background.log_scale[channel])
            surprise = background.raw_slopes[past, channel] - background.drift[channel]
            background.drift[channel] += min(max(surprise, -12 * scale), 12 * scale) / min(count + _LAG, _DRIFT_MEMORY)
            background.standard[channel] = edge / scale
            largest = max(largest, abs(edge / scale))

    background.correlated += 1
    share = 1 / min(background.correlated + 64, _CORRELATION_MEMORY)
    weight = share * min(1.0, 9 / (largest * largest + 1e-9))
    for row in range(background.channels):
        scaled = weight * background.standard[row]
        for column in range(row + 1):
            kept = (1 - share) * background.correlation[row, column]
            background.correlation[row, column] = kept + scaled * background.standard[column]
