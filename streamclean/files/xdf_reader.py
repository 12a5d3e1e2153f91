"""Reading XDF. pyxdf would keep every sample in memory, so they are moved to a temporary file as it reads them."""

import logging
import struct
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pyxdf

from streamclean.errors import InputError
from streamclean.files.reader import Channel, Group, Piece, Reader, Request, log
from streamclean.files.timeline import Rows, Timeline, measure_clock, plausible
from streamclean.stream import Layout, Samples, Times
from streamclean.stream.channels import choose_channels, unique
from streamclean.stream.roles import Role, is_eeg, role_of
from streamclean.stream.units import DIMENSIONS, common_unit, unit_of

_BATCH_ROWS = 8192
_MIN_EEG_RATE_HZ = 50
_DAMAGE = (OSError, ValueError, KeyError, IndexError, EOFError, RuntimeError, OverflowError, struct.error, ParseError)

_Stream = dict[str, Any]


class XdfReader(Reader):
    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self._open(request)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._spool.close()

    def pieces(self, with_others: bool = False) -> Iterator[Piece]:
        return Timeline(self.layout.rate, self._clock, None).pieces(self._rows(with_others), self.annotations)

    def _open(self, request: Request) -> None:
        self._chunk_starts: list[int] = []
        self._first_stamps: list[float] = []
        self._length = 0
        damage = _DamageLog()
        library_log = logging.getLogger("pyxdf")
        library_log.addHandler(damage)
        library_log.propagate = False
        try:
            streams = pyxdf.resolve_streams(request.path)
            chosen = _choose_stream(streams, request)
            self._id, self._width = chosen["stream_id"], 1 + chosen["channel_count"]
            markers = [stream["stream_id"] for stream in streams if _is_markers(stream)]
            loaded, header = pyxdf.load_xdf(
                request.path, [self._id, *markers], on_chunk=self._divert, dejitter_timestamps=False
            )
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(
                f"Cannot read the XDF file {self.path} ({error}). Check that it was copied whole."
            ) from None
        finally:
            library_log.removeHandler(damage)
            library_log.propagate = True
        if damage.seen:
            log.warning("The file is damaged or cut short. What could be read of it is used.")
        if not self._length:
            raise InputError(f"The stream {chosen['name']!r} in {self.path} is empty. Choose another with --stream.")
        by_id = {stream["info"]["stream_id"]: stream for stream in loaded}
        self._corrections = by_id[self._id]["time_stamps"] - self._first_stamps
        self._markers = sorted(
            (float(stamp), " ".join(map(str, values)))
            for stream in loaded
            if stream is not by_id[self._id]
            for stamp, values in zip(stream["time_stamps"], stream["time_series"], strict=True)
            if np.isfinite(plausible(stamp))
        )
        with suppress(KeyError, IndexError, TypeError, ValueError):
            self.start = datetime.fromisoformat(header["info"]["datetime"][0]).astimezone(UTC)
        self._describe(by_id[self._id]["info"], chosen["nominal_srate"], request)

    def _divert(self, values: Any, stamps: Times, header: _Stream, stream_id: int) -> tuple[Any, Times, _Stream]:
        """pyxdf keeps each chunk's first stamp only, and so shows what its clock correction adds to the chunk."""
        if stream_id != self._id or not len(stamps):
            return values, stamps, header
        self._spool.write(np.column_stack([stamps, values]).astype(np.float64).tobytes())
        self._chunk_starts.append(self._length)
        self._first_stamps.append(stamps[0])
        self._length += len(stamps)
        return values[:1].copy(), stamps[:1].copy(), header

    def _describe(self, info: _Stream, stated_rate: float, request: Request) -> None:
        described = _described_channels(info, self._width - 1)
        labels = unique(channel.get("label") or f"Ch{number}" for number, channel in enumerate(described, 1))
        likely = [index for index, channel in enumerate(described) if is_eeg(labels[index], channel.get("type", ""))]
        if request.channels is None and not likely:
            raise self._no_eeg(list(labels))
        choice = choose_channels(request.channels or ",".join(str(index + 1) for index in likely), labels)
        self._eeg = list(choice.indices)
        self._others = [index for index in range(len(labels)) if index not in self._eeg and index not in likely]
        unit, self._factors = common_unit([unit_of(described[index].get("unit", "")) for index in self._eeg])

        if not stated_rate and request.rate is None:
            raise InputError(f"The stream in {self.path} states no sampling rate. Give it, as in --rate 250.")
        rate = self._stated_rate(stated_rate or request.rate or 0, request.rate)
        self._clock = measure_clock(self._batch(0)[0])
        if self._clock is not None and abs(self._clock.period * rate - 1) > 0.05:
            measured = 1 / self._clock.period
            log.warning(f"The rate is taken to be {rate:g} Hz, but the stamps give {measured:.1f} Hz. --rate sets it.")
        self.layout = Layout(rate, choice.labels, unit)
        self.eeg = Group(rate, tuple(Channel(label, DIMENSIONS[unit]) for label in choice.labels))
        others = tuple(Channel(labels[index], described[index].get("unit", "")) for index in self._others)
        self.others = (Group(rate, others),) if others else ()

    def _batch(self, start: int) -> tuple[Times, Samples]:
        self._spool.seek(8 * self._width * start)
        rows = np.frombuffer(self._spool.read(8 * self._width * _BATCH_ROWS)).reshape(-1, self._width)
        chunks = np.searchsorted(self._chunk_starts, start + np.arange(len(rows)), side="right") - 1
        return plausible(rows[:, 0] + self._corrections[chunks]), rows[:, 1:]

    def _rows(self, with_others: bool) -> Iterator[Rows]:
        markers = self._markers[::-1]
        for start in range(0, self._length, _BATCH_ROWS):
            stamps, values = self._batch(start)
            self.progress = (start + len(values)) / self._length
            rows = Rows(values[:, self._eeg] * self._factors, stamps=stamps)
            rows.others = values[:, self._others] if with_others and self._others else None
            while markers and (markers[-1][0] <= stamps[-1] or self.progress == 1):
                stamp, text = markers.pop()
                nearest = int(np.argmin(np.nan_to_num(np.abs(stamps - stamp), nan=np.inf)))
                after_s = np.nan_to_num(stamp - stamps[nearest])
                rows.events.append((nearest + after_s * self.layout.rate, text))
            yield rows


