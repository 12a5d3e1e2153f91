"""Upside Down Labs' Chords firmware, which sends every analog pin of a microcontroller."""

import re
import struct
from collections.abc import Sequence

from firmware_bridge.driver import Driver, Format, no_answer
from firmware_bridge.errors import DeviceError
from firmware_bridge.frames import COUNTER_MODULUS, Frame, PacketFramer


def _format(channels: int, rate: int, bits: int) -> Format:
    return Format(rate, tuple(f"A{pin}" for pin in range(channels)), rails=(0, 2**bits - 1), counter_step=1)


MODELS = {
    **dict.fromkeys(["UNO-R3", "UNO-CLONE", "GENUINO-UNO"], _format(6, 250, 10)),
    **dict.fromkeys(["NANO-CLASSIC", "NANO-CLONE"], _format(8, 250, 10)),
    **dict.fromkeys(["MEGA-2560-R3", "MEGA-2560-CLONE"], _format(16, 250, 10)),
    **dict.fromkeys(["RPI-PICO-RP2040", "NPG-LITE"], _format(3, 500, 12)),
    "UNO-R4": _format(6, 500, 14),
    "STM32F4-BLACK-PILL": _format(8, 500, 12),
    "STM32G4-CORE-BOARD": _format(16, 500, 12),
    "GIGA-R1": _format(6, 500, 16),
}
"""By the name with which the firmware answers WHORU."""

_START, _STOP = b"\xc7\x7c", b"\x01"
_KNOWN_NAME = re.compile(rb"(%b)\r?\n" % "|".join(MODELS).encode())
_ANY_NAME = re.compile(rb"^([A-Z][A-Z0-9]+(?:-[A-Z0-9]+)+)\r?$", re.MULTILINE)
_REPLY_TIMEOUT_S = 1.3
"""Some of the firmware waits a second for more input before it acts."""


def encode_packet(counter: int, counts: Sequence[int]) -> bytes:
    """One reading of every pin."""
    return _START + struct.pack(f">B{len(counts)}H", counter % COUNTER_MODULUS, *counts) + _STOP


class ChordsDecoder:
    """Packets do not say how many channels they hold, so the decoder must be told."""

    def __init__(self, channels: int) -> None:
        self._body = struct.Struct(f">B{channels}H")
        self._framer = PacketFramer(_START, len(_START) + self._body.size + len(_STOP), _STOP)

    def feed(self, data: bytes) -> list[Frame]:
        """Return the frames that these bytes complete."""
        frames = []
        for packet in self._framer.feed(data):
            counter, *counts = self._body.unpack_from(packet, len(_START))
            frames.append(Frame(counter, counts))
        return frames


class ChordsDriver(Driver):
    """Asks the board what it is, at each of the usual speeds unless one was given."""

    default_baud = 230400
    _stop_command = b"STOP\n"

    def start(self) -> Format:
        """Identify the board and start streaming."""
        model = self._identify()
        self._decoder = ChordsDecoder(len(MODELS[model].labels))
        self._connection.write(b"START\n")
        if not self._streams_within(2 * _REPLY_TIMEOUT_S):
            raise DeviceError(
                f"The {model} on {self._connection.path} does not send the {len(MODELS[model].labels)} channels "
                "that it should. Flash the unchanged Chords firmware."
            )
        return MODELS[model]

    def _identify(self) -> str:
        port, heard_bytes = self._connection.path, 0
        # Opening the port resets most Arduinos, which then miss the first question or two.
        for baud in [self._baud] * 4 if self._baud else [self.default_baud, 115200] * 2:
            self._connection.set_baud(baud)
            name, heard = self._connection.ask(b"WHORU\n", _KNOWN_NAME, _REPLY_TIMEOUT_S)
            if name:
                return name[1].decode()
            if name := _ANY_NAME.search(heard):
                raise DeviceError(
                    f"The board on {port} calls itself {name[1].decode()}, whose rate and channels are unknown. "
                    f"Use one of {', '.join(MODELS)}, or a sketch for --board lines."
                )
            heard_bytes += len(heard)
        raise no_answer(port, "a Chords board", heard_bytes, "Check that the board is on and has the Chords firmware.")
