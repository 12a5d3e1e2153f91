"""The Cleaner: checks its input once and hands it to the chosen method."""

import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from streamclean.errors import InputError
from streamclean.methods import create_method
from streamclean.methods.method import MethodSettings, Polarity
from streamclean.stream import MAX_CHANNELS, Output

MIN_RATE_HZ, MAX_RATE_HZ = 100, 2000


class Cleaner:
    """Removes blinks from a stream of EEG, chunk by chunk.

    Args:
        rate: Samples a second, 100 to 2,000.
        channels: The channels' names, or how many there are: 1 to 64.
        method: "adaptive", or another name that `streamclean methods` lists.
        delay: The most, in seconds, by which the output may trail the input. The default method
            takes 0.1 to 1 and defaults to 0.25; other methods default to what they need.
        polarity: The sign of a blink's main lobe: "auto", "positive" or "negative".
        blink_channels: Where to look for blinks: names, or indices from 0. Found from the signal by default.
    """

    def __init__(
        self,
        rate: float,
        channels: int | Sequence[str],
        *,
        method: str = "adaptive",
        delay: float | None = None,
        polarity: Polarity = "auto",
        blink_channels: Sequence[str | int] | None = None,
    ) -> None:
        if not _is_number(rate) or not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
            raise InputError(
                f"The rate is {rate!r}, but must be a number from {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz. "
                "Give the true sampling rate, or resample the signal into that range."
            )
        if delay is not None and not (_is_number(delay) and delay > 0):
            raise InputError(f"The delay is {delay!r}, but must be a positive number of seconds, such as 0.25.")
        if polarity not in get_args(Polarity):
            raise InputError(f"The polarity is {polarity!r}. Choose auto, positive or negative.")
        labels = _labels(channels)
        picks = None if blink_channels is None else _indices(blink_channels, labels)
        self._settings = MethodSettings(float(rate), labels, None if delay is None else float(delay), polarity, picks)
        self._method = create_method(method, self._settings)
        self._dtype: type[np.floating[Any]] | None = None

    @property
    def rate(self) -> float:
        """Samples a second."""
        return self._settings.rate

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels' names."""
        return self._settings.labels

    @property
    def delay(self) -> float:
        """Seconds by which the output trails the input, at most."""
        return self._method.delay_s

    def process(self, chunk: ArrayLike) -> Output:
        """Take a chunk of shape (samples, channels), of any length, and return what is ready.

        The output is float32 for as long as the input has been, and float64 otherwise.
        """
        samples = _as_samples(chunk, len(self._settings.labels))
        if len(samples) and self._dtype is not np.float64:
            self._dtype = np.float32 if samples.dtype == np.float32 else np.float64
        return self._in_input_precision(self._method.process(np.ascontiguousarray(samples, dtype=np.float64)))

    def flush(self) -> Output:
        """Return the rest. `process` may follow, as a new segment that keeps what was learned and the count."""
        return self._in_input_precision(self._method.flush())

    def _in_input_precision(self, output: Output) -> Output:
        if self._dtype is np.float32:
            output.samples = output.samples.astype(self._dtype)
        return output


def clean(
    samples: ArrayLike,
    rate: float,
    channels: int | Sequence[str] | None = None,
    *,
    method: str = "adaptive",
    delay: float | None = None,
    polarity: Polarity = "auto",
    blink_channels: Sequence[str | int] | None = None,
) -> Output:
    """Clean a whole array of shape (samples, channels), exactly as a `Cleaner` with these options would live."""
    array = _as_numbers(samples)
    if channels is None:
        channels = array.shape[1] if array.ndim == 2 else 1
    cleaner = Cleaner(rate, channels, method=method, delay=delay, polarity=polarity, blink_channels=blink_channels)
    body, rest = cleaner.process(array), cleaner.flush()
    return Output(np.concatenate([body.samples, rest.samples]), body.blinks + rest.blinks)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _labels(channels: object) -> tuple[str, ...]:
    names = list(channels) if isinstance(channels, Iterable) and not isinstance(channels, str) else None
    if names is not None and all(isinstance(name, str) for name in names):
        count = len(names)
    elif isinstance(channels, Integral) and not isinstance(channels, bool):
        count = int(channels)
    else:
        raise InputError(f"channels is {channels!r}. Give their number, or a list of names such as ['Fp1', 'Fp2'].")
    if not 1 <= count <= MAX_CHANNELS:
        raise InputError(
            f"There are {count} channels, but 1 to {MAX_CHANNELS} can be cleaned. "
            "Choose some of them, and check that samples are in rows and channels in columns."
        )
    return tuple(map(str, names)) if names else tuple(f"Ch{number}" for number in range(1, count + 1))


def _indices(wanted: object, labels: tuple[str, ...]) -> tuple[int, ...]:
    folded = [label.casefold() for label in labels]
    indices = set()
    for item in wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]:
        if isinstance(item, str) and item.casefold() in folded:
            indices.add(folded.index(item.casefold()))
        elif isinstance(item, Integral) and not isinstance(item, bool) and 0 <= int(item) < len(labels):
            indices.add(int(item))
        else:
            raise InputError(
                f"There is no blink channel {item!r}. "
                f"Choose from {', '.join(labels)}, or give an index from 0 to {len(labels) - 1}."
            )
    if not indices:
        raise InputError("blink_channels is empty. Name at least one channel, or leave the option out.")
    return tuple(sorted(indices))


def _as_numbers(chunk: ArrayLike) -> NDArray[Any]:
    try:
        array = np.asarray(chunk)
    except ValueError:
        raise InputError("The rows of the chunk differ in length. Give one value a channel in every row.") from None
    if array.dtype.kind not in "fiu":
        raise InputError(f"The chunk holds {array.dtype} values. Convert them to real numbers first.")
    return array


def _as_samples(chunk: ArrayLike, channel_count: int) -> NDArray[Any]:
    array = _as_numbers(chunk)
    if array.ndim == 2 and array.shape[1] == channel_count:
        return array
    if array.ndim == 1 and (channel_count == 1 or array.size == 0):  # pylsl gives [] when nothing has arrived
        return array.reshape(-1, channel_count)
    transposed = array.ndim == 2 and array.shape[0] == channel_count
    raise InputError(
        f"The chunk has shape {array.shape}, but must be (samples, {channel_count}). "
        + ("Transpose it: pass chunk.T." if transposed else "Give one row a sample and one column a channel.")
    )
