"""A random wearer with a random device, for 32 s at the tick rate. No recording goes into it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from streamclean.kernels.jit import Floats
from streamclean.methods.adaptive.ticks import TICK_HZ
from streamclean.training import background, eyes
from streamclean.training.noise import TICKS, TIME_S, log_uniform, sign

BRAIN, BLINKS, GAZE, MISHAPS = range(4)
_MAINS_BLUR = (0.11, 0.78, 0.11)
"""What the mains filter does to a blink on its way to the ticks, and the gains must undo."""


@dataclass
class Scene:
    parts: Floats
    """Shape (4, channels, TICKS): brain, blinks, gaze and mishaps."""
    signal: Floats
    """Their sum, as the device gives it."""
    blinks: list[eyes.Blink]
    pattern: Floats
    """How the blinks spread over the channels."""


def scene(rng: Generator, hard: bool) -> Scene:
    """Some wearers hand over to another, and some take the headband off for a while."""
    count = int(rng.choice([1, 2, 4, 8, 16], p=[0.62, 0.18, 0.14, 0.045, 0.015]))
    pattern = np.r_[1, rng.normal(0.95, 0.15), rng.uniform(-0.7, 0.7) * rng.random(14) ** 0.7][:count]
    parts, drift, blinks = _wearer(rng, pattern, hard)
    if rng.random() < 0.1:
        cut, gain = rng.integers(TICKS // 5, 2 * TICKS // 3), log_uniform(rng, 0.08, 12)
        later_parts, later_drift, later_blinks = _wearer(rng, pattern, hard)
        for old, new in ((parts, later_parts), (drift, later_drift)):
            old[..., cut:] = gain * (new[..., cut:] - new[..., cut, None]) + old[..., cut, None]
        parts[BLINKS, :, cut:] = gain * later_parts[BLINKS, :, cut:]
        blinks = [b for b in blinks if b.stop_s < TIME_S[cut]] + [b for b in later_blinks if b.start_s > TIME_S[cut]]
    if rng.random() < 0.13:
        span, junk = background.ordeal(rng, count)
        parts[BLINKS : GAZE + 1, :, span] = 0
        blinks = [b for b in blinks if not span.start < b.peak_s * TICK_HZ < span.stop]
        parts[MISHAPS, :, span] = junk[:, span] - parts[BRAIN, :, span] - drift[:, span]
    ocular = ndimage.convolve1d(parts[BLINKS] + parts[GAZE], _MAINS_BLUR, mode="nearest")
    return Scene(parts, parts[BRAIN] + ocular + parts[MISHAPS] + drift, blinks, pattern)


def _wearer(rng: Generator, pattern: Floats, hard: bool) -> tuple[Floats, Floats, list[eyes.Blink]]:
    count = len(pattern)
    lid, blinks = eyes.blinks(rng, hard) if rng.random() < 0.82 else (np.zeros(TICKS), [])
    size = log_uniform(rng, 3.5, 30) if rng.random() < 0.6 else log_uniform(rng, 8, 90)
    # The two lids, and the eyes under them, do not move quite alike.
    unlike = rng.normal(0, log_uniform(rng, 0.01, 0.3), count) * (count > 1)
    blinking = np.outer(pattern, lid) + np.outer(unlike, np.gradient(lid))
    gaze = np.zeros((count, TICKS))
    if rng.random() < (0.6 if blinks else 0.4):
        gaze += np.outer(pattern, eyes.gaze(rng, blinks)) * log_uniform(rng, 0.03, 0.45 if blinks else 0.25)
        if rng.random() < 0.5:
            sideways = rng.uniform(0.1, 0.6, count) * (-1) ** np.arange(count)
            gaze += np.outer(sideways, eyes.gaze(rng, blinks)) * log_uniform(rng, 0.1, 1.2)
    own = background.brain(rng, count), size * blinking, size * gaze, background.mishaps(rng, count)
    rows = np.array([*own, background.drift(rng, count)])
    for _ in range(rng.choice(3, p=[0.5, 0.42, 0.08])):  # the device's high-passes
        order, corner_hz = (
            rng.choice([1, 1, 1, 2]),
            log_uniform(rng, 0.1, 1.5) if rng.random() < 0.4 else rng.uniform(0.7, 3.8),
        )
        rows = signal.lfilter(*signal.butter(order, corner_hz, "high", fs=TICK_HZ), rows - rows[..., :1])
    rows *= sign(rng) * rng.lognormal(0, 0.25, (count, 1))
    return rows[:-1], rows[-1], blinks
