"""A MindWave."""

import numpy as np

from firmware_bridge import thinkgear
from firmware_bridge.firmware.base import EmulationOptions, Firmware, Signal, digitise, high_pass
from firmware_bridge.frames import Format

_HIGH_PASS_HZ = 3.0


class ThinkGearFirmware(Firmware):
    """The signal is one channel of counts. `poor_signal` may be set at any time, and is told once a second."""

    free_running = True
    blink_uv = 500  # its filter takes away two thirds of the height

    def __init__(self, signal: Signal, poor_signal: int = 0) -> None:
        super().__init__(signal, thinkgear.FORMAT.rate)
        self.poor_signal = poor_signal

    @classmethod
    def format_of(cls, options: EmulationOptions) -> Format:
        """There is only one."""
        return thinkgear.FORMAT

    @classmethod
    def amplified(cls, microvolts: Signal, form: Format) -> Signal:
        """The headset's high-pass is what gives its blinks two lobes."""
        counts = high_pass(microvolts, form.rate, _HIGH_PASS_HZ) / thinkgear.MICROVOLTS_PER_COUNT
        return np.clip(counts, *thinkgear.RAILS)

    @classmethod
    def playing(cls, signal: Signal, options: EmulationOptions) -> Firmware:
        """With the contact of the options."""
        return cls(signal, options.poor_signal or 0)

    def _packet(self, number: int) -> bytes:
        summary = b"" if number % self.packet_rate else thinkgear.encode_summary(self.poor_signal)
        return summary + thinkgear.encode_sample(digitise(self._sample(number), (-(2**15), 2**15 - 1))[0])
