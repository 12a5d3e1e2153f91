"""Writing EDF+ and BDF+. The header needs each channel's range, so the samples wait on disk until all are known."""

import math
import os
import unicodedata
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pyedflib

from streamclean.errors import InputError, StreamcleanError
from streamclean.files.edf import NOT_EEG
from streamclean.files.edf.grid import fit_grid
from streamclean.files.edf.spool import Spool
from streamclean.files.reader import SKIPPED, Annotation, Channel, Grid, Piece, Reader, log
from streamclean.stream import Samples
from streamclean.stream.channels import unique
from streamclean.stream.roles import aux_channel, is_eeg
from streamclean.stream.units import DIMENSIONS, MICROVOLTS, unit_of

_FINE_STEP_UV = 0.1
_UNIT_WINDOW_S = 20
_USUAL_SWING_UV = 20
_MAX_FILLING_S = 2 * 3600
_LATEST_ONSET_S = 1e9
_LABEL_CHARS = 16
_ANNOTATION_BYTES = 40
_MAX_ANNOTATIONS_A_RECORD = 64
_RECORDS_AT_ONCE = 10
_UNKNOWN_START = datetime(1985, 1, 1)


@dataclass(frozen=True)
class _Signal:
    spool: Spool
    column: int
    grid: Grid
    larger_unit: str | None = None
    """Where the values have too many digits in the channel's own."""

    @property
    def dimension(self) -> str:
        return DIMENSIONS[self.larger_unit] if self.larger_unit else self.channel.dimension

    @property
    def factor(self) -> float:
        return MICROVOLTS[unit_of(self.channel.dimension)] / MICROVOLTS[self.larger_unit] if self.larger_unit else 1

    @property
    def channel(self) -> Channel:
        return self.spool.group.channels[self.column]

    @property
    def is_exact(self) -> bool:
        return self.grid == self.channel.grid or (bool(self.spool.whole_numbers[self.column]) and self.grid.step == 1)


