"""The Cleaner's speed, with its peers in the same run: `python -m bench.speed [PART ...]`.

Each line gives a figure, the median of several rounds on one thread, and its target. Exits with 1 if one is missed.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator

import numpy as np

from bench import kernel_speed
from streamclean import Cleaner
from streamclean.simulate import simulate
from streamclean.stream import Samples

ROUNDS = 5
TRIVIAL_START = "import numba; numba.njit(lambda x: x + 1)(1)"

Results = Iterator[tuple[str, bool]]
"""Lines to print, and whether each met its target."""


def _chunks(duration_s: float, rate: int, channels: int, chunk_s: float = 0.1, **options: float) -> list[Samples]:
    samples, step = simulate(duration_s, rate, channels, **options).samples, round(chunk_s * rate)
    return [samples[start : start + step] for start in range(0, len(samples), step)]


def _cpu_s(process: Callable[[Samples], object], chunks: list[Samples]) -> float:
    started = time.process_time()
    for chunk in chunks:
        process(chunk)
    return time.process_time() - started


def _cleaning_s(duration_s: float, rate: int, channels: int) -> float:
    chunks = _chunks(duration_s, rate, channels)
    return statistics.median(_cpu_s(Cleaner(rate, channels).process, chunks) for _ in range(ROUNDS))


def throughput() -> Results:
    from meegkit.asr import ASR

    duration_s = 120
    chunks = _chunks(duration_s, 250, 8, offset_uv=0)  # ASR cannot take an offset

    def asr_s() -> float:
        peer = ASR(sfreq=250, cutoff=3)
        peer.fit(np.concatenate(chunks[:300]).T)
        return _cpu_s(lambda chunk: peer.transform(chunk.T), chunks)

    rounds = [(_cpu_s(Cleaner(250, 8).process, chunks), asr_s()) for _ in range(ROUNDS)]
    ours, peer = (duration_s / statistics.median(times_s) for times_s in zip(*rounds, strict=True))
    yield f"8 channels: {ours:.0f} times real time, ASR {peer:.0f}: {ours / peer:.1f} times (30)", ours >= 30 * peer


def kernels() -> Results:
    for name, race, target in ("VME", kernel_speed.vme_speed(), 50), ("DWT", kernel_speed.lifting_speed(), 8):
        figures = f"{race.ours_us:.1f} us, its peer {race.peer_us:.1f} us: {race.speedup:.0f} times"
        yield f"{name}: {figures} ({target})", race.speedup >= target


def calls() -> Results:
    chunks, rounds_ms = _chunks(300, 250, 16, 0.02), []
    for _ in range(ROUNDS):
        cleaner, times_s = Cleaner(250, 16), []
        for chunk in chunks:
            started = time.perf_counter()
            cleaner.process(chunk)
            times_s.append(time.perf_counter() - started)
        rounds_ms.append(1e3 * np.percentile(times_s, [50, 99.9]))
    median_ms, slow_ms = np.median(rounds_ms, axis=0)
    yield f"A call of 20 ms, 16 channels: median {median_ms:.3f} ms, 99.9 % {slow_ms:.2f} ms (0.5)", slow_ms < 0.5


def scaling() -> Results:
    channels = _cleaning_s(120, 250, 16) / _cleaning_s(120, 250, 1)
    yield f"16 channels cost {channels:.1f} times as much as 1 (16)", channels <= 16
    rate = _cleaning_s(120, 2000, 8) / _cleaning_s(120, 250, 8)
    yield f"2,000 Hz costs {rate:.1f} times as much as 250 Hz (8)", rate <= 8
    # Each minute is also given to a Cleaner in its first hour, so that a change in the machine's speed cancels.
    old, chunks, old_s, young_s = Cleaner(250, 8), _chunks(60, 250, 8), 0.0, 0.0
    for _ in range(10):
        young = Cleaner(250, 8)
        for _ in range(60):
            old_s += _cpu_s(old.process, chunks)
            young_s += _cpu_s(young.process, chunks)
    hours = 10 * old_s / young_s
    yield f"10 hours cost {hours:.1f} times as much as the first (10, give or take 5 % of noise)", hours <= 10.5


def flags() -> Results:
    """The Cleaner in both modes, beside one that does not judge its samples."""
    chunks = _chunks(300, 250, 8)

    def speeds() -> list[float]:
        cleaners = Cleaner(250, 8), Cleaner(250, 8), Cleaner(250, 8, remove="eyes")
        cleaners[0]._core._judge.review = lambda raw, output, *_: output
        return [1 / _cpu_s(cleaner.process, chunks) for cleaner in cleaners]

    rounds = np.array([speeds() for _ in range(ROUNDS)])
    costs = 1 - np.median(rounds[:, 1:] / rounds[:, :1], axis=0)
    for name, cost in zip(("The flags", 'The flags and remove="eyes"'), costs, strict=True):
        yield f"{name} cost {cost:.0%} of the speed, on 8 channels (20%)", cost <= 0.2


def _first_start_cpu_s(program: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        before, environment = os.times(), os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run([sys.executable, "-c", program], env=environment, check=True)
        after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def compiling() -> Results:
    trivial_s = [_first_start_cpu_s(TRIVIAL_START) for _ in range(2)]
    ours_s = _first_start_cpu_s("import streamclean; streamclean.Cleaner(250, 8)")
    peer_s = statistics.median(trivial_s + [_first_start_cpu_s(TRIVIAL_START) for _ in range(2)])
    figures = f"{ours_s:.1f} s of CPU, one trivial Numba function {peer_s:.2f} s: {ours_s / peer_s:.1f} times"
    yield f"The first start, with compiling: {figures} (12)", ours_s <= 12 * peer_s


PARTS = {part.__name__: part for part in (throughput, kernels, calls, flags, scaling, compiling)}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.speed", description="Time the Cleaner and its kernels.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"There is no part {min(unknown)}. Choose from {', '.join(PARTS)}.")
    missed = False
    try:
        for line, met in (result for name in names for result in PARTS[name]()):
            print(line if met else f"{line} MISSED", flush=True)
            missed |= not met
    except ModuleNotFoundError as error:
        parser.error(f"The peers need {error.name}. Run: pip install '.[bench]'")
    sys.exit(missed)


if __name__ == "__main__":
    main()
