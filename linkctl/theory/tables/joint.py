"""The joint law of the reports and the coming SNR, as a set of equally likely outcomes.

Every random loss is a function of Gaussian processes with known correlation. So their values at the few times that
matter are one Gaussian vector, which is integrated over by quasi-Monte Carlo: the leading coordinates, which set where
each process starts, come from a Kronecker sequence, and the rest from a fixed stream. No block is emulated.
"""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats, Ints
from linkctl.base.processes import stream

_LEADING = 2  # coordinates of each process: its place and its speed
_PRIMES = [number for number in range(2, 600) if all(number % factor for factor in range(2, math.isqrt(number) + 1))]
_WHITE_RADIANS = 50.0


@dataclass(frozen=True)
class DrivingProcess:
    """A unit Gaussian process, as in `GaussianProcess`. `shared` is its correlation between wavelengths."""

    radians: float  # a block
    damping: float = 1.0
    shared: float = 1.0


@dataclass(frozen=True)
class JointLaw:
    """`snr_db` takes each process's variates, (1 or wavelengths, n), to the SNR."""

    processes: tuple[DrivingProcess, ...]
    snr_db: Callable[[Sequence[Floats]], Floats]


def usual_law(coherence_blocks: float) -> JointLaw:
    """For a link whose own fading is unknown: the paper's round jitter, with a mean loss of 1 dB."""
    return JointLaw(
        (DrivingProcess(2.146 / coherence_blocks),) * 2, lambda variates: 20 - (variates[0] ** 2 + variates[1] ** 2) / 2
    )


def digest(law: JointLaw) -> str:
    """Of its values at a few variates."""
    variates = 3 * np.sin(np.arange(1.0, 1 + 64 * len(law.processes))).reshape(-1, 1, 64)
    return hashlib.sha256(np.round(law.snr_db(list(variates)), 6).tobytes()).hexdigest()


def true_db(law: JointLaw, blocks: Ints, outcomes: int, wavelengths: int, speed: float, still_radians: float) -> Floats:
    """The SNR (1 or wavelengths, blocks, outcomes), with time running `speed` times as fast.

    A process slower than `still_radians` stays at its median: to the controller it is a steady loss.
    """
    variates = []
    for number, process in enumerate(law.processes):
        total = np.zeros((1, len(blocks), outcomes), np.float32)
        if process.radians > still_radians:
            root = _root(min(process.radians * speed, _WHITE_RADIANS), process.damping, tuple(blocks.tolist()))
            if process.shared > 0:
                total = np.float32(math.sqrt(process.shared)) * root @ _points(number, 0, len(blocks), outcomes)[None]
            if process.shared < 1:
                own = np.array([_points(number, 1 + row, len(blocks), outcomes) for row in range(wavelengths)])
                total = total + np.float32(math.sqrt(1 - process.shared)) * root @ own
        variates.append(total.reshape(len(total), -1).astype(float))
    snr_db = np.atleast_2d(law.snr_db(variates))
    return np.broadcast_to(snr_db, (len(snr_db), len(blocks) * outcomes)).reshape(-1, len(blocks), outcomes)


@lru_cache(maxsize=8)
def _root(radians: float, damping: float, blocks: tuple[int, ...]) -> Floats:
    """The Cholesky factor of the process's correlation at these blocks."""
    x, ringing = radians * np.abs(np.subtract.outer(blocks, blocks)), math.sqrt(max(1 - damping**2, 0.0))
    correlation = np.exp(-damping * x) * (np.cos(ringing * x) + damping * x * np.sinc(ringing * x / math.pi))
    return np.linalg.cholesky(correlation + 1e-10 * np.eye(len(blocks))).astype(np.float32)


def _points(process: int, row: int, dimensions: int, outcomes: int) -> Floats:
    random = stream(0, f"tables-{process}-{row}")
    points = random.standard_normal((dimensions, outcomes), np.float32)
    for dimension in range(_LEADING):
        turn = math.sqrt(_PRIMES[((process * _LEADING + dimension) + 23 * row) % len(_PRIMES)])
        points[dimension] = special.ndtri(((random.random() + turn * np.arange(outcomes)) % 1).clip(1e-6, 1 - 1e-6))
    return points
