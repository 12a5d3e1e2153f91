"""From another program's description of its LSL stream to a layout."""

from typing import Any, NamedTuple

from streamclean.errors import InputError
from streamclean.liblsl import load_pylsl
from streamclean.stream import Layout
from streamclean.stream.channels import choose_channels

_EEG_TYPES = ("", "eeg", "eog", "exg")
# mne-lsl gives a unit as a power of ten.
_SPELLINGS = {
    "microvolts": ("microvolt", "uv", "μv", "-6"),
    "millivolts": ("millivolt", "mv", "-3"),
    "volts": ("volt", "v", "0"),
    "counts": ("count",),
}


class _Channel(NamedTuple):
    label: str
    kind: str
    unit: str


def read_layout(info: Any, channels: str | None, rate: float | None) -> tuple[Layout, list[int]]:
    """The layout, and the columns that it is made of: those in `channels`, or else all that may be EEG."""
    pylsl = load_pylsl()
    if info.channel_format() == pylsl.cf_string:
        raise InputError(f"The LSL stream {info.name()!r} holds text, as markers do. Give --lsl the EEG stream's name.")
    if not (rate or info.nominal_srate()):
        raise InputError(
            f"The LSL stream {info.name()!r} has no regular sampling rate. "
            "Choose the EEG stream; or, if this is it, give its rate with --rate."
        )
    described = _channels(info)
    labels = [channel.label for channel in described]
    if channels is None:
        columns = [index for index, channel in enumerate(described) if channel.kind in _EEG_TYPES]
        columns = columns or list(range(len(described)))
        chosen = tuple(labels[index] for index in columns)
    else:
        choice = choose_channels(channels, labels)
        columns, chosen = list(choice.indices), choice.labels
    units = {described[index].unit for index in columns}
    unit = units.pop() if len(units) == 1 else "unknown"
    double = info.channel_format() == pylsl.cf_double64
    return Layout(rate or info.nominal_srate(), chosen, unit, double_precision=double), columns


def _channels(info: Any) -> list[_Channel]:
    """Walks the description itself, which often lists fewer channels than the stream has, or none."""
    pylsl = load_pylsl()
    if info.source_id() == "openbcigui":
        unstated_unit = "microvolts"
    else:
        unstated_unit = "unknown" if info.channel_format() in (pylsl.cf_float32, pylsl.cf_double64) else "counts"
    channels = []
    element = info.desc().child("channels").child("channel")
    for number in range(1, info.channel_count() + 1):
        label, kind, unit = (element.child_value(field).strip() for field in ("label", "type", "unit"))
        known = (name for name, spellings in _SPELLINGS.items() if unit.casefold() in (name, *spellings))
        channels.append(_Channel(label or f"Ch{number}", kind.casefold(), next(known, unit or unstated_unit)))
        element = element.next_sibling("channel")
    return channels
