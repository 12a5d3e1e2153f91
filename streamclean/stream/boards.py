"""What BrainFlow's descriptions of its boards leave out, as read from the source of its drivers."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Literal, TypeAlias

NEVER_WRAPS = 2**53

Link: TypeAlias = Literal["ble", "bluetooth", "spi"]


@dataclass(frozen=True)
class Counting:
    """How a device numbers its packets."""

    modulus: int = 256
    """The number wraps to 0 at this value."""
    step: int = 1
    """By how much it rises from packet to packet."""
    rows_a_packet: int = 1
    """How many samples share a number."""
    ganglion: bool = False
    """The hundreds tell the compression, and firmware 2 puts a packet 0 of one sample before each hundred."""


GANGLION = Counting(100, rows_a_packet=2, ganglion=True)


@dataclass(frozen=True)
class BoardFacts:
    """Of one of BrainFlow's boards."""

    counting: Counting | None = None
    """None where the packet numbers follow no rule from which losses can be counted."""
    unit: str = "microvolts"
    """Of the EEG."""
    link: Link | None = None
    """How it is connected, where that needs a part of BrainFlow that is not always compiled, or rights of its own."""
    others: tuple[tuple[str, str], ...] = ()
    """The label and the type of each row that BrainFlow calls "other"."""
    rate_command: str = ""
    """What sets its sampling rate, with {} for the rate."""
    flaw: str = ""
    """What BrainFlow does to its signal that cannot be undone."""


_MUSE = Counting(2**16, rows_a_packet=12)
_RIGHT_AUX = (("Right AUX", "Misc"),)
_PACKET_END = (("Stop byte", "Misc"), *((f"Aux byte {number}", "Misc") for number in range(1, 7)))
_ANT_NEURO = BoardFacts(Counting(NEVER_WRAPS), "volts", others=(("Trigger", "stim"),), rate_command="sampling_rate:{}")

_FACTS = {
    "synthetic": BoardFacts(Counting()),
    "cyton_daisy": BoardFacts(Counting(step=2), others=_PACKET_END),
    "cyton*": BoardFacts(Counting(), others=_PACKET_END),
    "ganglion": BoardFacts(GANGLION),
    "ganglion_native": BoardFacts(GANGLION, link="ble"),
    "ganglion_wifi": BoardFacts(others=_PACKET_END),
    "muse_s_athena": BoardFacts(link="ble"),  # its other sensors take numbers from the same series
    "muse_*_bled": BoardFacts(_MUSE, others=_RIGHT_AUX),
    "muse_*": BoardFacts(_MUSE, link="ble", others=_RIGHT_AUX),
    "ant_neuro_*": _ANT_NEURO,
    "unicorn": BoardFacts(Counting(NEVER_WRAPS), others=(("Validation", "Quality"),)),
    "freeeeg*": BoardFacts(Counting()),
    "neuropawn_knight*": BoardFacts(Counting(), others=(("Lead off P", "Quality"), ("Lead off N", "Quality"))),
    "crown": BoardFacts(others=(("Trigger", "stim"),)),
    "notion_*": BoardFacts(others=(("Trigger", "stim"),)),
    "enophone": BoardFacts(link="bluetooth"),
    "explore_*": BoardFacts(link="bluetooth", others=(("Status", "Misc"),)),
    "brainalive": BoardFacts(link="ble"),
    "aavaa_*": BoardFacts(link="ble"),
    "pieeg": BoardFacts(link="spi", flaw="gives negative values as positive, so a signal that crosses zero is folded"),
}
"""By a pattern for the board's name. The first that fits holds."""


def plain_name(board: str) -> str:
    """MUSE_2_BOARD, muse-2 and "Muse 2" are all muse_2. A number stays as it is."""
    name = board.strip().lower()
    if name.removeprefix("-").isdecimal():
        return name
    return name.replace("-", "_").replace(" ", "_").replace("_board", "")


def facts_of(board: str) -> BoardFacts:
    """By the board's name in BrainFlow."""
    name = plain_name(board)
    return next((facts for pattern, facts in _FACTS.items() if fnmatchcase(name, pattern)), BoardFacts())
