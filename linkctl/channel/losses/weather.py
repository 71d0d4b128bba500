"""Fog and haze, and rain and snow."""

from linkctl.channel.losses.declaration import Loss
from linkctl.channel.losses.fading import RandomLoss
from linkctl.channel.losses.state import PathState
from linkctl.theory.fog import GammaFog


def _fog_class(state: PathState) -> list[RandomLoss]:
    fog = state.scene.fog
    if not fog.gamma:
        return []
    return [RandomLoss(GammaFog.over(*fog.gamma, state.path_m), "fog", fog.coherence_s, state.scene.beam.independent)]


FOG = Loss(
    name="fog",
    key="fog",
    outage="fog or haze took the SNR under the lowest mode",
    colour="#56B4E9",
    marker="o",
    draw=lambda blocks: blocks.fog_per_km,
    steady=lambda state: state.air.fog_per_km,
    fading=_fog_class,
    draw_steady=lambda blocks: None if blocks.scene.fog.gamma else blocks.fog_per_km,
    per_km=True,
    always_listed=True,
)
PRECIPITATION = Loss(
    name="precipitation",
    key="precipitation",
    outage="rain or snow took the SNR under the lowest mode",
    colour="#0072B2",
    marker="d",
    draw=lambda blocks: blocks.precipitation_per_km,
    steady=lambda state: state.air.precipitation_per_km,
    per_km=True,
)
