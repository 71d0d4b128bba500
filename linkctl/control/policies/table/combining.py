"""Wavelengths that fade together are averaged into one series, which has less noise than any one of them."""

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.table.forecast import UNIT, follow
from linkctl.control.policies.table.layout import (
    DB,
    LEAST_SNR,
    MEANS,
    MOST_SNR,
    NOISES,
    ONE,
    PREDICTORS,
    Counts,
    Record,
    unsigned,
)

# The scatter between wavelengths, against their noise, under which they are averaged and over which they no longer are.
TOGETHER, APART = 5 * UNIT // 4, 3 * UNIT // 2
CHANCE = 17 * UNIT // 16  # up to this, it may be all noise
STRAY = 64  # times the noise: two that differ by this much, squared, do not just differ by chance


@compiled_in_place
def noise_at(tables: Record, snr: int) -> int:
    return int(tables.noise[unsigned(min(max(snr - tables.floor, 0) >> 8, NOISES - 1))])


@compiled_in_place
def part(counts: Counts, loop: Record, beams: Record) -> None:
    """Give each wavelength a series of its own, with the past of the one that they shared."""
    loop.series = counts.wavelengths
    loop.scatter = max(loop.scatter, 2 * APART)
    series = beams[0]
    for index in range(counts.wavelengths):
        own = beams[index]
        own.level = series.level
        own.change = series.change
        own.memory = series.memory
        own.seen = series.seen
        for mean in range(MEANS):
            own.means[mean] = series.means[mean]


@compiled_in_place
def combine(counts: Counts, tables: Record, loop: Record, beams: Record, gap: int) -> None:
    """Add the newest reports, each less its wavelength's gain, to the series."""
    total = 0
    count = 0
    noise = 0
    lowest = MOST_SNR - LEAST_SNR
    highest = -lowest
    for index in range(counts.wavelengths):
        own = beams[index]
        if own.report >= tables.floor:
            total += own.report - own.gain
            count += 1
            noise += noise_at(tables, own.report)
            lowest = min(lowest, own.report - own.gain)
            highest = max(highest, own.report - own.gain)
    loop.mean = (total * tables.share[count] + 1024) >> 20 if count > 0 else LEAST_SNR
    noise = (noise * tables.share[count]) >> 20
    most_level = MOST_SNR - LEAST_SNR
    if loop.series == 1 and count > 1 and (highest - lowest) * (highest - lowest) > STRAY * noise:
        part(counts, loop, beams)
        most_level = beams[0].level  # one of them may be wild, so a rise is believed only from the next report
    for index in range(loop.series):
        own = beams[index]
        level = loop.mean
        own.noise = (noise * tables.share[count]) >> 20
        loop.apart = (noise * max(loop.scatter - CHANCE, 0)) >> 12 if count > 1 else 0
        if loop.series > 1:
            loop.apart = 0
            level = min(own.report - own.gain, most_level) if own.report >= tables.floor else LEAST_SNR
            own.noise = noise_at(tables, own.report)
        follow(tables, own, max(level, tables.floor - DB), gap)


@compiled_in_place
def compare(counts: Counts, tables: Record, loop: Record, beams: Record, predictors: Record) -> None:
    """Learn slowly how each wavelength stands against the mean, and whether that is all by which they differ."""
    scatter = 0
    count = 0
    for index in range(counts.wavelengths):
        own = beams[index]
        if own.report >= tables.floor:
            noise = noise_at(tables, own.report)
            off = own.report - loop.mean - (own.learnt >> 8)
            own.learnt = min(max(own.learnt + off * (ONE >> 6), LEAST_SNR * ONE), -LEAST_SNR * ONE)
            scatter += min(off * off * UNIT // noise, STRAY * UNIT)
            count += 1
            off = (own.learnt >> 8) - own.gain
            if loop.series == 1 and 9 * off * off > noise:
                own.gain += off
    if count > 1:
        loop.scatter += (((scatter * tables.share[count - 1]) >> 20) - loop.scatter + 64) >> 7
    if loop.series == 1 and loop.scatter > APART:
        part(counts, loop, beams)
    elif loop.series > 1 and loop.scatter < TOGETHER and beams[0].report >= tables.floor:
        loop.series = 1
        for index in range(counts.wavelengths):
            beams[index].gain = beams[index].learnt >> 8
        for number in range(PREDICTORS):
            predictors[number].index = 0
            predictors[number].due = -1
