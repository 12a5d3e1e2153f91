"""The interface between the service and anything that takes its output."""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

from streamclean.stream import Layout, Samples, Times

SourceState: TypeAlias = Literal["waiting", "streaming", "stalled", "reconnecting"]


@dataclass(frozen=True)
class LiveEvent:
    """A blink, or a gap where samples were lost. Times are on the LSL clock."""

    kind: Literal["blink", "gap"]
    stamp: float
    """A blink's peak, or a gap's first missing sample."""
    onset: float
    duration_s: float


@dataclass(frozen=True)
class Batch:
    """What is new since the last batch. The cleaned samples are the raw ones, with the same stamps, a little later."""

    raw: Samples
    raw_stamps: Times
    cleaned: Samples
    cleaned_stamps: Times
    events: tuple[LiveEvent, ...] = ()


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


class Sink(Protocol):
    """Called from the service's loop, so it never blocks; only `open` may raise."""

    def open(self, layout: Layout, delay_s: float) -> None:
        """Called once, when the source first connects."""

    def write(self, batch: Batch) -> None:
        """Take samples and events. The arrays are not changed afterwards, and may be kept."""

    def report(self, status: Status) -> None:
        """Called once a second and when the state changes, also before `open`."""

    def close(self) -> None:
        """Called once at the end, whether or not `open` was."""
