"""What the optional outputs cost: a Daisy's latency and CPU with all of them on, beside a service with none.

python -m bench.everything [--seconds 60]
"""

import argparse
import socket
import statistics
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np

from bench.latency import NAME, board_service, plug, receive, subscription
from streamclean.simulate import simulate
from streamclean.sinks.outlets import EXTRAS


def measure(title: str, flags: list[str], suffixes: list[str], duration_s: float) -> None:
    """Both services run at once, so that they share the machine's mood. Every stream has a consumer."""
    signal = simulate(duration_s + 60, 125, 16).samples
    with ExitStack() as running, ThreadPoolExecutor() as pool:
        names = f"{NAME}-plain", NAME
        services, pipes = zip(
            running.enter_context(board_service("daisy", "serial", signal, "--name", names[0])),
            running.enter_context(board_service("daisy", "serial", signal, *flags)),
            strict=True,
        )
        for name in (f"{each}-{suffix}" for each in names for suffix in ("markers", "telemetry")):
            running.enter_context(subscription(name))
        for suffix in suffixes:
            running.enter_context(subscription(f"{NAME}-{suffix}"))
        inlets = [running.enter_context(subscription(name)) for name in names]
        receive(inlets[1], 3)
        before_s = [sum(service.cpu_times()[:2]) for service in services]
        received = list(pool.map(receive, inlets, [duration_s] * 2))
        shares = [
            (sum(each.cpu_times()[:2]) - spent_s) / duration_s for each, spent_s in zip(services, before_s, strict=True)
        ]
        p99_ms = [
            p99_latency_ms(signal, *got, np.array(plug(pipe, True))) for got, pipe in zip(received, pipes, strict=True)
        ]
        memory_mb = services[1].memory_info().rss / 1e6
    print(
        f"{title:30}{shares[0]:7.2%}{shares[1]:8.2%}{shares[1] / shares[0]:7.2f}"
        f"{p99_ms[0]:12.1f}{p99_ms[1]:7.1f}{memory_mb:7.0f} MB"
    )


def p99_latency_ms(signal: np.ndarray, samples: np.ndarray, received_s: np.ndarray, packets_s: np.ndarray) -> float:
    """From the second of a sample's two packets. The signal begins after the first pair, which is invalid."""
    first = statistics.mode(np.abs(signal - samples[row]).sum(axis=1).argmin() - row for row in range(0, 1000, 25))
    return float(np.percentile(1000 * (received_s - packets_s[3::2][first : first + len(samples)]), 99))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60, choices=range(15, 3600), metavar="15..")
    duration_s = parser.parse_args().seconds
    with socket.socket(type=socket.SOCK_DGRAM) as receiver, tempfile.TemporaryDirectory() as folder:
        receiver.bind(("127.0.0.1", 0))
        streams = ["--publish", ",".join(EXTRAS), "--osc", f"127.0.0.1:{receiver.getsockname()[1]}"]
        rest = ["--osc-samples", "--raw", "--record", folder, "--monitor", "0"]
        print(f"{'Emulated Daisy, serial driver':30}CPU: off     on  ratio   p99 ms: off     on")
        measure("--publish all, --osc", streams, [*EXTRAS], duration_s)
        measure("and samples, raw, record, page", streams + rest, [*EXTRAS, "raw"], duration_s)


if __name__ == "__main__":
    main()
