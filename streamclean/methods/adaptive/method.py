"""The default method: checks its settings, and moves samples through the compiled kernels."""

import logging
import re

import numpy as np
from numba.core import event

from streamclean.errors import InputError
from streamclean.methods.adaptive import stream
from streamclean.methods.method import MethodSettings
from streamclean.stream import HOP_S, Blink, Output, Samples

DEFAULT_DELAY_S, MIN_DELAY_S, MAX_DELAY_S = 0.25, 0.1, 1.0

_SIGNS = {"auto": 0.0, "positive": 1.0, "negative": -1.0}
_NOT_EEG = re.compile(
    r"acc|gyro|magnet|counter|sample|index|packet|package|time|marker|trig|stim?(\b|\d|_)|status|event|battery"
    r"|digital|ecg|ekg|ppg|resp|temperature",
    re.IGNORECASE,
)


class Adaptive:
    """VME finds the blinks, and they are estimated in the lifting DWT's domain; docs/method.md explains how."""

    def __init__(self, settings: MethodSettings) -> None:
        self.delay_s = DEFAULT_DELAY_S if settings.delay_s is None else settings.delay_s
        if not MIN_DELAY_S <= self.delay_s <= MAX_DELAY_S:
            raise InputError(
                f"The delay is {self.delay_s:g} s, but the adaptive method takes {MIN_DELAY_S:g} to {MAX_DELAY_S:g} s. "
                f"Choose one in that range; {DEFAULT_DELAY_S:g} suits most uses."
            )
        channels, chosen = range(len(settings.labels)), settings.blink_channels
        watched = [chosen is None or channel in chosen for channel in channels]
        excluded = [bool(_NOT_EEG.match(settings.labels[n])) and n not in (chosen or ()) for n in channels]
        self._lag = int((self.delay_s - HOP_S) * settings.rate + 1e-9)
        self._states = stream.create(settings.rate, self._lag, _SIGNS[settings.polarity], watched, excluded)
        self._found = self._states[0]["found"]
        self._held = np.empty((self._lag + 1, len(channels)))
        self._nothing = np.empty((0, len(channels)))
        self._segment_start = self._taken = 0
        with event.install_listener("numba:compile", _CompileNotice()):
            self.process(self._nothing)

    def process(self, chunk: Samples) -> Output:
        if len(chunk) > stream.MAX_CHUNK:
            parts = [self.process(chunk[n : n + stream.MAX_CHUNK]) for n in range(0, len(chunk), stream.MAX_CHUNK)]
            return Output(np.concatenate([part.samples for part in parts]), [b for part in parts for b in part.blinks])
        if not (chunk.flags.writeable and chunk.flags.aligned):  # Numba would compile everything again for such arrays
            chunk = chunk.copy()
        self._taken += len(chunk)
        cleaned = np.empty((max(0, min(len(chunk), self._taken - self._lag)), chunk.shape[1]))
        found = stream.advance(self._states, chunk, self._held, cleaned)
        return Output(cleaned, [self._blink(*row) for row in self._found[:found].tolist()] if found else [])

    def flush(self) -> Output:
        cleaned = np.empty((min(self._taken, self._lag), self._held.shape[1]))
        stream.advance(self._states, self._nothing, self._held, cleaned)
        stream.restart(self._states)
        self._segment_start += self._taken
        self._taken = 0
        return Output(cleaned, [])

    def _blink(self, peak: float, start: float, stop: float, size: float, channel: float) -> Blink:
        first = self._segment_start
        return Blink(first + round(peak), first + round(start), first + round(stop), size, int(channel))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the wait, which happens only when Numba's cache is empty."""

    _told = False

    def on_start(self, _: object) -> None:
        if not self._told:
            self._told = True
            logging.getLogger(__name__).warning(
                "Compiling the cleaner for this machine. This happens once, and takes about half a minute on a PC "
                "or a few minutes on a Raspberry Pi."
            )

    def on_end(self, _: object) -> None:
        pass
