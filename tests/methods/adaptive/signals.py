"""Signals with a known answer, and measures of how well they were cleaned."""

import numpy as np
from scipy import signal

from streamclean import Cleaner, Output
from streamclean.simulate import simulate

RATE = 250
SPREAD = np.array([1, 0.95, 0.2, 0.2, 0.06, 0.06, 0.03, 0.03])


def eeg(duration_s, channels=1, *, seed=0, rate=RATE):
    return simulate(duration_s, rate, channels, seed=seed, blinks_per_min=0).samples


def blinks(samples, peaks_s, *, size_uv=-200, hold_s=0.0, rate=RATE):
    """What to add to `samples`. The shape is neither the simulator's nor one of the method's own."""
    time_s = np.arange(len(samples))[:, None] / rate - np.asarray(peaks_s)
    closing = np.sin(np.pi / 2 * np.clip(1 + (time_s + hold_s / 2) / 0.1, 0, 1)) ** 2
    opening = 1 / np.cosh(np.clip((time_s - hold_s / 2) / 0.055, 0, 50))
    return np.outer((size_uv * closing * opening).sum(axis=1), SPREAD[: samples.shape[1]])


def peaks_s(output, rate=RATE):
    return [blink.peak / rate for blink in output.blinks]


def left(cleaned, truth, artifact, start_s=0, stop_s=None, rate=RATE):
    """The share of the artifact's amplitude that remains on the first channel."""
    span = slice(round(start_s * rate), stop_s and round(stop_s * rate))
    return np.linalg.norm((cleaned - truth)[span, 0]) / np.linalg.norm(artifact[span, 0])


def rrmse(cleaned, simulation):
    """The error over the EEG, from 0.5 to 40 Hz in the 3 s round each blink, for each channel."""
    rate = simulation.layout.rate
    sections = signal.butter(4, (0.5, 40), "band", fs=rate, output="sos")
    truth = signal.sosfiltfilt(sections, signal.detrend(simulation.truth, axis=0), axis=0)
    error = signal.sosfiltfilt(sections, cleaned - simulation.truth, axis=0)
    near = distance_s(len(cleaned), simulation.blink_peaks / rate, rate) < 1.5
    return np.linalg.norm(error[near], axis=0) / np.linalg.norm(truth[near], axis=0)


def distance_s(length, times_s, rate=RATE):
    return np.abs(np.arange(length)[:, None] / rate - np.asarray(times_s)).min(axis=1)


def in_chunks(samples, sizes, rate=RATE, **options):
    """The output, and how many samples had gone in when each blink was reported."""
    cleaner = Cleaner(rate, samples.shape[1], **options)
    parts, found, reported, fed = [], [], [], 0
    while fed < len(samples):
        size = next(sizes)
        output = cleaner.process(samples[fed : fed + size])
        fed = min(fed + size, len(samples))
        parts.append(output.samples)
        found += output.blinks
        reported += [fed] * len(output.blinks)
    return Output(np.concatenate([*parts, cleaner.flush().samples]), found), np.array(reported)
