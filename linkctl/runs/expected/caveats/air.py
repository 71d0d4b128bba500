"""Caveats on the laws of fog, rain and snow."""

from collections.abc import Iterator

from linkctl.base import wording
from linkctl.base.caveats import Caveat, caveat
from linkctl.inputs.scenario.schema import Scenario
from linkctl.theory.fog import GAS_DB_KM

_KIM_NM = 400, 2500
_WINDOW_NM = 60


def air_caveats(scenario: Scenario) -> Iterator[Caveat]:
    if outside := [nm for nm in scenario.link.wavelengths_nm if not _KIM_NM[0] <= nm <= _KIM_NM[1]]:
        yield caveat(
            "wavelength-beyond-laws",
            f"The gases that absorb at {outside[0]:g} nm are left out, and Kim's law is for {_KIM_NM[0]} to "
            f"{_KIM_NM[1]} nm.",
        )
    elif scenario.fog.has_gases:
        apart = [nm for nm in scenario.link.wavelengths_nm if min(abs(nm - known) for known in GAS_DB_KM) > _WINDOW_NM]
        if apart:
            yield caveat(
                "gases-unknown",
                f"The gases' absorption is known near {wording.listed([f'{nm:g}' for nm in GAS_DB_KM])} nm. At "
                f"{apart[0]:g} nm it is a guess, and in a band of water vapour it can be many dB/km more.",
            )
    if scenario.rainfall and scenario.rainfall.kind in ("wet-snow", "dry-snow"):
        text = "The law for snow is second-hand, and has not been checked against its source or a measurement."
        yield caveat("snow-law-unchecked", text)
