"""The interface between the Cleaner and a method of removing blinks."""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

from streamclean.stream import Output, Samples

Polarity: TypeAlias = Literal["auto", "positive", "negative"]


@dataclass(frozen=True)
class MethodSettings:
    """What the user chose, already checked."""

    rate: float
    labels: tuple[str, ...]
    delay_s: float | None
    """None asks for the method's own default."""
    polarity: Polarity
    blink_channels: tuple[int, ...] | None
    """None leaves the choice to the method."""


class Method(Protocol):
    """Gives each sample back once and in order, whatever the chunking, in bounded memory."""

    delay_s: float
    """The most by which the output trails the input after any call."""

    def process(self, chunk: Samples) -> Output:
        """Take C-contiguous float64 samples, which may hold NaN or infinity, without changing or keeping the array."""

    def flush(self) -> Output:
        """Give back the rest. What follows is a new segment that keeps what was learned and the sample count."""
