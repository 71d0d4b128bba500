"""The adaptive policy. It learns at fixed blocks and only predicts between them, so spans change nothing."""

from dataclasses import dataclass

import numpy as np

from linkctl.arrays import Floats, Ints
from linkctl.channel.span import Readings
from linkctl.feedback.estimator import estimate_rms_db
from linkctl.link.errors import ErrorCounter
from linkctl.policies.adaptive.budget import ErrorBudget
from linkctl.policies.adaptive.pooling import Pooling, learn_pooling
from linkctl.policies.adaptive.predictor import DEPTH, INNOVATION, LAGS, LEVEL, SURPRISE, Predictor
from linkctl.policies.adaptive.reports import ReportSeries
from linkctl.policies.adaptive.rule import Rule
from linkctl.policies.interface import Feedback, FeedbackSpan, LinkInfo
from linkctl.tables.entry import Condition, nearest_pointing_db, nearest_snr_db
from linkctl.theory.loss import DB_PER_NEPER
from linkctl.theory.modes import rates

_FIRST_EPOCH, _LONGEST_EPOCH, _EPOCH_SHARE = 32, 2048, 12
# Blocks by which a report may be older than the delay makes it. With an older one, nothing is sent.
_EXTRA_AGES = np.array([0, 1, 2, 4, 8, 20, 64])
_FLOOR_BELOW_DB = 8.0
_HISTORY = LAGS[-1] + 1


@dataclass(frozen=True)
class _Seen:
    """What arrived during part of an epoch."""

    features: Floats
    snr_db: Floats
    made_in: Ints


