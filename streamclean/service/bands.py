"""Band power by Welch's method, from those segments of each channel that carry no warning."""

from collections import deque

import numpy as np

from streamclean.pipeline import MAX_BRIDGE_S
from streamclean.sinks.sink import BAND_POWER_HZ, BANDS_HZ, BandPower
from streamclean.stream import Flag, Flags, Samples, Times

SEGMENTS = 5
"""Each is a second long and starts a quarter of a second after the last, so the window is two seconds."""
_WARNINGS = np.uint8(0xFF ^ Flag.CORRECTED)


class BandPowers:
    """Each new segment is transformed once, and the window's mean is taken over the segments' band powers."""

    def __init__(self, rate: float) -> None:
        self._hop = rate / BAND_POWER_HZ
        self._length = length = round(rate)  # so that bin k lies at k Hz
        taper, trend = np.hanning(length + 1)[:-1], np.linalg.qr(np.vander(np.arange(length), 2))[0]
        bins = np.arange(min(length // 2 + 1, max(high_hz for _, high_hz in BANDS_HZ.values())))
        angles = 2 * np.pi * np.outer(bins, np.arange(length)) / length
        waves = taper * np.concatenate([np.cos(angles), np.sin(angles)])
        self._transform = waves - waves @ trend @ trend.T
        """Takes out the trend, tapers, and gives the real and imaginary parts of the few bins that are needed."""
        in_band = np.array([(low_hz <= bins) & (bins < high_hz) for low_hz, high_hz in BANDS_HZ.values()])
        self._to_band_power = np.tile(in_band, 2) * 2 / (length * np.sum(taper**2))
        self._held: list[tuple[Samples, Flags, Times]] = []
        self._count = self._made = 0
        self._due = length
        self._segments: deque[Samples] = deque(maxlen=SEGMENTS)

    def update(self, cleaned: Samples, flags: Flags, stamps: Times) -> tuple[BandPower, ...]:
        """Take the next rows, and return the powers that have come due."""
        self._held.append((cleaned, flags, stamps))
        self._count += len(stamps)
        if self._count < self._due:
            return ()
        cleaned, flags, stamps = map(np.concatenate, zip(*self._held, strict=True))
        powers = []
        while self._due <= self._count:
            stop = len(stamps) - (self._count - self._due)
            rows = slice(stop - self._length, stop)
            powers.append(self._with_segment(cleaned[rows], flags[rows], stamps[rows]))
            self._made += 1
            self._due = self._length + round(self._made * self._hop)
        self._held = [(cleaned[-self._length :], flags[-self._length :], stamps[-self._length :])]
        return tuple(powers)

    @np.errstate(invalid="ignore", over="ignore")
    def _with_segment(self, samples: Samples, flags: Flags, stamps: Times) -> BandPower:
        power = self._to_band_power @ np.square(self._transform @ samples)
        if np.count_nonzero(warnings := flags & _WARNINGS):
            power[:, warnings.any(axis=0)] = np.nan
        self._segments.append(power)
        if (stamps[1:] - stamps[:-1]).max() > MAX_BRIDGE_S:  # it spans a gap, and the others lie before that
            self._segments.extend([np.full_like(power, np.nan)] * SEGMENTS)
        segments = np.array(self._segments)
        usable = np.isfinite(segments[:, :1])
        count = usable.sum(axis=0)
        return BandPower(float(stamps[-1]), segments.sum(axis=0, where=usable) / count, count[0] / SEGMENTS)
