"""`streamclean run`."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from firmware_bridge.devices import DEVICES
from streamclean.cli import options as shared
from streamclean.errors import InputError
from streamclean.service import DOUBLE_BLINK_S, LONG_BLINK_S

if TYPE_CHECKING:
    from streamclean.sources.source import Source

_OPTIONS_OF_SOURCE = {
    "board": ("port", "driver", "baud", "gain", "scale", "board_mode", "board_option"),
    "lsl": ("clock",),
    "file": ("stream",),
}


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def run(
    context: typer.Context,
    board: Annotated[
        str | None, _option("--board", "NAME", f"Read {', '.join(DEVICES)}, or any BrainFlow board.")
    ] = None,
    lsl: Annotated[
        str | None, _option("--lsl", "NAME", "Read an LSL stream, by its name, NAME@HOST, source_id or type.")
    ] = None,
    file: Annotated[Path | None, _option("--file", "RECORDING", "Replay a recording in real time.")] = None,
    port: Annotated[
        str | None, _option("--port", "PATH", "The board's serial port. Found by its USB id if only one fits.")
    ] = None,
    driver: Annotated[
        str | None, _option("--driver", "[auto|brainflow|serial]", "auto, the default, takes BrainFlow if it loads.")
    ] = None,
    channels: shared.ChannelsOption = None,
    rate: shared.RateOption = None,
    baud: Annotated[int | None, _option("--baud", "N", "The serial port's speed, if not the device's usual.")] = None,
    gain: Annotated[int | None, _option("--gain", "N", "A Cyton's gain: 1, 2, 4, 6, 8, 12, or the usual 24.")] = None,
    scale: Annotated[
        float | None, _option("--scale", "UV_PER_COUNT", "Turns the counts of mindwave, chords or lines into uV.")
    ] = None,
    board_mode: Annotated[
        str | None,
        _option(
            "--board-mode",
            "[default|analog|digital]",
            "What a Cyton sends beside the EEG: its accelerometer, the pins A5-A7, or the pins D11-D13, D17, D18.",
        ),
    ] = None,
    board_option: Annotated[
        list[str] | None, _option("--board-option", "KEY=VALUE", "An input parameter of BrainFlow. May be repeated.")
    ] = None,
    clock: Annotated[
        str | None,
        _option("--clock", "[local|source]", "source keeps an LSL sender's stamps, for markers that are on its clock."),
    ] = None,
    stream: shared.StreamOption = None,
    method: shared.MethodOption = "adaptive",
    remove: shared.RemoveOption = "blinks",
    delay: shared.DelayOption = None,
    polarity: shared.PolarityOption = "auto",
    blink_channels: shared.BlinkChannelsOption = None,
    notch: shared.NotchOption = None,
    band: shared.BandOption = None,
    name: shared.NameOption = "streamclean",
    type: Annotated[str, _option("--type", "TYPE", "The cleaned stream's LSL type.")] = "EEG",
    raw: shared.RawOption = False,
    raw_type: Annotated[str, _option("--raw-type", "TYPE", "The raw stream's LSL type.")] = "EEG",
    publish: shared.PublishOption = None,
    osc: shared.OscOption = None,
    osc_samples: Annotated[
        bool, typer.Option("--osc-samples/--no-osc-samples", help="Send every cleaned sample over OSC too.")
    ] = False,
    double_blink: Annotated[
        float,
        _option("--double-blink", "SECONDS", "Two blinks that peak within this time are a double blink."),
    ] = DOUBLE_BLINK_S,
    long_blink: Annotated[
        float, _option("--long-blink", "SECONDS", "A blink that lasts this long is a long blink.")
    ] = LONG_BLINK_S,
    local: Annotated[bool, typer.Option("--local/--no-local", help="Keep LSL's discovery on this machine.")] = False,
    record: Annotated[
        Path | None, _option("--record", "DIR", "Keep the raw and the cleaned signal and the events in this folder.")
    ] = None,
    monitor: shared.MonitorOption = None,
    monitor_token: Annotated[
        str | None,
        _option("--monitor-token", "TOKEN", "What viewers must show. Better kept in --config: ps shows flags to all."),
    ] = None,
    duration: Annotated[
        float | None, _option("--duration", "SECONDS", "Stop this long after the first sample, or if none comes.")
    ] = None,
    config: Annotated[
        Path | None, _option("--config", "FILE.toml", "Take any of these options from a file. Flags override it.")
    ] = None,
) -> None:
    """Clean a board, an LSL stream or a recording live, and publish it over LSL."""
    flags = {key: value for key, value in locals().items() if key in context.params}
    with shared.quiet_interruption():
        _run(_merged(flags, context, config))


def _merged(flags: dict[str, Any], context: typer.Context, config: Path | None) -> dict[str, Any]:
    """A source named by a flag replaces the file's, and the options that only that one takes."""
    if config is None:
        return flags
    from streamclean.cli.config import read_config

    stored = read_config(config)
    given = {key for key in flags if getattr(context.get_parameter_source(key), "name", None) == "COMMANDLINE"}
    if not given.isdisjoint(_OPTIONS_OF_SOURCE):
        given.update(key for kind, own in _OPTIONS_OF_SOURCE.items() if kind not in given for key in (kind, *own))
    return flags | {key: value for key, value in stored.items() if key not in given}