class EdfWriter:
    keeps_others = True

    def __init__(self, path: Path, source: Reader, *, bdf: bool) -> None:
        self._path = path
        self._source = source
        self._name, self._bits = ("BDF", 24) if bdf else ("EDF", 16)
        self._eeg = Spool(source.eeg, path.parent)
        self._others = [Spool(group, path.parent) for group in source.others]
        self._rate = source.eeg.rate
        self._record_s = _record_duration_s([self._rate, *(group.rate for group in source.others)])
        self._recorded = 0
        self._skipped: list[Annotation] = []

    def write(self, position: int, samples: Samples) -> None:
        self._recorded += len(samples)
        if position - 2 * self._recorded > _MAX_FILLING_S * self._rate:
            raise InputError(
                f"{self._source.path} has hours of gaps, which {self._name} would have to fill. Write CSV, or split it."
            )
        self._skip_to(position)
        self._eeg.append(position, samples)

    def write_others(self, piece: Piece) -> None:
        for spool, values in zip(self._others, piece.others, strict=True):
            spool.append(round(piece.position * spool.group.rate / self._rate), values)

    def finish(self, annotations: list[Annotation]) -> None:
        records = math.ceil(self._eeg.length / self._per_record(self._eeg))
        self._skip_to(records * self._per_record(self._eeg))
        for spool in (self._eeg, *self._others):
            spool.fill(records * self._per_record(spool))
        eeg = self._fit_eeg()
        signals = eeg + self._fit_others()
        annotations = self._storable([*annotations, *self._skipped], records)
        kind = pyedflib.FILETYPE_BDFPLUS if self._name == "BDF" else pyedflib.FILETYPE_EDFPLUS
        handle = pyedflib.open_file_writeonly(os.fspath(self._path), kind, len(signals))
        self._check(handle)
        try:
            self._write_header(handle, signals, max(1, math.ceil(len(annotations) / records)))
            self._write_records(handle, signals, records)
            for onset, duration, text in annotations:
                self._check(
                    pyedflib.write_annotation_utf8(handle, round(onset * 1e4), round(duration * 1e4), text.encode())
                )
        finally:
            pyedflib.close_file(handle)
        try:  # closing reports no errors, but opening checks the file's size
            pyedflib.EdfReader(os.fspath(self._path), pyedflib.DO_NOT_READ_ANNOTATIONS).close()
        except OSError:
            self._check(-1)

    def close(self) -> None:
        for spool in (self._eeg, *self._others):
            spool.close()

    def _skip_to(self, position: int) -> None:
        if position > self._eeg.length:
            self._skipped.append(
                Annotation(self._eeg.length / self._rate, (position - self._eeg.length) / self._rate, SKIPPED)
            )

    def _per_record(self, spool: Spool) -> int:
        return round(spool.group.rate * self._record_s)

    def _fit(self, spool: Spool, column: int) -> _Signal | None:
        lowest, highest = np.nan_to_num([spool.lowest[column], spool.highest[column]]).tolist()
        channel = spool.group.channels[column]
        if grid := fit_grid(lowest, highest, self._bits, spool.whole_numbers[column], channel.grid):
            return _Signal(spool, column, grid)
        own = MICROVOLTS.get(unit_of(channel.dimension), math.inf)
        for unit, size in MICROVOLTS.items():
            if size > own and (grid := fit_grid(lowest * own / size, highest * own / size, self._bits, False, None)):
                log.info(f"{channel.label} is stored in {DIMENSIONS[unit]}, so that its range fits the header.")
                return _Signal(spool, column, grid, unit)
        return None

    def _fit_eeg(self) -> list[_Signal]:
        signals = []
        for column, channel in enumerate(self._eeg.group.channels):
            if (signal := self._fit(self._eeg, column)) is None:
                raise InputError(
                    f"{channel.label} has a range of over 8 digits, which {self._name} cannot hold. Write CSV."
                )
            signals.append(signal)
        if self._eeg.not_finite:
            log.warning(
                f"{self._name} cannot hold NaN or infinity. The value before stands in for {self._eeg.not_finite:,}."
            )
        unit = self._source.layout.unit
        if not any(signal.channel.dimension for signal in signals):  # MNE would take the values for volts
            unit = _likely_unit(self._eeg.read(0, min(self._eeg.length, round(_UNIT_WINDOW_S * self._rate))))
            self._eeg.group = self._eeg.group.in_unit(DIMENSIONS[unit])
            log.warning(f"The input gives no unit, and {self._name} needs one. Assumed {unit}; --unit sets another.")
        inexact = (signal for signal in signals if not signal.is_exact)
        coarsest = max(inexact, key=lambda signal: signal.grid.step / signal.factor, default=None)
        if coarsest is not None and coarsest.grid.step / coarsest.factor * MICROVOLTS.get(unit, 1) > _FINE_STEP_UV:
            low, high = coarsest.grid[:2]
            log.warning(
                f"{self._name} rounds {coarsest.channel.label}, which spans {low:g} to {high:g}, to steps of "
                f"{coarsest.grid.step:.2g} {coarsest.dimension}".rstrip()
                + (". BDF is 256 times as fine, and CSV is exact." if self._name == "EDF" else ". CSV is exact.")
            )
        return signals

    def _fit_others(self) -> list[_Signal]:
        signals, left_out = [], []
        for spool in self._others:
            fits_record = math.isclose(self._per_record(spool), spool.group.rate * self._record_s, rel_tol=1e-5)
            for column, channel in enumerate(spool.group.channels):
                signal = self._fit(spool, column) if fits_record else None
                if signal is None or (spool.whole_numbers[column] and not signal.is_exact):  # rounded codes are wrong
                    left_out.append(channel.label)
                else:
                    signals.append(signal)
        if left_out:
            remedy = " BDF has more." if self._name == "EDF" else ""
            log.warning(f"Left out {', '.join(left_out)}: {self._name} has no room for such values.{remedy}")
        return signals

    def _storable(self, annotations: list[Annotation], records: int) -> list[Annotation]:
        kept = sorted(note for note in annotations if 0 <= note.onset < _LATEST_ONSET_S and note.text)
        if len(kept) > records * _MAX_ANNOTATIONS_A_RECORD:
            raise InputError(f"{self._name} has no room for {len(kept):,} annotations in so short a file. Write CSV.")
        if dropped := len(annotations) - len(kept):
            log.warning(f"Annotations without text, or from outside the recording, were left out: {dropped}.")
        if long := sum(len(note.text.encode()) > _ANNOTATION_BYTES for note in kept):
            log.warning(f"Annotations were cut to {_ANNOTATION_BYTES} bytes: {long}.")
        return [note._replace(text=note.text.encode()[:_ANNOTATION_BYTES].decode(errors="ignore")) for note in kept]

    def _write_header(self, handle: int, signals: list[_Signal], annotations_a_record: int) -> None:
        start = self._source.start
        if start is None or not 1985 <= start.year <= 2084:
            start = _UNKNOWN_START
        self._check(pyedflib.set_startdatetime(handle, *start.timetuple()[:6]))
        self._check(pyedflib.set_starttime_subsecond(handle, 10 * start.microsecond))
        self._check(pyedflib.set_equipment(handle, b"streamclean"))
        self._check(pyedflib.set_datarecord_duration(handle, self._record_s + 1e-9))  # the library truncates
        self._check(pyedflib.set_number_of_annotation_signals(handle, annotations_a_record))
        labels = unique((_ascii(signal.channel.label) for signal in signals), _LABEL_CHARS)
        for index, (signal, label) in enumerate(zip(signals, labels, strict=True)):
            channel, grid, chosen = signal.channel, signal.grid, signal.spool is self._eeg
            if chosen and label != channel.label:
                log.warning(f"{channel.label!r} is stored as {label!r}: labels have {_LABEL_CHARS} ASCII characters.")
            for setter, value in (
                (pyedflib.set_samples_per_record, self._per_record(signal.spool)),
                (pyedflib.set_physical_minimum, grid.physical_min * (1 + 1e-12)),  # truncated too
                (pyedflib.set_physical_maximum, grid.physical_max * (1 + 1e-12)),
                (pyedflib.set_digital_minimum, grid.digital_min),
                (pyedflib.set_digital_maximum, grid.digital_max),
                (pyedflib.set_label, label.encode()),
                (
                    pyedflib.set_physical_dimension,
                    _ascii(DIMENSIONS[unit_of(signal.dimension)] or signal.dimension).encode(),
                ),
                (pyedflib.set_transducer, _ascii(_transducer(channel, chosen)).encode()),
                (pyedflib.set_prefilter, _ascii(channel.prefilter).encode()),
            ):
                self._check(setter(handle, index, value))

    def _write_records(self, handle: int, signals: list[_Signal], records: int) -> None:
        for first in range(0, records, _RECORDS_AT_ONCE):
            stop = min(first + _RECORDS_AT_ONCE, records)
            values = {
                spool: spool.read(first * self._per_record(spool), stop * self._per_record(spool))
                for spool in (self._eeg, *self._others)
            }
            digital = [_digital(values[s.spool][:, s.column] * s.factor, s.grid) for s in signals]
            for record in np.hstack([column.reshape(stop - first, -1) for column in digital]).astype(np.int32):
                self._check(pyedflib.blockwrite_digital_samples(handle, record))

    def _check(self, status: int) -> None:
        if status < 0:
            raise StreamcleanError(f"Could not write the {self._name} file in {self._path.parent}. Is the disk full?")


