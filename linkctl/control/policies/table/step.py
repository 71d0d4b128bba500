"""One block of the `table` controller: take in the report, run the slow loops if they are due, and choose the modes."""

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.table.combining import APART, combine, compare
from linkctl.control.policies.table.forecast import UNIT, WARM_UP, learn, predict, spread_class
from linkctl.control.policies.table.layout import (
    DB,
    LEAST_SNR,
    MOST_BACKOFF,
    MOST_SNR,
    NEVER,
    ONE,
    PAST_SWITCH,
    PEAK,
    PREDICTORS,
    PRICES,
    ROUGH,
    SMOOTHED,
    SPREADS,
    USUALLY_ROUGH,
    VARIANCE,
    Counts,
    Record,
    unsigned,
)
from linkctl.control.policies.table.selection import block_cost, reach
from linkctl.control.policies.table.smoothing import believed, smooth, smoothed_variance
from linkctl.control.policies.table.switching import count_crossing, switch_modes, update_pace

MOST_DEBT = 64  # bursts
TIMEOUT = 256  # blocks with no new report, after which none is trusted
CHANCE_GAP = 16  # a longer gap in the reports is a fade, and says nothing of how many are lost by chance
LASTING_RISK = 38  # 256ths of the further spread beyond a switch count, since a mode that turns out wrong can be left


@compiled_in_place
def start(counts: Counts, tables: Record, loop: Record, beams: Record, predictors: Record) -> None:
    """The state is all zeros before this. It knows nothing of the channel, and takes it to be rough and fast."""
    loop.made_in = -1
    loop.due = NEVER
    loop.series = counts.wavelengths
    loop.scatter = APART
    loop.backoff_index = tables.first_backoff
    loop.crossings = ONE * ONE
    loop.watched = 16 * ONE * ONE
    update_pace(tables, loop)
    for index in range(counts.wavelengths):
        own = beams[index]
        own.gain = tables.gain[index]
        own.learnt = own.gain * ONE
        own.level = LEAST_SNR
        own.means[PEAK] = LEAST_SNR * ONE
        own.means[ROUGH] = DB * ONE
        own.means[USUALLY_ROUGH] = DB * ONE
    for number in range(PREDICTORS):
        predictor = predictors[number]
        predictor.due = -1
        predictor.inflation = ONE * WARM_UP // 4
        predictor.tail = ONE * ONE
        predictor.taps[VARIANCE, 0] = UNIT
        predictor.taps[VARIANCE, 4] = UNIT


@compiled_in_place
def wider(loop: Record) -> int:
    """The classes of spread that debt adds, once the price is at its highest."""
    return int(max(loop.backoff_index - (PRICES - 1), 0))


@compiled_in_place
def errors(tables: Record, loop: Record, beams: Record, index: int) -> int:
    """Errors in the last block acknowledged. Its flag gives the side of the limit, and the reports the distance."""
    own = beams[index]
    series = beams[min(index, loop.series - 1)]
    level = series.level - series.change
    # The more of a forecast's misses are the reports' noise, the better it tells the SNR than they do.
    level += (series.forecast - level) * series.noise // max(series.variance, series.noise + 1) + own.gain
    if own.delivered == 0 and own.report < tables.floor:  # the wavelength may have failed alone
        level = min(level, own.report - min(series.change, 0)) if series.level >= tables.floor else level
    return int(tables.weight[own.sent] * block_cost(tables, loop, own.sent, own.delivered, level))


@compiled_in_place
def ingest_report(counts: Counts, tables: Record, loop: Record, beams: Record, gap: int) -> None:
    """Take in a new report, made `gap` blocks after the last, and book the errors of any block that was lost."""
    for index in range(counts.wavelengths):
        beams[index].report = min(max(beams[index].report, LEAST_SNR), MOST_SNR) - tables.bias
    combine(counts, tables, loop, beams, gap)
    for index in range(loop.series if tables.trained > 0 else 0):
        if beams[index].level >= tables.floor:
            smooth(tables, beams[index])
    if tables.switch_blocks >= 0:
        count_crossing(tables, loop, beams[0], gap)
    if tables.optical > 0:
        loop.loss += (int(gap > 1 and gap <= CHANCE_GAP) * ONE * UNIT - loop.loss) >> min(beams[0].memory + 1, 11)
    loop.reports += 1
    for index in range(counts.wavelengths):
        if beams[index].sent > 0 and beams[index].delivered == 0:
            loop.balance -= errors(tables, loop, beams, index)


