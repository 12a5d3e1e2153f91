"""What this wearer's blinks are like: their height on each channel, their shape, and how far to rely on that."""

import math

import numpy as np
from numpy.typing import NDArray

from streamclean.kernels.jit import inner_kernel
from streamclean.methods.adaptive.algebra import solve
from streamclean.methods.adaptive.shapes import FILTERS, FIRST_FILTER, VALUES
from streamclean.methods.adaptive.ticks import Record, floats, integers, record
from streamclean.stream import MAX_CHANNELS

_MAX_TRUST = 5
_MISMATCH = 0.15  # the share of a blink's power that may lie off the pattern, beyond what noise explains
_WANDER = 0.04  # of a channel's share of the blink, from one to the next
_PATTERN_MEMORY = 20.0  # blinks
_CHANCE = 6.0  # times the variance of a measurement
_SIZE_MEMORY = 6.0
_SHAPE_MEMORY = 20.0
_PRIOR_BLINKS = 2.0  # what the general prior on shapes weighs against the wearer's own blinks
_HABIT_STEP = 0.35
_HABIT_MEMORY = 2000.0  # ticks
_FIRST_STEADINESS = 0.3
_STEADINESS_STEP = 0.3
_FILTER_CERTAINTY = 0.03  # for each blink
_LOADING = 0.02  # of the correlations' diagonal, so that identical channels do no harm
_PATTERN_ERROR = 0.02

WEARER = record(
    trust=int,  # blinks that fitted the pattern, less those that did not; at 0 the next blink replaces it
    blinks=int,
    habit=float,  # 0 to 1: how many such blinks there have been lately
    steadiness=float,  # 0 to 1: how alike their sizes have been
    height=float,  # of a typical blink, where it is highest
    edge=float,  # the edge of a typical blink, as a share of its height
    pattern=floats(MAX_CHANNELS),  # the height of a typical blink
    variance=floats(MAX_CHANNELS),  # of the pattern's error
    shape_counts=floats(VALUES),
    shape_prior=floats(VALUES),
    watched=integers(MAX_CHANNELS),  # where blinks may be looked for
    weights=floats(MAX_CHANNELS),  # the mix of channels with the least EEG in it, in which a typical blink is 1 high
    edge_scale=float,  # the standard deviation of that mix's edges; 0 if there is no such mix
    matrix=floats(MAX_CHANNELS, MAX_CHANNELS),
)


@inner_kernel
def update_weights(wearer: Record, background: Record) -> None:
    """C⁻¹a. The larger the blink, the more an error in its pattern would cost, and the less C is relied on."""
    for row in range(background.channels):
        used = (wearer.trust > 0) & (wearer.watched[row] > 0) & (background.ready[row] > 0)
        height = wearer.pattern[row] / background.scale[row] if used else 0.0
        wearer.weights[row] = height
        for column in range(row):
            wearer.matrix[row, column] = background.correlation[row, column] * (height * wearer.weights[column] != 0)
        loading = _LOADING * (1 + 8 / max(wearer.blinks, 1)) + (_PATTERN_ERROR * wearer.edge * height) ** 2
        wearer.matrix[row, row] = max(background.correlation[row, row], 0.8) + loading
    solve(wearer.matrix, wearer.weights, background.channels)

    gain = variance = 0.0
    for row in range(background.channels):
        variance += wearer.weights[row] ** 2 * max(background.correlation[row, row], 0.8)
        for column in range(row):
            variance += 2 * wearer.weights[row] * wearer.weights[column] * background.correlation[row, column]
    for row in range(background.channels):
        if wearer.weights[row] != 0:
            wearer.weights[row] /= background.scale[row]
            gain += wearer.weights[row] * wearer.pattern[row]
    wearer.edge_scale = math.sqrt(variance) / gain if gain > 0 and variance > 0 else 0.0
    for row in range(background.channels):
        wearer.weights[row] = wearer.weights[row] / gain if wearer.edge_scale else 0.0


@inner_kernel
def fade_habit(wearer: Record) -> None:
    wearer.habit = max(wearer.habit * (1 - 1 / _HABIT_MEMORY), 1e-9)


