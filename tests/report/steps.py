"""Steps as a perfect cleaner would give them, so that every figure of a report has a known value."""

import numpy as np

from streamclean.pipeline import HealthReading, Step
from streamclean.quality.judge import Judge
from streamclean.stream import Blink, Output


def first_health(wearer):
    """One reading, of the first two seconds."""
    judge = Judge(wearer.layout, 0.25)
    rows = slice(judge.longest_chunk)
    judge.review(wearer.samples[rows].copy(), Output(wearer.truth[:0].copy(), []))
    return [HealthReading(1, judge.health())]


def perfect_steps(wearer, block=4096, lag=60):
    length = len(wearer.samples)
    for start in range(0, length + lag, block):
        ready = slice(max(0, start - lag), max(0, start + block - lag))
        peaks = [int(peak) for peak in wearer.blink_peaks if ready.start <= peak < ready.stop]
        blinks = [Blink(peak, peak - 30, peak + 60, (wearer.samples - wearer.truth)[peak, 0], 0) for peak in peaks]
        yield Step(
            wearer.samples[start : start + block],
            0,
            wearer.truth[ready],
            blinks,
            np.zeros(wearer.truth[ready].shape, np.uint8),
            health=first_health(wearer),
        )
