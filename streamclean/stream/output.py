"""What the cleaning gives back."""

from dataclasses import dataclass
from enum import IntFlag
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamclean.stream.blocks import Samples

Flags: TypeAlias = NDArray[np.uint8]
"""The bits of `Flag`, in the shape of the samples that they describe."""


class Flag(IntFlag):
    """What is known of one sample of one channel."""

    CORRECTED = 1
    """The cleaning changed it. This is the one flag that is no warning."""
    BRIDGED = 2
    """It stands in for a lost sample."""
    EYES = 4
    """It still holds eye activity."""
    MUSCLE = 8
    """It holds muscle activity."""
    MOTION = 16
    """It holds a movement, an electrode's pop, or anything else too large to be EEG."""
    NO_CONTACT = 32
    """It is flat, railed, NaN or floating, or the device says that contact is poor."""


@dataclass(frozen=True, slots=True)
class Blink:
    """One blink. `peak`, `start` and `stop` count samples from the start of the stream."""

    peak: int
    start: int
    stop: int
    """Where the blink was expected to end when it was reported."""
    size: float
    """The height of the peak on `channel`, signed, in the input's unit."""
    channel: int
    """The index, from 0, of the channel that shows it best."""


@dataclass(slots=True)
class Output:
    """The cleaned samples that are ready, in order, and the blinks newly found. Either may be empty."""

    samples: Samples
    blinks: list[Blink]
    flags: Flags | None = None
