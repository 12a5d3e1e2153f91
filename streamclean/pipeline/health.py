"""Each channel's health in a word, judged from its last two seconds."""

import numpy as np
from numpy.typing import NDArray

from streamclean.stream import Layout, Samples
from streamclean.stream.missing import interpolate_missing
from streamclean.stream.units import MICROVOLTS

WORDS = ("good", "flat", "railed", "mains", "noisy", "no data", "poor contact")
GOOD, FLAT, RAILED, MAINS, NOISY, NO_DATA, POOR_CONTACT = WORDS
"""Poor contact is not judged here: some devices report it."""
ADVICE = {
    RAILED: "At the amplifier's limit. Reseat the electrode, and check the reference.",
    FLAT: "No signal. The channel is switched off, or not wired.",
    MAINS: "Strong 50 or 60 Hz hum. Improve the contact, and move away from power cables.",
    NOISY: "Muscle, movement or a loose electrode. Relax the jaw, and check the contact.",
    POOR_CONTACT: "The device says that it does not sit well. Reseat its sensor and its ear clip.",
    NO_DATA: "No samples, or none that are numbers. Check the source.",
}

SEGMENT_S = 0.5
SEGMENTS = 4
"""Power is the lower median over this many segments, so that one step, spike or blink does not decide."""
WINDOW_S = SEGMENT_S * SEGMENTS

MAINS_HZ = (50, 60)
RHYTHM_BAND_HZ, NOISE_BAND_HZ = (4, 14), (20, 95)

# Limits in microvolts RMS. A shorted Cyton input gives 0.14, and EEG gives 2 to 15 in the noise band.
FLAT_UV, MAINS_UV, NOISE_UV, SWING_UV = 0.5, 150.0, 30.0, 600.0
# Without a unit only proportions are left: mains against the rhythms, and how little the spectrum falls.
MAINS_TO_RHYTHM_RMS, NOISE_TO_RHYTHM_DENSITY = 15.0, 0.55
RAILED_SHARE = 0.2
"""A blink that clips at its peak stays below this share of the samples."""
RAIL_MARGIN = 0.05
"""Of the converter's range: beyond 90 % of full scale, where the OpenBCI GUI says "railed" too."""
RECOVERY = 0.8
"""Mains must fall to this share of its limit before the word goes, or a steady hum near the limit would flicker."""
_ADS1299_RAILS_UV = 4.5e6 / np.array([1, 2, 4, 6, 8, 12, 24])
_CONVERTER_RAILS = 2.0 ** np.arange(9, 25)


