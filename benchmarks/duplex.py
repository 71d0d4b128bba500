"""What the other direction, re-lock, traffic and frames cost a run, in CPU time and memory."""

import sys
import time
from collections.abc import Iterator
from itertools import product
from typing import Any

from harness import Row, command, report

from linkctl import simulate

BLOCKS, ROUNDS = 1_000_000, 5
CASES = tuple(product(("fast-fading", "small-boat", "apd-10g"), ("tmos", "adaptive")))
LEAST_DUPLEX_SPEED, MOST_TRAFFIC_COST, MOST_GROWTH = 0.45, 0.2, 1.1
LEAST_FRAMED_SPEED = 0.7
VARIANTS: dict[str, dict[str, Any]] = {
    "one way": {},
    "duplex": {"link.duplex": True},
    "duplex with optical feedback": {"link.duplex": True, "feedback.path": "optical"},
    "re-lock": {"link.relock_s": 0.05},
    "light traffic": {"traffic.rate_bps": 50e6},
    "heavy traffic": {"traffic.rate_bps": 100e9},
    "frames of 10 ms": {"coding.interleaver_s": 0.01},
    "frames of 1 s": {"coding.interleaver_s": 1},
    "frames of 100 ms with an erasure code": {"coding.interleaver_s": 0.1, "coding.erasure_rate": 0.8},
}


def cpu_s(name: str, policy: str, settings: dict[str, Any], blocks: int) -> float:
    began = time.process_time()
    simulate(name, policy, duration=blocks / 1000, settings={"link.duplex": False} | settings, progress=False)
    return time.process_time() - began


def speeds(name: str, policy: str) -> Iterator[Row]:
    """The variants take turns, and the best time of each counts."""
    rounds = [[cpu_s(name, policy, each, BLOCKS) for each in VARIANTS.values()] for _ in range(ROUNDS)]
    best_s = dict(zip(VARIANTS, map(min, zip(*rounds, strict=True)), strict=True))
    one_way_s = best_s.pop("one way")
    yield f"{name}, {policy}, one way", f"{one_way_s / BLOCKS * 1e9:.0f} ns a block", "", None
    for variant, seconds in best_s.items():
        label, speed, cost = f"{name}, {policy}, {variant}", one_way_s / seconds, seconds / one_way_s - 1
        if variant.startswith("duplex"):
            yield label, f"{speed:.2f} of the speed", f"{LEAST_DUPLEX_SPEED}", speed >= LEAST_DUPLEX_SPEED
        elif variant.startswith("frames"):
            yield label, f"{speed:.2f} of the speed", f"{LEAST_FRAMED_SPEED}", speed >= LEAST_FRAMED_SPEED
        elif variant.endswith("traffic"):
            yield label, f"{100 * cost:+.0f} % time", f"{100 * MOST_TRAFFIC_COST:.0f} %", cost < MOST_TRAFFIC_COST
        else:
            yield label, f"{100 * cost:+.0f} % time", "", None


def memory(name: str) -> Row:
    short_mb, long_mb = (command("run", name, "--duration", length)[1] for length in ("30m", "5h"))
    figure = f"{short_mb:.0f} MB, then {long_mb:.0f} MB"
    return f"{name} for 30 min, then 5 h", figure, f"{MOST_GROWTH} ×", long_mb <= MOST_GROWTH * short_mb


def rows() -> Iterator[Row]:
    yield from map(
        memory, ("ship-video", "interleaved-ook")
    )  # first, since a child's peak memory starts from its parent's
    for case in CASES:
        yield from speeds(*case)


if __name__ == "__main__":
    sys.exit(report(rows()))
