"""Unit Gaussian processes by name, for whatever in the channel fades at random."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Floats
from linkctl.base.processes import GaussianProcess, stream

# The correlation (1 + x)·exp(−x) falls to 1/e at this x, which is therefore one coherence time in radians.
COHERENCE_RAD = 2.146


def radians_per_s(coherence_s: ArrayLike) -> Floats:
    """The natural frequency of such a process, which is also its rms frequency."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(np.divide(COHERENCE_RAD, coherence_s))


@dataclass
class _Running:
    form: tuple[int, float | None]
    process: GaussianProcess
    latest: tuple[int, Floats] | None = None  # a span's start, and its values


class Variates:
    """A process begins when it is first asked for, and begins anew when its coherence time changes."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._running: dict[str, _Running] = {}

    def take(self, name: str, rows: int, coherence_blocks: float, start: int, stop: int) -> Floats:
        """(rows, blocks). Asking again for the same span gives the same array, so do not write to it."""
        running = self._begun(name, (rows, coherence_blocks), coherence_blocks, start)
        if running.latest is None or running.latest[0] != start:
            running.latest = start, running.process.take(stop - start)
        return running.latest[1]

    def take_paced(self, name: str, rows: int, coherence_blocks: Floats, edges: Sequence[int]) -> Floats:
        """The same with a coherence time from each edge to the next, through which the process goes on unbroken."""
        running = self._begun(name, (rows, None), float(coherence_blocks[0]), edges[0])
        if running.latest is None or running.latest[0] != edges[0]:
            parts, changes = [], (np.flatnonzero(np.diff(coherence_blocks)) + 1).tolist()
            for first, last in pairwise([0, *changes, len(coherence_blocks)]):
                running.process.retune(COHERENCE_RAD / float(coherence_blocks[first]))
                parts.append(running.process.take(edges[last] - edges[first]))
            running.latest = edges[0], np.hstack(parts) if changes else parts[0]
        return running.latest[1]

    def _begun(self, name: str, form: tuple[int, float | None], coherence_blocks: float, start: int) -> _Running:
        running = self._running.get(name)
        if running is None or running.form != form:
            process = GaussianProcess.coherent(stream(self._seed, f"{name}@{start}"), form[0], coherence_blocks)
            running = self._running[name] = _Running(form, process)
        return running
