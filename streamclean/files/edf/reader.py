"""Reading EDF and BDF. edfio would load a file whole, so it is handed the header and some data records at a time."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime
from itertools import pairwise

import edfio
import numpy as np

from streamclean.errors import InputError
from streamclean.files.reader import SKIPPED, Annotation, Channel, Grid, Group, Piece, Reader, Request, log
from streamclean.files.timeline import MAX_GAP_S
from streamclean.stream import Block, Layout, Samples
from streamclean.stream.channels import choose_channels, unique
from streamclean.stream.roles import is_eeg
from streamclean.stream.units import DIMENSIONS, MICROVOLTS, common_unit, unit_of

NOT_EEG = "auxiliary"
"""In the transducer field of the channels that we carry over, so that they are not taken for EEG when read again."""
_SLICE_BYTES = 1 << 20
_DAY_S = 86_400

_File = edfio.Edf | edfio.Bdf
_Signal = edfio.EdfSignal | edfio.BdfSignal


class EdfReader(Reader):
    def __init__(self, request: Request) -> None:
        super().__init__(request)
        with self._explaining_damage():
            self._read_header()
            first = self._slice(0, 1)
            self._record_s = first.data_record_duration
            self.written_by_streamclean = "streamclean" in first.local_recording_identification
            self._choose(list(first.signals), request)
            with suppress(ValueError):  # an anonymised or malformed date
                self.start = datetime.combine(first.startdate, first.starttime)
            self._onsets = self._scan(first)

    def pieces(self, with_others: bool = False) -> Iterator[Piece]:
        end = None
        for first, stop, position in self._onsets:
            with self._explaining_damage():
                signals = self._slice(first, stop).signals
                eeg = np.column_stack([signals[index].data for index in self._eeg]) * self._factors
                groups = self._others if with_others else []
                others = [np.column_stack([signals[index].data for index in group]) for group in groups]
            self.progress = stop / self._records
            for start, finish in self._recorded(position, len(eeg)):
                lost = 0 if end is None else position + start - end
                parts = tuple(_same_span(other, start, finish, len(eeg)) for other in others)
                yield Piece(position + start, Block(eeg[start:finish], lost), parts)
                end = position + finish
        if end is None:
            raise InputError(f"All of {self.path} is marked {SKIPPED}, so it holds no samples.")

    @contextmanager
    def _explaining_damage(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (ValueError, IndexError, ArithmeticError, UnboundLocalError) as error:
            raise InputError(f"{self.path} is a damaged EDF or BDF file ({error}). Export it again.") from None

    def _read_header(self) -> None:
        with self.path.open("rb") as file:
            fixed = file.read(256)
            count = int(fixed[252:256])
            self._header = fixed + file.read(256 * max(0, count))
        if int(fixed[184:192]) != len(self._header):
            raise ValueError("its header has not the size that it states")
        self._is_bdf = fixed[0] == 0xFF
        lengths = self._header[256 + 216 * count :]
        self._record_bytes = (2 + self._is_bdf) * sum(int(lengths[8 * index : 8 * index + 8]) for index in range(count))
        stored, rest = divmod(self.path.stat().st_size - len(self._header), self._record_bytes)
        stated = int(fixed[236:244])
        self._records = stored
        if stored < 1:
            raise InputError(f"{self.path} has a header but no samples. Check that the recording was saved.")
        if rest or stated not in (stored, -1):
            log.warning(f"The header counts {stated} data records, but the file holds {stored} whole ones. Read those.")

    def _slice(self, first: int, stop: int) -> _File:
        with self.path.open("rb") as file:
            file.seek(len(self._header) + first * self._record_bytes)
            records = file.read((stop - first) * self._record_bytes)
        data = self._header[:236] + f"{stop - first:<8}".encode() + self._header[244:] + records
        if self._is_bdf:
            return edfio.read_bdf(data, header_encoding="latin-1")
        return edfio.read_edf(data, lazy_load_data=False, header_encoding="latin-1")

    def _choose(self, signals: list[_Signal], request: Request) -> None:
        labels = unique(signal.label.strip() or f"Ch{number}" for number, signal in enumerate(signals, 1))
        likely = _likely_eeg(signals)
        if request.channels is None and not likely:
            raise self._no_eeg(list(labels) or ["annotations only"])
        choice = choose_channels(request.channels or ",".join(str(index + 1) for index in likely), labels)
        self._eeg = choice.indices
        rates = {signals[index].sampling_frequency for index in self._eeg}
        if len(rates) > 1:
            listed = " and ".join(f"{rate:g}" for rate in sorted(rates))
            raise InputError(f"The chosen channels run at {listed} Hz. Choose channels that share one rate.")
        self._file_rate = rates.pop()
        rate = self._stated_rate(self._file_rate, request.rate)
        unit, self._factors = common_unit([unit_of(signals[index].physical_dimension) for index in self._eeg])
        channels = []
        for index, label, factor in zip(self._eeg, choice.labels, self._factors, strict=True):
            channels.append(_channel(signals[index], label, DIMENSIONS[unit] if factor != 1 else None))
        self.layout = Layout(rate, choice.labels, unit)
        self.eeg = Group(rate, tuple(channels))

        by_rate: dict[float, list[int]] = {}
        for index, signal in enumerate(signals):
            if index not in self._eeg and index not in likely:
                by_rate.setdefault(signal.sampling_frequency * rate / self._file_rate, []).append(index)
        self._others = list(by_rate.values())
        self.others = tuple(
            Group(rate, tuple(_channel(signals[index], labels[index]) for index in group))
            for rate, group in by_rate.items()
        )

    def _scan(self, first: _File) -> list[tuple[int, int, int]]:
        """Gather the annotations, and cut the records into unbroken slices: first, stop, and position in samples."""
        edges = [*range(0, self._records, math.ceil(_SLICE_BYTES / self._record_bytes)), self._records]
        per_record = round(self._file_rate * self._record_s)
        self._skipped: list[tuple[int, int]] = []
        if first.reserved[3:4] != "+":
            return [(start, stop, start * per_record) for start, stop in pairwise(edges)]
        slices: list[tuple[int, int, int]] = []
        pending = list(pairwise(edges))[::-1]
        end_s, position = 0.0, 0
        while pending:
            start, stop = pending.pop()
            part = self._slice(start, stop)
            may_pause = first.reserved[4:5] == "D"
            if may_pause and not part.is_continuous:
                pending += [((start + stop) // 2, stop), (start, (start + stop) // 2)]
                continue
            pause_s = (_seconds(part) - _seconds(first) - end_s + 1) % _DAY_S - 1 if may_pause else 0
            if pause_s > MAX_GAP_S:
                raise InputError(f"{self.path} pauses for over an hour after {end_s:g} s. Split it there.")
            position += max(0, round(pause_s * self._file_rate))
            slices.append((start, stop, position))
            for note in part.annotations:
                self._keep(position + note.onset * self._file_rate, (note.duration or 0) * self._file_rate, note.text)
            end_s += pause_s + (stop - start) * self._record_s
            position += (stop - start) * per_record
        self._skipped.sort()
        return slices

    def _keep(self, onset: float, length: float, text: str) -> None:
        """An annotation, measured in samples."""
        if text == SKIPPED and length:
            self._skipped.append((round(onset), round(onset + length)))
        else:
            self.annotations.append(
                Annotation(round(onset / self.layout.rate, 6), round(length / self.layout.rate, 6), text)
            )

    def _recorded(self, position: int, length: int) -> Iterator[tuple[int, int]]:
        """The spans of a slice that are not filling."""
        start = 0
        for first, stop in self._skipped:
            if first - position < length and stop - position > start:
                if first - position > start:
                    yield start, first - position
                start = stop - position
        if start < length:
            yield start, length


def _likely_eeg(signals: list[_Signal]) -> list[int]:
    """The signals that are not named as something else, in a voltage if any are, at the rate that most of them have."""
    likely = [
        index for index, signal in enumerate(signals) if is_eeg(signal.label) and signal.transducer_type != NOT_EEG
    ]
    likely = [index for index in likely if unit_of(signals[index].physical_dimension) in MICROVOLTS] or likely
    rates = Counter(signals[index].sampling_frequency for index in likely)
    rate = max(rates, key=lambda rate: (rates[rate], rate), default=None)
    return [index for index in likely if signals[index].sampling_frequency == rate]


def _channel(signal: _Signal, label: str, converted_to: str | None = None) -> Channel:
    grid = Grid(signal.physical_min, signal.physical_max, signal.digital_min, signal.digital_max)
    if grid.physical_min == grid.physical_max or grid.digital_min == grid.digital_max:
        raise ValueError(f"{label} has no range, so its values cannot be scaled")
    dimension = converted_to or signal.physical_dimension
    return Channel(label, dimension, signal.transducer_type, signal.prefiltering, None if converted_to else grid)


def _seconds(part: _File) -> float:
    """The time of day of a slice's first record."""
    return (datetime.combine(date.min, part.starttime) - datetime.min).total_seconds()


def _same_span(values: Samples, start: int, stop: int, eeg_length: int) -> Samples:
    return values[round(start * len(values) / eeg_length) : round(stop * len(values) / eeg_length)]
