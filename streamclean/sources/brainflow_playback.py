"""BrainFlow's playback of a file, which does not tell when it has ended."""

import math
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NoReturn

from streamclean.errors import InputError
from streamclean.sources.brainflow import BrainFlowSource
from streamclean.sources.device import SILENCE_S, DeviceSettings
from streamclean.sources.source import EndOfStream
from streamclean.stream import Layout, Samples
from streamclean.stream.boards import Counting


class BrainFlowPlayback(BrainFlowSource):
    """Counts the file's rows beforehand."""

    def __init__(self, settings: DeviceSettings, options: Mapping[str, str]) -> None:
        super().__init__(settings, options)
        path = self._params.file
        if not (os.path.isfile(path) and os.access(path, os.R_OK)):
            raise InputError(f"There is no file {path!r} to play back. Give one: --board-option file=PATH.")
        self._rows_in_file, previous_s = 0, math.nan
        for stamp_s in self._stamps(path):
            if previous_s > 0 and stamp_s - previous_s > SILENCE_S:
                raise InputError(
                    f"{path} pauses for {stamp_s - previous_s:.0f} s, and BrainFlow's silence would pass for its end. "
                    "Play it with --file."
                )
            self._rows_in_file, previous_s = self._rows_in_file + 1, stamp_s
        if not self._rows_in_file:
            raise InputError(
                f"No line of {path} has the {self._table.width} columns of that board. "
                "Correct master_board, or play it with --file."
            )

    def _stamps(self, path: str) -> Iterator[float]:
        """Of the lines that BrainFlow plays: those with a cell for each of the board's rows."""
        with open(path, "rb") as file:
            for line in file:
                separator = b"\t" if b"\t" in line else b","
                cells = line.removesuffix(b"\n").removesuffix(separator).split(separator)
                if len(cells) == self._table.width:
                    stamp_s = math.nan
                    with suppress(ValueError):
                        stamp_s = float(cells[self._table.time_column])
                    yield stamp_s

    def _start(self) -> tuple[Layout, Counting]:
        self._rows_left = self._rows_in_file
        return super()._start()

    def _take_table(self) -> Samples:
        if self._rows_left <= 0:
            raise EndOfStream
        table = super()._take_table()
        self._rows_left -= len(table)
        return table

    def _fall_silent(self) -> NoReturn:
        """BrainFlow has dropped rows that were not taken in time."""
        raise EndOfStream
