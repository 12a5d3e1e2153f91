"""The optional notch and band-pass, applied after cleaning."""

import numpy as np

from streamclean.errors import InputError
from streamclean.stream import Samples
from streamclean.stream.missing import hold_missing

NOTCH_QUALITY = 30
BAND_ORDER = 4


class OutputFilter:
    """A causal filter that starts settled on its first sample, so that an offset does not ring."""

    def __init__(self, rate: float, notch_hz: float | None, band_hz: tuple[float, float] | None) -> None:
        from scipy import signal  # slow to import, and most runs have no filter

        nyquist_hz = rate / 2
        sections = []
        if notch_hz is not None:
            if not 0 < notch_hz < nyquist_hz:
                raise InputError(f"A notch at {notch_hz:g} Hz does not fit this rate. Keep it below {nyquist_hz:g} Hz.")
            sections.append(signal.tf2sos(*signal.iirnotch(notch_hz, NOTCH_QUALITY, fs=rate)))
        if band_hz is not None:
            if not 0 < band_hz[0] < band_hz[1] < nyquist_hz:
                raise InputError(
                    f"The band {band_hz[0]:g} to {band_hz[1]:g} Hz does not fit this rate. "
                    f"Give the lower edge first, and keep both above 0 and below {nyquist_hz:g} Hz."
                )
            sections.append(signal.butter(BAND_ORDER, band_hz, "band", fs=rate, output="sos"))
        self._sections = np.concatenate(sections)
        self._settled = signal.sosfilt_zi(self._sections)[:, :, None]
        self._sosfilt = signal.sosfilt
        self.reset()

    def reset(self) -> None:
        """Forget the signal so far."""
        self._state = np.zeros_like(self._settled)
        self._last = np.array(np.nan)

    def apply(self, samples: Samples) -> Samples:
        """Filter the next samples. Those that are not finite stay as they are and do not spread."""
        if not len(samples):
            return samples
        finite = np.isfinite(samples)
        columns = np.arange(samples.shape[1])
        unstarted = np.isnan(self._last)
        first = np.where(finite.any(axis=0), samples[finite.argmax(axis=0), columns], np.nan)
        before = np.where(unstarted, first, self._last)
        held = hold_missing(samples, before)
        state = np.where(unstarted, self._settled * before, self._state)
        filtered, self._state = self._sosfilt(self._sections, held, axis=0, zi=state)
        self._last = held[-1]
        return np.where(finite, filtered, samples)
