"""The EEG under a blink, as noise: a whitening filter to weigh evidence, and a variance for each wavelet subband."""

import math

import numpy as np
from numpy.typing import NDArray

from streamclean.kernels import lifting
from streamclean.kernels.jit import inner_kernel
from streamclean.methods.adaptive.algebra import dot, solve
from streamclean.methods.adaptive.ticks import WINDOW, WRAP, Record, floats, record

HISTORY = 4 * WINDOW
ORDER = 12
LEVELS = 6

_BLOCK = 16
_BLOCKS = HISTORY // _BLOCK
_QUIET_SHARE = 0.3  # of the blocks, at least, hold nothing but EEG
_LOUD = 5.0  # times the power of the loudest of those
_SLOW_LEAK = 0.2  # blinks that were missed show in the slow part of the slopes, which therefore counts too
_PRIOR_TICKS = 16.0  # how much history it takes to outweigh the assumption that slopes are white
_PRIOR_COEFFICIENTS = 8.0  # and that each octave holds as much power as the one above

NOISE = record(
    whitener=floats(ORDER + 1),  # for slopes, newest first; its first tap is 1
    deviation=float,  # of what the whitener puts out
    weights=floats(WINDOW),  # one over the standard deviation of each wavelet coefficient of a window
    slopes=floats(ORDER + HISTORY),
    kept=floats(HISTORY),
    kept_ticks=float,
    work=floats(HISTORY),
    scratch=floats(HISTORY),
    powers=floats(_BLOCKS),
    products=floats(ORDER + 1, ORDER + 1),
    prediction=floats(ORDER + 1),
)


@inner_kernel
def keep_quiet_ticks(noise: Record, slopes: NDArray[np.float64], last_tick: int) -> None:
    """Take the history from the ring `slopes`, and keep the ticks that are neither empty nor loud."""
    for n in range(ORDER + HISTORY):
        noise.slopes[n] = slopes[(last_tick + 1 - ORDER - HISTORY + n) & WRAP]
    count, slow = 0, 0.0
    for block in range(_BLOCKS):
        power = 0.0
        for n in range(_BLOCK):
            slope = noise.slopes[ORDER + block * _BLOCK + n]
            slow += slope - _SLOW_LEAK * slow
            power += slope * slope + slow * slow
        noise.powers[block] = power
        if noise.slopes[ORDER + block * _BLOCK] != 0 and noise.slopes[ORDER + (block + 1) * _BLOCK - 1] != 0:
            place = count  # an insertion sort of the blocks that are whole
            while place and noise.work[place - 1] > power:
                noise.work[place] = noise.work[place - 1]
                place -= 1
            noise.work[place] = power
            count += 1
    limit = _LOUD * noise.work[int(_QUIET_SHARE * count)] if count else np.inf
    kept = 0.0
    for n in range(HISTORY):
        loud = max(noise.powers[n // _BLOCK], noise.powers[max(n - ORDER, 0) // _BLOCK]) > limit
        noise.kept[n] = (noise.slopes[ORDER + n] != 0) & (not loud)
        kept += noise.kept[n]
    noise.kept_ticks = kept


@inner_kernel
def fit_whitener(noise: Record) -> None:
    """Predict each slope from those before it, by least squares."""
    kept = noise.kept_ticks
    for row in range(ORDER + 1):
        shifted = noise.slopes[row:]
        for n in range(HISTORY):
            noise.work[n] = noise.kept[n] * shifted[n]
        for column in range(row + 1):
            noise.products[row, column] = dot(noise.work, noise.slopes[column:], HISTORY)
    power = noise.products[ORDER, ORDER]
    ridge = power * _PRIOR_TICKS / kept
    for row in range(ORDER):
        noise.products[row, row] += ridge
        noise.prediction[row] = noise.products[ORDER, row]
    solve(noise.products, noise.prediction, ORDER)
    noise.whitener[0] = 1.0
    for row in range(ORDER):
        noise.whitener[ORDER - row] = -noise.prediction[row]
        power -= noise.prediction[row] * noise.products[ORDER, row]
    noise.deviation = math.sqrt(power / kept * (1 + ORDER / kept))


@inner_kernel
def fit_subbands(noise: Record) -> None:
    kept = noise.kept_ticks
    mean = dot(noise.kept, noise.slopes[ORDER:], HISTORY) / kept
    level = total = 0.0
    for n in range(HISTORY):
        level += noise.kept[n] * (noise.slopes[ORDER + n] - mean)
        noise.work[n] = level
        total += level
    for n in range(HISTORY):
        noise.work[n] -= total / HISTORY
    lifting.forward(noise.work, LEVELS, noise.scratch)

    variance = noise.deviation**2 / 4
    for band in range(LEVELS + 1):  # from the finest detail to the approximation
        first, stop = (HISTORY >> (band + 1)) * (band < LEVELS), HISTORY >> band
        power = 0.0
        for n in range(first, stop):
            power += noise.work[n] ** 2
        count = (stop - first) * kept / HISTORY
        variance = (power + _PRIOR_COEFFICIENTS * 2 * variance) / (count + _PRIOR_COEFFICIENTS)
        for n in range(first * WINDOW // HISTORY, stop * WINDOW // HISTORY):
            noise.weights[n] = 1 / math.sqrt(variance)
