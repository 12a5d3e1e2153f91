"""What an emulated device plays: a simulated wearer or a recording, fitted to the device's rate, pins and range."""

import logging
from fractions import Fraction
from pathlib import Path

import numpy as np

from firmware_bridge import chords, cyton, thinkgear
from firmware_bridge.driver import Format
from firmware_bridge.firmware import ChordsFirmware, CytonFirmware, Firmware, LinesFirmware, ThinkGearFirmware
from streamclean import files
from streamclean.errors import InputError
from streamclean.simulate import simulate
from streamclean.stream import Samples
from streamclean.stream.units import MICROVOLTS

logger = logging.getLogger(__name__)

DEVICES = ("cyton", "daisy", "mindwave", "chords", "lines")
LOOP_S = 120
"""The simulated signal repeats after this long."""

_LINES_RATE_HZ = 256
_MINDWAVE_HIGH_PASS_HZ = 3.0
_BIOAMP_HIGH_PASS_HZ = 0.3
_BIOAMP_SPAN_UV = 1000


def make_firmware(
    device: str,
    *,
    file: Path | None = None,
    rate: float | None = None,
    channels: str | None = None,
    stream: str | None = None,
    model: str | None = None,
    poor_signal: int | None = None,
    seed: int = 0,
) -> Firmware:
    """`rate`, `channels` and `stream` say how to read the file. A lines device plays at that rate."""
    if device not in DEVICES:
        raise InputError(f"There is no emulator for {device!r}. Choose from {', '.join(DEVICES)}.")
    if model is not None and device != "chords":
        raise InputError(f"--model is for chords, not for {device}. Leave it out.")
    if poor_signal is not None and device != "mindwave":
        raise InputError(f"--poor-signal is for mindwave, not for {device}. Leave it out.")
    model = "UNO-R3" if model is None else model.upper()
    if model not in chords.MODELS:
        raise InputError(f"There is no Chords board {model!r}. Choose from {', '.join(chords.MODELS)}.")
    if file is not None:
        samples, file_rate, unit = _read(file, rate, channels, stream)
        target = _format(device, model, file_rate)
        signal = _fitted(samples * MICROVOLTS.get(unit, 1), file_rate, target)
        in_counts = unit not in MICROVOLTS
    elif channels is not None or stream is not None or (rate is not None and device != "lines"):
        raise InputError("--channels, --stream and --rate say how to read a recording. Give --file, or leave them out.")
    else:
        target = _format(device, model, rate or _LINES_RATE_HZ)
        signal, in_counts = _wearer(device, target, seed), False

    if device == "mindwave":
        return ThinkGearFirmware(signal if in_counts else _through_mindwave(signal), poor_signal or 0)
    if device == "chords":
        return ChordsFirmware(signal if in_counts else _through_bioamp(signal, target), model)
    return LinesFirmware(signal, target.rate) if device == "lines" else CytonFirmware(signal)


def _format(device: str, model: str, lines_rate: float) -> Format:
    if device == "mindwave":
        return thinkgear.FORMAT
    if device == "chords":
        return chords.MODELS[model]
    return Format(lines_rate, ("Ch1",)) if device == "lines" else cyton.Setup(daisy=device == "daisy").format


def _wearer(device: str, target: Format, seed: int) -> Samples:
    if device in ("cyton", "daisy"):
        return simulate(LOOP_S, target.rate, len(target.labels), seed=seed).samples
    blink_uv = 500 if device == "mindwave" else 180  # its filter takes away two thirds of the height
    return simulate(LOOP_S, target.rate, len(target.labels), seed=seed, blink_uv=blink_uv, offset_uv=0).samples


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


def _through_mindwave(microvolts: Samples) -> Samples:
    """The headset's high-pass is what gives its blinks two lobes."""
    form = thinkgear.FORMAT
    assert form.microvolts_per_count is not None
    assert form.rails is not None
    return np.clip(_high_pass(microvolts, form.rate, _MINDWAVE_HIGH_PASS_HZ) / form.microvolts_per_count, *form.rails)


def _through_bioamp(microvolts: Samples, target: Format) -> Samples:
    """An amplifier that rests in the middle of the converter's range."""
    assert target.rails is not None
    return (0.5 + _high_pass(microvolts, target.rate, _BIOAMP_HIGH_PASS_HZ) / _BIOAMP_SPAN_UV) * target.rails[1]


def _high_pass(samples: Samples, rate: float, corner_hz: float) -> Samples:
    """A capacitor's response, to the signal as it is played: in a loop."""
    turning_hz = 1j * np.fft.rfftfreq(len(samples), 1 / rate)[:, None]
    return np.fft.irfft(np.fft.rfft(samples, axis=0) * turning_hz / (turning_hz + corner_hz), len(samples), axis=0)
