"""The interface between the service and anything that takes its output."""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

from streamclean.stream import Flags, Layout, Samples, Times

SourceState: TypeAlias = Literal["waiting", "streaming", "stalled", "reconnecting"]
EventKind: TypeAlias = Literal["blink", "double blink", "long blink", "gap"]

BANDS_HZ = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}
"""Each from its lower edge up to, but without, its upper one. Gamma ends below the mains."""
BAND_POWER_HZ = 4


@dataclass(frozen=True)
class LiveEvent:
    """A blink, a gesture made of blinks, or a gap where samples were lost. Times are on the LSL clock."""

    kind: EventKind
    stamp: float
    """A blink's peak, the peak of a gesture's last blink, or a gap's first missing sample."""
    onset: float
    duration_s: float
    size: float = 0.0
    """The height of that peak, signed, in the input's unit."""


@dataclass(frozen=True)
class BandPower:
    """Of the cleaned samples that end at `stamp`."""

    stamp: float
    power: Samples
    """A row for each of `BANDS_HZ` and a column for each channel, in the unit squared. NaN if nothing was usable."""
    usable: Samples
    """For each channel, the share of the window that the power was taken from."""


@dataclass(slots=True)
class Batch:
    """What is new since the last batch. The cleaned samples are the raw ones, with the same stamps, a little later.

    All sinks get the same one, and none may change it. It is not frozen, as that takes several times longer to make.
    """

    raw: Samples
    raw_stamps: Times
    cleaned: Samples
    cleaned_stamps: Times
    events: tuple[LiveEvent, ...] = ()
    """Blinks and gaps."""
    flags: Flags | None = None
    """Row for row with `cleaned`."""
    aux: Samples | None = None
    """Row for row with `cleaned`, if the layout has such channels."""
    sender_stamps: Times | None = None
    """With `--clock source`: what the sender stamped on `raw`, less the bridge that it may begin with."""
    gestures: tuple[LiveEvent, ...] = ()
    bands: tuple[BandPower, ...] = ()


@dataclass(frozen=True)
class RecordingStatus:
    """How `--record` is doing."""

    directory: str
    unrecorded_samples: int
    """Samples that were published but are not in the recording, since the start."""
    trouble: str
    """Why samples are being left out now, such as "No space left on device". Empty while they reach the disk."""


@dataclass(frozen=True)
class Status:
    """How the service is doing. Latencies are NaN while no samples flow."""

    state: SourceState
    source: str
    health: tuple[str, ...]
    """A word for each channel; empty until the source has been opened."""
    latency_p50_ms: float
    latency_p99_ms: float
    latency_max_ms: float
    delay_ms: float
    compute_ms: float
    load: float
    lost_samples: int
    blinks_per_min: float
    bad_channels: int
    samples: int
    """Cleaned samples published since the start."""
    blinks: int
    """Blinks found since the start."""
    recording: RecordingStatus | None = None
    failures: tuple[str, ...] = ()
    """A line for each optional sink that raised and was dropped, with the cause."""


class Sink(Protocol):
    """Called from the service's loop, so it never blocks."""

    def open(self, layout: Layout, delay_s: float) -> None:
        """Called once, when the source first connects."""

    def write(self, batch: Batch) -> None:
        """Take samples and events. The arrays are not changed afterwards, and may be kept."""

    def report(self, status: Status) -> None:
        """Called once a second and when the state changes, also before `open`."""

    def close(self) -> None:
        """Called once at the end, whether or not `open` was."""
