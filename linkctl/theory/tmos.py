"""What threshold selection and mode switching achieve with exact, instant feedback.

TMOS is the threshold-based multiple optical signal selection of Han, Nam, Hwang and Alouini, "Performance of a
Threshold-based WDM and ACM for FSO Communication between Mobile Platforms in Maritime Environments". ANSB is the
average number of selected beams, and ASE the average spectral efficiency.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from linkctl.theory.modes import Modes, rates
from linkctl.theory.snr import SnrLaw


@dataclass(frozen=True)
class Performance:
    """Means over time. A ratio is None when its denominator, the selected beams or sent bits, is zero."""

    p_select: float
    ansb: float
    ase: float
    ber: float | None
    outage: float | None
    selected_mean_snr_db: float | None
    mode_share: tuple[float, ...]
    delivered_ase: float


def performance(
    laws: Sequence[SnrLaw],
    modes: Modes,
    switching_db: Sequence[float],
    selection_threshold_db: float,
    outage_db: float,
    delivery_db: Sequence[float],
) -> Performance:
    """The statistics of a link with one law per wavelength.

    Mode u is sent where switching_db[u−1] ≤ γ < switching_db[u] and γ ≥ γT, the selection threshold,
    which is −inf for none. ANSB = Σ P(γ ≥ γT), ASE = Σ R_u·P(mode u), both summed over wavelengths;
    outage = P(γT ≤ γ < γout)/P(γ ≥ γT); BER = erroneous bits / sent bits.

    Parameters
    ----------
    laws
        Of each wavelength's SNR.
    modes, switching_db, delivery_db
        From the lowest up: each mode, the SNR from which it is sent, and that from which it is delivered.
    selection_threshold_db, outage_db
        γT and γout.
    """
    edges = [max(edge, selection_threshold_db) for edge in (*switching_db, math.inf)]
    occupancy = np.zeros(len(modes) + 1)
    selected = weak = sum_db = errors = delivered = 0.0
    for law, count in Counter(laws).items():
        selected += count * float(law.sf(selection_threshold_db))
        weak += count * law.share(selection_threshold_db, outage_db)
        sum_db += count * law.sum_db_above(selection_threshold_db)
        occupancy[0] += count * float(law.cdf(edges[0]))
        for index, mode in enumerate(modes):
            low, high = edges[index], edges[index + 1]
            if low < high and low <= law.highest_db:
                occupancy[index + 1] += count * law.share(low, high)
                errors += count * mode.bits_per_symbol * law.errors(mode, low, high)
                delivered += count * mode.bits_per_symbol * law.share(max(low, delivery_db[index]), high)
    ase = float(occupancy @ rates(modes))
    least = max(law.loss.least_chance for law in laws)

    def ratio(part: float, whole: float) -> float | None:
        return part / whole if whole > least else None

    return Performance(
        p_select=selected / len(laws),
        ansb=selected,
        ase=ase,
        ber=ratio(errors, ase),
        outage=ratio(weak, selected),
        selected_mean_snr_db=ratio(sum_db, selected),
        mode_share=tuple((occupancy / len(laws)).tolist()),
        delivered_ase=delivered,
    )
