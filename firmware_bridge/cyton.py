"""OpenBCI's Cyton, with or without a Daisy: packets, commands and a serial driver."""

import re
import struct
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from firmware_bridge.connection import Connection
from firmware_bridge.driver import Driver, Format, no_answer
from firmware_bridge.errors import DeviceError, SetupError
from firmware_bridge.frames import COUNTER_MODULUS, Frame, PacketFramer

PACKET_RATE_HZ = 250
GAINS = (1, 2, 4, 6, 8, 12, 24)
DEFAULT_GAIN = 24
RAILS = (-(2**23), 2**23 - 1)
CHANNEL_NAMES = b"12345678QWERTYUI"
CHANNELS_OFF = b"12345678qwertyui"
CHANNELS_ON = b"!@#$%^&*QWERTYUI"

_START = b"\xa0"
_STOPS = range(0xC0, 0xC7)
_PACKET_BYTES = 33
_HIGH_AND_LOW = struct.Struct(">" + "bH" * 8)
_MONTAGE = "Fp1 Fp2 C3 C4 P7 P8 O1 O2 F7 F8 F3 F4 T7 T8 P3 P4"
_REPLY = re.compile(rb"(OpenBCI|Success|Failure).*?\$\$\$", re.DOTALL)
_RESET_TIMEOUT_S = 3
_REPLY_TIMEOUT_S = 0.5
_SWITCH_ON = "Set the board's power switch to PC and the dongle's switch to GPIO_6, and check the battery."


def microvolts_per_count(gain: int) -> float:
    """The packets do not carry the gain, so the host must know it."""
    return 4.5 / RAILS[1] / gain * 1e6


@dataclass(frozen=True)
class Setup:
    """How the board is to be set before it streams."""

    daisy: bool = False
    gain: int = DEFAULT_GAIN
    channels: Collection[int] = range(16)
    """Those to leave on, from 0."""

    @property
    def format(self) -> Format:
        """A Daisy needs two packets for a sample, and so has half the rate."""
        packets = 2 if self.daisy else 1
        labels = tuple(_MONTAGE.split()[: 8 * packets])
        return Format(PACKET_RATE_HZ / packets, labels, microvolts_per_count(self.gain), RAILS, counter_step=packets)

    @property
    def gain_commands(self) -> list[bytes]:
        """One command for each channel that is on, with the rest of its settings at their defaults."""
        if self.gain == DEFAULT_GAIN:
            return []
        names = [CHANNEL_NAMES[channel] for channel in range(len(self.format.labels)) if channel in self.channels]
        return [b"x%c0%d0110X" % (name, GAINS.index(self.gain)) for name in names]

    @property
    def switch_off_command(self) -> bytes:
        """Power down the other channels, so that loose inputs do not disturb the bias drive. It has no reply."""
        return bytes(
            CHANNELS_OFF[channel] for channel in range(len(self.format.labels)) if channel not in self.channels
        )


def encode_packet(counter: int, counts: Sequence[int]) -> bytes:
    """Eight channels, with the accelerometer at zero."""
    body = b"".join(count.to_bytes(3, signed=True) for count in counts)
    return _START + bytes([counter % COUNTER_MODULUS]) + body + bytes(6) + bytes([_STOPS[0]])


class CytonDecoder:
    """Gives frames of 8 channels, or of 16 with the counter of their even packet."""

    def __init__(self, daisy: bool = False) -> None:
        self._daisy = daisy
        self._framer = PacketFramer(_START, _PACKET_BYTES, _STOPS)
        self._upper_half: Frame | None = None
        self._starting = True

    def feed(self, data: bytes) -> list[Frame]:
        """Return the frames that these bytes complete."""
        frames = []
        for packet in self._framer.feed(data):
            parts = iter(_HIGH_AND_LOW.unpack_from(packet, 2))
            half = Frame(packet[1], [high << 16 | low for high, low in zip(parts, parts, strict=True)])
            if frame := self._pair(half) if self._daisy else half:
                frames.append(frame)
        return frames

    def _pair(self, half: Frame) -> Frame | None:
        """An even packet holds channels 9 to 16 and the next one channels 1 to 8. Half a sample is no sample."""
        upper, self._upper_half = self._upper_half, None if half.counter % 2 else half
        if upper is None or half.counter != upper.counter + 1:
            return None
        invalid, self._starting = self._starting and upper.counter == 0, False  # the firmware's first packet is stale
        return None if invalid else Frame(upper.counter, [*half.values, *upper.values])


def reset_board(connection: Connection, daisy: bool) -> None:
    """Stop the board, restore its defaults, and check that it is the one asked for."""
    port = connection.path
    banner, heard = connection.ask(b"v", _REPLY, _RESET_TIMEOUT_S)
    if banner is None:
        raise no_answer(port, "a Cyton", len(heard), _SWITCH_ON)
    check_reply(port, banner[0])
    has_daisy = b"On Daisy" in banner[0]
    if has_daisy and not daisy:
        raise SetupError(
            f"The Cyton on {port} has a Daisy attached, and sends 16 channels at 125 Hz. "
            "Use --board daisy, with --channels 1-8 if you want only those, or take the Daisy off."
        )
    if daisy and not has_daisy:
        raise SetupError(f"The Cyton on {port} has no Daisy. Use --board cyton, or seat the Daisy firmly on its pins.")


def check_reply(port: str, reply: bytes) -> None:
    """Raise if the reply is a failure, which ends in $$$ like any other."""
    if b"Communications timeout" in reply:
        raise DeviceError(f"The dongle on {port} works, but the board is off or out of range. {_SWITCH_ON}")
    if b"Failure" in reply:
        text = reply[reply.index(b"Failure") :].partition(b"$")[0].decode(errors="replace")
        raise DeviceError(f"The board on {port} refused a command ({text}). Switch it off and on again.")


class CytonDriver(Driver):
    """Drives the board through its dongle."""

    _stop_command = b"s"

    def __init__(self, port: str, baud: int | None = None, *, setup: Setup) -> None:
        super().__init__(port, baud)
        self._setup = setup

    def start(self) -> Format:
        """Reset the board, set its channels and start streaming."""
        connection, setup = self._connection, self._setup
        reset_board(connection, setup.daisy)
        for command in setup.gain_commands:
            _, heard = connection.ask(command, _REPLY, _REPLY_TIMEOUT_S)  # the first firmware does not reply
            check_reply(connection.path, heard)
        self._decoder = CytonDecoder(setup.daisy)
        connection.write(setup.switch_off_command + b"b")
        return setup.format
