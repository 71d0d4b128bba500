"""The strength of scintillation on a horizontal path, from Cn² or from a given index."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Turbulence:
    """Normalised irradiance variances of the large and the small eddies: 1/α and 1/β of gamma-gamma."""

    large: float
    small: float

    @property
    def index(self) -> float:
        """The scintillation index, Var(I)/E[I]²."""
        return (1 + self.large) * (1 + self.small) - 1

    @classmethod
    def from_index(cls, index: float) -> "Turbulence":
        """An index alone does not tell the two scales apart, so they share it equally."""
        each = math.expm1(math.log1p(index) / 2)
        return cls(each, each)

    @classmethod
    def from_cn2(cls, cn2: float, wavelength_nm: float, distance_m: float, aperture_m: float) -> "Turbulence":
        """The spherical-wave model with zero inner scale, averaged over a lens of this diameter."""
        wavenumber = 2 * math.pi / (wavelength_nm * 1e-9)
        rytov = 0.5 * cn2 * wavenumber ** (7 / 6) * distance_m ** (11 / 6)
        d2 = wavenumber * aperture_m**2 / (4 * distance_m)
        strong = rytov ** (6 / 5)
        large = 0.49 * rytov / (1 + 0.18 * d2 + 0.56 * strong) ** (7 / 6)
        small = 0.51 * rytov * (1 + 0.69 * strong) ** (-5 / 6) / (1 + 0.9 * d2 + 0.62 * d2 * strong)
        return cls(math.expm1(large), math.expm1(small))
