"""The LSL outlets: cleaned samples, raw samples, markers and telemetry."""

import hashlib
import logging
import socket
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from streamclean.errors import InputError, StreamcleanError
from streamclean.liblsl import load_pylsl
from streamclean.pipeline import Options
from streamclean.sinks.sink import Batch, Status
from streamclean.stream import Layout

logger = logging.getLogger(__name__)

TELEMETRY_UNITS = {
    "latency_p50_ms": "milliseconds",
    "latency_p99_ms": "milliseconds",
    "latency_max_ms": "milliseconds",
    "delay_ms": "milliseconds",
    "compute_ms": "milliseconds",
    "load": "fraction",
    "lost_samples": "samples",
    "blinks_per_min": "1/min",
    "bad_channels": "channels",
    "unrecorded_samples": "samples",
}
_CLEANED, _RAW, _MARKERS, _TELEMETRY = _SUFFIXES = ("", "-raw", "-markers", "-telemetry")
_BUFFER_S, _BUFFER_VALUES = 360, 2_000_000
"""The most that is kept for a consumer that does not read. Beyond it, that consumer alone loses the oldest."""
_LINGER_S = 0.5
_FIRST_RANDOM_PORT = 32768
_PORT_PATIENCE_S = 1.0


def source_ids(prefix: str) -> dict[str, str]:
    """By outlet name. The same after a restart; and many a Pi is called raspberrypi, so the machine's id counts too."""
    machine = socket.gethostname()
    with suppress(OSError, ValueError):
        machine += Path("/etc/machine-id").read_text(encoding="ascii").strip()
    tag = hashlib.sha256(f"streamclean {machine}".encode()).hexdigest()[:12]
    return {prefix + suffix: f"{prefix}{suffix}:{tag}" for suffix in _SUFFIXES}


class Outlets:
    """A sink. liblsl queues for each consumer apart, so a slow one holds up neither the service nor the others."""

    def __init__(self, prefix: str, options: Options, *, raw: bool = False) -> None:
        # liblsl finds a stream again by pasting its name between single quotes.
        if not prefix.strip() or not prefix.isprintable() or "'" in prefix:
            raise InputError(f"An LSL stream cannot be called {prefix!r}. Give --name plain text without apostrophes.")
        self._pylsl = load_pylsl()
        self._prefix, self._options, self._with_raw = prefix, options, raw
        self._outlets: dict[str, Any] = {}
        self._source = ""
        self._telemetry_at_s = 0.0

    def open(self, layout: Layout, delay_s: float) -> None:
        """Announce the streams. They then stay up, whatever becomes of the source."""
        pylsl, options = self._pylsl, self._options
        eeg = [{"label": label, "unit": layout.unit, "type": "EEG"} for label in layout.labels]
        eeg_format = pylsl.cf_double64 if layout.double_precision else pylsl.cf_float32
        cleaning = {"method": options.method, "delay": f"{delay_s:g}", "polarity": options.polarity}
        if options.notch_hz is not None:
            cleaning["notch"] = f"{options.notch_hz:g}"
        if options.band_hz is not None:
            cleaning["band"] = "{:g},{:g}".format(*options.band_hz)
        figures = [{"label": label, "unit": unit, "type": "Misc"} for label, unit in TELEMETRY_UNITS.items()]
        self._announce(_CLEANED, "EEG", layout.rate, eeg_format, eeg, cleaning)
        if self._with_raw:
            self._announce(_RAW, "EEG", layout.rate, eeg_format, eeg, {})
        self._announce(_MARKERS, "Markers", 0, pylsl.cf_string, [{"label": "event", "type": "Marker"}], cleaning)
        self._announce(_TELEMETRY, "Telemetry", 1, pylsl.cf_double64, figures, cleaning)
        self._telemetry_at_s = pylsl.local_clock()
        logger.info("Publishing over LSL: %s.", ", ".join(self._prefix + suffix for suffix in self._outlets))

    def write(self, batch: Batch) -> None:
        """Push at once."""
        if len(batch.cleaned):
            self._outlets[_CLEANED].push_chunk(batch.cleaned, batch.cleaned_stamps.tolist())
        if self._with_raw and len(batch.raw):
            self._outlets[_RAW].push_chunk(batch.raw, batch.raw_stamps.tolist())
        for event in batch.events:
            self._outlets[_MARKERS].push_sample([event.kind], event.stamp)

    def report(self, status: Status) -> None:
        """Push telemetry, but not again for a change of state just after the last."""
        self._source = status.source
        now_s = self._pylsl.local_clock()
        if self._outlets and now_s - self._telemetry_at_s > 0.5:
            self._telemetry_at_s = now_s
            figures = vars(status) | {
                "unrecorded_samples": status.recording.unrecorded_samples if status.recording else 0
            }
            self._outlets[_TELEMETRY].push_sample([figures[label] for label in TELEMETRY_UNITS], now_s)

    def close(self) -> None:
        """Give the last samples time to leave: liblsl drops what it has not sent when an outlet goes."""
        if any(outlet.have_consumers() for outlet in self._outlets.values()):
            time.sleep(_LINGER_S)
        self._outlets.clear()

    def _announce(
        self,
        suffix: str,
        kind: str,
        rate: float,
        value_format: int,
        channels: list[dict[str, str]],
        cleaning: Mapping[str, str],
    ) -> None:
        name = self._prefix + suffix
        info = self._pylsl.StreamInfo(name, kind, len(channels), rate, value_format, source_ids(self._prefix)[name])
        _append(info.desc().append_child("channels"), "channel", channels)
        _append(info.desc(), "streamclean", [{"version": version("streamclean"), "source": self._source, **cleaning}])
        buffer_s = min(_BUFFER_S, int(_BUFFER_VALUES / (max(1, rate) * len(channels))))
        try:
            self._outlets[suffix] = self._findable_outlet(info, buffer_s)
        except RuntimeError:
            raise StreamcleanError(
                f"LSL cannot open the outlet {name!r}. Close other LSL programs, and check the ports in lsl_api.cfg."
            ) from None

    def _findable_outlet(self, info: Any, buffer_s: int) -> Any:
        """Consumers that are waiting can hold all of LSL's ports, each for a moment. liblsl then takes a random
        port, where a search by address never looks.
        """
        give_up_s = time.monotonic() + _PORT_PATIENCE_S
        while True:
            outlet = self._pylsl.StreamOutlet(info, max_buffered=buffer_s)
            port = ElementTree.fromstring(outlet.get_info().as_xml()).findtext("v4service_port", "0")
            if int(port) < _FIRST_RANDOM_PORT or time.monotonic() > give_up_s:
                return outlet
            del outlet


def _append(parent: Any, tag: str, elements: Iterable[Mapping[str, str]]) -> None:
    for fields in elements:
        element = parent.append_child(tag)
        for key, value in fields.items():
            # A label or a file's name may be any bytes, and XML cannot hold them all.
            element.append_child_value(key, "".join(letter if letter.isprintable() else "?" for letter in value))
