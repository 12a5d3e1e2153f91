"""`streamclean service`."""

import os
import stat
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from streamclean.cli.config import read_config
from streamclean.errors import StreamcleanError

if TYPE_CHECKING:
    from streamclean.stream.boards import Link


def service(
    config: Annotated[
        Path, typer.Option("--config", metavar="FILE.toml", help="The file that holds the service's `run` options.")
    ] = Path("/etc/streamclean.toml"),
    udev: Annotated[bool, typer.Option("--udev", help="Print only the udev rule for the FTDI latency timer.")] = False,
) -> None:
    """Print a systemd unit that runs this installation at boot.

    Changes nothing: the comments at the unit's top say how to install it and the udev rule.
    """
    from streamclean.systemd_unit import STATE_DIRECTORY, UDEV_RULE, unit_text

    if udev:
        typer.echo(UDEV_RULE, nl=False)
        return
    config = Path(os.path.abspath(config))
    options = read_config(config) if os.path.exists(config) else {}
    file, record = (Path(os.path.normpath(options[key])) if key in options else None for key in ("file", "record"))
    typer.echo(unit_text(config, file, record, _link_of(options.get("board"))), nl=False)

    if options.keys().isdisjoint(("board", "lsl", "file")):
        state = "names no source" if os.path.exists(config) else "does not exist"
        _note(f'{config} {state}. Write options there, such as board = "cyton", then print the unit again.')
    elif _closed_to_the_service(config):
        _note(f"The service cannot read {config}. Run `sudo chgrp streamclean` and `sudo chmod 640` on it.")
    if record is not None and not record.is_relative_to(STATE_DIRECTORY) and not os.path.isdir(record):
        _note(f"The service cannot start until {record} exists. Run `sudo install -d -o streamclean {record}`.")


def _link_of(board: str | None) -> "Link | None":
    from firmware_bridge.devices import find_device
    from streamclean.sources.brainflow_library import board_name
    from streamclean.stream.boards import facts_of, plain_name

    try:
        return None if board is None or find_device(plain_name(board)) else facts_of(board_name(board)).link
    except StreamcleanError as error:
        _note(str(error))
        return None


def _closed_to_the_service(path: Path) -> bool:
    """As a file with the monitor's token in it often is: readable by its owner, or by root's group, alone."""
    status = path.stat()
    return not status.st_mode & (stat.S_IROTH | (stat.S_IRGRP if status.st_gid else 0))


def _note(text: str) -> None:
    typer.echo(f"Note: {text}", err=True)
