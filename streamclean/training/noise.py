"""Random signals at the tick rate, from which the simulator builds its scenes."""

import numpy as np
from numpy.random import Generator

from streamclean.kernels.jit import Floats
from streamclean.methods.adaptive.ticks import TICK_HZ

TICKS = 32 * TICK_HZ
TIME_S = np.arange(TICKS) / TICK_HZ
HZ = np.fft.rfftfreq(TICKS, 1 / TICK_HZ).astype(np.float64)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def sign(rng: Generator) -> int:
    return 1 if rng.random() < 0.5 else -1


def noise(rng: Generator, amplitude: Floats, count: int = 1) -> Floats:
    """Shape (count, TICKS), with this amplitude spectrum and a variance of about 1."""
    spectrum = rng.standard_normal((count, 2 * len(HZ)), np.float32).view(np.complex64) * amplitude
    spectrum[:, 0] = 0
    return np.asarray(np.fft.irfft(spectrum) * (TICKS / 2 / np.linalg.norm(amplitude[1:])))


def waxing(rng: Generator, depth: float, hz: float) -> Floats:
    """A slow envelope with a mean square of 1."""
    envelope = np.exp(depth * noise(rng, 1 / (1 + (HZ / hz) ** 4))[0])
    return np.asarray(envelope / np.sqrt(np.mean(envelope**2)))


def bend(time_s: Floats, seconds: float, power: float = 2.0) -> Floats:
    """Rises from 0 to 1, most of the way within `seconds`."""
    return np.asarray(1 - np.exp(-np.minimum((np.maximum(time_s, 0) / seconds) ** power, 40)))


def after(start_s: float, length_s: float) -> slice:
    return slice(max(0, int(start_s * TICK_HZ)), max(0, int((start_s + length_s) * TICK_HZ)))
