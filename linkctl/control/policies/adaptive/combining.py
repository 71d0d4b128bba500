"""Inverse-variance combining of the wavelengths' reports into one pooled level.

Averaging divides the estimator's noise among wavelengths that fade together. Each has a learnt offset from the pool,
and a chi-square test on the residuals tells whether they still do fade together.
"""

import math

import numpy as np
from scipy import special

from linkctl.base.arrays import Floats
from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.adaptive.structs import Struct, Structs, layout
from linkctl.control.policies.interface import LinkInfo
from linkctl.theory.loss import DB_PER_NEPER

_FLOOR_DB = 8.0  # under the lowest threshold. How much deeper a fade goes says nothing of when it will end
_RANGE_DB = 128  # over the floor: modes span 75 dB at most, so a higher report is as good as any other
_LEAST_NOISE_DB2 = 1e-4  # gives exact reports a finite weight
_OUTLIER_CHI2 = (
    30.0  # a squared residual in variances, 5.5 rms, that noise reaches less than once in 10 million reports
)
_ENOUGH_PILOTS = 128  # for the reports alone to show the errors that are made
_COMPARE_EVERY = 8
_OFFSET_MEMORY = 256  # comparisons: leaves 4 % of their noise, and follows a drifting gain within two seconds
_CHI2_MEMORY = 64  # comparisons: measures the chi-square of two wavelengths to 13 %
# The reduced chi-square is 1 for noise alone. At 2, the pool tells as much of a wavelength as its own report does.
_PART_ABOVE, _JOIN_BELOW = 2.0, 1.3
_OFF_CENTRE_DB = 4.0  # the level stays this close to the strongest wavelength's, since it is held against the floor
ALIKE_DB = 0.06  # wavelengths this close get the same mode. It is 3 rms of two settled offsets' difference

POOL = layout(
    floor_db=float,
    bias_db=float,
    pilots=int,
    noisy=bool,  # whether reports come from few pilots
    precision=(float, _RANGE_DB + 1),  # 1/variance of a report, by whole dB over the floor
    level_db=float,
    noise_db2=float,
    chi2=float,  # the wavelengths' mean square about the pool, over that of their noise
    scatter_db2=float,  # a wavelength's own fading about the pool
    pooled=int,
    compared=bool,
    unsettled=bool,
    together=bool,
    recentred=bool,  # by this report, so that the level has a new meaning
    even=bool,  # the offsets are all the same
    alike=bool,  # and all wavelengths were heard, so that one can speak for the rest
)
REPORT = layout(
    snr_db=float,
    precision=float,
    offset_db=float,
    averaged=int,
    known=bool,
    lit_in=int,  # the block of the last report that was over the floor
    flagged=bool,  # whether it has an ACK or a NACK of the block before,
    delivered=int,  # and which. As a bool it slows the whole policy by a tenth
)


def has_few_pilots(link: LinkInfo) -> bool:
    return 0 < link.pilots < _ENOUGH_PILOTS


def new_pool(link: LinkInfo) -> Structs:
    pool = np.zeros(1, POOL)
    pool["floor_db"] = pool["level_db"] = floor_db = link.thresholds_db[0] - _FLOOR_DB
    noise_db2 = np.full(_RANGE_DB + 1, _LEAST_NOISE_DB2)
    if link.pilots:
        # The log of the pilots' sample variance has a digamma mean and a trigamma variance.
        spare, snr = link.pilots - 1, 10 ** ((floor_db + 0.5 + np.arange(_RANGE_DB + 1)) / 10)
        pool["bias_db"] = DB_PER_NEPER * (math.log(spare) - special.digamma(spare))
        noise_db2 += DB_PER_NEPER**2 * (special.polygamma(1, spare) + np.minimum(2 / (link.pilots * snr), 2))
    pool["precision"], pool["noise_db2"], pool["together"] = 1 / noise_db2, noise_db2[0], True
    pool["unsettled"], pool["chi2"] = True, 1.0
    pool["pilots"], pool["noisy"] = link.pilots, has_few_pilots(link)
    return pool


