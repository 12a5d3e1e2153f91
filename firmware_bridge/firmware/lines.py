"""A sketch that prints one number a line."""

from firmware_bridge import lines
from firmware_bridge.firmware.base import EmulationOptions, Firmware, Signal
from firmware_bridge.frames import Format

_USUAL_RATE_HZ = 256


class LinesFirmware(Firmware):
    """Prints its one channel as it is."""

    free_running = True

    @classmethod
    def format_of(cls, options: EmulationOptions) -> Format:
        """At any rate."""
        return Format(options.rate or _USUAL_RATE_HZ, ("Ch1",))

    @classmethod
    def playing(cls, signal: Signal, options: EmulationOptions) -> Firmware:
        """At the rate of the options."""
        return cls(signal, cls.format_of(options).rate)

    def _packet(self, number: int) -> bytes:
        # A reader must distrust the first line, so let that be a blank one.
        return (b"" if number else b"\r\n") + lines.encode_line(self._sample(number)[0])
