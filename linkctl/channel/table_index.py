"""The channel as the lookup tables know it: by a fog class, jitter and scintillation."""

from functools import lru_cache

import numpy as np

from linkctl.channel.air.extinction import Extinction
from linkctl.channel.air.turbulence import TurbulentPath
from linkctl.channel.losses.laws import LossLaws
from linkctl.channel.scene import Scene
from linkctl.channel.tracking.loop import AimError
from linkctl.theory.grid.fade import LossQuantiles, as_fades
from linkctl.theory.scintillation import Turbulence
from linkctl.theory.tables.entry import TableKey, in_steps
from linkctl.theory.tables.index import condition_for


def table_index(laws: LossLaws, index: int, clear_db: float, *, changing: bool) -> TableKey:
    """Any other random loss enters as scintillation of the same variance, and the rest of its mean as steady."""
    scene, path_m = laws.scene, float(laws.path_m[index])
    steady_loss = float(laws.mean_steady_loss[index])
    if scene.beam.single_mode or scene.extras or (scene.scintillation and laws.path.own_weight[index]):
        felt = laws.residuals and scene.beam.single_mode
        focal_rad2 = float(laws.residuals[1 - laws.end].covariance[index].trace()) if felt else 0.0
        wind_m_s = float(np.take(laws.path.crosswind_m_s, index, mode="clip"))
        given = path_m, 0.0 if laws.cn2 is None else float(laws.cn2[index]), focal_rad2, wind_m_s
        if changing:  # this is asked every second, and coarse steps let the answer be remembered
            cn2, focal_rad2 = given[1] and in_steps(given[1], 4), given[2] and in_steps(given[2], 2)
            given = in_steps(path_m, 8), cn2, focal_rad2, in_steps(wind_m_s, 2)
        strength, mean = _as_scintillation(scene, laws.end, *given)
        steady_loss += mean
    else:
        strength = laws.turbulence and laws.turbulence.one(index)
    return condition_for(
        exponent=scene.beam.exponent,
        clear_db=clear_db,
        steady_loss=steady_loss,
        fog=scene.fog.law(path_m),
        geometry=scene.beam.geometry_at(path_m, float(laws.beam_radius_m[index]) if laws.path.spread else None),
        covariance_m2=laws.covariance_m2[index],
        turbulence=strength,
        measured=changing,
        moving=path_m != scene.beam.distance_m,
    )


@lru_cache(maxsize=1024)
def _as_scintillation(
    scene: Scene, end: int, path_m: float, cn2: float, residual_rad2: float, crosswind_m_s: float
) -> tuple[Turbulence | None, float]:
    from_cn2 = scene.scintillation is not None and scene.scintillation.index is None
    laws = LossLaws(
        scene=scene,
        air=Extinction(np.zeros((1, 1))),
        path=TurbulentPath(scene, np.array([cn2]) if from_cn2 else None, np.array([path_m]), crosswind_m_s),
        residuals=(AimError(np.diag([0.0, residual_rad2])[None], 1.0),) * 2,  # a ship mostly swings a beam up and down
        end=end,
    )
    terms = [fading.law.one(0) for fading in laws.fadings]
    strength = next((term for term in terms if isinstance(term, Turbulence)), None)
    if not (fades := [term for term in terms if isinstance(term, LossQuantiles)]):
        return strength, 0.0
    fades += as_fades(strength) if strength else ()
    strength = Turbulence.from_log_variance(sum(fade.variance.item() for fade in fades))
    return strength, sum(fade.mean.item() for fade in fades) - strength.mean
