"""Scintillation: −ln of a unit-mean irradiance that is log-normal or gamma-gamma, or in a fibre follows wave optics."""

import math
from itertools import pairwise

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.base.processes import log_gamma_quantile
from linkctl.channel.air.turbulence import rounded
from linkctl.channel.losses.blocks import Blocks
from linkctl.channel.losses.declaration import Loss
from linkctl.channel.losses.fading import Fading
from linkctl.channel.losses.state import PathState
from linkctl.theory.grid.batch import Term
from linkctl.theory.grid.fade import REACH, STEP, Fade
from linkctl.theory.scintillation import CALM

# A strength that keeps changing moves in steps of 4 % in variance, and each step has a small table of quantiles.
_STEPS_PER_OCTAVE, _STEPPED_POINTS = 16, 257


def turbulent(state: PathState, law: Term) -> Fading:
    """A loss that follows the eddies."""
    table = state.scene.scintillation
    assert table
    source = state.scene.turbulence_source("turbulence", state.end)
    return Fading(law, source, state.path.coherence_s, 1 - table.correlation)


def draw_in_fibre(blocks: Blocks, fade: Fade, rows: Ints) -> Floats:
    """One of the two parts of the fibre's fading, whose row holds from each edge to the next."""
    scores = blocks.shared("fibre's score", lambda: blocks.eddies("fibre"))
    losses = np.empty(scores.shape)
    _follow(scores, fade.losses, rows, np.array(blocks.edges) - blocks.start, losses)
    return losses


@compiled_in_place
def _follow(scores: Floats, table: Floats, rows: Ints, edges: Ints, losses: Floats) -> None:
    for beam in range(len(scores)):
        for piece in range(len(rows)):
            known = table[rows[piece]]
            given, out = scores[beam, edges[piece] : edges[piece + 1]], losses[beam, edges[piece] : edges[piece + 1]]
            for block in range(len(out)):
                place = (min(max(given[block], -REACH), REACH - STEP) + REACH) * (1 / STEP)
                cell = np.uintp(place)
                out[block] = known[cell] + (place - cell) * (known[cell + np.uintp(1)] - known[cell])


def _draw(blocks: Blocks) -> Floats | None:
    strength, fibre = blocks.turbulence.strength, blocks.turbulence.fibre
    if fibre:
        return blocks.shared("scintillation", lambda: draw_in_fibre(blocks, fibre.scintillation, fibre.rows))
    if strength is None or (blocks.turbulence_steady and strength.index[0] < CALM):
        return None
    if strength.log_normal:
        variance = blocks.from_edges(np.log1p(strength.index))
        return np.asarray(variance / 2 - np.sqrt(variance) * blocks.eddies("large"))
    return np.asarray(_gamma(blocks, "large", strength.large) + _gamma(blocks, "small", strength.small))


def _gamma(blocks: Blocks, name: str, variances: Floats) -> Floats:
    losses = blocks.eddies(name)
    shapes: Floats = 1 / np.maximum(variances, CALM)
    points: tuple[int, ...] = ()
    if not blocks.turbulence_steady:
        shapes, points = rounded(shapes, _STEPS_PER_OCTAVE), (_STEPPED_POINTS,)
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(shapes)) + 1).tolist(), len(shapes)]):
        shape = float(shapes[first])
        part = losses[:, blocks.edges[first] - blocks.start : blocks.edges[last] - blocks.start]
        part[:] = math.log(shape) - log_gamma_quantile(part, shape, *points)
    return losses


def _fading(state: PathState) -> list[Fading]:
    if fibre := state.path.fibre:
        return [turbulent(state, Fade(fibre.scintillation.losses[fibre.rows]))]
    return [turbulent(state, state.turbulence)] if state.turbulence else []


SCINTILLATION = Loss(
    name="scintillation",
    key="scintillation",
    outage="turbulence took the SNR under the lowest mode",
    colour="#E69F00",
    marker="*",
    draw=_draw,
    fading=_fading,
    always_listed=True,
)
