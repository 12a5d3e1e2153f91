"""What is not the eyes: the brain, and the mishaps of a body and its electrodes. The EEG's deviation is about 1."""

import numpy as np
from numpy.random import Generator

from streamclean.kernels.jit import Floats
from streamclean.training.noise import HZ, TICKS, TIME_S, after, bend, log_uniform, noise, sign, waxing

RHYTHMS = ((7.5, 12.5, 2.0), (4, 7.5, 0.8), (14, 25, 0.7))
"""Alpha, theta and beta: the range of the centre in Hz, and the largest amplitude."""


def brain(rng: Generator, count: int) -> Floats:
    """Shape (count, TICKS): a falling spectrum and rhythms, which neighbours share, and each electrode's own noise."""

    def shared(amplitude: Floats) -> Floats:
        if count == 1:
            return noise(rng, amplitude)
        mixing = np.c_[rng.uniform(0.2, 1.5, count), rng.normal(0, 0.5, count), rng.uniform(0.15, 0.8) * np.eye(count)]
        return np.asarray(mixing / np.linalg.norm(mixing, axis=1, keepdims=True) @ noise(rng, amplitude, count + 2))

    knee_hz, exponent = log_uniform(rng, 0.3, 5), rng.uniform(0.6, 2.3)
    spectrum = (knee_hz**2 + HZ**2) ** (-exponent / 4)
    if rng.random() < 0.3:  # as after a laboratory's high-pass
        spectrum *= HZ**2 / (HZ**2 + log_uniform(rng, 0.3, 1.5) ** 2)
    eeg = shared(spectrum) * waxing(rng, rng.uniform(0, 0.35), log_uniform(rng, 0.2, 1))
    for low_hz, high_hz, largest in RHYTHMS:
        width_hz = rng.uniform(0.4, 1.5) * low_hz / 8
        rhythm = shared(1 / (1 + ((HZ - rng.uniform(low_hz, high_hz)) / width_hz) ** 2))
        eeg += largest * rng.random() ** 2 * rhythm * waxing(rng, rng.uniform(0, 0.7), 0.6)
    eeg += log_uniform(rng, 0.03, 0.9) * rng.standard_normal((count, TICKS)) * waxing(rng, rng.uniform(0, 0.7), 0.7)
    if rng.random() < 0.08:
        eeg += np.outer(rng.uniform(0.3, 1, count), _heartbeat(rng))
    eeg /= eeg.std()
    if rng.random() < 0.07:
        eeg += np.outer(rng.uniform(0.6, 1, count), _slow_waves(rng))
    return eeg


def _heartbeat(rng: Generator) -> Floats:
    period_s = rng.uniform(0.6, 1.2)
    from_beat_s = (TIME_S + 0.1 * np.sin(TIME_S * rng.uniform(0.5, 1.5))) % period_s - 0.1
    beat = np.exp(-((from_beat_s / 0.018) ** 2)) + 0.25 * np.exp(-(((from_beat_s - 0.25) / 0.06) ** 2))
    return np.asarray(sign(rng) * log_uniform(rng, 1, 5) * beat)


def _slow_waves(rng: Generator) -> Floats:
    """As in sleep, or from a walking or nodding head: large, and they may set in at any time."""
    hz = log_uniform(rng, 0.6, 4.5)
    if rng.random() < 0.5:
        waves = noise(rng, 1 / (1 + ((HZ - hz) / (hz * rng.uniform(0.05, 0.3))) ** 2))[0]
    else:
        phase = 2 * np.pi * hz * TIME_S + rng.uniform(0, 2) * noise(rng, 1 / (1 + (HZ / 0.15) ** 4))[0]
        waves = np.sin(phase) + 0.2 * rng.random() ** 2 * np.sin(2 * phase + rng.uniform(0, 7))
    envelope = bend(TIME_S - rng.uniform(-15, 20), rng.uniform(0.5, 3)) * waxing(rng, rng.uniform(0, 0.4), 0.25)
    return np.asarray(log_uniform(rng, 1.5, 18) * waves * envelope)