class Adaptive:
    def reset(self, link: LinkInfo) -> None:
        self._link = link
        self._floor_db = float(link.thresholds_db[0]) - _FLOOR_BELOW_DB
        self._noise_db2 = estimate_rms_db(100, link.pilots) ** 2
        self._reports = ReportSeries(_HISTORY, self._floor_db)
        self._pooling = Pooling()
        self._budget = ErrorBudget(link.ber_target)
        self._counter, self._rates = ErrorCounter(link.modes), rates(link.modes)
        self._rule: Rule | None = None
        self._label = ""
        self._seen: list[_Seen] = []
        self._sent: list[Ints] = []
        self._first_block = self._sent_from = self._learn_at = -1
        self._start_predictor(link.delay_blocks)

    def decide(self, feedback: Feedback) -> Ints:
        modes: Ints = self.decide_span(FeedbackSpan.of(feedback, self._link.block_s))[0]
        return modes

    def decide_span(self, feedback: FeedbackSpan) -> Ints:
        start, parts = feedback.block, []
        if self._first_block < 0:
            self._first_block = self._sent_from = start
            self._learn_at = start + _FIRST_EPOCH
            peak_db = nearest_snr_db(float(feedback.snr_db[0].max()))
            self._choose_rule(start, peak_db, 0.0, 1.0, feedback.readings[0][1])
        while start < feedback.stop:
            part = feedback.part(start, min(feedback.stop, self._learn_at))
            parts.append(self._decide(part))
            self._sent.append(parts[-1])
            start = part.stop
            if start == self._learn_at:
                self._learn(start, part.readings[-1][1])
        return np.concatenate(parts, axis=1).T

    def _start_predictor(self, delay_blocks: int) -> None:
        self._delay_blocks, self._least_age = delay_blocks, 2**62
        self._predictor = Predictor(np.append(1, delay_blocks + _EXTRA_AGES).clip(1), self._noise_db2)
        self._unlearnt: tuple[Floats, Ints] | None = None
        self._held: tuple[Floats, Floats] | None = None

    def _decide(self, feedback: FeedbackSpan) -> Ints:
        """(wavelengths, blocks)."""
        assert self._rule
        arrivals = self._reports.extend(feedback)
        own_db, older = arrivals.snr_db[:, _HISTORY:], self._held
        if own_db.shape[1]:
            features = self._predictor.features(self._pooling.series(arrivals.snr_db))
            self._seen.append(_Seen(features, own_db, arrivals.made_in))
            self._held = features[:, :, -1:], own_db[:, -1:]
        else:
            features = np.zeros((INNOVATION + 1, len(self._pooling.series(own_db)), 0))
        ages = np.arange(feedback.block, feedback.stop) - feedback.report_block
        self._least_age = min(self._least_age, int(ages.min()))
        rungs = _EXTRA_AGES.searchsorted(
            ages[:1] - self._delay_blocks if arrivals.newest is None else ages - self._delay_blocks
        )
        if arrivals.newest is not None:
            if older is None:  # the predictor is new, and has seen no report yet
                rungs[arrivals.newest < 0] = len(_EXTRA_AGES)
                older = np.zeros((*features.shape[:2], 1)), np.zeros((len(own_db), 1))
            features = np.concatenate([older[0], features], axis=2).take(arrivals.newest + 1, axis=2)
            own_db = np.concatenate([older[1], own_db], axis=1).take(arrivals.newest + 1, axis=1)
        usual = int(rungs.min())
        predicted_db, error_db2 = self._forecast(features, usual)
        for rung in np.unique(rungs[rungs > usual]) if len(rungs) > 1 else ():
            late = np.flatnonzero(rungs == rung)
            predicted_db[:, late], error_db2[:, late] = self._forecast(features[:, :, late], int(rung))
        noise_db = estimate_rms_db(float(self._link.thresholds_db[0]), self._link.pilots)
        each_db = self._pooling.spread(predicted_db, features[LEVEL], own_db, noise_db)
        return self._rule.modes(each_db, error_db2 + self._pooling.scatter_db2)

    def _forecast(self, features: Floats, rung: int) -> tuple[Floats, Floats]:
        """The SNR to expect in the block being decided, and the mean square of its error."""
        if rung == len(_EXTRA_AGES):
            return np.full(features.shape[1:], self._floor_db), np.zeros(features.shape[1:])
        if self._delay_blocks == rung == 0:
            return self._filtered(features)
        noise_db2 = self._series_noise_db2(features[LEVEL])
        error_db2 = np.maximum(self._predictor.error_db2(features, rung + 1), 0.25 * features[SURPRISE])
        # After a step up the taps overshoot, and no fade ends above the clear level.
        predicted_db = np.minimum(
            self._predictor.predict(features, rung + 1), features[LEVEL] + features[DEPTH]
        )
        return predicted_db, np.maximum(error_db2 - noise_db2, 0.1 * noise_db2)

    def _filtered(self, features: Floats) -> tuple[Floats, Floats]:
        """The SNR when a report was made: the report and its prediction, each weighted by its precision."""
        noise_db2 = self._series_noise_db2(features[LEVEL])
        spread_db2 = np.maximum(self._predictor.error_db2(features, 0), features[INNOVATION] ** 2 / 16)
        trust = np.minimum(noise_db2 / (spread_db2 + 1e-12), 0.9)
        return features[LEVEL] - trust * features[INNOVATION], noise_db2 * (1 - trust)

    def _series_noise_db2(self, level_db: Floats) -> Floats:
        inverse_snr = np.exp((level_db * (-1 / DB_PER_NEPER)).clip(-40, 40))
        return np.asarray(self._noise_db2 / self._pooling.members * (1 + 2 * inverse_snr))

    def _learn(self, block: int, readings: Readings) -> None:
        elapsed = block - self._first_block
        self._learn_at = block + min(max(_FIRST_EPOCH, elapsed // _EPOCH_SHARE), _LONGEST_EPOCH)
        seen, self._seen = self._seen, []
        sent = np.concatenate(self._sent, axis=1)
        keep = self._delay_blocks + int(_EXTRA_AGES[-1]) + 1
        sent_from, self._sent, self._sent_from = (
            self._sent_from,
            [sent[:, -keep:]],
            max(self._sent_from, block - keep),
        )
        if not seen:
            return
        features, snr_db, made_in = (
            np.concatenate([getattr(part, name) for part in seen], axis=-1)
            for name in ("features", "snr_db", "made_in")
        )
        self._audit(features, snr_db, made_in, sent, sent_from)
        depth_db = float(features[DEPTH].mean())
        peak_db = nearest_snr_db(float((features[LEVEL, :, -1] + features[DEPTH, :, -1]).max()))
        error_db = float(self._forecast(features[:, :, ::16], 0)[1].mean()) ** 0.5
        self._choose_rule(block, peak_db, depth_db, error_db, readings)

        pooling = learn_pooling(snr_db, self._floor_db, self._noise_db2, self._pooling)
        regrouped = (pooling.weights is None) != (self._pooling.weights is None)
        self._pooling = pooling
        # Lost reports only ever add to the age, so the least age seen is the delay.
        moved = self._least_age != self._delay_blocks and np.count_nonzero(made_in >= 0) >= 8
        if regrouped or moved:
            self._start_predictor(self._least_age if moved else self._delay_blocks)
            return
        if self._unlearnt:
            features = np.concatenate([self._unlearnt[0], features], axis=2)
            made_in = np.concatenate([self._unlearnt[1], made_in])
        self._predictor.learn(features, made_in >= 0, self._floor_db + 4)
        reach = int(self._predictor.horizons.max())
        self._unlearnt, self._least_age = (features[:, :, -reach:], made_in[-reach:]), 2**62

    def _audit(self, features: Floats, own_db: Floats, made_in: Ints, sent: Ints, sent_from: int) -> None:
        """Reckon the errors of the blocks whose own reports have now arrived."""
        reported = np.flatnonzero(made_in >= sent_from)
        if not len(reported):
            return
        level_db, error_db2 = self._filtered(features)
        # BER falls e-fold in about a third of a dB, so its mean over an uncertain SNR is that of a lower one.
        level_db -= (
            self._counter.steepness_per_db(self._link.ber_target)
            / 2
            * (error_db2 + self._pooling.scatter_db2)
        )
        noise_db = estimate_rms_db(float(self._link.thresholds_db[0]), self._link.pilots)
        snr_db = self._pooling.spread(level_db, features[LEVEL], own_db, noise_db)
        if len(reported) < len(made_in):
            snr_db = snr_db.take(reported, axis=1)
        modes = sent.take(made_in[reported] - sent_from, axis=1).astype(np.intp)
        bits, sending = float(self._rates.take(modes).sum()), int(np.count_nonzero(modes.any(axis=0)))
        errors = float(self._counter.errors(snr_db, modes).sum(dtype=float))
        scale = len(made_in) / len(reported)
        self._budget.settle(bits * scale, errors * scale, 0.5 * self._delay_blocks * bits / max(sending, 1))

    def _choose_rule(
        self, block: int, peak_db: float, depth_db: float, error_db: float, readings: Readings
    ) -> None:
        """Index the tables by what the reports show: their peak, and their mean depth below it as jitter."""
        clear_db = readings.condition.clear_snr_db if readings.condition else peak_db
        condition = Condition(clear_db, peak_db, jitter_q=0.5, pointing_mean_db=nearest_pointing_db(depth_db))
        self._rule = Rule(self._link.tables, condition, self._budget.caution)
        self._link.announce(block, self._link.tables.lookup(condition, error_db))
