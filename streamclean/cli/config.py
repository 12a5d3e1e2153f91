"""`run --config`: a TOML file that holds options under the names of their flags."""

import difflib
import os
import tomllib
from pathlib import Path
from typing import Any

from streamclean.cli.options import BARE_MONITOR
from streamclean.errors import InputError

_TEXT, _NUMBER, _WHOLE, _SWITCH, _LIST, _STREAMS, _PATH, _ADDRESS, _TABLE = (
    "text in quotes",
    "a number",
    "a whole number",
    "true or false",
    'a list, such as ["Fp1", "Fp2"] or [1, 40]',
    'a list, such as ["aux", "flags", "events", "bands"]',
    "a path in quotes, with / between folders",
    'true, a port, or "HOST:PORT"',
    'a table, such as { serial_number = "Muse-1234" }',
)
KINDS = {
    **dict.fromkeys(["board", "lsl", "port", "driver", "stream", "name", "monitor_token", "method", "polarity"], _TEXT),
    **dict.fromkeys(["board_mode", "remove", "clock", "type", "raw_type", "osc"], _TEXT),
    **dict.fromkeys(["rate", "scale", "duration", "delay", "notch", "double_blink", "long_blink"], _NUMBER),
    **dict.fromkeys(["baud", "gain"], _WHOLE),
    **dict.fromkeys(["local", "raw", "osc_samples"], _SWITCH),
    **dict.fromkeys(["channels", "blink_channels", "band"], _LIST),
    **dict.fromkeys(["file", "record"], _PATH),
    "publish": _STREAMS,
    "monitor": _ADDRESS,
    "board_option": _TABLE,
}


def read_config(path: Path) -> dict[str, Any]:
    """The options in the file, as their flags would give them. Paths count from the file's folder."""
    options = {}
    for key, value in _parse(path).items():
        name = key.replace("-", "_")
        if name not in KINDS:
            raise InputError(f"{path} has the key {key!r}, which is no option of `run`. {_hint(name, value)}")
        if name in options:
            raise InputError(f"{path} sets {key!r} twice, once with - and once with _. Keep one.")
        if name == "publish" and value == []:
            continue
        try:
            options[name] = _as_flag_value(KINDS[name], value, path.absolute().parent)
        except TypeError:
            raise InputError(f"In {path}, {key} must be {KINDS[name]}. Correct it.") from None
    return options


def _parse(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give --config a file that you may read.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f'{path} is not valid TOML: {error}. Write one option a line: board = "cyton"') from None


def _hint(name: str, value: object) -> str:
    if close := difflib.get_close_matches(name.lower(), KINDS, n=1):
        return f"Did you mean {close[0]!r}?"
    if isinstance(value, dict):
        return f"Take the line [{name}] out: options stand in no section."
    return "`streamclean run --help` lists them."


def _as_flag_value(kind: str, value: Any, folder: Path) -> Any:
    if kind == _NUMBER and type(value) in (int, float):
        return float(value)
    if (kind, type(value)) in ((_WHOLE, int), (_SWITCH, bool)):
        return value
    if kind == _PATH and isinstance(value, str) and value and value.isprintable():
        return folder / os.path.expanduser(value)
    if kind == _ADDRESS and isinstance(value, bool):
        return BARE_MONITOR if value else None
    if kind in (_TEXT, _ADDRESS) and type(value) in (str, int):
        return str(value)
    if kind in (_LIST, _STREAMS):
        return ",".join(_words(value))
    if kind == _TABLE:
        return [f"{key}={item}" for key, item in value.items()] if isinstance(value, dict) else _words(value)
    raise TypeError


def _words(value: object) -> list[str]:
    items = value if isinstance(value, list) else [value]
    if not items or not all(type(item) in (str, int, float) for item in items):
        raise TypeError
    return [str(item) for item in items]
