"""Readers and writers of recordings."""

import math
import zlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from numbers import Real
from os import PathLike
from pathlib import Path

import numpy as np

from streamclean.errors import InputError
from streamclean.files.reader import Annotation, Reader, Request, listed, log
from streamclean.stream import Samples, Times

_NOT_READ = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"MATLAB": "a MATLAB file. If EEGLAB saved it, end its name with .set; otherwise export it as CSV",
}


@dataclass(frozen=True, eq=False)
class Recording:
    """The EEG of a whole recording."""

    samples: Samples
    """Shape (samples, channels), as in the file: nothing stands in for lost samples."""
    rate: float
    channels: tuple[str, ...]
    unit: str
    """microvolts, millivolts, volts, counts or unknown."""
    times: Times
    """Seconds from the first sample. They jump where samples were lost."""
    start: datetime | None
    annotations: tuple[Annotation, ...]


def read(
    path: str | PathLike[str], *, rate: float | None = None, channels: str | None = None, stream: str | None = None
) -> Recording:
    """Read a recording into memory, telling its format from its content. What had to be assumed is logged.

    Args:
        path: A headset's export or any table of numbers, SD-card hex, EDF, BDF, XDF, BrainVision, FIF or SET.
        rate: Samples a second, where the file does not give it, or gives it wrongly.
        channels: The channels to keep, by name or by number from 1: "Fp1,Fp2", "1-4" or "1=Fp1,2=Fp2".
        stream: The name or number of a stream in an XDF file.
    """
    with open_recording(path, rate=rate, channels=channels, stream=stream) as reader:
        pieces = list(reader.pieces())
    layout = reader.layout
    if layout.aux:
        log.info(f"Left out, as not EEG: {listed([channel.label for channel in layout.aux])}.")
    samples = np.concatenate([piece.block.samples for piece in pieces])
    positions = np.concatenate([piece.position + np.arange(len(piece.block.samples)) for piece in pieces])
    annotations = tuple(sorted(reader.annotations))
    return Recording(
        samples, layout.rate, layout.labels, layout.unit, positions / layout.rate, reader.start, annotations
    )


def open_recording(
    path: str | PathLike[str], *, rate: float | None = None, channels: str | None = None, stream: str | None = None
) -> Reader:
    """Open a recording, to be read in blocks. The arguments are those of `read`."""
    if rate is not None and not (isinstance(rate, Real) and 0 < rate < math.inf):
        raise InputError(f"The rate is {rate!r}, but must be a positive number of samples a second, such as 250.")
    if not isinstance(channels, str | None):
        raise InputError(f"channels is {channels!r}. Give one string, such as 'Fp1,Fp2' or '1-4'.")
    return _open(Request(Path(path), rate, channels, stream))


def _open(request: Request) -> Reader:
    # Loaded late, since the service needs no reader.
    from streamclean.files.edf.header import is_edf
    from streamclean.files.edf.reader import EdfReader
    from streamclean.files.mne_reader import MneReader, find_format
    from streamclean.files.sd_card import SdCardReader, is_sd_card
    from streamclean.files.table.reader import TableReader
    from streamclean.files.text import TextFile

    start = _first_bytes(request.path)
    if _is_xdf(start):
        from streamclean.files.xdf.reader import XdfReader

        return XdfReader(request)
    if request.stream is not None:
        raise InputError(f"{request.path} is not an XDF file, so it has no streams to choose from. Leave out --stream.")
    if is_edf(start):
        return EdfReader(request)
    if found := find_format(request.path, start):
        return MneReader(request, *found)
    for magic, advice in _NOT_READ.items():
        if start.startswith(magic):
            raise InputError(f"{request.path} is {advice}.")
    text = TextFile(request.path)
    return SdCardReader(request, text) if is_sd_card(text) else TableReader(request, text)


def _is_xdf(start: bytes) -> bool:
    with suppress(zlib.error):
        start = zlib.decompressobj(wbits=zlib.MAX_WBITS | 16).decompress(start, 4)  # pyxdf takes it in gzip too
    return start.startswith(b"XDF:")


def _first_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the files in it, as in {path / '*.txt'}.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a pipe or a device, which cannot be read twice. Save it to a file first.")
        with path.open("rb") as file:
            return file.read(1024)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path and its permissions.") from None
