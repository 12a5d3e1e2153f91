"""What each device's firmware does, for the emulator: commands in, replies and packets out. No clock or port."""

from firmware_bridge.firmware.base import Firmware
from firmware_bridge.firmware.chords import ChordsFirmware
from firmware_bridge.firmware.cyton import CytonFirmware
from firmware_bridge.firmware.lines import LinesFirmware
from firmware_bridge.firmware.thinkgear import ThinkGearFirmware

__all__ = ["ChordsFirmware", "CytonFirmware", "Firmware", "LinesFirmware", "ThinkGearFirmware"]
