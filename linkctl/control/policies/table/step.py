"""One block of the `table` controller. Numba compiles these functions, and firmware/translate.py writes them as C.

So that the two cannot differ, all arithmetic is on whole numbers, with SNRs in 1/256 dB, and only the part of Python
that the translator knows is used. Nothing negative is divided. Docstrings and comments appear in the C.
"""

from typing import Any

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.table.layout import (
    ACTIVE_DEPTH,
    DB,
    FIRST_TICKS,
    LOUDEST,
    MOST_BACKOFF,
    MOST_DEBT,
    MOST_MOVE,
    ONE,
    PEAK_TICKS,
    PRICES,
    STILL,
    Counts,
    Record,
    unsigned,
)
from linkctl.control.policies.table.selection import block_cost, choose


@compiled_in_place
def start(counts: Counts, tables: Record, loop: Record, beams: Record) -> None:
    """The state is all zeros before this."""
    loop.made_in = -1
    loop.sheet = tables.first_sheet
    loop.activity = tables.first_activity
    loop.backoff_index = tables.first_caution
    for index in range(counts.wavelengths):
        own = beams[index]
        own.gain = tables.gain[index]
        own.learnt = own.gain * ONE
        own.level = -128 * DB
        own.ticked = own.level
        own.top = own.level
        own.peak = tables.first_peak
        own.mean = tables.first_mean * ONE


@compiled_in_place
def pool(counts: Counts, tables: Record, loop: Record, beams: Record) -> int:
    """The mean of the usable reports, each less its gain. It has less noise than any one of them."""
    total = 0
    count = 0
    lowest = LOUDEST
    highest = -LOUDEST
    for index in range(counts.wavelengths):
        own = beams[index]
        if own.report >= tables.floor:
            alone = own.report - own.gain
            total += alone
            count += 1
            lowest = min(lowest, alone)
            highest = max(highest, alone)
    if count == 0:
        return int(tables.floor - DB)
    loop.strays = loop.strays + 1 if highest - lowest > tables.gate else 0
    if loop.strays > 0:
        # The wavelength that stands farthest from the others is left out. The second time, it has changed its gain.
        odd = highest if (highest + lowest) * count > 2 * total else lowest
        total -= odd
        count -= 1
        for index in range(counts.wavelengths):
            own = beams[index]
            if loop.strays > 1 and own.report - own.gain == odd and own.report >= tables.floor:
                own.gain = min(max(own.report - ((total * tables.share[count]) >> 20), -LOUDEST), LOUDEST)
                own.learnt = own.gain * ONE
    return int((total * tables.share[count] + 1024) >> 20)


@compiled_in_place
def follow(tables: Record, own: Record, sheet: Any, gap: int, jump: int, beta: int) -> None:
    """An alpha-beta filter. With both gains at 1, it holds the newest report and its last change."""
    pooled = own.pooled
    level = pooled
    change = 0
    if abs(pooled - own.level) <= jump:
        expected = own.level + ((own.change * gap + 128) >> 8)
        surprise = pooled - expected
        level = expected + ((tables.alpha[sheet] * surprise + 128) >> 8)
        change = min(max(own.change + beta * surprise, -tables.most_change[sheet]), tables.most_change[sheet])
    judged = level + (((pooled - level) * tables.hindsight[sheet]) >> 8)
    own.before = own.judged if gap == 1 else judged - (change >> 8)
    own.judged = judged
    own.level = level
    own.change = change


@compiled_in_place
def errors(counts: Counts, tables: Record, beams: Record, index: int) -> int:
    """Errors in the last block acknowledged. Its flag gives the side of the limit, and the reports the distance."""
    own = beams[index]
    series = beams[min(index, counts.series - 1)]
    level = series.before + own.gain
    if own.delivered == 0:  # the wavelength may have failed alone
        level = min(level, own.report + tables.noise - min(series.change >> 8, 0))
    return int(tables.weight[own.sent] * block_cost(tables, own.sent, own.delivered, level))


@compiled_in_place
def ingest_report(counts: Counts, tables: Record, loop: Record, beams: Record, gap: int) -> None:
    """Take in a new report, made `gap` blocks after the last, and book the errors of any block that was lost."""
    mean = pool(counts, tables, loop, beams) if tables.pooling > 0 else 0
    sheet = unsigned(loop.sheet)
    jump = tables.jump[sheet] if gap <= STILL else -1
    beta = tables.beta[sheet] if gap == 1 else tables.beta[sheet] // gap
    for index in range(counts.series):
        own = beams[index]
        own.pooled = own.report - own.gain
        if tables.pooling == ONE:
            own.pooled = mean
        elif tables.pooling > 0 and own.report >= tables.floor:
            own.pooled += ((mean - own.pooled) * tables.pooling) >> 8
        follow(tables, own, sheet, gap, jump, beta)
    loop.reports += 1
    if loop.lost > 0:
        for index in range(counts.wavelengths):
            if beams[index].delivered == 0 and beams[index].sent > 0:
                loop.balance -= errors(counts, tables, beams, index)


