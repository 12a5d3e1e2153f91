"""Tells systemd that the service is ready, what it is doing, and that its loop still turns."""

import contextlib
import os
import socket

from streamclean.sinks.sink import Batch, Status
from streamclean.stream import Layout

COMPILE_ALLOWANCE_US = 3_600_000_000
"""The loop stands still while Numba compiles. A compile that is cut off starts over, so a slow Pi needs room."""
PATIENT_REPORTS = 5
"""After so many reports the loop has been seen to turn, and the compile is over even if no device has come."""


class SystemdNotifier:
    """A sink that speaks the sd_notify protocol, and does nothing outside systemd.

    Ready means that the loop runs, not that a device is there: waiting for one is normal, and a restart would not help.
    """

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        configured = os.environ.get("WATCHDOG_USEC", "")
        self._watchdog_us = int(configured) if configured.isdecimal() else 0
        self._patient_reports = PATIENT_REPORTS
        self._socket: socket.socket | None = None
        if address:
            self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
            self._socket.setblocking(False)

    def open(self, layout: Layout, delay_s: float) -> None:
        """From here on, the watchdog is as strict as the unit says."""
        self._patient_reports = 0

    def write(self, batch: Batch) -> None:
        """Samples are of no concern to systemd."""

    def report(self, status: Status) -> None:
        """Every report says everything, so that a lost datagram does no harm."""
        lines = ["READY=1", "WATCHDOG=1", f"STATUS={_one_line(status)}"]
        if self._watchdog_us:
            allowance_us = COMPILE_ALLOWANCE_US if self._patient_reports > 0 else 0
            lines.append(f"WATCHDOG_USEC={max(self._watchdog_us, allowance_us)}")
        self._patient_reports -= 1
        self._send("\n".join(lines))

    def close(self) -> None:
        """Say that the end is deliberate."""
        self._send("STOPPING=1")
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _send(self, message: str) -> None:
        if self._socket is not None:
            with contextlib.suppress(OSError):  # systemd is busy or restarting; the next report follows in a second
                self._socket.sendto(message.encode(errors="replace"), self._address)


def _one_line(status: Status) -> str:
    text = f"{status.state}: {status.source}"
    if status.state == "streaming":
        text += (
            f"; {status.blinks_per_min:.0f} blinks a minute, {status.lost_samples} samples lost, "
            f"{status.bad_channels} of {len(status.health)} channels bad"
        )
    if status.recording and status.recording.trouble:
        text += f"; not recording: {status.recording.trouble}"
    return " ".join(text.split())
