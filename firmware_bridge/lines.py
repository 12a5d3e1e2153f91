"""One number a line, as any Arduino sketch can print."""

import math
import re

from firmware_bridge.driver import Driver, DriverOptions, no_answer
from firmware_bridge.errors import SetupError
from firmware_bridge.frames import Format, Frame

_NUMBER = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_MAX_LINE_BYTES = 64
_BOOT_TIMEOUT_S = 4
"""Opening the port resets most Arduinos."""


def encode_line(value: float) -> bytes:
    """As `Serial.println` prints a float."""
    return b"%.2f\r\n" % value


class LinesDecoder:
    """Once numbers have begun, a line that is neither a number nor blank counts as one lost sample."""

    def __init__(self) -> None:
        self._unfinished = b""
        self._counter = 0
        self._first_line = True

    def feed(self, data: bytes) -> list[Frame]:
        """Return the frames that these bytes complete."""
        *lines, unfinished = (self._unfinished + data).split(b"\n")
        self._unfinished = unfinished[: _MAX_LINE_BYTES + 1]
        if lines and self._first_line:  # it may have begun before we listened
            lines, self._first_line = lines[1:], False
        frames = []
        for line in lines:
            text = line.strip() if len(line) <= _MAX_LINE_BYTES else b"too long"
            if _NUMBER.fullmatch(text) and math.isfinite(value := float(text)):
                self._counter += 1
                frames.append(Frame(self._counter, (value,)))
            elif text and self._counter:
                self._counter += 1
        return frames


class LinesDriver(Driver):
    """Only listens. The lines do not tell their rate, so it must be given."""

    @classmethod
    def expected_format(cls, options: DriverOptions) -> Format:
        """One channel, at the given rate."""
        if options.rate is None:
            raise SetupError("Lines of numbers do not tell their rate. Give the sketch's, as in --rate 256.")
        return Format(options.rate, ("Ch1",))

    def start(self) -> Format:
        """Wait for the first number."""
        self._decoder = LinesDecoder()
        if not self._streams_within(_BOOT_TIMEOUT_S):
            remedy = "Check that the board is on, and that its sketch prints one number a line."
            raise no_answer(self._connection.path, "a sketch that prints one number a line", self._heard_bytes, remedy)
        return self.expected_format(self._options)
