"""A Cyton behind its dongle, with firmware 3, 2 or 1."""

import math
from typing import ClassVar

import numpy as np

from firmware_bridge import cyton
from firmware_bridge.firmware.base import EmulationOptions, Firmware, Signal, digitise
from firmware_bridge.frames import Format

_BYTE_GAP_S = 0.01
_MODE_NAMES = {mode.command: name for name, mode in cyton.MODES.items()}


class CytonFirmware(Firmware):
    """The signal is in microvolts: 8 channels, or 16 with a Daisy.

    `aux` holds, in counts, what the sensors of the board's mode read at each sample. Without it the head nods,
    the analog pins swing, and D17 goes high for 0.1 s every 2 s.
    """

    passes_offset = True
    blink_uv = -180  # the scalp is wired to the negative inputs
    reply_while_off = b"Failure: Communications timeout - Device failed to poll Host$$$"
    _plays_daisy: ClassVar[bool] = False

    def __init__(self, signal: Signal, reset_s: float = 0.5, aux: Signal | None = None, version: int = 3) -> None:
        super().__init__(signal, cyton.PACKET_RATE_HZ)
        self.mode = cyton.ACCELEROMETER
        self._reset_s, self._aux, self._version = reset_s, aux, version
        self._daisy = signal.shape[1] == 16
        self._command = b""
        self._counter = 0
        self._restore_defaults()

    @classmethod
    def format_of(cls, options: EmulationOptions) -> Format:
        """The same on every firmware."""
        return cyton.Setup(cls._plays_daisy).format

    @classmethod
    def playing(cls, signal: Signal, options: EmulationOptions) -> Firmware:
        """With the firmware of the options."""
        return FirstCytonFirmware(signal) if options.firmware == 1 else cls(signal, version=options.firmware or 3)

    def _restore_defaults(self) -> None:
        self.gains = np.full(16, cyton.DEFAULT_GAIN)
        self.powered = np.ones(16, dtype=bool)

    def start(self) -> None:
        """Begin to stream, with the counter at 0."""
        super().start()
        self._counter = 0

    def receive(self, byte: int) -> tuple[bytes, float]:
        """Knows reset, defaults, start, stop, the modes, channel settings, and channels on and off."""
        command = self._command + bytes([byte])
        self._command = b""
        reply = b""
        if command == b"v":
            self.streaming = False
            self._restore_defaults()
            return self._banner(), self._reset_s
        if command == b"b":
            self.start()
        elif command == b"s":
            self.streaming = False
        elif command == b"d":
            self._restore_defaults()
            reply = b"updating channel settings to default$$$"
        elif command.startswith(b"/") and self._version >= 3:
            return self._set_mode(command), 0
        elif command.startswith(b"x"):
            reply = self._set_channel(command)
        elif byte in cyton.CHANNELS_OFF:
            self.powered[cyton.CHANNELS_OFF.index(byte)] = False
        elif byte in cyton.CHANNELS_ON:
            self.powered[cyton.CHANNELS_ON.index(byte)] = True
        elif command == b"0":  # every input is shorted
            self.powered[:] = False
        if reply and self.streaming:  # new settings restart the converter, and get no reply
            self._counter = 0
            return b"", 0
        return reply, 0

    def _banner(self) -> bytes:
        daisy = b"On Daisy ADS1299 Device ID: 0x3E\n" if self._daisy else b""
        version = {1: b"", 2: b"Firmware: v2.0.1\n", 3: b"Firmware: v3.1.2\n"}[self._version]
        chips = b"On Board ADS1299 Device ID: 0x3E\n%bLIS3DH Device ID: 0x33\n" % daisy
        return b"OpenBCI V3 8-16 channel\n" + chips + version + b"$$$"

    def _set_mode(self, command: bytes) -> bytes:
        if len(command) < 2:
            self._command = command
            return b""
        if command not in _MODE_NAMES:
            return b"Failure: invalid board mode value.$$$"
        self.mode = cyton.MODES[_MODE_NAMES[command]]
        return b"Success: %b$$$" % _MODE_NAMES[command].encode()

    def _set_channel(self, command: bytes) -> bytes:
        if len(command) < 9 and not command.endswith(b"X"):
            self._command = command
            return b""
        if len(command) < 9:
            return b"Failure: too few chars$$$"
        if not command.endswith(b"X"):
            return b"Failure: Err: 9th char not X$$$"
        channel = _channel_of(command)
        self.powered[channel] = command[2:3] == b"0"
        self.gains[channel] = cyton.GAINS[b"0123456".find(command[3])]
        return (b"Success: " if self._version >= 3 else b"") + b"Channel set for %d$$$" % (channel + 1)

    def _packet(self, number: int) -> bytes:
        channels = slice(8, 16) if self._daisy and self._counter % 2 == 0 else slice(0, 8)
        sample = number // 2 - 1 if self._daisy else number  # a Daisy's first is invalid, so the signal begins after it
        microvolts = self._sample(sample)[channels] if sample >= 0 else np.zeros(8)
        if not self._daisy and not microvolts.any() and self._sample(number - 1).any():
            self._counter = 0  # the recorded board restarted here
        counts = digitise(
            microvolts * (self.gains * self.powered)[channels] / cyton.microvolts_per_count(1), cyton.RAILS
        )
        # The accelerometer has a clock of its own, so its readings drift through the even and the odd packets.
        is_read = self.mode is not cyton.ACCELEROMETER or (number + number // 50) % 10 == 2
        aux = cyton.encode_aux(self.mode, self._reading(sample, number)) if is_read else cyton.NO_AUX
        self._counter += 1
        return cyton.encode_packet(self._counter - 1, counts, aux, self.mode.stop)

    def _reading(self, sample: int, packet: int) -> list[int]:
        if self._aux is not None:
            return digitise(self._aux[sample % len(self._aux)], (-(2**15), 2**15 - 1))
        time_s = packet / self.packet_rate
        if self.mode is cyton.DIGITAL:
            return [0, 0, 0, int(1 <= time_s % 2 < 1.1), 0]
        if self.mode is cyton.ANALOG:
            return [round(512 + 400 * math.sin(time_s * pin)) for pin in (1, 2, 3)]
        pitch = 0.2 * math.sin(time_s)
        return [round(g / cyton.G_PER_COUNT) for g in (0.03, math.sin(pitch), math.cos(pitch))]


class DaisyFirmware(CytonFirmware):
    """Asks for 16 channels."""

    _plays_daisy = True


class FirstCytonFirmware(CytonFirmware):
    """Firmware 1. Its dongle passes only single bytes on as commands, and does not tell that the board is off."""

    reply_while_off = b""

    def __init__(self, signal: Signal, reset_s: float = 0.5, aux: Signal | None = None) -> None:
        super().__init__(signal, reset_s, aux, version=1)

    def gets_through(self, data: bytes, quiet_s: float) -> bool:
        """Only a byte that comes alone."""
        return len(data) == 1 and quiet_s > _BYTE_GAP_S

    def receive(self, byte: int) -> tuple[bytes, float]:
        """It cannot be reset while it streams, and ends its lines with CR LF."""
        if byte == ord("v") and self.streaming:
            return b"", 0
        reply, takes_s = super().receive(byte)
        return reply.replace(b"default$$$", b"default\n").replace(b"\n", b"\r\n"), takes_s

    def _set_channel(self, command: bytes) -> bytes:
        """Answers each byte."""
        super()._set_channel(command)
        if command.endswith(b"X"):
            return b"updating channel settings\n"
        if len(command) == 1:
            return b"ready to accept new channel settings\n"
        channel = _channel_of(command) + 1
        if len(command) == 2:
            return b"load setting for channel %d\n" % channel
        done = b"done receiving settings for channel %d\n" % channel if len(command) == 8 else b""
        return b"%d with %c\n" % (len(command) - 3, command[-1]) + done


def _channel_of(command: bytes) -> int:
    return max(0, cyton.CHANNEL_NAMES.find(command[1]))