def drift(rng: Generator, count: int) -> Floats:
    """Sweat, and electrodes that settle."""
    wander = log_uniform(rng, 0.05, 30) * noise(rng, 1 / (0.03**2 + HZ**2) ** rng.uniform(0.9, 1.3), count)
    settling = rng.normal(0, log_uniform(rng, 0.1, 400), (count, 1)) * np.exp(-TIME_S / log_uniform(rng, 8, 60))
    return np.asarray(wander + settling)


def mishaps(rng: Generator, count: int) -> Floats:
    """Muscle, an electrode's pop or step, and a moving head; on one channel, or on all."""
    total = np.zeros((count, TICKS))
    for _ in range(rng.poisson(log_uniform(rng, 0.3, 5))):
        at_s, size, kind = rng.uniform(0, TIME_S[-1]), log_uniform(rng, 2, 80), rng.integers(3)
        envelope = np.exp(-np.minimum(((TIME_S - at_s) / log_uniform(rng, 0.12, 2)) ** 4, 40))
        if kind == 0:
            wave = size**0.7 * envelope * noise(rng, (HZ + 0.1) ** rng.uniform(-0.2, 1), count)
        elif kind == 1:
            rise = bend(TIME_S - at_s, log_uniform(rng, 0.002, 0.03))
            wave = (
                2 * sign(rng) * size * rise * np.exp(-np.maximum(TIME_S - at_s, 0) / log_uniform(rng, 0.01, 30))[None]
            )
        else:
            spectrum = 1 / (1 + (HZ / log_uniform(rng, 0.4, 5)) ** 2)
            wave = size * envelope * (noise(rng, spectrum) + rng.random() * noise(rng, spectrum, count))
        total += wave * _reach(rng, count)
    if count > 1 and rng.random() < 0.25:  # an electrode that sits badly throughout
        restless = noise(rng, 1 / (1 + (HZ / log_uniform(rng, 0.5, 20)) ** 2))[0] * waxing(
            rng, rng.uniform(0, 1.5), 0.5
        )
        total[rng.integers(count)] += log_uniform(rng, 2, 40) * restless
    return total


def _reach(rng: Generator, count: int) -> Floats:
    if rng.random() < 0.5:
        return np.eye(count, 1, -int(rng.integers(count)))
    return rng.normal(1, rng.random(), (count, 1))


def ordeal(rng: Generator, count: int) -> tuple[slice, Floats]:
    """A stretch without a wearer, and what the electrodes give instead: floating, handled, garbage or nothing."""
    span, kind = after(rng.uniform(-5, 24), log_uniform(rng, 2, 28)), rng.choice(4, p=[0.25, 0.5, 0.15, 0.1])
    if kind == 0:
        junk = log_uniform(rng, 1, 40) * np.cumsum(rng.standard_normal((count, TICKS)), axis=1)
        junk += log_uniform(rng, 5, 500) * np.sin(TIME_S * rng.uniform(0.5, 3))
    elif kind == 1:
        grip = np.repeat(rng.random(TICKS // 32) < rng.uniform(0.1, 0.6), rng.integers(32, 90))[:TICKS]
        ramp = np.hanning(rng.integers(8, 45))
        spectrum = 1 / np.sqrt(1 + (HZ / log_uniform(rng, 1.5, 8)) ** rng.choice([4, 4, 6]))
        bumps = noise(rng, spectrum, count) + rng.random() ** 2 * noise(rng, spectrum)
        junk = log_uniform(rng, 15, 400) * bumps * np.convolve(grip, ramp / ramp.sum(), "same")
        junk += log_uniform(rng, 0.3, 4) * noise(rng, (HZ + 1) ** rng.uniform(-1, 0), count)
    else:
        junk = log_uniform(rng, 10, 1e6) * rng.standard_normal((count, TICKS)) * (kind == 2)
    return span, junk
