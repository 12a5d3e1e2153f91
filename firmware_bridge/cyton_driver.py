"""Setting a Cyton up through its dongle, on each of its firmwares, and the serial driver that then reads it."""

import re
import time
from typing import ClassVar

from firmware_bridge import cyton
from firmware_bridge.connection import Connection
from firmware_bridge.driver import Driver, DriverOptions, no_answer
from firmware_bridge.errors import DeviceError, SetupError
from firmware_bridge.frames import Format

_BANNER = re.compile(rb"(OpenBCI|Failure).*?\$\$\$", re.DOTALL)
_VERSION = re.compile(rb"Firmware: v(\d+)")
_MODE_SET = re.compile(rb"(Success|Failure).*?\$\$\$", re.DOTALL)
_CHANNEL_SET = re.compile(rb"(Channel set for|Failure).*?\$\$\$", re.DOTALL)
_FAILURE = re.compile(rb"Failure.*?\$\$\$")
_RESET_TIMEOUT_S = 3
_REPLY_TIMEOUT_S = 1
_POLL_S = 0.1
"""The first dongle joins bytes until the board asks for them, which it does every 50 ms, and then they are ignored."""
_BYTE_GAP_S = 0.012
"""After a reply, which shows that the board has asked."""
_SWITCH_ON = "Set the board's power switch to PC and the dongle's switch to GPIO_6, and check the battery."


def greet(connection: Connection, setup: cyton.Setup) -> int:
    """Stop the board, restore its defaults, check that it is the one asked for, and set its mode.

    Returns the version of its firmware: 1, 2 or 3.
    """
    port = connection.path
    for _ in range(2):  # a stall on the way joins the two bytes, and the first dongle then drops both
        _send_alone(connection, b"s")  # firmware 1 ignores a reset while it streams
        banner, heard = connection.ask(b"v", _BANNER, _RESET_TIMEOUT_S)
        if heard:
            break
    if banner is None:
        raise no_answer(port, "a Cyton", len(heard), _SWITCH_ON)
    _check_reply(port, banner[0])
    has_daisy = b"On Daisy" in banner[0]
    if has_daisy and not setup.daisy:
        raise SetupError(
            f"The Cyton on {port} has a Daisy attached, and sends 16 channels at 125 Hz. "
            "Use --board daisy, with --channels 1-8 if you want only those, or take the Daisy off."
        )
    if setup.daisy and not has_daisy:
        raise SetupError(f"The Cyton on {port} has no Daisy. Use --board cyton, or seat the Daisy firmly on its pins.")
    version = int(stated[1]) if (stated := _VERSION.search(banner[0])) else 1
    _set_mode(connection, setup.mode, version)
    time.sleep(_BYTE_GAP_S)
    return version


def _set_mode(connection: Connection, mode: cyton.Mode, version: int) -> None:
    """A mode outlasts a reset, so the default is set too. To older firmware, its digit would be another command."""
    if version >= 3:
        _, heard = connection.ask(mode.command, _MODE_SET, _REPLY_TIMEOUT_S)
        _check_reply(connection.path, heard)
        if b"Success" not in heard and mode is not cyton.ACCELEROMETER:
            raise _unconfirmed(connection.path, "--board-mode")
    elif mode is not cyton.ACCELEROMETER:
        raise SetupError(
            f"The Cyton on {connection.path} has firmware {version}, which cannot read its pins. "
            "Update it to firmware 3, or leave --board-mode out."
        )


def set_channels(connection: Connection, setup: cyton.Setup, version: int) -> None:
    """Set the gain, and switch the other channels off. Raises unless the board confirms each gain."""
    if version > 1:
        replies = (connection.ask(command, _CHANNEL_SET, _REPLY_TIMEOUT_S)[1] for command in setup.gain_commands)
        check_gains(connection.path, setup, b"".join(replies))
        connection.write(setup.switch_off_command)
        return
    for command in setup.gain_commands:
        _spell_gain(connection, command)
    for byte in setup.switch_off_command:
        _send_alone(connection, bytes([byte]))


def check_gains(port: str, setup: cyton.Setup, replies: bytes) -> None:
    """Raise unless these replies, of firmware 2 or later, confirm every gain."""
    _check_reply(port, replies)
    if replies.count(b"Channel set for") < len(setup.gain_commands):
        raise _unconfirmed(port, "--gain")


def _spell_gain(connection: Connection, command: bytes) -> None:
    """Firmware 1 takes one byte at a time, and answers each."""
    channel = cyton.CHANNEL_NAMES.index(command[1]) + 1
    settings = [b"%d with %c" % setting for setting in enumerate(command[2:7])]
    echoes = [b"new channel settings", b"for channel %d" % channel, *settings, b"for channel %d" % channel, b"settings"]
    for byte, echo in zip(command, echoes, strict=True):
        if not connection.ask(bytes([byte]), re.compile(echo + rb"\r?\n"), _REPLY_TIMEOUT_S)[0]:
            raise _unconfirmed(connection.path, "--gain")
        time.sleep(_BYTE_GAP_S)


def _send_alone(connection: Connection, command: bytes) -> None:
    """A command that has no reply, unless the board is off."""
    _check_reply(connection.path, connection.ask(command, _FAILURE, _POLL_S)[1])


def _check_reply(port: str, reply: bytes) -> None:
    """Raise if the reply is a failure, which ends in $$$ like any other."""
    if b"Communications timeout" in reply:
        raise DeviceError(f"The dongle on {port} works, but the board is off or out of range. {_SWITCH_ON}")
    if b"Failure" in reply:
        text = reply[reply.index(b"Failure") :].partition(b"$")[0].decode(errors="replace")
        raise DeviceError(f"The board on {port} refused a command ({text}). Switch it off and on again.")


def _unconfirmed(port: str, flag: str) -> DeviceError:
    return DeviceError(
        f"The board on {port} did not confirm {flag}. Move it closer to its dongle, or leave {flag} out."
    )


class CytonDriver(Driver):
    """Drives the board through its dongle."""

    _daisy: ClassVar[bool] = False
    _stop_command = b"s"

    @classmethod
    def setup(cls, options: DriverOptions) -> cyton.Setup:
        """What the options ask of the board."""
        gain, mode = cyton.DEFAULT_GAIN if options.gain is None else options.gain, options.board_mode or "default"
        if gain not in cyton.GAINS:
            raise SetupError(f"A Cyton has no gain of {gain}. Choose from {', '.join(map(str, cyton.GAINS))}.")
        if mode not in cyton.MODES:
            raise SetupError(f"A Cyton has no --board-mode {mode!r}. Choose from {', '.join(cyton.MODES)}.")
        return cyton.Setup(cls._daisy, gain, options.channels or range(16), cyton.MODES[mode])

    @classmethod
    def expected_format(cls, options: DriverOptions) -> Format:
        """It follows from the options."""
        return cls.setup(options).format

    def start(self) -> Format:
        """Reset the board, set its channels and start streaming."""
        connection, setup = self._connection, self.setup(self._options)
        set_channels(connection, setup, greet(connection, setup))
        self._decoder = cyton.CytonDecoder(setup.daisy, setup.mode)
        connection.write(b"b")
        return setup.format


class DaisyDriver(CytonDriver):
    """For a Cyton with its Daisy on."""

    _daisy = True
