"""The data records of EDF and BDF: samples, and lists of annotations."""

import math
import re
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from streamclean.files.edf.header import Header, Signal
from streamclean.files.reader import Annotation
from streamclean.files.text import decode
from streamclean.stream import Samples

Records: TypeAlias = NDArray[np.uint8]
"""Shape (records, samples in a record, bytes in a sample)."""

_NUMBER = rb"\d{1,12}(?:[.,]\d*)?"
_ANNOTATION_LIST = re.compile(rb"([+-]%s)(?:\x15(%s)?)?\x14([^\0]*)" % (_NUMBER, _NUMBER))


def as_records(data: bytes, header: Header) -> Records:
    return np.frombuffer(data, np.uint8).reshape(len(data) // header.record_bytes, -1, header.sample_bytes)


def values(records: Records, signal: Signal) -> Samples:
    """In the signal's unit, or as stored where it has no grid."""
    stored = records[:, signal.span].reshape(-1, records.shape[2])
    padded = np.zeros((len(stored), 4), np.uint8)
    padded[:, 4 - records.shape[2] :] = stored
    digital: Samples = (padded.view("<i4")[:, 0] >> 8 * (4 - records.shape[2])).astype(np.float64)
    if (grid := signal.channel.grid) is None:
        return digital
    return (digital + (grid.physical_max / grid.step - grid.digital_max)) * grid.step


def annotations(records: Records, signals: list[Signal]) -> Iterator[tuple[float, list[Annotation]]]:
    """For each record, when it starts (NaN if it does not say) and its annotations, from the header's start."""
    for record in records:
        lists = _ANNOTATION_LIST.findall(b"\0".join(record[signal.span].tobytes() for signal in signals))
        keeps_time = bool(lists) and lists[0][2][:1] in (b"\x14", b"")
        notes = [
            Annotation(_seconds(onset), _seconds(duration), decode(text))
            for onset, duration, texts in lists
            for text in texts.split(b"\x14")
            if text
        ]
        yield _seconds(lists[0][0]) if keeps_time else math.nan, notes


def _seconds(number: bytes) -> float:
    return float(number.replace(b",", b".") or 0)