@compiled_in_place
def update_outer_loop(counts: Counts, tables: Record, loop: Record, beams: Record) -> None:
    """The outer loop. Each error burst's worth of credit lowers the back-off by a step, and each one owed raises it."""
    weighed = 0
    # What was sent and delivered varies little, so the newest report stands for all since the last tick.
    for index in range(counts.wavelengths):
        weighed += tables.weight[beams[index].sent]
        if beams[index].delivered > 0:
            loop.balance -= errors(tables, loop, beams, index) * loop.reports
    loop.balance += weighed * tables.allowance * loop.reports
    if weighed > 0:
        weight = weighed * ONE
        loop.usual = weight if loop.usual == 0 else loop.usual + ((weight - loop.usual) >> 6)
    if beams[0].unlit == 0:
        loop.spread += (max(beams[0].spread - wider(loop), 0) * ONE - loop.spread) >> min(beams[0].memory >> 1, 6)
    burst = max(loop.usual >> 8, tables.weight[1]) * tables.burst
    loop.balance = min(max(loop.balance, -MOST_DEBT * burst), (tables.first_backoff + 1) * burst)
    if loop.pace < tables.held_pace:
        burst = max((burst * tables.threat[loop.spread >> 8]) >> 8, 1)
    # The first burst of credit is a reserve, and counts twice.
    loop.excused = min(loop.excused, max(-loop.balance, 0))
    saved = min(loop.balance + loop.excused + min(max(loop.balance, 0), burst), (tables.first_backoff + 2) * burst)
    backoff_index = ((tables.first_backoff + 3) * burst - 1 - saved) // burst - 2
    backoff_index -= max(tables.loan - loop.made_in // tables.repaid_in, 0)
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
def look_ahead(tables: Record, loop: Record, beams: Record, predictors: Record, block: int) -> None:
    """Forecast each series, and class the spread of the true SNR about that."""
    for index in range(loop.series):
        own = beams[index]
        further = 0
        if tables.switch_blocks >= 0 and loop.pace < tables.held_pace:
            due = block + ((2 * tables.switch_time + ONE - 1) >> 8)
            own.lasting = predict(tables, loop, predictors[PAST_SWITCH], own, index, due)
            further = tables.rms[spread_class(tables, own.variance)]
        instant = int(block - loop.quiet <= loop.made_in)
        predictor = predictors[tables.predictor[unsigned(min(max(block - loop.made_in - tables.delay, 0), TIMEOUT))]]
        own.forecast = predict(tables, loop, predictor, own, index, block + instant)
        if instant > 0:  # with no delay only the next block can be learnt, so this one's forecast was made a block ago
            forecast = own.ahead
            variance = own.ahead_variance
            own.ahead = own.forecast
            own.ahead_variance = own.variance
            own.forecast = forecast
            own.variance = variance
        if predictor.samples < tables.trained and own.level >= tables.floor:
            speed = believed(own)
            own.forecast = own.means[SMOOTHED + speed] >> 8
            own.variance = smoothed_variance(own, speed)
            own.lasting = own.forecast
            further = 0
        variance = max(own.variance - own.noise, own.variance >> 2)  # the two are too close to be told apart better
        if block <= loop.made_in:  # the forecast serves only to take noise out of the block's own report
            miss = own.forecast - own.level
            trust = own.noise * ONE // max(max(own.variance, miss * miss >> 3), own.noise + 1)
            own.forecast = own.level + ((miss * trust) >> 8)
            variance = own.noise - ((own.noise * trust * 7) >> 11)
        own.spread = min(spread_class(tables, variance + loop.apart) + wider(loop), SPREADS - 1)
        if further > 0:
            own.lasting -= (LASTING_RISK * max(further - tables.rms[own.spread], 0)) >> 8


@compiled_in_place
def choose(counts: Counts, tables: Record, loop: Record, beams: Record) -> None:
    """Look up each wavelength's mode, by its forecast and spread and the price of an error."""
    price = min(loop.backoff_index, PRICES - 1)
    for index in range(counts.wavelengths):
        beams[index].unlit = 0 if beams[index].report >= tables.floor else beams[index].unlit + 1
    if tables.switch_blocks >= 0:
        switch_modes(counts, tables, loop, beams, price)
    else:
        gain = 0
        reached = 0
        for index in range(counts.wavelengths):
            own = beams[index]
            if index < loop.series or own.gain != gain:
                series = beams[min(index, loop.series - 1)]
                gain = own.gain
                reached = reach(tables, price, series.spread, series.forecast + gain, own.mode)
            own.mode = reached if own.unlit == 0 else tables.least_mode * (own.unlit <= tables.blackout)


@compiled_in_place
def fall_back(counts: Counts, tables: Record, loop: Record, beams: Record, unheard: int) -> None:
    """With no report to go by: off, or with no target the lowest mode, unless the beam has long been dark."""
    for index in range(counts.wavelengths):
        own = beams[index]
        own.unlit += int(own.unlit > 0)
        # What was sent into the gap is booked as ruined. A wider margin would not have saved it, so it runs up no debt.
        feared = tables.weight[own.mode] * tables.ruined * unheard * tables.optical
        loop.balance = max(loop.balance - feared, min(loop.balance, 0))
        own.mode = tables.least_mode * (own.unlit <= tables.blackout)


@compiled_in_place
def step(
    counts: Counts, tables: Record, loop: Record, beams: Record, predictors: Record, block: int, made_in: int
) -> None:
    """Set each wavelength's mode for this block. Its inputs are those of the newest report, made in `made_in`."""
    loop.quiet += 1
    if made_in > loop.made_in:
        ingest_report(counts, tables, loop, beams, made_in - loop.made_in)
        loop.made_in = made_in
        loop.quiet = 0
        if made_in >= loop.due:
            learn(tables, loop, beams, predictors)
        if block >= loop.next_tick:
            loop.next_tick = block + tables.tick
            update_outer_loop(counts, tables, loop, beams)
            if counts.wavelengths > 1:
                compare(counts, tables, loop, beams, predictors)
            if tables.switch_blocks >= 0:
                update_pace(tables, loop)
    if loop.quiet <= tables.silence[unsigned(loop.loss >> 12)]:
        look_ahead(tables, loop, beams, predictors, block)
        choose(counts, tables, loop, beams)
        if beams[0].unlit == tables.blackout:
            loop.excused += (loop.usual >> 8) * tables.ruined * min(block - loop.made_in + 1, TIMEOUT)
    else:
        fall_back(counts, tables, loop, beams, min(block - loop.made_in, TIMEOUT))
