"""Any board that BrainFlow knows."""

import os
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from firmware_bridge import cyton
from firmware_bridge.connection import Connection, port_gone
from firmware_bridge.errors import DeviceError, SetupError
from streamclean.errors import InputError
from streamclean.sources import brainflow_library
from streamclean.sources.brainflow_rows import row_taker
from streamclean.sources.device import DeviceSettings, DeviceSource, Rows, layout_of
from streamclean.stream import Layout
from streamclean.stream.channels import choose_channels

_SYNTHETIC, _CYTON, _DAISY = -1, 0, 2
_COUNTER_STEPS = {_SYNTHETIC: 1, _CYTON: 1, _DAISY: 2}
"""Other boards number their packets in ways of their own, from which we count no losses."""
_RELAYS = ("playback_file", "streaming")
_BUFFER_S = 30
"""BrainFlow's default buffer would grow to over 100 MB."""
_SHORTEST_POLL_S, _LONGEST_POLL_S = 0.002, 0.02
_PARSING_S = 0.0005


class BrainFlowSource(DeviceSource):
    """BrainFlow cannot be waited on, so this sleeps until a read's last row is due, and only then asks."""

    def __init__(self, settings: DeviceSettings, options: Mapping[str, str]) -> None:
        self._params = params = brainflow_library.input_params(options)
        super().__init__(replace(settings, port=settings.port or params.serial_port or None))
        self._brainflow = brainflow = brainflow_library.load()
        self._board_id = self._data_id = brainflow_library.board_id(settings.board)
        if self._board_id in map(brainflow_library.board_id, _RELAYS):
            if params.master_board == brainflow.BoardIds.NO_BOARD:
                raise InputError(f"{settings.board} relays another board. Name it: --board-option master_board=cyton.")
            self._data_id = params.master_board
        if self._board_id == brainflow.BoardIds.PLAYBACK_FILE_BOARD and not os.path.isfile(params.file):
            raise InputError(f"There is no file {params.file!r} to play back. Give one: --board-option file=PATH.")
        self._facts = facts = brainflow.BoardShim.get_board_descr(self._data_id)
        if not facts.get("eeg_channels"):
            raise InputError(f"BrainFlow lists no EEG channels for {settings.board}. Choose a board that records EEG.")
        self._eeg_rows = np.array(facts["eeg_channels"])
        self._layout = self._whole_layout()
        choose_channels(settings.channels, self._layout.labels)
        self._board: Any = None
        self._connection: Connection | None = None

    def _whole_layout(self) -> Layout:
        if self._cyton:
            return layout_of(self._cyton.format, self._cyton.format.microvolts_per_count)
        names = tuple(self._facts.get("eeg_names", "").split(","))
        numbered = tuple(f"Ch{number + 1}" for number in range(len(self._eeg_rows)))
        return Layout(self._facts["sampling_rate"], names if all(names) and len(names) == len(numbered) else numbered)

    def _start(self) -> tuple[Layout, int | None]:
        if self._cyton:
            self._greet_cyton(self._cyton)
        self._params.serial_port = self._port or ""
        self._board = board = brainflow_library.new_board(self._board_id, self._params)
        try:
            board.prepare_session()
            if self._cyton and (commands := b"".join(self._cyton.gain_commands) + self._cyton.switch_off_command):
                cyton.check_reply(self._port or "", board.config_board(commands.decode()).encode())
            board.start_stream(round(_BUFFER_S * self._layout.rate))
        except self._brainflow.BrainFlowError as error:
            raise self._explained(error) from error
        except UnicodeDecodeError as error:
            raise DeviceError(f"{self.description} gave a garbled reply. Move it closer to its dongle.") from error
        self._take_table = row_taker(board, self._facts["num_rows"])
        self._rows_seen = 0
        self._last_counter = 0.0
        return self._layout, _COUNTER_STEPS.get(self._data_id)

    def _greet_cyton(self, setup: cyton.Setup) -> None:
        """BrainFlow has one error for every fault of the port, and takes a Daisy for a Cyton, so look first."""
        self._connection = Connection(self._find_port(), cyton.CytonDriver.default_baud)
        cyton.reset_board(self._connection, setup.daisy)
        # Elsewhere the port stays open beside BrainFlow's own: it holds the lock, and tells when it is unplugged.
        if sys.platform == "win32":
            self._connection.close()
            self._connection = None

    def _explained(self, error: Any) -> Exception:
        codes = self._brainflow.BrainFlowExitCodes
        code = codes(error.exit_code)
        if code in (codes.INVALID_ARGUMENTS_ERROR, codes.UNSUPPORTED_BOARD_ERROR):
            return SetupError(
                f"BrainFlow cannot set up {self._title} with these options on this machine ({code.name}). Give the "
                "--port or --board-option that https://brainflow.readthedocs.io/en/stable/SupportedBoards.html names."
            )
        if code == codes.UNABLE_TO_OPEN_PORT_ERROR and self._port and not self._cyton:
            Connection(self._port, cyton.CytonDriver.default_baud).close()  # raises, with the cause
        return DeviceError(
            f"BrainFlow cannot reach {self.description} ({code.name}). "
            "Check its power switch, its battery and its range, and close any other program that uses it."
        )

    def _next_rows(self, timeout_s: float) -> Rows | None:
        now_s = time.monotonic()
        deadline_s, wake_s = now_s + timeout_s, self._due_s
        while True:
            if (sleep_s := min(wake_s, deadline_s) - now_s) > 0:
                time.sleep(sleep_s)
            if (rows := self._take_rows()) is not None:
                return rows
            now_s = time.monotonic()
            overdue_s = now_s - self._due_s
            if overdue_s > _LONGEST_POLL_S:
                self._check_port()
            if now_s >= deadline_s:
                return None
            wake_s = now_s + min(max(overdue_s / 8, _SHORTEST_POLL_S), _LONGEST_POLL_S)

    def _take_rows(self) -> Rows | None:
        assert self._board is not None, "open the source first"
        try:
            table = self._take_table()
        except self._brainflow.BrainFlowError as error:
            raise self._explained(error) from error
        if not len(table):
            return None
        # Its stamps are in wall time, which may jump, so they only time the next look.
        cycle_s = self._rows_a_read / self._rate
        age_s = min(max(time.time() - table.item(-1, self._facts["timestamp_channel"]), 0), cycle_s / 2)
        self._due_s = time.monotonic() - age_s + cycle_s + _PARSING_S
        if self._data_id in _COUNTER_STEPS:
            counters = table[:, self._facts["package_num_channel"]].tolist()
        else:
            counters = list(range(self._rows_seen + 1, self._rows_seen + 1 + len(table)))
            self._rows_seen += len(table)
        rows = Rows(table.take(self._eeg_rows, axis=1), counters)
        return self._without_stale_halves(rows) if self._data_id == _DAISY else rows

    def _without_stale_halves(self, rows: Rows) -> Rows | None:
        """A Daisy's first row, numbered 0, is invalid. So is one that repeats a number: its upper half was lost."""
        before = [self._last_counter, *rows.counters]
        self._last_counter = before.pop()
        sound = [row for row, counter in enumerate(rows.counters) if counter != before[row]]
        if len(sound) == len(before):
            return rows
        return Rows(rows.samples[sound], [rows.counters[row] for row in sound]) if sound else None

    def _check_port(self) -> None:
        """On a port that has gone, BrainFlow gives no error, and its thread spins until it is released."""
        if self._connection is not None:
            self._connection.check()
        elif self._port and self._port.startswith("/dev/") and not os.path.exists(self._port):
            raise port_gone(self._port)

    def close(self) -> None:
        """Stop the board and release it."""
        board, self._board = self._board, None
        if board is not None:
            with suppress(self._brainflow.BrainFlowError):  # it was never prepared, or has gone
                board.release_session()
        if self._connection is not None:
            self._connection.close()
        self._connection = None
