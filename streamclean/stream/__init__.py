"""The vocabulary that all parts share."""

from streamclean.stream.blocks import DEFAULT_MONTAGE, HOP_S, MAX_CHANNELS, AuxChannel, Block, Layout, Samples, Times
from streamclean.stream.output import Blink, Flag, Flags, Output

__all__ = [
    "DEFAULT_MONTAGE",
    "HOP_S",
    "MAX_CHANNELS",
    "AuxChannel",
    "Blink",
    "Block",
    "Flag",
    "Flags",
    "Layout",
    "Output",
    "Samples",
    "Times",
]
