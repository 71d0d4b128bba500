"""Put a span's feedback to a policy, block by block or all at once, and check its answers."""

import copy
from collections.abc import Generator, Iterator
from typing import Any

import numpy as np

from linkctl.base.errors import InputError, PolicyError
from linkctl.control.delivery.acks import DELIVERED, HIGHEST_DECODABLE_MODE, RELOCKING, SENT
from linkctl.control.policies.faults import FAULTS, SpanCutShort, authors_traceback, checked_modes
from linkctl.control.policies.interface import Feedback, FeedbackSpan, LinkInfo, Policy, offers_spans
from linkctl.inputs.policies import BUILT_IN, Oracle
from linkctl.runs.engine.agent import Agent
from linkctl.runs.engine.signal_path import DecisionBatch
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
        self._proven = self._built_in = type(policy) in BUILT_IN.values() or hasattr(type(policy), "takes_acks")
        self._with_acks = self._built_in and hasattr(policy, "decide_with_acks")
        self.by_span = self.is_oracle or (spans and (self._with_acks or offers_spans(policy)))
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

    def decide_span(self, batch: DecisionBatch) -> None:
        first = batch.first_reported
        if self.is_oracle:
            batch.modes[:] = batch.acks.rows(HIGHEST_DECODABLE_MODE, len(batch.made_in))
        elif first < len(batch.made_in):
            twin = None if self._proven else self._twin()
            feedback = self._span(batch).part(batch.start + first, batch.stop)
            batch.done = first
            try:
                if self._with_acks:
                    batch.acks.transmitter(batch.modes)(0, first)  # all off, until the first report
                    acks = batch.acks._replace(first=batch.acks.first + first)
                    answer = self.policy.decide_with_acks(feedback, acks)  # type: ignore[attr-defined]
                else:
                    answer = self.policy.decide_span(feedback)  # type: ignore[attr-defined]
                modes = checked_modes(answer, feedback.snr_db.shape, len(self.link.modes))
            except SpanCutShort as error:
                batch.done += len(error.modes)
                if len(error.modes):
                    batch.modes[:, first : batch.done] = error.modes.T
                raise self._fault(batch.start + batch.done, error) from None
            except FAULTS as error:
                raise self._fault(feedback.block, error, "in decide_span, in the span that starts") from None
            batch.modes[:, first:] = modes.T
            if twin:
                self._spot_check(twin, batch)
        batch.done = len(batch.made_in)

    def decide_blocks(self, batch: DecisionBatch) -> Generator[None, None, None]:
        """Makes ready at the first step, and decides a block at each later one. Closing it sets `batch.done`."""
        beams, top = len(batch.modes), len(self.link.modes)
        decide, shape, whole = self.policy.decide, (beams,), np.dtype(np.intp)
        chosen, row = batch.modes.T, 0
        if getattr(self.policy, "reads_tables", False):  # so that no decision waits for a table to be built
            for condition in filter(None, (readings.condition for _, readings in batch.channel.readings)):
                self.link.tables.thresholds_db(condition)
        try:
            for block, feedback in enumerate(self._feedbacks(batch), start=batch.start):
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
                    chosen[row] = modes
                row += 1
            yield
        finally:
            batch.done = row

    def entries(self, start: int, blocks: int) -> list[tuple[int, Entry | None]]:
        """The table entries that the policy announced for these blocks, each with the block from which it held."""
        announced, stop = self.link.announced, start + blocks
        entries = {start: self._entry} | {max(block, start): entry for block, entry in announced if block < stop}
        announced[:] = [item for item in announced if item[0] >= stop]
        self._entry = entries[max(entries)]
        return sorted(entries.items(), key=lambda item: item[0])

    def _span(self, batch: DecisionBatch) -> FeedbackSpan:
        # A user's policy gets copies, so that if it writes to them it harms only itself.
        own = np.ascontiguousarray if self._built_in else np.array
        snr_db, spot_m = own(batch.held_db).T, None if batch.spot_m is None else own(batch.spot_m).T
        return FeedbackSpan(snr_db, batch.start, own(batch.made_in), self.link.block_s, batch.channel.readings, spot_m)

    def _feedbacks(self, batch: DecisionBatch) -> Iterator[Feedback | None]:
        """Each block's feedback, None before the first report. `batch.modes` may be filled in as this goes."""
        block_s, first = self.link.block_s, batch.start
        made_in, covered = batch.made_in.tolist(), batch.acknowledged.tolist()
        held_db = np.ascontiguousarray(batch.held_db.T)
        spots_m = None if batch.spot_m is None else np.ascontiguousarray(batch.spot_m.T)
        sent, acked = batch.acks.planes[SENT].T, batch.acks.planes[DELIVERED].view(bool).T
        locked = np.ascontiguousarray(batch.acks.planes[RELOCKING].T == 0) if self.link.relock_blocks else None
        transmit, transmitted, past = batch.acks.transmitter(batch.modes), 0, batch.acks.first
        for start, stop, readings in self._span(batch).by_readings():
            for block in range(start, stop):
                index = block - first
                made = made_in[index]
                if made < 0:
                    yield None
                    continue
                if (row := covered[index]) >= past + transmitted:  # the modem catches up only when an ACK is due
                    transmit(transmitted, transmitted := index)
                modes, delivered = sent[row].astype(np.intp), acked[row].copy()
                spot_m = None if spots_m is None else spots_m[index].copy()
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

    def _spot_check(self, twin: Policy, batch: DecisionBatch) -> None:
        """A span holds its blocks' future, so a user's span form must first agree with the per-block form."""
        blocks = range(batch.start, min(batch.stop, batch.start + batch.done + _SPOT_CHECK_BLOCKS))
        for block, feedback in zip(blocks, self._feedbacks(batch), strict=False):
            if feedback is None:
                continue
            given = batch.modes[:, block - batch.start].tolist()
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