def _run(settings: dict[str, Any]) -> None:
    kind = _source_kind(settings)
    from streamclean.liblsl import load_pylsl
    from streamclean.service.launch import Outputs, serve
    from streamclean.service.stamped import Features
    from streamclean.sinks.outlets import Publication

    options = shared.cleaning_options(
        *(settings[key] for key in ("method", "delay", "polarity", "blink_channels", "notch", "band", "remove"))
    )
    if settings["osc_samples"] and settings["osc"] is None:
        raise InputError("--osc-samples needs a receiver. Give --osc HOST:PORT too.")
    lsl = Publication(
        settings["name"],
        settings["raw"],
        shared.extra_streams(settings["publish"]),
        settings["type"],
        settings["raw_type"],
    )
    outputs = Outputs(lsl, *(settings[key] for key in ("record", "monitor", "monitor_token", "osc", "osc_samples")))
    features = Features(double_blink_s=settings["double_blink"], long_blink_s=settings["long_blink"])
    load_pylsl(settings["local"])
    duration_s = math.inf if settings["duration"] is None else settings["duration"]
    with ExitStack() as files:
        serve(
            _source(kind, settings, files), options, outputs, say=typer.echo, duration_s=duration_s, features=features
        )


def _source_kind(settings: dict[str, Any]) -> str:
    chosen = [kind for kind in _OPTIONS_OF_SOURCE if settings[kind] is not None]
    if not chosen:
        raise InputError("There is no source. Give --board, --lsl or --file; or, without hardware, `streamclean demo`.")
    if len(chosen) > 1:
        raise InputError(f"{' and '.join(f'--{kind}' for kind in chosen)} each name a source. Give only one.")
    if not str(settings[chosen[0]]).strip():
        raise InputError(f"--{chosen[0]} is empty. Give it a name.")
    if settings["clock"] == "local":  # which is where every source is stamped anyway
        settings = settings | {"clock": None}
    elif settings["clock"] not in (None, "source"):
        raise InputError(f"--clock is {settings['clock']!r}. Choose local, or source to keep the sender's stamps.")
    for kind, own in _OPTIONS_OF_SOURCE.items():
        if kind not in chosen and (stray := [key for key in own if settings[key] not in (None, [])]):
            raise InputError(f"--{stray[0].replace('_', '-')} goes with --{kind}, not --{chosen[0]}. Leave it out.")
    if settings["rate"] is not None and not 0 < settings["rate"] < math.inf:
        raise InputError(f"--rate is {settings['rate']:g}. Give a number above 0.")
    return chosen[0]


def _source(kind: str, settings: dict[str, Any], files: ExitStack) -> "Source":
    common = {key: settings[key] for key in ("channels", "rate")}
    if kind == "lsl":
        from streamclean.sinks.outlets import source_ids
        from streamclean.sources.lsl import LslSource

        own_ids = source_ids(settings["name"]).values()
        return LslSource(settings["lsl"], own_ids, keep_clock=settings["clock"] == "source", **common)
    if kind == "file":
        from streamclean.files import open_recording
        from streamclean.sources.replay import ReplaySource

        recording = files.enter_context(open_recording(settings["file"], stream=settings["stream"], **common))
        return ReplaySource(settings["file"].name, recording.layout, recording.blocks())
    from streamclean.sources.boards import board_source

    return board_source(
        settings["board"],
        driver=settings["driver"] or "auto",
        board_options=dict(map(_key_and_value, settings["board_option"] or ())),
        **{key: settings[key] for key in ("port", "baud", "gain", "scale", "board_mode")},
        **common,
    )


def _key_and_value(option: str) -> tuple[str, str]:
    key, equals, value = option.partition("=")
    if not (key and equals):
        raise InputError(f"Cannot read the board option {option!r}. Write KEY=VALUE, as in serial_number=Muse-1234.")
    return key.strip(), value
