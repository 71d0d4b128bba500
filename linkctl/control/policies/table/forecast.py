"""Channel prediction: the mean and the variance of the coming SNR, each a weighted sum of five inputs.

The weights are fitted by least squares to the reports as they come, so nothing is assumed of the channel. Every input
grows in step with the depth of the fades, so the forecast follows a change in that before the weights have moved.
"""

from linkctl.base.compiled import compiled_in_place
from linkctl.control.policies.table.layout import (
    DB,
    FADING,
    FAST,
    FINEST,
    LOGS,
    MEAN,
    NEVER,
    ONE,
    PEAK,
    PREDICTORS,
    ROUGH,
    SLOW,
    SPREADS,
    TAPS,
    USUAL,
    USUALLY_ROUGH,
    VARIANCE,
    Record,
    unsigned,
)

UNIT = 4096  # a tap of 1
MOST_TAP, MOST_INPUT = 128 * UNIT, 64 * UNIT  # which keep the normal equations within 64 bits
RIDGE = UNIT * UNIT >> 6  # as of one sample. It keeps inputs that are alike or always zero from making wild taps
LONGEST_BRIDGED = 8  # blocks between two reports
STEP = 10  # times the recent roughness: a larger move is no fade, but a new level
OUTLIER = 25  # a miss of over 5 rms counts as one of 5
MEMORY = 11  # of the regressions, as a power of two samples
WARM_UP = 60  # samples at which the variance is doubled: neighbours are alike, so that is a few for each tap
# The tail is judged by how far squared falls go beyond this many variances. A Gaussian's mean excess is 6/256.
TAIL_FROM, TAIL_EXCESS = 5 * ONE, 7
TAIL_GAIN, TAIL_MEMORY = 40, 4000  # tuned; and in samples
STRIDE = 7  # blocks between samples once there are enough, since neighbours tell much the same


@compiled_in_place
def half_octaves(tables: Record, value: int) -> int:
    """Twice the logarithm to base 2."""
    more = 0
    while value >= LOGS:
        value >>= 6
        more += 12
    return int(tables.log[unsigned(value)] + more)


@compiled_in_place
def spread_class(tables: Record, variance: int) -> int:
    return min(max(half_octaves(tables, variance) - FINEST, 0), SPREADS - 1)


@compiled_in_place
def follow(tables: Record, own: Record, level: int, gap: int) -> None:
    """Add a report to a series, `gap` blocks after the last. A blackout says nothing of the SNR after it."""
    move = level - own.level
    change = move if gap == 1 else move // gap
    most_bend = ((STEP * max(own.means[ROUGH], own.means[USUALLY_ROUGH])) >> 8) + DB // 4
    bend = abs(change - own.change)
    if bend > most_bend or gap > LONGEST_BRIDGED:
        own.means[FAST] = level * ONE
        own.means[SLOW] = level * ONE
        if min(level, own.level) >= tables.floor and gap <= LONGEST_BRIDGED:
            own.means[USUAL] += move * ONE
            own.means[PEAK] += move * ONE
        change = 0
    else:
        before = own.level - own.change
        for block in range(gap):
            own.means[FAST] += (before * ONE - own.means[FAST]) >> 1
            own.means[SLOW] += (own.means[FAST] - own.means[SLOW]) >> 4
            before = own.level + block * change
    own.level = level
    own.change = change
    if level >= tables.floor:
        memory = min(own.memory, tables.memory)
        own.means[USUAL] += (level * ONE - own.means[USUAL]) >> memory
        own.means[PEAK] = max(own.means[PEAK] + ((own.means[USUAL] - own.means[PEAK]) >> (memory + 3)), level * ONE)
        fall = max((own.means[USUAL] >> 8) - level, 0)
        own.means[FADING] += (2 * fall * fall * ONE - own.means[FADING]) >> own.memory
        own.means[ROUGH] += (min(bend, most_bend) * ONE - own.means[ROUGH]) >> 4
        own.means[USUALLY_ROUGH] += (own.means[ROUGH] - own.means[USUALLY_ROUGH]) >> min(own.memory, 8)
        if own.memory < tables.memory + 3:
            own.seen += 1
            own.memory += own.seen >> own.memory > 0


