"""How long the tables take to build, how fast `table` and its exported library run, and how large that is."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from harness import Row, against, race, report

import linkctl

Case = tuple[str, dict[str, Any]]
CASES: dict[str, Case] = {
    **{name: (name, {}) for name in ("fast-fading", "rough-sea", "dvb-s2", "coherent-100g")},
    "independent fading": ("fast-fading", {"link.fading": "independent"}),
    "3 ms switches": ("fast-fading", {"link.switch_s": 0.003}),
}
ROUNDS, DURATION_S = 11, 1800


def cpu_s() -> float:
    """With that of the library's process."""
    return sum(os.times()[:4])


def timed_s(case: Case, policy: str) -> float:
    began = cpu_s()
    linkctl.simulate(case[0], policy, settings=case[1], duration=DURATION_S, progress=False)
    return cpu_s() - began


def rows(name: str, folder: Path) -> Iterator[Row]:
    scenario, settings = case = CASES[name]
    linkctl.simulate(scenario, "tmos", settings=settings, duration=1)  # loads the channel's kernels
    source, library, began = folder / f"{name}.c", folder / f"{name}.so", cpu_s()
    linkctl.tables(scenario, source, settings=settings)
    built_s = cpu_s() - began
    yield f"{name}: tables built and written as C", f"{built_s:.2f} s", "2 s", built_s < 2
    least = {"table": 0.8}
    if shutil.which("cc"):
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", library, source], check=True)
        size = library.stat().st_size
        yield f"{name}: the compiled controller", f"{size / 1e3:.0f} kB", "1,000 kB", size < 1e6
        least[f"lib:{library}"] = 0.6
    rounds = [[timed_s(case, policy) for policy in ("tmos", *least)] for _ in range(ROUNDS)]
    for column, (policy, limit) in enumerate(least.items(), start=1):
        speed = statistics.median(times[0] / times[column] for times in rounds)  # a machine's speed drifts
        yield (
            f"{name}: `{policy.partition(':')[0]}`",
            f"{speed:.2f} × the speed of `tmos`",
            f"{limit} ×",
            speed >= limit,
        )


def main() -> int:
    with against(__doc__) as other, tempfile.TemporaryDirectory() as folder:
        for scenario, settings in CASES.values():  # compiles the kernels, before the cache of tables is taken away
            linkctl.simulate(scenario, "table", duration=1, settings=settings | {"estimator.pilots": 99})
        found = []
        if other:
            found.append(race("`table`", ["run", "fast-fading", "--policy", "table", "--duration", "1h"], other))
        os.environ["LINKCTL_CACHE"] = folder
        return report([*found, *(row for name in CASES for row in rows(name, Path(folder)))])


if __name__ == "__main__":
    sys.exit(main())