@compiled_in_place
def read_report(pool: Struct, reports: Structs, snr_db: Floats, row: int) -> bool:
    """Take each wavelength's estimate, within bounds. False if none of them is a number."""
    any_known = False
    for beam in range(len(reports)):
        report, value_db = reports[beam], snr_db[beam, row] - pool.bias_db
        report.known = value_db < math.inf
        any_known |= report.known
        if report.known and value_db > pool.floor_db:
            report.snr_db = min(value_db, pool.floor_db + _RANGE_DB)
            # Weights that rose with the reports' own noise would bias their mean, by 0.2 dB at 8 pilots.
            like_db = pool.level_db + report.offset_db if pool.noisy and pool.together else report.snr_db
            report.precision = pool.precision[int(min(max(like_db - pool.floor_db, 0.0), _RANGE_DB))]
        else:
            report.snr_db, report.precision = pool.floor_db, 0.0
    return any_known


@compiled_in_place
def combine(pool: Struct, reports: Structs) -> None:
    """Average the wavelengths, each less its offset, and see whether they still fade together."""
    weight = total = squares = 0.0
    heard = 0
    for beam in range(len(reports)):
        report = reports[beam]
        aligned_db = report.snr_db - report.offset_db
        weight += report.precision
        total += report.precision * aligned_db
        squares += report.precision * aligned_db * aligned_db
        heard += report.precision > 0
    pool.alike = pool.recentred = False
    if heard == 0:
        pool.level_db, pool.noise_db2 = pool.floor_db, 1 / pool.precision[0]
        return
    noise_db2 = 1 / weight
    level_db = total * noise_db2
    residual = squares - total * level_db
    if residual > _OUTLIER_CHI2 + 2 * heard and pool.together and pool.compared:
        level_db, noise_db2 = _without_outliers(pool, reports)
    pool.level_db, pool.noise_db2 = level_db, noise_db2
    pool.pooled += 1
    # Settled offsets change slowly, so most reports are spared the comparison.
    if heard > 1 and (pool.unsettled or residual > _OUTLIER_CHI2 or pool.pooled % _COMPARE_EVERY == 0):
        _compare(pool, reports, min(residual, _OUTLIER_CHI2 + 2 * heard) / (heard - 1))
    pool.alike = pool.together and pool.even and heard == len(reports)


@compiled_in_place
def _without_outliers(pool: Struct, reports: Structs) -> tuple[float, float]:
    """Some gains have changed. Trust the wavelength that moved least, and learn the others' offsets anew."""
    anchor_db, anchor_noise_db2 = math.inf, 0.0
    for beam in range(len(reports)):
        report = reports[beam]
        aligned_db = report.snr_db - report.offset_db
        if report.precision > 0 and abs(aligned_db - pool.level_db) < abs(anchor_db - pool.level_db):
            anchor_db, anchor_noise_db2 = aligned_db, 1 / report.precision
    weight = total = 0.0
    for beam in range(len(reports)):
        report = reports[beam]
        aligned_db = report.snr_db - report.offset_db
        if report.precision > 0:
            if (aligned_db - anchor_db) ** 2 > _OUTLIER_CHI2 / 2 * (anchor_noise_db2 + 1 / report.precision):
                report.averaged = 0
            else:
                weight += report.precision
                total += report.precision * aligned_db
    return total / weight, 1 / weight


@compiled_in_place
def _compare(pool: Struct, reports: Structs, chi2: float) -> None:
    pool.unsettled, pool.even, noise_db2, top_db = False, True, 0.0, -math.inf
    for beam in range(len(reports)):
        report = reports[beam]
        if report.precision > 0:
            report.averaged = min(report.averaged + 1, _OFFSET_MEMORY)
            report.offset_db += (report.snr_db - report.offset_db - pool.level_db) / report.averaged
            pool.unsettled |= report.averaged < _OFFSET_MEMORY
            noise_db2, top_db = noise_db2 + pool.noise_db2, max(top_db, report.offset_db)
        pool.even &= abs(report.offset_db - reports[0].offset_db) < ALIKE_DB
    if abs(top_db) > _OFF_CENTRE_DB:
        pool.level_db, pool.recentred = pool.level_db + top_db, True
        for beam in range(len(reports)):
            reports[beam].offset_db -= top_db
    if pool.compared:  # else the offsets were not known
        pool.chi2 += (chi2 - pool.chi2) / _CHI2_MEMORY
    pool.compared, pool.together = True, pool.chi2 < (_PART_ABOVE if pool.together else _JOIN_BELOW)
    pool.scatter_db2 = (pool.chi2 - 1) * noise_db2 if pool.together and pool.chi2 > _JOIN_BELOW else 0.0