def _record_duration_s(rates: list[float]) -> float:
    """Whole seconds that hold whole samples, or else about a second, in the steps of 10 µs that the library takes."""
    for seconds in range(1, 11):
        if all(abs(rate * seconds - round(rate * seconds)) < 1e-6 for rate in rates):
            return seconds
    return round(round(rates[0]) / rates[0], 5)


def _transducer(channel: Channel, chosen: bool) -> str:
    if channel.transducer or (chosen and is_eeg(channel.label, channel.type)):
        return channel.transducer
    return f"{NOT_EEG} {aux_channel(channel.label, channel.type).type}"


def _likely_unit(samples: Samples) -> str:
    """EEG on its quietest live channels swings by some tens of microvolts: the unit that comes closest to that."""
    swings = np.subtract(*np.percentile(samples, [75, 25], axis=0))
    swing = float(np.quantile(swings[swings > 0], 0.25)) if swings.any() else _USUAL_SWING_UV
    return min(MICROVOLTS, key=lambda unit: abs(math.log(swing * MICROVOLTS[unit] / _USUAL_SWING_UV)))


def _digital(values: Samples, grid: Grid) -> Samples:
    steps = np.rint((values - grid.physical_min) / grid.step)
    return np.asarray(np.clip(steps + grid.digital_min, grid.digital_min, grid.digital_max))


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).replace("μ", "u")
    return "".join(letter if " " <= letter <= "~" else "_" for letter in letters if not unicodedata.combining(letter))
