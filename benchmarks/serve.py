"""The controller alone against its targets: the time of a step, and the goodput through `serve`.

python benchmarks/serve.py
"""

import multiprocessing
import os
import shlex
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import linkctl
from linkctl.base.arrays import Floats

COMMAND = [sys.executable, "-m", "linkctl"]
POLICIES = ("adaptive", "table", "olla", "hysteresis", "tmos")
MEDIAN_US, LONGEST_US = 25.0, 500.0
# An interrupt is charged to whatever step it lands in, and a step's own work is the same in every pass.
PASSES = 3


def reports() -> Floats:
    """Quick fades, then a level that moves by 25 dB, so that the tables in use change."""
    trace = linkctl.run("fast-fading", "tmos", duration=20, trace=True).trace
    assert trace
    fading = trace["estimate_db"][2:]
    return np.asarray(fading + np.interp(np.arange(len(fading)), [5000, 10_000, 15_000], [0, -15, 10])[:, None])


def steps_us(policy: str, snr_db: Floats, cache: str) -> Floats:
    """On the processor's clock, in a new process whose cache is empty."""
    os.environ["LINKCTL_CACHE"] = cache
    controller, clock, times = linkctl.Controller("fast-fading", policy), time.thread_time_ns, np.empty(len(snr_db))
    for block, report in enumerate(snr_db):
        began = clock()
        controller.step(report if block % 50 else None)
        times[block] = clock() - began
    return times / 1e3


def step_times(policy: str, snr_db: Floats) -> tuple[float, float]:
    passes = []
    for _ in range(PASSES):
        with tempfile.TemporaryDirectory() as cache, ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as one:
            passes.append(one.submit(steps_us, policy, snr_db, cache).result())
    return float(np.median(passes, axis=1).min()), float(np.min(passes, axis=0).max())


def round_trips_us(snr_db: Floats, *options: str) -> Floats:
    """On the wall clock, from sending a datagram to `serve` until its answer is here."""
    words = [*COMMAND, "serve", "fast-fading", "--policy", "adaptive", "--listen", "127.0.0.1:0", *options]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr
            port = next(line for line in process.stderr if line.startswith("Listening")).split()[2].split(":")[1]
            lines = [next(process.stderr).partition(": ")[2]]
            for block, report in enumerate(snr_db, start=2):
                lines.append(f"decide {block} 0 0.002 -1 -1 {' '.join(f'{db:.2f}' for db in report)}" + " 1" * 10)
            with socket.socket(type=socket.SOCK_DGRAM) as modem:
                modem.settimeout(10)
                modem.connect(("127.0.0.1", int(port)))
                times = []
                for line in map(str.encode, lines):
                    began = time.perf_counter()
                    modem.send(line)
                    modem.recv(100)
                    times.append(time.perf_counter() - began)
        finally:
            process.terminate()
    return np.asarray(1e6 * np.array(times[1:]))


def main() -> int:
    snr_db, missed = reports(), False
    for policy in POLICIES:
        median, longest = step_times(policy, snr_db)
        missed |= (fails := median >= MEDIAN_US or longest >= LONGEST_US)
        targets = f"(targets: {MEDIAN_US:g} and {LONGEST_US:g}){' MISSED' * fails}"
        print(f"a step of {policy}: median {median:.1f} µs, longest {longest:.0f} µs {targets}", flush=True)
    for scenario, policy in (("rough-sea", "adaptive"), ("fog-bank", "table")):
        served = "exec:" + shlex.join([*COMMAND, "serve", scenario, "--policy", policy])
        ours, theirs = (linkctl.simulate(scenario, each, duration=20).goodput_bps or 0 for each in (policy, served))
        missed |= (fails := abs(theirs / ours - 1) > 0.005)
        print(f"{policy} through serve: goodput {100 * (theirs / ours - 1):+.4f} % (target: 0.5){' MISSED' * fails}")
    with tempfile.TemporaryDirectory() as folder:
        for options in ((), ("--out", folder)):
            median, p99 = np.quantile(round_trips_us(snr_db, *options), [0.5, 0.99])
            name = "serve --out" if options else "serve"
            print(f"a round trip to {name} over UDP: median {median:.0f} µs, p99 {p99:.0f} µs (no target)")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
