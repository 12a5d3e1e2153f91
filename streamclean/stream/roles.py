"""What a column's or a channel's name says about it."""

import re
from enum import Enum, auto

from streamclean.stream.units import split_unit


class Role(Enum):
    EEG = auto()
    TIME = auto()
    COUNTER = auto()
    OTHER = auto()


_ELECTRODE = re.compile(r"(fp|af|f|fc|ft|c|t|cp|tp|p|po|o|i|a|m)(z|\d{1,2})")
_ROLE_WORDS = {
    Role.TIME: "time times timestamp timestamps datetime date ts sec secs seconds millis milliseconds micros "
    "elapsed unix clock zeit zeitstempel temps tiempo tempo tijd czas время 时间 時間",
    Role.OTHER: "marker markers trigger triggers trig stim sti stimulus status event events label labels class target "
    "annotation annotations acc accel accelerometer accx accy accz gyro gyroscope mag magnetometer motion aux analog "
    "digital other unused used battery ppg hsi ecg ekg emg eog heog veog resp respiration temp temperature gsr eda "
    "pulse spo pleth impedance resistance quality cq attention meditation blink epoch trial subject session "
    "delta theta alpha beta gamma rate interpolated auxiliary mot pow",
    Role.COUNTER: "index idx counter packet package pkt seq sequence unnamed row id",
    Role.EEG: "eeg exg ch chan channel raw",
}
_WHOLE_NAMES = {
    **dict.fromkeys(("t", "s", "ms"), Role.TIME),
    **dict.fromkeys(("n", "i", "#", "no", "nr", "sample", "samples", "sample number", "sample no"), Role.COUNTER),
    **dict.fromkeys(("ax", "ay", "az", "gx", "gy", "gz", "x", "y", "z"), Role.OTHER),
}


def role_of(name: str) -> Role | None:
    """None where the name does not tell."""
    label = split_unit(name)[0].strip(". ")
    plain = re.sub(r"[\s_]+", " ", re.sub(r"\s*[(\[].*", "", label)).casefold()
    if _ELECTRODE.fullmatch(plain):
        return Role.EEG
    if plain in _WHOLE_NAMES:
        return _WHOLE_NAMES[plain]
    words = set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).casefold()))
    return next((role for role, known in _ROLE_WORDS.items() if words.intersection(known.split())), None)


def may_be_eeg(label: str, channel_type: str = "") -> bool:
    """Whether neither the label nor the stated type speaks against it."""
    return {role_of(label), role_of(channel_type)} <= {Role.EEG, None}


def names_events(name: str) -> bool:
    return re.search(r"marker|trigger|stim|event|label|class|annotation|comment|note", name, re.IGNORECASE) is not None
