"""From the network's knobs to the eyes' part of a mix. The network never draws it: it sets bounded gains on bands.

part[t] = keep · part[t - 1] + gate · (Σ gain · band + nudge)
"""

import math

from streamclean.kernels.jit import Record, inner_kernel, record
from streamclean.methods.adaptive.network import sigmoid
from streamclean.methods.adaptive.window import BANDS, HOP_TICKS

BLINKS, EYES = range(2)
"""The two parts that are estimated: the blinks alone, and all that the eyes did."""
NUDGE, LEAK, GATE, KNOBS = range(BANDS, BANDS + 4)
LOWEST_GAIN, HIGHEST_GAIN = -0.5, 2.0
LARGEST_NUDGE = 1.0
"""In scales a tick. It stands for the EEG's own slope under a blink."""
LEAST_LEAK, MOST_LEAK, SHUT_LEAK = 0.002, 0.3, 0.12
GATE_LOGITS = -1.0, 1.0
"""Where the blinks' gate begins to open, and where it is open."""
OPENING_LOGIT = 0.7
"""A correction only begins from here, since leaving EEG alone counts for more than the error that training weighs."""
EXPECTANT_LOGIT = -0.1
"""Or from here, if a blink was marked lately."""
EYES_RESERVE = 0.15
"""For the same reason, the eyes' gate stands this much lower than it was trained."""
OBSERVED_TICKS, LATELY_TICKS = 56, 512
NEGLIGIBLE = 0.08
"""In scales. Behind a shut gate, less than this becomes exactly zero, so that the EEG passes bit for bit."""

GAZE_KEEP = 0.995
PARTS = record(
    opening_logit=float,
    now=(float, 2),
    blinks=(float, HOP_TICKS),
    steps=(float, (2, HOP_TICKS)),  # what each part added to a sum that keeps GAZE_KEEP of itself
)


@inner_kernel
def opening_logit(observed_ticks: int, since_blink: float) -> float:
    """None begins at the start or after a burst: the scales are guesses, and half a blink looks like a held one."""
    if observed_ticks <= OBSERVED_TICKS:
        return math.inf
    return EXPECTANT_LOGIT if since_blink < LATELY_TICKS else OPENING_LOGIT


@inner_kernel
def integrate(parts: Record, net: Record, window: Record, scale: float, awake: bool) -> None:
    """Carry both parts through the hop's ticks."""
    for tick in range(HOP_TICKS):
        for part in range(2):
            first = (2 * tick + part) * KNOBS
            logit = float(net.knobs[first + GATE])
            if part == BLINKS:
                gate = min(max((logit - GATE_LOGITS[0]) / (GATE_LOGITS[1] - GATE_LOGITS[0]), 0.0), 1.0)
                gate *= parts.now[part] != 0 or logit > parts.opening_logit
                keep = 1 - SHUT_LEAK * (1 - gate)
            else:
                gate, keep = sigmoid(logit - EYES_RESERVE), 1.0
            value = parts.now[part]
            if not awake:
                value *= GAZE_KEEP * (abs(value) > 1e-9)
            elif gate > 0 or abs(value) > NEGLIGIBLE * scale:
                push = LARGEST_NUDGE * scale * (2 * sigmoid(float(net.knobs[first + NUDGE])) - 1)
                for band in range(BANDS):
                    gain = LOWEST_GAIN + (HIGHEST_GAIN - LOWEST_GAIN) * sigmoid(float(net.knobs[first + band]))
                    push += gain * window.bands[tick, band]
                keep *= 1 - LEAST_LEAK - MOST_LEAK * sigmoid(float(net.knobs[first + LEAK]))
                value = keep * value + gate * push
            else:
                value = 0.0
            parts.steps[part, tick], parts.now[part] = value - GAZE_KEEP * parts.now[part], value
        parts.blinks[tick] = parts.now[BLINKS]
