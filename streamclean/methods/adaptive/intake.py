"""From samples to slopes: each channel's change from tick to tick, free of offset, mains and glitches."""

import numpy as np
from numpy.typing import NDArray

from streamclean.kernels.jit import inner_kernel
from streamclean.methods.adaptive.ticks import NOMINAL_TICK_HZ, Record, floats, integers, record
from streamclean.stream import MAX_CHANNELS

_MAINS_HZ = (50, 60)
SMOOTHING_S2 = sum(1 / mains_hz**2 for mains_hz in _MAINS_HZ) / 12
"""The variance of the filter that removes mains, as a distribution in time."""

BROKEN, PAUSED, LIVE = 0, 1, 2
"""A channel's status. It pauses where a driver repeats a sample to fill a gap, or a blink touches the rail."""

_MAX_TAPS = 128
_GLITCH = 100.0  # times the usual change between samples
_DULL_SHARE = 0.72  # of changes that repeat the last one: a counter, a trigger or a slower sensor, but not EEG

INTAKE = record(
    step=int,  # samples in a tick
    lag=float,  # samples by which a tick trails the last sample in it
    tap_count=int,
    taps=floats(_MAX_TAPS),
    pause_after=int,  # flat samples
    broken_after=int,
    warm_up=int,
    position=int,
    changes=floats(_MAX_TAPS, MAX_CHANNELS),
    last=floats(MAX_CHANNELS),
    last_change=floats(MAX_CHANNELS),
    usual_change=floats(MAX_CHANNELS),
    dull_share=floats(MAX_CHANNELS),
    dull_run=integers(MAX_CHANNELS),
    live=integers(MAX_CHANNELS),  # samples since the channel was last flat
    excluded=integers(MAX_CHANNELS),
)


def set_up(intake: Record, rate: float) -> None:
    step = int(rate / NOMINAL_TICK_HZ + 0.5)
    smoother = _mains_smoother(rate)
    taps = np.convolve(smoother, np.ones(step))
    intake["step"], intake["lag"], intake["tap_count"] = step, (len(smoother) - 1) / 2, len(taps)
    intake["taps"][: len(taps)] = taps
    intake["pause_after"], intake["broken_after"] = round(0.06 * rate), round(0.7 * rate)
    intake["warm_up"] = round(0.1 * rate)


def _mains_smoother(rate: float) -> NDArray[np.float64]:
    """Averages over one cycle of each mains frequency, then the least change that makes both nulls exact."""
    long_s, short_s = (1 / mains_hz for mains_hz in _MAINS_HZ)
    length = max(5, round(rate * (long_s + short_s)))
    time_s = (np.arange(length) - (length - 1) / 2) / rate
    taps = np.clip((long_s + short_s) / 2 - np.abs(time_s), 0, short_s)
    taps /= taps.sum()
    waves = np.cos(2 * np.pi * np.outer((0, *_MAINS_HZ), time_s))
    return np.asarray(taps + np.linalg.lstsq(waves, (1, 0, 0) - waves @ taps, rcond=1e-3)[0])


@inner_kernel
def take_sample(intake: Record, sample: NDArray[np.float64]) -> None:
    intake.position = (intake.position + 1) & (_MAX_TAPS - 1)
    for channel in range(len(sample)):
        value, change = sample[channel], 0.0
        if abs(value) < 1e30:  # also false for NaN, for which the last value stands in
            change = value - intake.last[channel]
            intake.last[channel] = value
        dull = abs(change - intake.last_change[channel]) <= 1e-6 * abs(change)
        intake.last_change[channel] = change
        intake.dull_run[channel] = intake.dull_run[channel] + 1 if dull else 0
        flat = intake.dull_run[channel] > (intake.broken_after if intake.live[channel] > intake.warm_up else 3)
        live = intake.live[channel] = 0 if flat else intake.live[channel] + 1

        usual = intake.usual_change[channel]
        if live <= intake.warm_up:
            # Forgets at once the jump from a first row of zeros, or from a rail.
            intake.usual_change[channel] = abs(change) if live < 5 else usual + 0.2 * (abs(change) - usual)
            change = 0.0
        elif intake.dull_run[channel] <= intake.pause_after:
            intake.dull_share[channel] += 0.01 * (dull - intake.dull_share[channel])
            intake.usual_change[channel] += 0.02 * (min(abs(change), _GLITCH * usual + 1e-30) - usual)
            if abs(change) > _GLITCH * usual:
                change = 0.0
        intake.changes[intake.position, channel] = change


@inner_kernel
def read_slopes(intake: Record, slopes: NDArray[np.float64], status: NDArray[np.int64], channels: int) -> None:
    for channel in range(channels):
        slope = 0.0
        for tap in range(intake.tap_count):
            slope += intake.taps[tap] * intake.changes[(intake.position - tap) & (_MAX_TAPS - 1), channel]
        slopes[channel] = slope
        usable = (
            (intake.live[channel] > intake.warm_up + intake.tap_count)
            & (intake.dull_share[channel] < _DULL_SHARE)
            & (intake.excluded[channel] == 0)
        )
        status[channel] = usable * (PAUSED if intake.dull_run[channel] > intake.pause_after else LIVE)
