"""From `--board` and its options to a source."""

import math
from collections.abc import Mapping

from firmware_bridge import cyton
from streamclean.errors import InputError
from streamclean.sources import brainflow_library
from streamclean.sources.brainflow import BrainFlowSource
from streamclean.sources.device import OPENBCI_BOARDS, DeviceSettings
from streamclean.sources.serial import SERIAL_BOARDS, SerialSource
from streamclean.sources.source import Source

_ALIASES = {"cyton_daisy": "daisy", "0": "cyton", "2": "daisy", "thinkgear": "mindwave"}


def board_source(
    board: str,
    *,
    port: str | None = None,
    driver: str = "auto",
    channels: str | None = None,
    rate: float | None = None,
    baud: int | None = None,
    gain: int | None = None,
    scale: float | None = None,
    board_options: Mapping[str, str] | None = None,
) -> Source:
    """Check the options and choose the driver. Touches no device: that waits for `open`.

    `scale` is in microvolts per count, and `board_options` are fields of BrainFlow's input parameters.
    """
    name = brainflow_library.plain_name(board)
    settings = DeviceSettings(_ALIASES.get(name, name), port, channels, rate, baud, gain, scale)
    _check_values(settings)
    if _choose_driver(settings, driver, bool(board_options)) == "serial":
        if board_options:
            raise InputError("--board-option is for BrainFlow, and the serial driver takes none. Leave it out.")
        return SerialSource(settings)
    if baud is not None:
        raise InputError("BrainFlow sets the port's speed itself. Leave --baud out.")
    return BrainFlowSource(settings, board_options or {})


def _check_values(settings: DeviceSettings) -> None:
    for flag, value in (("--rate", settings.rate), ("--baud", settings.baud), ("--scale", settings.scale)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{flag} is {value:g}. Give a number above 0.")
    if settings.gain is not None and settings.board not in OPENBCI_BOARDS:
        raise InputError(f"--gain is for the cyton and the daisy, not for {settings.board}. Leave it out.")
    if settings.gain is not None and settings.gain not in cyton.GAINS:
        raise InputError(f"A Cyton has no gain of {settings.gain}. Choose from {', '.join(map(str, cyton.GAINS))}.")
    if settings.scale is not None and settings.board not in set(SERIAL_BOARDS) - set(OPENBCI_BOARDS):
        raise InputError(f"--scale is for mindwave, chords and lines, not for {settings.board}. Leave it out.")
    if settings.board == "lines" and settings.rate is None:
        raise InputError("Lines of numbers do not tell their rate. Give the sketch's, as in --rate 256.")


def _choose_driver(settings: DeviceSettings, driver: str, has_board_options: bool) -> str:
    board = settings.board
    if driver not in ("auto", "brainflow", "serial"):
        raise InputError(f"There is no driver {driver!r}. Choose auto, brainflow or serial.")
    if board not in SERIAL_BOARDS:
        brainflow_library.board_id(board, also_known=SERIAL_BOARDS)
        if driver == "serial":
            raise InputError(f"The serial driver reads only {', '.join(SERIAL_BOARDS)}. Leave --driver out.")
        return "brainflow"
    if board not in OPENBCI_BOARDS:
        if driver == "brainflow":
            raise InputError(f"BrainFlow cannot read {board}. Leave --driver out.")
        return "serial"
    if driver != "auto":
        return driver
    if has_board_options:
        return "brainflow"
    return "brainflow" if settings.baud is None and brainflow_library.loads() else "serial"
