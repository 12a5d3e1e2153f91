"""What the reader of every format gives."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, Self

from streamclean.errors import InputError
from streamclean.stream import Block, Layout, Samples
from streamclean.stream.units import DIMENSIONS

log = logging.getLogger("streamclean.files")

SKIPPED = "BAD_ACQ_SKIP"
"""MNE's name for a stretch of a file that holds filling instead of samples."""


@dataclass(frozen=True)
class Request:
    """What the user asked to read."""

    path: Path
    rate: float | None
    channels: str | None
    stream: str | None


class Annotation(NamedTuple):
    """An event in a recording, in seconds from the first sample."""

    onset: float
    duration: float
    text: str


class Grid(NamedTuple):
    """How EDF and BDF map a channel's integers to its values."""

    physical_min: float
    physical_max: float
    digital_min: int
    digital_max: int

    @property
    def step(self) -> float:
        return (self.physical_max - self.physical_min) / (self.digital_max - self.digital_min)


@dataclass(frozen=True)
class Channel:
    """What EDF and BDF keep of a channel besides its values."""

    label: str
    dimension: str = ""
    transducer: str = ""
    prefilter: str = ""
    grid: Grid | None = None


@dataclass(frozen=True)
class Group:
    """Channels that share a rate."""

    rate: float
    channels: tuple[Channel, ...]

    def in_unit(self, dimension: str) -> "Group":
        return Group(self.rate, tuple(replace(channel, dimension=dimension) for channel in self.channels))


@dataclass(frozen=True)
class Piece:
    """A block of EEG, and what was recorded beside it."""

    position: int
    """The number of samples before it, the lost ones included."""
    block: Block
    others: tuple[Samples, ...] = ()
    """One array for each of the reader's `others`, if they were asked for."""


class Reader(ABC):
    """An open recording. It can be read any number of times."""

    layout: Layout
    eeg: Group
    others: tuple[Group, ...] = ()
    """The channels that are not EEG."""
    start: datetime | None = None
    written_by_streamclean = False
    progress = 0.0
    """The share of the file that has been read."""

    def __init__(self, request: Request) -> None:
        self.path = request.path
        self.annotations: list[Annotation] = []
        """Complete once the last piece has been read."""

    @abstractmethod
    def pieces(self, with_others: bool = False) -> Iterator[Piece]:
        """The recording from its start, in at least one piece, none of them empty."""

    def blocks(self) -> Iterator[Block]:
        """The EEG alone."""
        return (piece.block for piece in self.pieces())

    def set_unit(self, unit: str) -> None:
        """Say what the EEG's values are in, as `Layout` spells it. They are not scaled."""
        if self.layout.unit not in (unit, "unknown"):
            log.warning(f"The file's values are in {self.layout.unit}. Calling them {unit}, as --unit says.")
        self.layout = replace(self.layout, unit=unit)
        self.eeg = self.eeg.in_unit(DIMENSIONS[unit])

    def close(self) -> None:  # noqa: B027
        """Let go of what the reader holds between readings."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _stated_rate(self, stated: float, requested: float | None) -> float:
        if requested is not None and abs(requested / stated - 1) > 1e-6:
            log.warning(f"The file gives a rate of {stated:g} Hz. Using {requested:g} Hz, as --rate says.")
        return float(requested or stated)

    def _no_eeg(self, labels: list[str]) -> InputError:
        return InputError(
            f"Nothing in {self.path} looks like EEG: it holds {', '.join(labels)}. Choose with --channels."
        )
