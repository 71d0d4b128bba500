"""What a radio costs a run, in CPU time, and how long a year's plan of a whole service takes."""

import sys
import time
from collections.abc import Iterator
from typing import Any

from harness import Row, command, report

from linkctl import load_scenario, simulate

BLOCKS, ROUNDS = 1_000_000, 5
LEAST_SPEED, YEAR_S = 0.8, 30
SERVICE = "ferry-service"
# Beams that are seldom down, often down, and down throughout, with and without ships, weather and traffic.
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "the ferry": (SERVICE, {}),
    "the ferry in rain": (SERVICE, {"start": "2021-01-23T23:10:00Z"}),
    "apd-10g": ("apd-10g", {}),
    "apd-10g in fog": ("apd-10g", {"fog.visibility_m": 50}),
    "fast-fading": ("fast-fading", {}),
    "fast-fading, tmos": ("fast-fading", {"policy.name": "tmos"}),
    "ship-video": ("ship-video", {}),
}


def cpu_s(name: str, settings: dict[str, Any]) -> float:
    began = time.process_time()
    simulate(name, duration=BLOCKS / 1000, settings=settings, progress=False)
    return time.process_time() - began


def rows() -> Iterator[Row]:
    command("plan", SERVICE, "--duration=1d")  # to compile
    wall_s, mb = command("plan", SERVICE, "--need=1G", "--availability=0.999")
    yield "a year's plan", f"{wall_s:.1f} s, {mb:.0f} MB", f"{YEAR_S} s", wall_s <= YEAR_S
    radio = load_scenario(SERVICE).model_dump(exclude_none=True)["radio"]
    for label, (name, settings) in CASES.items():
        rounds = [[cpu_s(name, settings | {"radio": each}) for each in (None, radio)] for _ in range(ROUNDS)]
        alone_s, beside_s = map(min, zip(*rounds, strict=True))
        speed = alone_s / beside_s
        figure = f"{speed:.2f} of the speed, at {beside_s / BLOCKS * 1e9:.0f} ns a block"
        yield label, figure, f"{LEAST_SPEED}", speed >= LEAST_SPEED


if __name__ == "__main__":
    sys.exit(report(rows()))
