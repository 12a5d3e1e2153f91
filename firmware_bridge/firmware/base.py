"""What the emulation of every device has in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.frames import Format

Signal: TypeAlias = NDArray[np.float64]
"""Shape (samples, channels)."""


@dataclass(frozen=True)
class EmulationOptions:
    """The options of `emulate` that say which device of its kind to be."""

    rate: float | None = None
    model: str | None = None
    poor_signal: int | None = None
    firmware: int | None = None


class Firmware(ABC):
    """Plays a signal in a loop, from its beginning each time that streaming starts."""

    free_running: ClassVar[bool] = False
    """It needs no command, and streams to whoever opens the port."""
    passes_offset: ClassVar[bool] = False
    """Its amplifier leaves the electrodes' offset in."""
    blink_uv: ClassVar[float] = 180
    """The height of the simulated blinks that it is given."""
    reply_while_off = b""
    boot_s = 0.2
    """From the port's opening until it runs free. A host clears the port just after opening it."""

    def __init__(self, signal: Signal, packet_rate: float) -> None:
        self.packet_rate = packet_rate
        self.streaming = False
        self.packets_made = 0
        """Since streaming last started."""
        self._signal = np.nan_to_num(signal)

    @classmethod
    @abstractmethod
    def format_of(cls, options: EmulationOptions) -> Format:
        """The rate and the channels of the signal that it needs. Raises `SetupError` if the options do not fit."""

    @classmethod
    def amplified(cls, microvolts: Signal, form: Format) -> Signal:
        """The signal to play, for these potentials at the electrodes."""
        return microvolts

    @classmethod
    @abstractmethod
    def playing(cls, signal: Signal, options: EmulationOptions) -> "Firmware":
        """The device that the options describe."""

    def start(self) -> None:
        """Begin to stream."""
        self.streaming = True
        self.packets_made = 0

    def gets_through(self, data: bytes, quiet_s: float) -> bool:
        """Whether it takes note of bytes that came together, this long after those before them."""
        return True

    def receive(self, byte: int) -> tuple[bytes, float]:
        """Take a byte from the host. Returns the reply, if any, and the seconds that it takes."""
        return b"", 0

    def next_packet(self) -> bytes:
        """The next packet of the stream."""
        self.packets_made += 1
        return self._packet(self.packets_made - 1)

    @abstractmethod
    def _packet(self, number: int) -> bytes: ...

    def _sample(self, number: int) -> NDArray[np.float64]:
        return np.asarray(self._signal[number % len(self._signal)])


def digitise(counts: NDArray[np.float64], rails: tuple[int, int]) -> list[int]:
    """As a converter does."""
    return [round(min(max(count, rails[0]), rails[1])) for count in counts.tolist()]


def high_pass(signal: Signal, rate: float, corner_hz: float) -> Signal:
    """A capacitor's response, to the signal as it is played: in a loop."""
    turning_hz = 1j * np.fft.rfftfreq(len(signal), 1 / rate)[:, None]
    return np.fft.irfft(np.fft.rfft(signal, axis=0) * turning_hz / (turning_hz + corner_hz), len(signal), axis=0)