@inner_kernel
def likeness(wearer: Record, background: Record, gains: NDArray[np.float64], errors: NDArray[np.float64]) -> float:
    """The factor that turns the pattern into `gains`, whose variances are `errors`; 0 if there is none."""
    known = measured = shared = measuring_noise = known_noise = 0.0
    for channel in range(background.channels):
        if errors[channel] < np.inf and wearer.variance[channel] < np.inf:
            weight = 1 / background.scale[channel] ** 2
            known += weight * wearer.pattern[channel] ** 2
            measured += weight * gains[channel] ** 2
            shared += weight * wearer.pattern[channel] * gains[channel]
            measuring_noise += weight * errors[channel]
            known_noise += weight * wearer.variance[channel]
    if wearer.trust == 0 or shared <= 0:
        return 0.0
    allowed = _MISMATCH + 2 * (measuring_noise / measured + known_noise / known)
    return shared / known if 1 - shared * shared / (known * measured) < allowed else 0.0


@inner_kernel
def widened(variance: float, surprise: float, error: float) -> float:
    """The pattern's variance, given a measurement that is off by `surprise`. Far off, an electrode has shifted."""
    return max(variance, (surprise * surprise - _CHANCE * error) / 4)


@inner_kernel
def learn(wearer: Record, episode: Record, channels: int, factor: float) -> None:
    """Take in the blink of an episode, whose `likeness` is `factor`."""
    if factor > 0:
        wearer.trust = min(wearer.trust + 1, _MAX_TRUST)
    elif wearer.trust > 1:
        wearer.trust -= 1
        return
    else:
        wearer.trust, wearer.blinks, wearer.habit, factor = 1, 0, 0.0, 1 / episode.height
        wearer.steadiness = _FIRST_STEADINESS
        for channel in range(channels):
            wearer.pattern[channel], wearer.variance[channel] = 0.0, np.inf
        for value in range(VALUES):
            wearer.shape_counts[value] = 0.0

    wearer.blinks += 1
    wearer.habit += _HABIT_STEP * (1 - wearer.habit)
    share = 1 / min(wearer.blinks, _SIZE_MEMORY)
    wearer.edge += share * (episode.edge / episode.height - wearer.edge)
    size = factor * episode.height
    if wearer.blinks > 1:
        wearer.steadiness += _STEADINESS_STEP * (max(0.5 < size < 2, _FIRST_STEADINESS) - wearer.steadiness)
    # A small event is more often a mistake than a large one.
    growth = size ** max(share, 0.5 + share / 2 if size > 2 else (1 - wearer.steadiness) / 2)
    wearer.height = 0.0
    for channel in range(channels):
        error, variance = episode.errors[channel] / factor**2, wearer.variance[channel]
        if error < np.inf:
            surprise = episode.gains[channel] / factor - wearer.pattern[channel]
            variance = widened(variance, surprise, error)
            step = max(1 / (1 + error / variance), 1 / _PATTERN_MEMORY)
            wearer.pattern[channel] += step * surprise
            variance = error if step == 1 else (1 - step) ** 2 * variance + step**2 * error
        wearer.pattern[channel] *= growth
        wearer.variance[channel] = variance * growth**2 + (_WANDER * wearer.pattern[channel]) ** 2
        wearer.height = max(wearer.height, abs(wearer.pattern[channel]))
    for value in range(VALUES):
        wearer.shape_counts[value] += episode.shares[value] - wearer.shape_counts[value] / _SHAPE_MEMORY


@inner_kernel
def update_shape_prior(wearer: Record, general: NDArray[np.float64]) -> None:
    blinks = _SHAPE_MEMORY * (1 - (1 - 1 / _SHAPE_MEMORY) ** float(wearer.blinks))
    for value in range(VALUES):
        counted = wearer.shape_counts[value] + _PRIOR_BLINKS * general[value]
        wearer.shape_prior[value] = counted / (blinks + _PRIOR_BLINKS)
    total = 0.0
    for value in range(FIRST_FILTER, FIRST_FILTER + FILTERS):  # the device's filter does not change from blink to blink
        wearer.shape_prior[value] **= 1 + _FILTER_CERTAINTY * blinks
        total += wearer.shape_prior[value]
    for value in range(FIRST_FILTER, FIRST_FILTER + FILTERS):
        wearer.shape_prior[value] /= total
