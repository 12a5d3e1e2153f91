"""A Muse as muse-lsl gives it: packets go through muse-lsl's own decoding and stamping."""

import numpy as np

RATE, PACKET = 256, 12
LABELS = ("TP9", "AF7", "AF8", "TP10", "Right AUX")
_HANDLES = (44, 41, 38, 32, 35)


def stamped_packets(numbers, arrivals_s):
    """The stamps that muse-lsl gives the packets of these numbers, when its clock reads `arrivals_s` for each."""
    from muselsl.muse import Muse  # it takes seconds, which every test process would pay at its start

    stamps, now_s = [], 0.0
    muse = Muse("no address", lambda _, times_s: stamps.append(times_s), backend="bleak", time_func=lambda: now_s)
    muse.first_sample, muse.last_tm = True, 0
    muse._init_sample()
    for number, now_s in zip(numbers, arrivals_s, strict=True):  # noqa: B007
        muse._unpack_eeg_channel = lambda _, number=number: (int(number + 1) % 2**16, np.zeros(PACKET))
        for handle in _HANDLES:
            muse._handle_eeg(handle, b"")
    return np.array(stamps)
