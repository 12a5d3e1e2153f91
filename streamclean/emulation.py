"""What an emulated device plays: a simulated wearer or a recording, fitted to the device's rate, pins and range."""

import logging
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from firmware_bridge.devices import DEVICES, Device
from firmware_bridge.errors import SetupError
from firmware_bridge.firmware.base import EmulationOptions, Firmware
from firmware_bridge.frames import Format
from streamclean import files
from streamclean.errors import InputError
from streamclean.simulate import simulate
from streamclean.stream import Samples
from streamclean.stream.units import MICROVOLTS

logger = logging.getLogger(__name__)

LOOP_S = 120
"""The simulated signal repeats after this long."""


def make_firmware(
    device: str,
    *,
    file: Path | None = None,
    rate: float | None = None,
    channels: str | None = None,
    stream: str | None = None,
    model: str | None = None,
    poor_signal: int | None = None,
    firmware: int | None = None,
    seed: int = 0,
) -> Firmware:
    """`rate`, `channels` and `stream` say how to read the file. A device that has no rate of its own plays at that."""
    if device not in DEVICES:
        raise InputError(f"There is no emulator for {device!r}. Choose from {', '.join(DEVICES)}.")
    row, options = DEVICES[device], EmulationOptions(rate, model, poor_signal, firmware)
    _check_options(row, options)
    emulation = row.load_emulation()
    try:
        target = emulation.format_of(options)
    except SetupError as error:
        raise InputError(str(error)) from error
    if file is not None:
        samples, file_rate, unit = _read(file, rate, channels, stream)
        options = replace(options, rate=file_rate)
        target = emulation.format_of(options)
        signal = _fitted(samples * MICROVOLTS.get(unit, 1), file_rate, target)
        return emulation.playing(emulation.amplified(signal, target) if unit in MICROVOLTS else signal, options)
    if channels is not None or stream is not None or (rate is not None and "rate" not in row.emulation_options):
        raise InputError("--channels, --stream and --rate say how to read a recording. Give --file, or leave them out.")
    offset = {} if emulation.passes_offset else {"offset_uv": 0}
    wearer = simulate(LOOP_S, target.rate, len(target.labels), seed=seed, blink_uv=emulation.blink_uv, **offset)
    return emulation.playing(emulation.amplified(wearer.samples, target), options)


def _check_options(device: Device, options: EmulationOptions) -> None:
    for option, value in vars(options).items():
        if value is not None and option not in ("rate", *device.emulation_options):
            takers = ", ".join(other.name for other in DEVICES.values() if option in other.emulation_options)
            raise InputError(f"--{option.replace('_', '-')} is for {takers}, not for {device.name}. Leave it out.")


def _read(file: Path, rate: float | None, channels: str | None, stream: str | None) -> tuple[Samples, float, str]:
    with files.open_recording(file, rate=rate, channels=channels, stream=stream) as reader:
        parts = [block.samples for block in reader.blocks()]
    if not parts:
        raise InputError(f"{file} holds no samples. Choose another recording.")
    return np.nan_to_num(np.concatenate(parts), posinf=0, neginf=0), reader.layout.rate, reader.layout.unit


def _fitted(samples: Samples, rate: float, target: Format) -> Samples:
    pins = len(target.labels)
    if samples.shape[1] > pins:
        logger.info(
            f"Playing the first {pins} of the recording's {samples.shape[1]} channels; --channels picks others."
        )
    samples = samples[:, :pins]
    ratio = Fraction(target.rate / rate).limit_denominator(1000)
    if ratio != 1:
        from scipy.signal import resample_poly

        logger.info(f"Resampling the recording from {rate:g} Hz to the device's {target.rate:g} Hz.")
        level = np.median(samples, axis=0)  # the filter's ripple on a large offset would be larger than the EEG
        samples = level + resample_poly(samples - level, ratio.numerator, ratio.denominator, padtype="edge")
    return np.pad(samples, ((0, 0), (0, pins - samples.shape[1])))
