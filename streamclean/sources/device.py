"""What both drivers do with a device's rows: count losses, choose channels, and notice silence and bunching."""

import logging
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from firmware_bridge import cyton, ports
from firmware_bridge.driver import Format
from firmware_bridge.errors import DeviceError, SetupError
from firmware_bridge.frames import COUNTER_MODULUS
from streamclean.errors import InputError
from streamclean.pipeline.counter import SampleCounter
from streamclean.sources.bunching import BunchWatch
from streamclean.sources.source import SourceUnavailable, samples_a_read
from streamclean.stream import Block, Layout, Samples
from streamclean.stream.boards import NEVER_WRAPS, Counting
from streamclean.stream.channels import choose_channels

logger = logging.getLogger(__name__)

OPENBCI_BOARDS = ("cyton", "daisy")
SILENCE_S = 3.0
"""A board that dies in mid-stream gives no error, so one that is quiet for this long counts as gone."""

_TITLES = {"cyton": "Cyton", "daisy": "Cyton+Daisy", "mindwave": "MindWave", "chords": "Chords", "lines": "Arduino"}


@dataclass(frozen=True)
class DeviceSettings:
    """The options of `board_source` that say which device to read, and how."""

    board: str
    port: str | None = None
    channels: str | None = None
    rate: float | None = None
    baud: int | None = None
    gain: int | None = None
    scale: float | None = None

    def cyton_setup(self) -> cyton.Setup:
        """For a Cyton or a Daisy. The channels that were not chosen are switched off."""
        every_channel = cyton.Setup(self.board == "daisy", self.gain or cyton.DEFAULT_GAIN)
        return replace(every_channel, channels=choose_channels(self.channels, every_channel.format.labels).indices)


class Rows(NamedTuple):
    """What a device has sent, on all of its channels."""

    samples: Samples
    counters: Sequence[float]


def layout_of(stream_format: Format, microvolts_per_count: float | None) -> Layout:
    """In microvolts where the scale is known, and in counts otherwise."""
    scale, rails = microvolts_per_count or 1.0, stream_format.rails
    return Layout(
        stream_format.rate,
        stream_format.labels,
        unit="microvolts" if microvolts_per_count else "counts",
        rails=None if rails is None else (rails[0] * scale, rails[1] * scale),
    )


class DeviceSource(ABC):
    """A `Source` for a device. A driver supplies `_start`, `_next_rows` and `close`."""

    def __init__(self, settings: DeviceSettings) -> None:
        self.poor_contact = False
        self._settings = settings
        self._port = settings.port
        self._cyton = settings.cyton_setup() if settings.board in OPENBCI_BOARDS else None
        self._title = _TITLES.get(settings.board, settings.board)
        self.description = f"{self._title} on {self._port}" if self._port else self._title
        self._bunching = BunchWatch()
        self._rate_noted = False

    @abstractmethod
    def _start(self) -> tuple[Layout, int | None]:
        """Start streaming. Returns all channels, and the step of a one-byte counter; None if it never wraps."""

    @abstractmethod
    def _next_rows(self, timeout_s: float) -> Rows | None:
        """Wait for rows, `_rows_a_read` of them if they come on time; None once the time is up."""

    @abstractmethod
    def close(self) -> None:
        """Stop the device and release it."""

    def open(self) -> Layout:
        """Connect and start streaming."""
        self.close()
        with self._closed_on_error():
            whole, step = self._start()
            choice = choose_channels(self._settings.channels, whole.labels)
        self._rate = self._true_rate(whole.rate)
        self._rows_a_read = samples_a_read(self._rate)
        self._columns = None if choice.indices == tuple(range(len(whole.labels))) else list(choice.indices)
        self._counter = SampleCounter(self._rate, Counting(COUNTER_MODULUS if step else NEVER_WRAPS, step or 1))
        self._on_ftdi = bool(self._cyton or (self._port and ports.latency_timer_ms(self._port)))
        self._waited_s = 0.0
        self._heard_at_s = self._due_s = time.monotonic()
        return replace(whole, rate=self._rate, labels=choice.labels)

    def read(self, timeout_s: float) -> list[Block]:
        """Wait for samples, and return them within `HOP_S` of the first."""
        asked_at_s = time.monotonic()
        try:
            rows = self._next_rows(timeout_s)
        except DeviceError as error:
            self.close()
            raise SourceUnavailable(str(error)) from error
        now_s = time.monotonic()
        self._waited_s += now_s - asked_at_s
        if rows is None:
            if now_s - self._heard_at_s > SILENCE_S:
                self.close()
                raise SourceUnavailable(
                    f"{self.description} has sent nothing for {SILENCE_S:g} s. "
                    "Check its power switch, its battery and its range."
                )
            return []
        samples, counters = rows
        if self._on_ftdi and (bunch := self._bunching.note(len(samples), self._rate, self._waited_s)):
            self._warn_of_bunching(bunch)
        self._waited_s, self._heard_at_s = 0.0, now_s
        if self._columns is not None:
            samples = samples.take(self._columns, axis=1)
        return self._counter.split(samples, counters, [now_s] * len(samples))

    def _find_port(self) -> str:
        """Looked for anew each time, since a device that is plugged in again may get another name."""
        self._port = self._settings.port or ports.find_port(self._settings.board)
        self.description = f"{self._title} on {self._port}"
        return self._port

    @contextmanager
    def _closed_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.close()
            if isinstance(error, DeviceError):
                raise SourceUnavailable(str(error)) from error
            if isinstance(error, SetupError):
                raise InputError(str(error)) from error
            raise

    def _true_rate(self, usual: float) -> float:
        rate = self._settings.rate or usual
        if rate != usual and not self._rate_noted:
            self._rate_noted = True
            logger.warning(
                f"{self.description} normally samples at {usual:g} Hz, and --rate does not change that. "
                f"Leave it out, unless you have set the device to {rate:g} Hz yourself."
            )
        return rate

    def _warn_of_bunching(self, bunch: int) -> None:
        logger.warning(
            f"Samples from {self.description} arrive in bunches of about {bunch}, which adds up to "
            f"{1000 * bunch / self._rate:.0f} ms of delay; none is lost. {ports.latency_timer_fix(self._port or '')}"
        )
