"""Writing CSV: the time in seconds, then one column for each EEG channel."""

import csv
import io
from pathlib import Path

import numpy as np
import orjson

from streamclean.files.reader import Annotation, Piece, Reader, listed, log
from streamclean.stream import Samples


class CsvWriter:
    """Each value is written with the fewest digits that read back as the same 64-bit float."""

    keeps_others = False

    def __init__(self, path: Path, source: Reader) -> None:
        self._source = source
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow(["time", *map(_as_text, source.layout.labels)])
        self._file = path.open("wb")
        self._file.write(header.getvalue().encode())

    def write(self, position: int, samples: Samples) -> None:
        rows = np.column_stack([(position + np.arange(len(samples))) / self._source.layout.rate, samples])
        all_finite = np.isfinite(rows).all()
        if not all_finite and np.isinf(rows).any():
            self._file.write("".join(",".join(map(repr, row)) + "\n" for row in rows.tolist()).encode())
        else:  # JSON spells numbers as repr does, and orjson does it ten times as fast
            text = orjson.dumps(np.ascontiguousarray(rows).ravel(), option=orjson.OPT_SERIALIZE_NUMPY)
            letters = np.frombuffer(bytearray(text if all_finite else text.replace(b"null", b"nan")), np.uint8)[1:]
            letters[np.flatnonzero(letters == ord(","))[rows.shape[1] - 1 :: rows.shape[1]]] = letters[-1] = ord("\n")
            self._file.write(letters.data)

    def write_others(self, piece: Piece) -> None:
        """CSV has no room for them."""

    def finish(self, annotations: list[Annotation]) -> None:
        if count := len(self._source.annotations):
            log.info(f"CSV has no room for the input's annotations ({count:,}). EDF and BDF keep them.")
        if others := [channel.label for channel in self._source.layout.aux]:
            log.info(f"CSV holds the EEG alone, and leaves out {listed(others)}. EDF and BDF keep them.")
        self._file.flush()

    def close(self) -> None:
        self._file.close()


def _as_text(label: str) -> str:
    """A spreadsheet would run a label that begins like a formula."""
    label = " ".join(label.split())
    return f"'{label}" if label.startswith(("=", "+", "-", "@", "'")) else label
