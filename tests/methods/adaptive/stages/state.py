"""The stages' state, for calling them as plain Python."""

from types import SimpleNamespace

import numpy as np

from streamclean.methods.adaptive.ticks import CHANNEL


def blank(dtype):
    return np.zeros(1, dtype)[0]


def unpacked(record):
    """The same fields as plain attributes, which an inner loop reads many times as fast."""
    return SimpleNamespace(**{name: record[name] for name in record.dtype.names})


def settled_channels(count):
    """Channels in good contact, whose EEG has a scale of 1."""
    channels = np.zeros(count, CHANNEL)
    for field in "watched", "heard", "live", "trust", "scale":
        channels[field] = 1
    return channels


def cosine(first, second):
    return np.dot(first, second) / np.linalg.norm(first) / np.linalg.norm(second)
