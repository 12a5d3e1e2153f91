"""The options that `run`, `demo` and `clean` share."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer
from typer.core import TyperCommand

from streamclean.errors import InputError

if TYPE_CHECKING:
    from streamclean.methods.method import Polarity, Removal
    from streamclean.pipeline import Options

BARE_MONITOR = ""
"""What `--monitor` holds when it is given no address."""

MethodOption = Annotated[
    str, typer.Option("--method", metavar="NAME", help="How to remove blinks; `streamclean methods` lists them.")
]
RemoveOption = Annotated[
    str,
    typer.Option(
        "--remove", metavar="[blinks|eyes]", help="eyes also removes glances and pursuit, and some slow frontal EEG."
    ),
]
DelayOption = Annotated[
    float | None,
    typer.Option(
        "--delay",
        metavar="SECONDS",
        help="The most by which the output may trail the input: 0.25 unless the method needs more.",
    ),
]
PolarityOption = Annotated[
    str, typer.Option("--polarity", metavar="[auto|positive|negative]", help="The sign of a blink's main lobe.")
]
BlinkChannelsOption = Annotated[
    str | None,
    typer.Option(
        "--blink-channels",
        metavar="LIST",
        help="Where to look for blinks; found from the signal by default. Best by name, as in Fp1,Fp2: "
        "numbers count the kept channels from 0, while those of --channels count from 1.",
    ),
]
NotchOption = Annotated[
    float | None, typer.Option("--notch", metavar="HZ", help="After cleaning, remove mains hum: 50 or 60.")
]
BandOption = Annotated[
    str | None, typer.Option("--band", metavar="LOW,HIGH", help="After cleaning, keep this band in Hz, such as 1,40.")
]
ChannelsOption = Annotated[
    str | None,
    typer.Option(
        "--channels",
        metavar="LIST",
        help="The channels to keep, by name or by number from 1. Can rename: 1=Fp1,2=Fp2.",
    ),
]
RateOption = Annotated[
    float | None, typer.Option("--rate", metavar="HZ", help="The sampling rate, where the input does not give it.")
]
StreamOption = Annotated[
    str | None, typer.Option("--stream", metavar="NAME", help="Which stream of an XDF file to use.")
]
NameOption = Annotated[
    str, typer.Option("--name", metavar="PREFIX", help="The cleaned LSL stream's name, and the start of the others'.")
]
RawOption = Annotated[bool, typer.Option("--raw/--no-raw", help="Also publish the uncleaned samples, at once.")]
PublishOption = Annotated[
    str | None,
    typer.Option("--publish", metavar="LIST", help="More LSL streams: any of aux,flags,events,bands; or none."),
]
OscOption = Annotated[
    str | None,
    typer.Option("--osc", metavar="[HOST:]PORT", help="Send blinks, gestures, band power and quality over OSC."),
]
MonitorOption = Annotated[
    str | None,
    typer.Option(
        "--monitor", metavar="[[HOST:]PORT]", help="Serve a live page and metrics, by default to this machine only."
    ),
]


class Command(TyperCommand):
    """Lets `--monitor` stand without a value, which Typer does not."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        completed = [
            f"{word}={BARE_MONITOR}" if word == "--monitor" and following.startswith("-") else word
            for word, following in pairwise([*args, "--"])
        ]
        return super().parse_args(ctx, completed)


@contextmanager
def quiet_interruption() -> Iterator[None]:
    """Ctrl-C and SIGTERM are how a live command is meant to end, even while it is still starting."""
    usual_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        signal.signal(signal.SIGTERM, usual_handler)


def cleaning_options(
    method: str,
    delay: float | None,
    polarity: str,
    blink_channels: str | None,
    notch: float | None,
    band: str | None,
    remove: str = "blinks",
) -> "Options":
    """Read the flags. What depends on the signal's rate or channels is checked when a Pipeline is made."""
    from streamclean.pipeline import Options

    if polarity not in ("auto", "positive", "negative"):
        raise InputError(f"The polarity is {polarity!r}. Choose auto, positive or negative.")
    if remove not in ("blinks", "eyes"):
        raise InputError(f"--remove is {remove!r}. Choose blinks, or eyes for glances and pursuit too.")
    return Options(
        method=method,
        delay=delay,
        polarity=cast("Polarity", polarity),
        blink_channels=None if blink_channels is None else _names_or_indices(blink_channels),
        notch_hz=notch,
        band_hz=None if band is None else _band_edges(band),
        remove=cast("Removal", remove),
    )


def extra_streams(publish: str | None) -> tuple[str, ...]:
    """Read `--publish`."""
    names = (name.strip().casefold() for name in (publish or "").split(","))
    return tuple(name for name in names if name not in ("", "none"))


def _names_or_indices(text: str) -> tuple[str | int, ...]:
    items = [item.strip() for item in text.split(",")]
    return tuple(int(item) if item.isdecimal() else item for item in items)


def _band_edges(text: str) -> tuple[float, float]:
    try:
        low_hz, high_hz = map(float, text.replace("-", ",").replace(":", ",").split(","))
    except ValueError:
        raise InputError(f"Cannot read the band {text!r}. Give its two edges in Hz, as in --band 1,40.") from None
    return low_hz, high_hz