@compiled_in_place
def predict(tables: Record, loop: Record, predictor: Record, own: Record, index: int, due: int) -> int:
    """The SNR that will be reported of the block `due`. Its variance is left in `own`. Some are kept to learn from."""
    before = own.level - own.change
    fast = own.means[FAST] >> 8
    slow = own.means[SLOW] >> 8
    usual = own.means[USUAL] >> 8
    peak = max(own.means[PEAK] >> 8, own.level)
    rise = (
        predictor.taps[MEAN, 0] * own.change
        + predictor.taps[MEAN, 1] * (before - fast)
        + predictor.taps[MEAN, 2] * (fast - slow)
        + predictor.taps[MEAN, 3] * (slow - usual)
        + predictor.taps[MEAN, 4] * (peak - usual)
    ) >> 12
    # A beam that is heading past the lens's centre comes out on the other side, so the peak reflects a forecast.
    rise = min(max(rise, -64 * DB), 64 * DB)
    forecast = min(own.level + rise, 2 * peak - own.level - rise)
    rough = (own.means[ROUGH] >> 8) + 1
    usually = max(own.means[USUALLY_ROUGH] >> 8, rough >> 1) + 1
    fading = own.means[FADING] >> 8
    variance = (
        predictor.taps[VARIANCE, 0] * usually * usually
        + predictor.taps[VARIANCE, 1] * rough * rough
        + predictor.taps[VARIANCE, 2] * usually * (peak - forecast)
        + predictor.taps[VARIANCE, 3] * rise * rise
        + predictor.taps[VARIANCE, 4] * fading
    ) >> 12
    # No channel is easier to foretell than white noise, whose variance is a quarter of its roughness squared.
    variance = min(max(variance, ((rough * rough + usually * usually) >> 4) + 16), NEVER)
    # At the peak the SNR can only fall, and its exponential tail counts as twice as much.
    fades = max(variance - own.noise, 0)
    variance += fades * fades // (fades + 2 * (peak - forecast) * (peak - forecast) + 1)
    own.variance = (variance * predictor.inflation) >> 8
    if predictor.due < 0 and due >= predictor.next and index == predictor.index and own.level >= tables.floor:
        predictor.due = due
        loop.due = min(loop.due, due)
        predictor.level = own.level
        predictor.forecast = forecast
        predictor.variance = variance
        predictor.inputs[MEAN, 0] = own.change
        predictor.inputs[MEAN, 1] = before - fast
        predictor.inputs[MEAN, 2] = fast - slow
        predictor.inputs[MEAN, 3] = slow - usual
        predictor.inputs[MEAN, 4] = peak - usual
        predictor.inputs[VARIANCE, 0] = usually * usually
        predictor.inputs[VARIANCE, 1] = rough * rough
        predictor.inputs[VARIANCE, 2] = usually * (peak - forecast)
        predictor.inputs[VARIANCE, 3] = rise * rise
        predictor.inputs[VARIANCE, 4] = fading
    return int(forecast)


@compiled_in_place
def regress(predictor: Record, part: int, outcome: int, scale: int, least_tap: int) -> None:
    """Add the kept inputs and their outcome, over `scale`, to the normal equations, and make a Gauss-Seidel sweep."""
    for tap in range(TAPS):
        scale = max(scale, abs(predictor.inputs[part, tap]) // (MOST_INPUT // UNIT))
    scale = max(scale, abs(outcome) // (MOST_INPUT // UNIT))
    weight = NEVER * UNIT // scale
    for tap in range(TAPS):
        predictor.inputs[part, tap] = (predictor.inputs[part, tap] * weight) >> 30
    outcome = (outcome * weight) >> 30
    # The first samples were weighted by guesses, and are soon forgotten.
    memory = min(4 + (predictor.samples >> 5), MEMORY)
    for tap in range(TAPS):
        given = predictor.inputs[part, tap]
        predictor.sums[part, tap, TAPS] += ((given * outcome) >> 6) - (predictor.sums[part, tap, TAPS] >> memory)
        residual = predictor.sums[part, tap, TAPS] * UNIT
        for other in range(TAPS):
            total = predictor.sums[part, tap, other]
            total += ((given * predictor.inputs[part, other]) >> 6) - (total >> memory)
            predictor.sums[part, tap, other] = total
            residual -= total * predictor.taps[part, other]
        residual -= RIDGE * predictor.taps[part, tap] * (part == MEAN)
        moved = predictor.taps[part, tap] + residual // (predictor.sums[part, tap, tap] + RIDGE)
        predictor.taps[part, tap] = min(max(moved, least_tap), MOST_TAP)


@compiled_in_place
def fit_tail(predictor: Record, fall: int) -> None:
    """Widen the variance until deep falls are as rare as the thresholds assume, by stochastic approximation."""
    squared = fall * fall * ONE * ONE * ONE // (predictor.variance * predictor.tail)
    excess = min(max(squared - TAIL_FROM, 0), OUTLIER * ONE) - TAIL_EXCESS
    predictor.tail += predictor.tail * excess // (TAIL_GAIN * min(predictor.samples + TAIL_MEMORY // 16, TAIL_MEMORY))
    predictor.tail = min(max(predictor.tail, ONE * ONE), OUTLIER * ONE * ONE)


@compiled_in_place
def learn(tables: Record, loop: Record, beams: Record, predictors: Record) -> None:
    """Score the forecasts that were kept for the newest report. Those whose report was lost are dropped."""
    loop.due = loop.made_in + NEVER
    for number in range(PREDICTORS):
        predictor = predictors[number]
        if predictor.due == loop.made_in:
            level = beams[predictor.index].level
            miss = level - predictor.forecast
            variance = predictor.variance
            rms = tables.rms[spread_class(tables, max(variance, miss * miss // OUTLIER))]
            regress(predictor, MEAN, level - predictor.level, rms, -MOST_TAP)
            regress(predictor, VARIANCE, min(miss * miss, OUTLIER * variance), variance, 0)
            fit_tail(predictor, max(-miss, 0))
            predictor.samples = min(predictor.samples + 1, NEVER)
            predictor.inflation = (predictor.tail >> 8) + ONE * WARM_UP // (predictor.samples + 4)
            predictor.next = loop.made_in + min(predictor.samples >> 7, STRIDE)
            predictor.index = (predictor.index + 1) % loop.series
        if predictor.due <= loop.made_in:
            predictor.due = -1
        else:
            loop.due = min(loop.due, predictor.due)
