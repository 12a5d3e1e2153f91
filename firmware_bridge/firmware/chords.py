"""A board with the Chords firmware."""

from firmware_bridge import chords
from firmware_bridge.errors import SetupError
from firmware_bridge.firmware.base import EmulationOptions, Firmware, Signal, digitise, high_pass
from firmware_bridge.frames import Format

_HIGH_PASS_HZ = 0.3
_SPAN_UV = 1000


class ChordsFirmware(Firmware):
    """The signal is in counts, with a channel for each pin. It answers to `name`, and otherwise is `model`."""

    def __init__(self, signal: Signal, model: str, name: str | None = None) -> None:
        super().__init__(signal, chords.MODELS[model].rate)
        self._rails = chords.MODELS[model].rails
        self._name = name or model
        self._line = b""

    @classmethod
    def format_of(cls, options: EmulationOptions) -> Format:
        """The model's."""
        model = chords.MODELS[_model_name(options)]
        return chords.pins_format(model.pins, model.rate, model.rails)

    @classmethod
    def amplified(cls, microvolts: Signal, form: Format) -> Signal:
        """A BioAmp, which rests in the middle of the converter's range."""
        assert form.rails is not None
        return (0.5 + high_pass(microvolts, form.rate, _HIGH_PASS_HZ) / _SPAN_UV) * form.rails[1]

    @classmethod
    def playing(cls, signal: Signal, options: EmulationOptions) -> Firmware:
        """The model of the options."""
        return cls(signal, _model_name(options))

    def receive(self, byte: int) -> tuple[bytes, float]:
        """Knows WHORU, START, STOP and STATUS."""
        if byte != ord("\n"):
            self._line = self._line[-16:] + bytes([byte])
            return b"", 0
        command, self._line = self._line.strip().upper(), b""
        if command == b"START":
            self.start()
        elif command == b"STOP":
            self.streaming = False
        elif command == b"WHORU":
            return self._name.encode() + b"\r\n", 0
        elif command == b"STATUS":
            return b"START\r\n" if self.streaming else b"STOP\r\n", 0
        return b"", 0

    def _packet(self, number: int) -> bytes:
        return chords.encode_packet(number, digitise(self._sample(number), self._rails))


def _model_name(options: EmulationOptions) -> str:
    name = "UNO-R3" if options.model is None else options.model.upper()
    if name not in chords.MODELS:
        raise SetupError(f"There is no Chords board {name!r}. Choose from {', '.join(chords.MODELS)}.")
    return name
