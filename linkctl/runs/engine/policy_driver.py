"""Put a span's feedback to a policy, block by block or all at once, and check its answers."""

import copy
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from linkctl.base.arrays import Ints
from linkctl.base.errors import InputError, PolicyError
from linkctl.control.delivery.outcomes import Outcomes
from linkctl.control.policies.faults import FAULTS, SpanCutShort, authors_traceback, checked_modes
from linkctl.control.policies.interface import Feedback, FeedbackSpan, LinkInfo, Policy, offers_spans
from linkctl.inputs.policies import BUILT_IN, Oracle
from linkctl.runs.engine.agent import Agent
from linkctl.runs.engine.signal_path import Work
from linkctl.theory.tables.entry import Entry

_SPOT_CHECK_BLOCKS = 200


class PolicyDriver:
    def __init__(
        self, policy: Policy, label: str, link: LinkInfo, *, spans: bool = True, reverse: bool = False
    ) -> None:
        self._whose = f"policy {label} of the reverse direction" if reverse else f"policy {label}"
        self.policy, self.label, self.link = policy, label, link
        self.is_oracle = isinstance(policy, Oracle)
        # A library's host is ours too, and shows the library no block's future.
        self._proven = self._built_in = type(policy) in BUILT_IN.values() or hasattr(type(policy), "takes_outcomes")
        self._by_outcomes = self._built_in and hasattr(policy, "decide_outcomes")
        self.by_span = self.is_oracle or (spans and (self._by_outcomes or offers_spans(policy)))
        self.is_quick, self.is_agent = self._built_in and self.by_span, isinstance(policy, Agent)
        self._entry: Entry | None = None
        self._closed = False

    def reset(self, block: int) -> None:
        try:
            self.policy.reset(self.link)
        except InputError:
            raise
        except FAULTS as error:
            raise self._fault(block, error, "in reset") from None

    def close(self) -> None:
        closed, self._closed = self._closed, True
        if not closed and callable(close := getattr(self.policy, "close", None)):
            try:
                close()
            except FAULTS as error:
                raise PolicyError(f"{self._whose} failed in close: {authors_traceback(error)}") from None

    def decide_span(self, work: Work) -> None:
        first = work.first_reported
        if self.is_oracle:
            work.modes[:, work.past :] = work.best[:, work.past :]
        elif first < len(work.made_in):
            twin = None if self._proven else self._twin()
            feedback = self._span(work).part(work.start + first, work.stop)
            work.done = first
            try:
                if self._by_outcomes:
                    answer = self.policy.decide_outcomes(feedback, _outcomes(work, first))  # type: ignore[attr-defined]
                else:
                    answer = self.policy.decide_span(feedback)  # type: ignore[attr-defined]
                modes = checked_modes(answer, feedback.snr_db.shape, len(self.link.modes))
            except SpanCutShort as error:
                work.done += len(error.modes)
                if len(error.modes):
                    work.modes[:, work.past + first : work.past + work.done] = error.modes.T
                raise self._fault(work.start + work.done, error) from None
            except FAULTS as error:
                raise self._fault(feedback.block, error, "in decide_span, in the span that starts") from None
            work.modes[:, work.past + first :] = modes.T
            if twin:
                self._spot_check(twin, work)
        work.done = len(work.made_in)

    def decide_blocks(self, work: Work) -> Generator[None, None, None]:
        """Makes ready at the first step, and decides a block at each later one. Closing it hands in the modes."""
        beams, top = len(work.modes), len(self.link.modes)
        decide, shape, whole = self.policy.decide, (beams,), np.dtype(np.intp)
        sent = work.modes.T.astype(np.intp, order="C")
        switching = work.switching if work.switching.blocks else None
        aired = sent.copy() if switching else sent
        row = work.past
        if getattr(self.policy, "reads_tables", False):  # so that no decision waits for a table to be built
            for condition in filter(None, (readings.condition for _, readings in work.channel.readings)):
                self.link.tables.thresholds_db(condition)
        try:
            for block, feedback in enumerate(self._feedbacks(work, aired), start=work.start):
                yield
                if feedback is not None:
                    try:
                        modes: Any = decide(feedback)
                        # The usual answer is checked without NumPy's per-call cost.
                        usual = type(modes) is np.ndarray and modes.dtype is whole and modes.shape == shape
                        if not (usual and min(values := modes.tolist()) >= 0 and max(values) <= top):
                            modes = checked_modes(modes, shape, top)
                    except FAULTS as error:
                        raise self._fault(block, error) from None
                    sent[row] = modes
                if switching:
                    chosen = sent[row].tolist()
                    aired[row] = [
                        mode if live else 0 for mode, live in zip(chosen, switching.step(chosen), strict=True)
                    ]
                row += 1
            yield
        finally:
            work.modes[:] = sent.T
            work.done = row - work.past

    def entries(self, start: int, stop: int) -> list[tuple[int, Entry | None]]:
        """The table entries that the policy announced for these blocks, each with the block from which it held."""
        announced = self.link.announced
        entries = {start: self._entry} | {max(block, start): entry for block, entry in announced if block < stop}
        announced[:] = [item for item in announced if item[0] >= stop]
        self._entry = entries[max(entries)]
        return sorted(entries.items(), key=lambda item: item[0])

    def _span(self, work: Work) -> FeedbackSpan:
        # A user's policy gets copies, so that if it writes to them it harms only itself.
        own = np.ascontiguousarray if self._built_in else np.array
        snr_db, spot_m = own(work.held_db).T, None if work.spot_m is None else own(work.spot_m).T
        return FeedbackSpan(snr_db, work.start, own(work.made_in), self.link.block_s, work.channel.readings, spot_m)

    def _feedbacks(self, work: Work, aired: Ints) -> Iterator[Feedback | None]:
        """Each block's feedback, None before the first report. `aired` may be filled in as this goes."""
        block_s, first = self.link.block_s, work.start
        made_in, covered = work.made_in.tolist(), work.covered.tolist()
        held_db = np.ascontiguousarray(work.held_db.T)
        spots_m = None if work.spot_m is None else np.ascontiguousarray(work.spot_m.T)
        best = work.best.T.astype(np.intp, order="C")
        locked = None if work.relocking is None else np.ascontiguousarray(~work.relocking.T)
        # Off is never delivered, so it needs more than any best mode.
        needs = np.array([255, *range(1, len(self.link.modes) + 1)])
        for start, stop, readings in self._span(work).by_readings():
            for block in range(start, stop):
                index = block - first
                made = made_in[index]
                if made < 0:
                    yield None
                    continue
                row = covered[index]
                modes = aired[row].copy()
                delivered, spot_m = needs[modes] <= best[row], None if spots_m is None else spots_m[index].copy()
                time_s, age_s = made * block_s, (block - made) * block_s
                snr_db, lock = held_db[index].copy(), None if locked is None else locked[row].copy()
                yield Feedback(snr_db, modes, delivered, time_s, age_s, block, made, readings, spot_m, lock)

    def _twin(self) -> Policy | None:
        """A copy on which to try the per-block form, if the policy can be copied."""
        self._proven = True
        try:
            return copy.deepcopy(self.policy)
        except FAULTS:
            return None

    def _spot_check(self, twin: Policy, work: Work) -> None:
        """A span holds its blocks' future, so a user's span form must first agree with the per-block form."""
        sent = work.modes.T.astype(np.intp)
        aired = sent.copy()
        aired[work.past :] *= work.switching.take(work.modes[:, work.past :]).T > 0
        blocks = range(work.start, min(work.stop, work.start + work.done + _SPOT_CHECK_BLOCKS))
        for block, feedback in zip(blocks, self._feedbacks(work, aired), strict=False):
            if feedback is None:
                continue
            given = sent[work.past + block - work.start].tolist()
            try:
                alone = checked_modes(twin.decide(feedback), (len(given),), len(self.link.modes)).tolist()
                if alone != given:
                    raise PolicyError(
                        f"decide_span chose {given} where decide chooses {alone}; the two must agree, "
                        "and a row of a span may not depend on later rows"
                    )
            except FAULTS as error:
                raise self._fault(block, error) from None

    def _fault(self, block: int, error: BaseException, where: str = "") -> PolicyError:
        when = f"{where} at block {block}, t = {block * self.link.block_s:.9g} s".strip()
        return PolicyError(f"{self._whose} failed {when}: {authors_traceback(error)}")


def _outcomes(work: Work, first: int) -> Outcomes:
    """For the rows from `first` on. Before that no report has arrived, so every wavelength is off."""
    mode = np.array(work.switching.modes, dtype=np.uint8) * np.uint8(first == 0)
    relocking = np.zeros((0, 0), dtype=bool) if work.relocking is None else work.relocking
    air = mode, work.switching.dark_blocks, relocking
    return Outcomes(work.modes.copy(), work.best.copy(), work.past + first, *air)