@compiled_in_place
def track_fade_rate(counts: Counts, tables: Record, loop: Record, beams: Record) -> None:
    """Follow the peak, from which depth is measured, and choose the sheet by how fast the SNR moves near it."""
    moved = 0
    count = 0
    loop.ticks += 1
    for index in range(counts.series):
        own = beams[index]
        if own.ticked >= max(own.peak - ACTIVE_DEPTH, tables.floor):
            moved += min(abs(own.pooled - own.ticked), MOST_MOVE)
            count += 1
        own.ticked = own.pooled
        if own.pooled >= tables.floor:  # a blackout says nothing of the SNR after it
            own.mean += (own.pooled * ONE - own.mean) >> min(4 + (loop.ticks >> 5), tables.memory)
        if loop.ticks % PEAK_TICKS == FIRST_TICKS:
            own.peak = own.top
            own.top = own.level
        own.top = max(own.top, own.level)
        own.peak = max(own.peak, own.level)
    if count > 0:
        moved = moved * ONE // count
        loop.moves = min(loop.moves + 1, 480)
        loop.activity = (loop.activity * (loop.moves + 31) + moved) // (loop.moves + 32)
        loop.recent += (moved - loop.recent) >> 4
        if loop.recent > 3 * loop.activity:  # the channel has changed, so its past counts for little
            loop.activity = loop.recent // 2
            loop.moves = 0
    sheet = loop.sheet
    if loop.activity * 15 > tables.activity_over[sheet] * 16:
        loop.sheet = sheet + 1
    elif sheet > 0 and loop.activity * 16 < tables.activity_over[sheet - 1] * 15:
        loop.sheet = sheet - 1


@compiled_in_place
def learn_gains(counts: Counts, tables: Record, beams: Record) -> None:
    """Learn slowly how each wavelength stands against the mean, and act on that once it is clear of the noise."""
    for index in range(counts.wavelengths):
        own = beams[index]
        if own.report >= tables.floor:
            own.learnt += ((own.report - beams[min(index, counts.series - 1)].pooled) * ONE - own.learnt) >> 6
            if abs((own.learnt >> 8) - own.gain) * 4 > tables.noise:
                own.gain = own.learnt >> 8


@compiled_in_place
def update_outer_loop(counts: Counts, tables: Record, loop: Record, beams: Record) -> None:
    """The outer loop. Each error burst's worth of credit lowers the back-off by a step, and each one owed raises it."""
    weighed = 0
    # What was sent and delivered varies little, so the newest report stands for all since the last tick.
    for index in range(counts.wavelengths):
        weighed += tables.weight[beams[index].sent]
        if beams[index].delivered > 0:
            loop.balance -= errors(counts, tables, beams, index) * loop.reports
    loop.balance += weighed * tables.allowance * loop.reports
    if weighed > 0:
        weight = weighed * ONE
        loop.usual = weight if loop.usual == 0 else loop.usual + ((weight - loop.usual) >> 6)
    burst = max(loop.usual >> 8, 1) * tables.burst
    loop.balance = min(max(loop.balance, -MOST_DEBT * burst), (tables.first_caution + 1) * burst)
    burst = max((burst * tables.threat[loop.sheet]) >> 8, 1)
    # The first burst of credit is a reserve, and counts twice.
    saved = min(loop.balance + min(max(loop.balance, 0), burst), (tables.first_caution + 2) * burst)
    backoff_index = ((tables.first_caution + 3) * burst - 1 - saved) // burst - 2
    # Anti-windup while muted: no credit is earned then, so debt must not keep the link off.
    if weighed > 0:
        loop.idle = max(loop.idle - 256, 0)
    elif beams[0].level >= tables.limit[1] and beams[0].dark == 0:
        loop.idle = min(loop.idle + 4, 64 * MOST_BACKOFF)
    loop.backoff_index = min(max(backoff_index, 0), max(MOST_BACKOFF - (loop.idle >> 6), PRICES - 1))
    if tables.least_mode > 0:
        loop.backoff_index = 0
    loop.reports = 0


@compiled_in_place
def step(counts: Counts, tables: Record, loop: Record, beams: Record, block: int, made_in: int) -> None:
    """Set each wavelength's mode for this block. Its inputs are those of the newest report, made in `made_in`."""
    loop.quiet += 1
    if made_in > loop.made_in:
        ingest_report(counts, tables, loop, beams, made_in - loop.made_in)
        loop.made_in = made_in
        loop.quiet = 0
        if block >= loop.next_tick:
            loop.next_tick = block + tables.tick
            track_fade_rate(counts, tables, loop, beams)
            update_outer_loop(counts, tables, loop, beams)
            if tables.pooling > 0:
                learn_gains(counts, tables, beams)
    if loop.quiet <= tables.silence:
        choose(counts, tables, loop, beams, tables.age_class[min(max(block - made_in - tables.delay, 0), PEAK_TICKS)])
    else:
        for index in range(counts.wavelengths):
            own = beams[index]
            # These errors are only feared, and a wider margin would not save them, so they run up no debt.
            loop.balance = max(loop.balance - tables.weight[own.mode] * tables.blind_cost, min(loop.balance, 0))
            own.mode = tables.least_mode