class _DamageLog(logging.Handler):
    """pyxdf logs damage as errors, with tracebacks, and goes on."""

    seen = False

    def emit(self, record: logging.LogRecord) -> None:
        self.seen |= record.levelno >= logging.ERROR


def _is_markers(stream: _Stream) -> bool:
    return not stream["nominal_srate"] and (stream["channel_format"] == "string" or stream["type"] == "Markers")


def _choose_stream(streams: list[_Stream], request: Request) -> _Stream:
    numeric = [stream for stream in streams if stream["channel_format"] != "string" and not _is_markers(stream)]
    if request.stream is not None:
        wanted = request.stream.casefold()
        fitting = [stream for stream in numeric if (stream["name"] or "").casefold() == wanted]
        fitting = fitting or [stream for stream in numeric if str(stream["stream_id"]) == wanted]
        problem = f"has {'several streams' if fitting else 'no stream'} of numbers called {request.stream!r}"
    else:
        fast = [stream for stream in numeric if stream["nominal_srate"] >= _MIN_EEG_RATE_HZ]
        fitting = [stream for stream in fast if role_of(stream["type"] or "") is Role.EEG]
        fitting = fitting or [stream for stream in fast if role_of(stream["type"] or "") is None]
        problem = "has several streams that could be EEG" if fitting else "has no stream with the type and rate of EEG"
    if len(fitting) == 1:
        if len(numeric) > 1:
            log.info(f"Read the stream {fitting[0]['name']!r}. Of the others, only markers are kept.")
        return fitting[0]
    listing = "".join(
        f"\n  {stream['stream_id']}: {stream['name']!r}, type {stream['type']}, "
        f"{stream['channel_count']} x {stream['channel_format']} at {stream['nominal_srate']:g} Hz"
        for stream in streams
    )
    raise InputError(f"{request.path} {problem}. --stream chooses one by its name or number:{listing or ' none'}")


def _described_channels(info: _Stream, count: int) -> list[dict[str, str]]:
    """The label, type and unit of each channel, as far as the stream gives them."""
    with suppress(KeyError, IndexError, TypeError, AttributeError):
        channels = info["desc"][0]["channels"][0]["channel"]
        if len(channels) == count:
            return [
                {key: values[0].strip() for key, values in channel.items() if isinstance(values[0], str)}
                for channel in channels
            ]
    return [{}] * count
