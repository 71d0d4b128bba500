"""Speed and memory, as docs/performance.md reports them. Exits 1 if a target is missed."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import simpy

import linkctl

# Ship motion, fog from a record, noisy estimates and delay, at 5 wavelengths and 1 ms blocks.
SCENARIO = "buoy-replay"
COMMAND = [sys.executable, "-m", "linkctl"]
Row = tuple[str, str, str, bool]


class Steady:
    """A user's per-block policy."""

    def reset(self, link: linkctl.LinkInfo) -> None:
        self.thresholds_db = link.thresholds_db

    def decide(self, feedback: linkctl.Feedback) -> Any:
        return np.searchsorted(self.thresholds_db, feedback.snr_db - 1.0, side="right")


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def bare_events_per_s(events: int = 1_000_000) -> float:
    env = simpy.Environment()

    def tick() -> Any:
        while True:
            yield env.timeout(1)

    env.process(tick())
    return events / seconds(lambda: env.run(until=events))


def blocks_per_s(policy: Any, duration_s: float, settings: dict[str, Any] | None = None) -> float:
    with tempfile.TemporaryDirectory() as out:
        wall_s = seconds(lambda: linkctl.simulate(SCENARIO, policy, duration=duration_s, settings=settings, out=out))
    return duration_s * 1000 / wall_s


def command(*words: str) -> tuple[float, float]:
    """Wall seconds and peak megabytes of one command."""
    began = time.perf_counter()
    process = subprocess.Popen([*COMMAND, *words], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"linkctl {' '.join(words)} failed")
    return time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def commands(scratch: Path) -> Iterator[Row]:
    help_s = statistics.median(command("--help")[0] for _ in range(5))
    yield "`--help`", f"{help_s:.2f} s", "0.3 s", help_s <= 0.3
    (short_s, short_mb), (long_s, long_mb) = (
        command("run", "calm-sea", "--policy", "tmos", "--duration", span, "--out", str(scratch / span))
        for span in ("8640", "86400")
    )
    yield "a day at sea with `tmos`, whole command", f"{long_s:.0f} s", "about 60 s", long_s <= 75
    yield "its time over that of a tenth of a day", f"{long_s / short_s:.1f}", "10 or less", long_s <= 10 * short_s
    yield "its peak memory", f"{long_mb:.0f} MB", "300 MB", long_mb < 300
    yield "its memory over that of a tenth", f"{long_mb / short_mb:.2f}", "1.15", long_mb <= 1.15 * short_mb
    short_mb, long_mb = (
        command("run", SCENARIO, "--duration", s, "--out", str(scratch / s))[1] for s in ("720", "7200")
    )
    yield "peak memory of `adaptive` over 2 h", f"{long_mb:.0f} MB", "300 MB", long_mb < 300
    yield "its memory over that of a tenth", f"{long_mb / short_mb:.2f}", "1.15", long_mb <= 1.15 * short_mb
    sweep = ("sweep", "calm-sea", "--vary", "sea.state=1,2,3,4,5,6", "--seeds", "4", "--duration", "20m")
    times = [
        [command(*sweep, "--jobs", jobs, "--out", str(scratch / (jobs + turn)))[0] for jobs in "12"] for turn in "abc"
    ]
    gain = statistics.median(one_s / two_s for one_s, two_s in times)
    yield "a sweep of 24 runs, two cores over one", f"{gain:.2f}", "1.7", gain >= 1.7
    paced = [*COMMAND, "run", SCENARIO, "--policy", "olla", "--duration", "20", "--speed", "1", "--json"]
    pacing = json.loads(subprocess.check_output([*paced, "--out", str(scratch / "paced")]))["pacing"]
    drift = abs(pacing["wall_s"] / 20 - 1)
    lags = f"lag median {pacing['lag_median_s'] * 1e3:.2f} ms, p99 {pacing['lag_p99_s'] * 1e3:.2f} ms"
    yield ("drift of a per-block policy in 20 s of real time", f"{100 * drift:.3f} % ({lags})", "0.5 %", drift < 0.005)


def ratios() -> Iterator[Row]:
    paths: list[tuple[Any, float, float]] = [
        (name, 3600, 1.5) for name in ("tmos", "table", "margin", "fixed", "oracle")
    ]
    for policy, duration_s, target in [*paths, ("adaptive", 3600, 0.5), (Steady, 300, 0.07)]:
        blocks_per_s(policy, duration_s)  # fills the tables' cache
        pairs = [(blocks_per_s(policy, duration_s), bare_events_per_s()) for _ in range(3)]
        ratio, rate, bare = np.median([(blocks / events, blocks, events) for blocks, events in pairs], axis=0)
        name = f"`{policy}`" if isinstance(policy, str) else "a per-block Python policy"
        figure = f"{ratio:.3g} ({rate / 1e6:.2f} M blocks/s, {bare / 1e6:.2f} M events/s)"
        yield f"{name} over bare SimPy", figure, f"{target}", ratio >= target
    wide = {"link.wavelengths_nm": [1530 + index / 2 for index in range(64)]}
    slower = blocks_per_s("tmos", 1200) / blocks_per_s("tmos", 1200, wide)
    yield "time at 64 wavelengths over that at 5", f"{slower:.1f}", "12.8 or less", slower <= 12.8


def main() -> int:
    print("| measure | figure | target | |\n|---|---|---|---|")
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        # The commands go first: a child's peak memory counts that of this process when it forks.
        for rows in [ratios()] if "--ratios" in sys.argv else [commands(Path(scratch)), ratios()]:
            for name, figure, target, met in rows:
                print(f"| {name} | {figure} | {target} | {'met' if met else 'MISSED'} |", flush=True)
                missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
