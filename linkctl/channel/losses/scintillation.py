"""Scintillation: −ln of a unit-mean irradiance that is log-normal or gamma-gamma, or follows wave optics."""

import math
from itertools import pairwise

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.base.processes import log_gamma_quantile
from linkctl.channel.air.turbulence import rounded
from linkctl.channel.losses.blocks import Blocks
from linkctl.channel.losses.declaration import Loss
from linkctl.channel.losses.fading import RandomLoss
from linkctl.channel.losses.state import PathState
from linkctl.theory.grid.batch import Term
from linkctl.theory.grid.fade import REACH, STEP, LossQuantiles
from linkctl.theory.scintillation import CALM, Turbulence, log_normal_loss

# A strength that keeps changing moves in steps of 4 % in variance, and each step has a small table of quantiles.
_STEPS_PER_OCTAVE, _STEPPED_POINTS = 16, 257
_BRIGHTEST_VARIATE = np.array(-6.0)  # a law that is within its headroom here needs no cutting off


def turbulent(state: PathState, law: Term) -> RandomLoss:
    """A loss that follows the eddies."""
    table = state.scene.scintillation
    assert table
    source = state.scene.turbulence_source("turbulence", state.end)
    return RandomLoss(law, source, state.path.coherence_s, 1 - table.correlation)


def fibre_variates(blocks: Blocks) -> Floats:
    """Of the fibre's fading, which is the same in both directions."""
    return blocks.shared("fibre's variate", lambda: blocks.eddies("fibre"))


def follow(blocks: Blocks, variates: Floats, fade: LossQuantiles, rows: Ints) -> Floats:
    """A loss at each block's variate. Its row holds from each edge to the next."""
    losses = np.empty(variates.shape)
    _follow(variates, fade.losses, rows, np.array(blocks.edges) - blocks.start, losses)
    return losses


@compiled_in_place
def _follow(variates: Floats, table: Floats, rows: Ints, edges: Ints, losses: Floats) -> None:
    for beam in range(len(variates)):
        for piece in range(len(rows)):
            known = table[rows[piece]]
            given, out = variates[beam, edges[piece] : edges[piece + 1]], losses[beam, edges[piece] : edges[piece + 1]]
            for block in range(len(out)):
                place = (min(max(given[block], -REACH), REACH - STEP) + REACH) * (1 / STEP)
                cell = np.uintp(place)
                out[block] = known[cell] + (place - cell) * (known[cell + np.uintp(1)] - known[cell])


def _draw(blocks: Blocks) -> Floats | None:
    path = blocks.turbulence
    if fibre := path.fibre:
        return blocks.shared(
            "scintillation", lambda: follow(blocks, fibre_variates(blocks), fibre.scintillation, fibre.rows)
        )
    strength, own = path.strength, path.own_weight > 0
    if strength is None or ((blocks.turbulence_steady or path.cn2 is None) and strength.index[0] < CALM):
        return None
    factors = [blocks.eddies(name) for name in (("large",) if strength.log_normal else ("large", "small"))]
    if not own.any():
        return _of_wide_beam(blocks, strength, factors)
    # One variate stands for both factors, so that a voyage goes from one law to the other within the same fade.
    variates = sum(factors[1:], factors[0]) * -(len(factors) ** -0.5)
    losses = follow(blocks, variates, *path.on_lens)
    if path.off_centre:
        rows = blocks.from_edges(np.arange(len(own), dtype=float)).astype(np.intp)
        losses = losses + path.off_centre.excess(rows, blocks.offset_loss, variates)
    if own.all():
        return losses
    return np.where(blocks.from_edges(path.own_weight) > 0, losses, _of_wide_beam(blocks, strength, factors))


def _of_wide_beam(blocks: Blocks, strength: Turbulence, factors: list[Floats]) -> Floats:
    """`factors` are the variates of the irradiance's factors."""
    losses: Floats
    if strength.log_normal:
        losses = log_normal_loss(blocks.from_edges(strength.index), -factors[0])
    else:
        losses = _gamma(blocks, factors[0], strength.large)
        losses += _gamma(blocks, factors[1], strength.small)
    least = -blocks.turbulence.headroom
    return np.asarray(losses if losses.min() > least.max() else np.maximum(losses, blocks.from_edges(least)))


def _gamma(blocks: Blocks, variates: Floats, variances: Floats) -> Floats:
    losses = np.empty(variates.shape)
    shapes: Floats = 1 / np.maximum(variances, CALM)
    points: tuple[int, ...] = ()
    if not blocks.turbulence_steady and blocks.turbulence.cn2 is not None:
        shapes, points = rounded(shapes, _STEPS_PER_OCTAVE), (_STEPPED_POINTS,)
    for first, last in pairwise([0, *(np.flatnonzero(np.diff(shapes)) + 1).tolist(), len(shapes)]):
        shape = float(shapes[first])
        part = np.s_[:, blocks.edges[first] - blocks.start : blocks.edges[last] - blocks.start]
        np.subtract(math.log(shape), log_gamma_quantile(variates[part], shape, *points), out=losses[part])
    return losses


def _fading(state: PathState) -> list[RandomLoss]:
    if fibre := state.path.fibre:
        return [turbulent(state, LossQuantiles(fibre.scintillation.losses[fibre.rows]))]
    path, strength = state.path, state.turbulence
    if strength is None:
        return []
    if not path.own_weight.any() and (log_normal_loss(strength.index, _BRIGHTEST_VARIATE) > -path.headroom).all():
        return [turbulent(state, strength)]
    fade, rows = path.on_lens
    return [turbulent(state, LossQuantiles(fade.losses[rows]).at_least(-path.headroom))]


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
