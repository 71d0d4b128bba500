"""From the state of the channel to its place in the tables."""

import math
from functools import lru_cache

from linkctl.base.arrays import Floats
from linkctl.theory.fog import GammaFog
from linkctl.theory.grid.jitter import Jitter
from linkctl.theory.loss import DB_PER_NEPER
from linkctl.theory.pointing import Geometry
from linkctl.theory.scintillation import Turbulence
from linkctl.theory.tables.entry import TableKey, in_steps, nearest_pointing_db, nearest_snr_db

# From this many lens radii up, the paper's law gives the exact loss's chances to about 0.001.
_WIDE_BEAM = 4.0
_LEAST_INDEX = 1e-4  # 0.04 dB rms


def condition_for(
    *,
    exponent: int,
    clear_db: float,
    steady_loss: float,
    fog: GammaFog | None,
    geometry: Geometry,
    covariance_m2: Floats,
    turbulence: Turbulence | None,
    measured: bool,
    moving: bool = False,
) -> TableKey:
    """The tables' index. What keeps changing is rounded to the tables' steps, so that a run meets few sheets.

    That is jitter and turbulence if they are `measured`, and all that follows the range if the ships are `moving`.
    """
    measured |= moving
    scale = exponent * DB_PER_NEPER
    q, pointing, beam_to_lens = _pointing(geometry, covariance_m2, measured=measured)
    pointing_db = pointing * scale
    if measured:
        pointing_db = nearest_pointing_db(pointing_db)
        q = max(0.25, round(4 * q) / 4) if pointing_db else 1.0
        beam_to_lens = in_steps(beam_to_lens, 2) if pointing_db and beam_to_lens else 0.0
    fog_k, fog_db = (fog.shape, fog.mean * scale) if fog else (0.0, 0.0)
    return TableKey(
        nearest_snr_db(clear_db) if moving else clear_db,
        nearest_snr_db(clear_db - scale * steady_loss),
        fog_k,
        in_steps(fog_db, 4) if moving and fog else fog_db,
        q,
        pointing_db,
        beam_to_lens,
        *_scintillation(turbulence, measured=measured),
    )


def _pointing(geometry: Geometry, covariance_m2: Floats, *, measured: bool) -> tuple[float, float, float]:
    """Hoyt's q, the mean log loss, and the beam's radius in lens radii, or 0 where the paper's law holds.

    A tilted lens is taken as the round one of the same area, with jitter that gives it the same mean loss.
    """
    if not geometry.exact:
        hoyt = geometry.hoyt(covariance_m2)
        return (hoyt.q, hoyt.mean, 0.0) if hoyt else (1.0, 0.0, 0.0)
    tilted, beam = geometry.aspect < 1, geometry.beam_radius_m / geometry.lens_radius_m
    seen = Jitter.of(geometry, geometry.lens_axes @ covariance_m2 @ geometry.lens_axes.T if tilted else covariance_m2)
    if seen is None:
        return 1.0, 0.0, 0.0
    (right, cross), (_, up) = covariance_m2.tolist()
    if measured:
        # This is asked every second. Steps far finer than the tables' own let the answer be remembered.
        total = right + up
        shape = round(16 * right / total) / 16, round(16 * cross / total) / 16
        spread = in_steps(total / geometry.beam_radius_m**2, 16)
        lens = geometry.azimuth_rad, geometry.polar_rad, geometry.across_beam
        mean = _mean_loss(in_steps(beam if beam < 32 else 32, 32), spread, *(shape if tilted else _round(seen)), *lens)
    else:
        mean = Jitter(geometry, right, up, cross).mean
    beam /= math.sqrt(geometry.aspect)
    return (seen.q, mean, beam if beam < _WIDE_BEAM else 0.0) if mean > 1e-9 else (1.0, 0.0, 0.0)


def _round(jitter: Jitter) -> tuple[float, float]:
    """On a lens that faces the beam, only the share of the variance on the major axis matters."""
    return round(8 / (1 + jitter.q**2)) / 8, 0.0


@lru_cache(maxsize=4096)
def _mean_loss(
    beam: float, spread: float, right: float, cross: float, azimuth_rad: float, polar_rad: float, across_beam: bool
) -> float:
    geometry = Geometry(1.0, 1.0, 1 / beam, azimuth_rad, polar_rad, exact=True, across_beam=across_beam)
    return Jitter(geometry, spread * right, spread * (1 - right), spread * cross).mean


def _scintillation(turbulence: Turbulence | None, *, measured: bool) -> tuple[float, float]:
    if turbulence is None or turbulence.index < _LEAST_INDEX:
        return 0.0, 0.0
    index, share = turbulence.index, 0.0
    if not turbulence.log_normal:
        share = math.log1p(max(turbulence.large, turbulence.small)) / math.log1p(index)
    return (in_steps(index, 2), round(4 * share) / 4) if measured else (float(index), share)
