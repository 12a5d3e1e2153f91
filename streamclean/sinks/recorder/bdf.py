"""A BDF+ file that is valid after every write. The EDF libraries finish a file only when it is closed."""

import math
import os
from collections import deque
from datetime import datetime
from io import FileIO

import numpy as np

from streamclean.sinks.recorder.ranges import DIGITAL_MAX, Ranges
from streamclean.stream import Layout, Samples
from streamclean.stream.units import DIMENSIONS

_RECORD_COUNT_OFFSET = 236
_ANNOTATION_BYTES = 150
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def record_length(rate: float) -> int:
    """Samples in a data record: the fewest, from 0.2 s up, whose duration the header's 8 characters state best."""
    lengths = range(math.ceil(rate / 5), math.ceil(rate) + 1)
    return min(lengths, key=lambda length: abs(length / round(length / rate, 6) - rate))


def write_all(file: FileIO, data: bytes) -> None:
    """On a disk that is filling up, one write may take only a part; the next one raises."""
    while data:
        data = data[file.write(data) :]


class GrowingBdf:
    """Appends whole data records, and only then counts them in the header."""

    def __init__(self, file: FileIO, layout: Layout, ranges: Ranges, start: datetime, note: str) -> None:
        """`note` goes into the header's recording field."""
        self._file = file
        self._ranges = ranges
        self._record_length = record_length(layout.rate)
        self._record_us = round(1e6 * self._record_length / layout.rate)
        self._record_bytes = 3 * self._record_length * len(layout.labels) + _ANNOTATION_BYTES
        self._records = 0
        self._rest: Samples = np.empty((0, len(layout.labels)))
        self._annotations: deque[tuple[float, bytes]] = deque()
        self._header = self._make_header(layout, start, note)

    @property
    def stored(self) -> int:
        """Samples that are in the file."""
        return self._records * self._record_length

    @property
    def missing(self) -> int:
        """Samples that would complete the last record."""
        return -len(self._rest) % self._record_length

    def annotate(self, onset_s: float, duration_s: float, text: str) -> None:
        """Goes into the next record with room that reaches its onset, since the file may end with any record."""
        self._annotations.append((onset_s, f"+{onset_s:.4f}\x15{duration_s:.4f}\x14{text}\x14\0".encode()))

    def append(self, samples: Samples) -> None:
        """What does not fill a record waits for the next call. NaN is stored as the lowest value."""
        samples = np.concatenate([self._rest, samples])
        count = len(samples) // self._record_length
        whole, self._rest = np.split(samples, [count * self._record_length])
        if not count:
            return
        limits = self._ranges.limits
        digital = np.rint(np.minimum(np.fmax(whole, -limits), limits) * (DIGITAL_MAX / limits)).astype("<i4")
        data = [] if self._records else [self._header]
        for number, record in enumerate(np.split(digital, count), self._records):
            data.append(record.T.copy().view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
            data.append(self._annotation_signal(number))
        self._file.seek(0, os.SEEK_END)
        write_all(self._file, b"".join(data))
        self._file.seek(_RECORD_COUNT_OFFSET)
        write_all(self._file, _field(self._records + count, 8))
        self._records += count

    def cut_torn_record(self) -> None:
        """After a failed write, leave just what the header counts."""
        self._file.truncate(len(self._header) + self._records * self._record_bytes)

    def _annotation_signal(self, record: int) -> bytes:
        signal = f"+{record * self._record_us / 1e6:.6f}\x14\x14\0".encode()
        while self._annotations:
            onset_s, annotation = self._annotations[0]
            if onset_s * 1e6 >= (record + 1) * self._record_us or len(signal) + len(annotation) >= _ANNOTATION_BYTES:
                break
            signal += annotation
            self._annotations.popleft()
        return signal.ljust(_ANNOTATION_BYTES, b"\0")

    def _make_header(self, layout: Layout, start: datetime, note: str) -> bytes:
        count, limits = len(layout.labels), self._ranges.limits
        dimensions = [DIMENSIONS.get(layout.unit, "") if in_unit else "" for in_unit in self._ranges.in_unit]

        def per_signal(channels: object, annotations: object, width: int) -> bytes:
            each = channels if isinstance(channels, list) else [channels] * count
            return b"".join(_field(value, width) for value in (*each, annotations))

        return b"".join(
            [
                b"\xffBIOSEMI",
                _field("X X X X", 80),
                _field(f"Startdate {start.day:02}-{_MONTHS[start.month - 1]}-{start.year} X X streamclean {note}", 80),
                _field(f"{start:%d.%m.%y%H.%M.%S}", 16),
                _field(256 * (count + 2), 8),
                _field("BDF+C", 44),
                _field(0, 8),
                _field(f"{self._record_us / 1e6:.6f}", 8),
                _field(count + 1, 4),
                per_signal(list(layout.labels), "BDF Annotations", 16),
                per_signal("", "", 80),
                per_signal(dimensions, "", 8),
                per_signal([f"{-limit:.7g}" for limit in limits], -1, 8),
                per_signal([f"{limit:.7g}" for limit in limits], 1, 8),
                per_signal(-DIGITAL_MAX, -DIGITAL_MAX - 1, 8),
                per_signal(DIGITAL_MAX, DIGITAL_MAX, 8),
                per_signal("", "", 80),
                per_signal(self._record_length, _ANNOTATION_BYTES // 3, 8),
                per_signal("", "", 32),
            ]
        )


def _field(value: object, width: int) -> bytes:
    printable = "".join(character if " " <= character <= "~" else "_" for character in str(value))
    return printable[:width].ljust(width).encode()
