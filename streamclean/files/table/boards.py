"""The columns that BrainFlow writes for each of its boards. Its core does not load everywhere, so it is not asked."""

from dataclasses import dataclass, replace

from streamclean.stream import DEFAULT_MONTAGE
from streamclean.stream.boards import facts_of

MUSE = ("TP9", "AF7", "AF8", "TP10")
_OPENBCI_RATES = (250, 500, 1000, 2000, 4000, 8000, 16_000)
_EXPLORE_RATES = (250, 500, 1000)
_ANT_RATES = (2000, 500, 512, 1000, 1024, 2048, 4000, 4096, 8000, 8192, 16_000, 16_384)


@dataclass(frozen=True)
class Board:
    name: str
    key: str
    """BrainFlow's name for it, or for one of those that share its columns."""
    rates: tuple[float, ...]
    """The default first."""
    layout: str
    """What each column holds. `EEG*8` stands for eight of them."""
    electrodes: tuple[str, ...] = ()
    note: str = ""
    """What its file cannot tell."""

    @property
    def kinds(self) -> list[str]:
        groups = (group.partition("*") for group in self.layout.split())
        return [kind for kind, _, count in groups for _ in range(int(count or 1))]

    @property
    def is_cyton(self) -> bool:
        return self.key.startswith("cyton")

    def columns(self, kind: str) -> list[int]:
        return [column for column, found in enumerate(self.kinds) if found == kind]

    def labels(self) -> list[str]:
        names = {
            "EEG": list(self.electrodes) or [f"Ch{number}" for number in range(1, len(self.kinds))],
            "Other": [label for label, _ in facts_of(self.key).others],
            "Counter": ["Sample Index"],
            **{kind: [f"{kind} {axis}" for axis in "XYZ"] for kind in ("Accel", "Gyro", "Rotation")},
        }
        return [(names.get(kind) or [kind]).pop(0) for kind in self.kinds]


def _usual(name: str, key: str, rates: float | tuple[float, ...], middle: str, electrodes: str = "") -> Board:
    """Most begin with the counter, and end with the time and a marker."""
    rates = rates if isinstance(rates, tuple) else (rates,)
    return Board(name, key, rates, f"Counter {middle} Time Marker", tuple(electrodes.split()))


def _ant_neuro(model: int, channels: str) -> Board:
    return _usual("ANT Neuro", f"ant_neuro_ee_{model}", _ANT_RATES, f"{channels} Impedance*2 Other")


_OPENBCI, _MUSE = " ".join(DEFAULT_MONTAGE), " ".join(MUSE)
_CYTON = "Accel*3 Other*7 Analog*3"
BOARDS = (
    _usual("Cyton", "cyton", _OPENBCI_RATES, f"EEG*8 {_CYTON}", _OPENBCI),
    _usual("Cyton and Daisy", "cyton_daisy", (125, *_OPENBCI_RATES), f"EEG*16 {_CYTON}", _OPENBCI),
    _usual("synthetic board", "synthetic", 250, "EEG*16 Accel*3 Gyro*3 EDA PPG*2 Temp Impedance*2 Battery"),
    _usual("Ganglion", "ganglion", 200, "EEG*4 Accel*3 Impedance*5"),
    _usual("Ganglion", "ganglion_wifi", (1600, 200, 400, 800, 3200, 6400), f"EEG*4 {_CYTON} Impedance*5"),
    _usual("NTL", "ntl_wifi", 250, f"EEG*8 {_CYTON} Battery", _OPENBCI),
    _usual("Muse", "muse_2", 256, "EEG*4 Other", _MUSE),
    _usual("Muse", "muse_2016", 256, "EEG*4", _MUSE),
    _usual("Muse", "muse_s_athena", 256, "EEG*4 Other*4", _MUSE),
    _usual("BrainBit", "brainbit", 250, "EEG*4 Impedance*4 Battery", "T3 T4 O1 O2"),
    _usual("BrainBit", "brainbit_bled", 250, "EEG*4 Battery", "T3 T4 O1 O2"),
    _usual("Crown", "crown", 256, "EEG*8 Other", "CP3 C3 F5 PO3 PO4 F6 C4 CP4"),
    _usual("Explore", "explore_4_chan", _EXPLORE_RATES, "EEG*4 Other"),
    _usual("Explore or Notion", "explore_8_chan", _EXPLORE_RATES, "EEG*8 Other"),
    _usual("Explore", "explore_plus_32_chan", _EXPLORE_RATES, "EEG*32 Other"),
    _usual("Enophone", "enophone", 250, "EEG*4", "A2 A1 C4 C3"),
    _usual("Callibri or Synchroni", "callibri_eeg", 250, "EEG"),
    _usual("Synchroni", "synchroni_trio_3_channels", 250, "EEG*2 ECG"),
    replace(
        _usual("PiEEG, OB5000 or Synchroni", "pieeg", 250, "EEG*8"),
        note="Took all 8 channels for EEG. If this is a Synchroni Octo, the last is its ECG: give --channels 1-7.",
    ),
    _usual("OB3000", "ob3000_24_channels", 500, "EEG*23 ECG"),
    _usual("Knight", "neuropawn_knight", 125, "EEG*8 Other*2"),
    _usual("Knight", "neuropawn_knight_imu", 125, "EEG*8 Other*11"),
    _usual("BioListener", "biolistener", 500, "EEG*8 Other*2"),
    _usual("FreeEEG32 or IronBCI", "freeeeg32", 512, "EEG*32"),
    _usual("FreeEEG128", "freeeeg128", 256, "EEG*128"),
    _usual("AAVAA", "aavaa_v3", 50, "EEG*8 Rotation*3 Battery Other*2", "L1 L2 L3 L4 R1 R2 R3 R4"),
    _usual("Galea", "galea", 250, "EMG*4 EOG*2 EMG*2 EEG*16 Other*2"),  # its electrodes depend on the version
    _usual("Galea", "galea", 250, "EMG*4 EOG*2 EEG*10 Other*2", "Fp1 Fp2 Fz Cz Pz Oz P3 P4 O1 O2"),  # BrainFlow 5.16
    _usual("ANT Neuro", "ant_neuro_ee_511", _ANT_RATES, "EEG*24 EMG*4 Other"),  # BrainFlow 5.16
    _ant_neuro(411, "EEG*8"),
    _ant_neuro(213, "EEG*16"),
    _ant_neuro(511, "EEG*24 EMG*4"),
    _ant_neuro(212, "EEG*32"),
    _ant_neuro(214, "EEG*32 EMG*24"),
    _ant_neuro(211, "EEG*64"),
    _ant_neuro(215, "EEG*64 EMG*24"),
    Board(
        "BrainAlive",
        "brainalive",
        (250,),
        "Counter EEG*8 Accel*3 Gyro*3 Marker Time",
        ("F7", "FT7", "T7", "CP5", "Cz", "C6", "FC6", "F4"),
    ),
    Board(
        "Unicorn",
        "unicorn",
        (250,),
        "EEG*8 Accel*3 Gyro*3 Battery Counter Other Time Marker",
        ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"),
    ),
)
