"""Finding a port by its USB id. Only the system's list of ports is made up: a pseudo-terminal has no such id."""

from contextlib import closing

import pytest
from serial.tools.list_ports_common import ListPortInfo

from firmware_bridge import ports
from firmware_bridge.devices import DEVICES
from firmware_bridge.errors import DeviceError, SetupError
from firmware_bridge.firmware import CytonFirmware
from streamclean.sources.boards import board_source
from tests.devices import QuickEmulator, ramp, read_blocks

DONGLE, UNO, CH340, BUILT_IN = (0x0403, 0x6015), (0x2341, 0x0043), (0x1A86, 0x7523), (None, None)


@pytest.fixture
def plug(monkeypatch):
    def list_only(usb_ids):
        listed = [ListPortInfo(path, skip_link_detection=True) for path in usb_ids]
        for port in listed:
            port.vid, port.pid = usb_ids[port.device]
        monkeypatch.setattr(ports.list_ports, "comports", lambda: listed)

    return list_only


@pytest.mark.parametrize(
    ("board", "expected"),
    [("cyton", ["dongle"]), ("daisy", ["dongle"]), ("mindwave", ["ch340"]), ("chords", ["ch340", "uno"])],
)
def test_a_cytons_dongle_is_never_a_candidate_for_another_protocol(plug, board, expected):
    plug({"uno": UNO, "dongle": DONGLE, "ch340": CH340, "console": BUILT_IN})
    assert ports.candidate_ports(DEVICES[board]) == expected


def test_without_a_candidate_the_ports_that_exist_are_listed(plug):
    plug({"uno": UNO, "console": BUILT_IN})
    with pytest.raises(DeviceError, match=r"give --port\. The serial ports that exist: console, uno\."):
        ports.find_port(DEVICES["cyton"])


def test_it_does_not_guess_between_two(plug):
    plug({"left": DONGLE, "right": DONGLE})
    with pytest.raises(SetupError, match=r"left, right\. Choose with --port"):
        ports.find_port(DEVICES["cyton"])


@pytest.mark.parametrize("driver", ["serial", "brainflow"])
def test_the_port_is_looked_for_anew_at_each_opening(plug, driver):
    with (
        QuickEmulator(CytonFirmware(ramp(8), reset_s=0)) as first,
        QuickEmulator(CytonFirmware(ramp(8), reset_s=0)) as second,
        closing(board_source("cyton", driver=driver)) as source,
    ):
        for emulator in (first, second):
            plug({emulator.path: DONGLE, "uno": UNO})
            source.open()
            read_blocks(source, 10)
            assert source.description == f"Cyton on {emulator.path}"
            assert (first.firmware.streaming, second.firmware.streaming) == (emulator is first, emulator is second)


def test_the_latency_timer_is_found_through_a_link(tmp_path, monkeypatch):
    monkeypatch.setattr(ports, "_USB_SERIAL", tmp_path)
    (tmp_path / "ttyUSB3").mkdir()
    (tmp_path / "ttyUSB3" / "latency_timer").write_text("16\n")
    (tmp_path / "by-id").symlink_to(tmp_path / "dev" / "ttyUSB3")
    assert (ports.latency_timer_ms(f"{tmp_path}/by-id"), ports.latency_timer_ms(f"{tmp_path}/ttyACM0")) == (16, None)
