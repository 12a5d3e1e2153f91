"""What decoders give, and the framing that the Cyton and Chords share."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

COUNTER_MODULUS = 256
_NEAR_COUNTS = 8


class Sensor(NamedTuple):
    """A channel that is not EEG."""

    label: str
    type: str
    unit: str


@dataclass(frozen=True)
class Format:
    """What a device's frames mean."""

    rate: float
    labels: tuple[str, ...]
    microvolts_per_count: float | None = None
    rails: tuple[int, int] | None = None
    """In counts."""
    counter_step: int | None = None
    """By how much the device's one-byte counter rises from frame to frame; None if it has none."""
    aux: tuple[Sensor, ...] = ()


class Frame(NamedTuple):
    """One sample of every channel."""

    counter: int
    """The device's own, or for one that has none, a count from 1 that never wraps and skips damaged samples."""
    values: Sequence[float]
    """In the converter's counts."""
    aux: Sequence[float] = ()
    """In the units of `Format.aux`."""
    poor_contact: bool = False
    """The device itself says that it does not sit well on the head."""


class Decoder(Protocol):
    """Bytes in, frames out. Takes any bytes, and gives the same frames however they are split."""

    def feed(self, data: bytes) -> list[Frame]:
        """Return the frames that these bytes complete."""


class PacketFramer:
    """Finds packets of one size: start bytes, a counter, a body and a stop byte, with no checksum.

    Start and stop bytes also occur in the data. So a packet passes at once only if its counter is the expected one;
    any other waits for the next packet to bear it out.
    """

    def __init__(self, start: bytes, size: int, stops: Container[int]) -> None:
        self._start = start
        self._size = size
        self._stops = stops
        self._buffer = b""
        self._previous = -1

    def feed(self, data: bytes) -> list[bytes]:
        """Return the packets that these bytes complete."""
        buffer = self._buffer + data
        packets = []
        at = 0
        start, size, counter_at = self._start, self._size, len(self._start)
        while len(buffer) - at >= size:
            packet = buffer[at : at + size]
            is_next = packet[counter_at] == self._previous + 1 and packet[-1] in self._stops
            # Most packets are the next one, and hold no other start.
            if (is_next and packet.rfind(start) == 0) or (sound := self._is_packet(buffer, at)):
                packets.append(packet)
                self._previous = packet[counter_at]
                at += size
            elif sound is None:
                break
            else:
                at += 1
        self._buffer = buffer[at:]
        return packets

    def _is_packet(self, buffer: bytes, at: int) -> bool | None:
        """None if only more bytes can tell."""
        if not self._is_framed(buffer, at):
            return False
        counter_at, end = at + len(self._start), at + self._size
        counter = buffer[counter_at]
        expected = (counter - self._previous) % COUNTER_MODULUS == 1
        rivals = self._later_heads(buffer, counter_at, end)
        if expected and not rivals:
            return True
        if len(buffer) < end + self._size:
            return None
        if self._is_framed(buffer, end) and _jump_is_real(self._previous, counter, buffer[counter_at + self._size]):
            return True
        return expected and not any(self._is_framed(buffer, rival) for rival in rivals)

    def _later_heads(self, buffer: bytes, counter_at: int, end: int) -> list[int]:
        """A packet that was cut short holds the head of a later one, and may end on a stop byte by chance."""
        heads, at = [], counter_at - 1
        while (at := buffer.find(self._start, at + 1, end - 1)) >= 0:
            if 0 < (buffer[at + len(self._start)] - buffer[counter_at]) % COUNTER_MODULUS <= _NEAR_COUNTS:
                heads.append(at)
        return heads

    def _is_framed(self, buffer: bytes, at: int) -> bool:
        return buffer.startswith(self._start, at) and buffer[at + self._size - 1] in self._stops


def _jump_is_real(previous: int, counter: int, following: int) -> bool:
    """Whether an unexpected counter comes from a loss or a restart, rather than from noise, judged by the next."""
    onward = (following - counter) % COUNTER_MODULUS
    in_order = 0 < (counter - previous) % COUNTER_MODULUS < (following - previous) % COUNTER_MODULUS
    return onward == 1 or (in_order and onward <= _NEAR_COUNTS)