class ChannelHealth:
    """`update` only copies samples; the judging is done when `words` is called."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._to_microvolts = MICROVOLTS.get(layout.unit)
        self._segment = segment = round(SEGMENT_S * layout.rate)
        self._buffer = np.empty((2 * SEGMENTS * segment, len(layout.labels)))
        self._filled = 0
        self._humming = np.zeros(len(layout.labels), dtype=bool)
        self._ramp = np.linspace(-1, 1, segment)
        self._ramp /= np.linalg.norm(self._ramp)
        taper = np.hanning(segment + 1)[:-1]
        self._taper = taper * np.sqrt(2 / (segment * np.sum(taper**2)))  # so that the bins' powers add up to the RMS²

        frequency_hz = np.fft.rfftfreq(segment, 1 / layout.rate)
        aliases_hz = [min(hz, abs(layout.rate - hz)) for hz in MAINS_HZ]
        mains = np.any([np.abs(frequency_hz - hz) <= 1.5 / SEGMENT_S for hz in aliases_hz], axis=0)
        rhythm, noise = (
            (low <= frequency_hz) & (frequency_hz <= high) & ~mains for low, high in (RHYTHM_BAND_HZ, NOISE_BAND_HZ)
        )
        self._bands = np.array([mains, rhythm, noise, np.ones_like(mains)], dtype=float).T
        self._noise_bins_per_rhythm_bin = noise.sum() / max(1, rhythm.sum())

    def update(self, samples: Samples) -> None:
        """Take raw samples of shape (samples, channels)."""
        window = SEGMENTS * self._segment
        samples = samples[-window:]
        if self._filled + len(samples) > len(self._buffer):
            self._buffer[:window] = self._buffer[self._filled - window : self._filled]
            self._filled = window
        self._buffer[self._filled : self._filled + len(samples)] = samples
        self._filled += len(samples)

    def reset(self) -> None:
        """Forget the signal: every channel has no data until half a second of it has come."""
        self._filled = 0
        self._humming[:] = False

    def words(self) -> tuple[str, ...]:
        """One of `WORDS` for each channel."""
        segments = min(SEGMENTS, self._filled // self._segment)
        if not segments:
            return (NO_DATA,) * len(self._layout.labels)
        recent = self._buffer[self._filled - segments * self._segment : self._filled].T.copy()
        with np.errstate(all="ignore"):  # NaN, infinity and overflow all end in a word
            finite = np.isfinite(recent)
            interpolate_missing(recent.T, finite.T)
            mains, rhythm, noise, total = self._band_powers(recent, segments)
            hum = mains / np.where(self._humming, RECOVERY**2, 1)
            if self._to_microvolts is None:
                flat = np.sqrt(total) <= 1e-12 * np.abs(recent[:, -1])
                self._humming = hum > MAINS_TO_RHYTHM_RMS**2 * rhythm
                noisy = ~(noise < NOISE_TO_RHYTHM_DENSITY * self._noise_bins_per_rhythm_bin * rhythm)
            else:
                squared = self._to_microvolts**2
                self._humming = (hum * squared > MAINS_UV**2) & (hum > noise)
                flat = ((total - mains) * squared < FLAT_UV**2) & ~self._humming
                noisy = (noise * squared > NOISE_UV**2) | ~(total * squared < SWING_UV**2)
            faults = {
                NO_DATA: finite.mean(axis=1) < 0.5,
                RAILED: self._railed(recent, flat),
                FLAT: flat,
                MAINS: self._humming,
                NOISY: noisy,
                GOOD: np.ones_like(flat),
            }
        first_that_holds = np.argmax(list(faults.values()), axis=0)
        return tuple(map(list(faults).__getitem__, first_that_holds))

    def _band_powers(self, recent: Samples, segments: int) -> Samples:
        """Shape (bands, channels), from `recent` of shape (channels, samples)."""
        pieces = recent.reshape(-1, self._segment)
        pieces = pieces - pieces.mean(axis=1, keepdims=True)
        pieces -= np.outer(pieces @ self._ramp, self._ramp)
        spectra = np.fft.rfft(pieces * self._taper)
        powers = ((spectra.real**2 + spectra.imag**2) @ self._bands).reshape(len(recent), segments, -1)
        return np.asarray(np.sort(powers, axis=1)[:, (segments - 1) // 2].T)

    def _railed(self, recent: Samples, flat: NDArray[np.bool_]) -> NDArray[np.bool_]:
        if self._layout.rails is not None:
            low, high = self._layout.rails
            margin = RAIL_MARGIN * (high - low)
            return np.asarray(((recent <= low + margin) | (recent >= high - margin)).mean(axis=1) > RAILED_SHARE)
        # With unknown rails: a signal that is clipped, or one that rests where converters end.
        low_end, high_end = recent.min(axis=1, keepdims=True), recent.max(axis=1, keepdims=True)
        held_at_an_end = ((recent == low_end) | (recent == high_end))[:, 1:] & (recent[:, 1:] == recent[:, :-1])
        clipped = held_at_an_end.mean(axis=1) > RAILED_SHARE
        level = np.abs(np.partition(recent, recent.shape[1] // 2)[:, recent.shape[1] // 2, None])
        at_a_rail = np.any(np.abs(level * (self._to_microvolts or 1) - _ADS1299_RAILS_UV) < 1, axis=1)
        if self._to_microvolts is None:
            at_a_rail |= np.any((level == _CONVERTER_RAILS - 1) | (level == _CONVERTER_RAILS), axis=1)
        # A loose electrode floats just short of the rail. OpenBCI's files and streams give no gain: take its default.
        of_full_scale = level[:, 0] * (self._to_microvolts or 0) / _ADS1299_RAILS_UV.min()
        floating = (of_full_scale >= 1 - 2 * RAIL_MARGIN) & (of_full_scale <= 1)
        return np.asarray(floating | (clipped & (at_a_rail | ~flat)))
