"""With `[coding]`, a policy's block is a frame: it is told each one's effective SNR, and chooses each one's modes.

A frame is decided and delivered once all its blocks have been made. Its decision rests on earlier frames alone, so
that changes nothing. Spans are whole frames, or lie within one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.channel.span import ChannelSpan
from linkctl.control.delivery.acks import HIGHEST_DECODABLE_MODE, RELOCKING
from linkctl.control.delivery.causes import frame_causes
from linkctl.control.delivery.decoder import Frames
from linkctl.control.delivery.modem import Modem
from linkctl.control.delivery.span import LinkSpan
from linkctl.control.estimator import estimate_db
from linkctl.control.feedback import ReturnPath
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.engine.signal_path import DecisionBatch, DirectionPath
from linkctl.runs.engine.wiring import decoder_of, frame_pilots, stream_of, switch_blocks
from linkctl.theory.tables.entry import Entry


class _Decoded(NamedTuple):
    spans: list[DecisionBatch]
    heard_db: Floats
    frames: Frames


class Framer:
    """Of one direction. `collect` takes each span, and `deliver` follows whenever that has returned frames."""

    def __init__(self, scenario: Scenario, path: DirectionPath, reverse: bool) -> None:
        link, beams = scenario.link, len(scenario.link.wavelengths_nm)
        self._link, self._path, self._decoder, self._size = link, path, decoder_of(link), link.frame_blocks
        self._modem = Modem(beams, link.delivery_db, switch_blocks(link) / self._size, by_mode=True)
        self._noise = stream_of(scenario, "estimator", reverse)
        self._return = ReturnPath(beams, stream_of(scenario, "frame feedback", reverse))
        self._waiting: list[DecisionBatch] = []
        self._decoded: _Decoded | None = None
        self._newest = -1

    def collect(self, span: DecisionBatch, settings: Scenario, *, last: bool) -> DecisionBatch | None:
        """The frames that this span completes. The run's `last` span ends its frame early."""
        self._waiting.append(span)
        if span.stop % self._size and not last:
            return None
        spans, self._waiting = self._waiting, []
        first, size = spans[0].start // self._size, min(self._size, span.stop - spans[0].start)
        heard_db = np.concatenate([self._path.modem.heard_db(one.channel.data_db, one.acks) for one in spans], axis=1)
        heard_db = heard_db.reshape(len(heard_db), -1, size, heard_db.shape[2])
        frames = self._decoder.decode(heard_db)
        self._decoded = _Decoded(spans, heard_db, frames)
        # A frame's report is repeated in each block, so it is lost only if none gets through for a frame's time.
        newest = np.concatenate([one.made_in for one in spans])[size - 1 :: size]
        unheard, self._newest = (np.diff(newest, prepend=self._newest) == 0) & (newest >= 0), int(newest[-1])
        unheard |= (newest < 0) & (np.arange(first, first + len(newest)) * self._size >= span.delay_blocks)
        reports = estimate_db(frames.effective_db, frame_pilots(settings), self._noise)
        made_in, held_db = self._return.carry(reports, first, settings.delay_frames, 0, unheard)
        readings = {-(-block // self._size): now for block, now in spans[0].channel.readings}
        within = [(frame, now) for frame, now in readings.items() if frame < first + len(made_in)]
        acks, modes = self._modem.window(frames.best_mode, frames.decodes), np.zeros(held_db.shape, np.uint8)
        channel = ChannelSpan(first, frames.effective_db, within)
        return DecisionBatch(channel, held_db, made_in, settings.delay_frames, None, acks, modes)

    def deliver(
        self, batch: DecisionBatch, done: int, policy: str, entries: list[tuple[int, Entry | None]], oracle: bool
    ) -> list[LinkSpan]:
        """The blocks of the first `done` frames."""
        assert self._decoded
        (spans, heard_db, frames), stop = self._decoded, batch.start + done
        self._modem.deliver(batch.acks, np.ascontiguousarray(batch.modes[:, :done]), free_switches=oracle)
        self._modem.keep_acks(int(batch.made_in[done - 1]) - 1 - stop, self._return.first_in_flight - 1 - stop)
        beams, _, size, _ = heard_db.shape
        chosen, held_db = batch.modes.repeat(size, axis=1), batch.held_db.repeat(size, axis=1)
        through, best = (
            (modes[..., None] * self._decoder.delivers(heard_db, frames, modes)).reshape(beams, -1)
            for modes in (batch.modes, frames.best_mode)
        )
        made_in: Ints = np.maximum(np.add.outer(batch.made_in * self._size, np.arange(size)), -1).ravel()
        made_in[(batch.made_in < 0).repeat(size)] = -1
        delivered = []
        for span in spans:
            own = slice(span.start - spans[0].start, min(span.stop - spans[0].start, done * size))
            count, planes = own.stop - own.start, span.acks.planes[:, :, span.acks.first :]
            relocking = span.acks.rows(RELOCKING, count).view(bool).copy()
            span.modes[:, :count], planes[HIGHEST_DECODABLE_MODE, :, :count] = chosen[:, own], through[:, own]
            planes[RELOCKING] = 0  # the frame is acknowledged as a whole
            held = sorted({max(frame * self._size, span.start): entry for frame, entry in entries}.items())
            delivered.append(
                replace(
                    self._path.deliver(span, count, policy, held, oracle),
                    held_db=held_db[:, own],
                    made_in=made_in[own],
                    delay_blocks=batch.delay_blocks * self._size,
                    highest_decodable_mode=np.ascontiguousarray(best[:, own]),
                    relocking=relocking,
                )
            )
        causes = frame_causes(delivered, size, self._link.thresholds_db[0], self._link.delivery_db[0])
        return [replace(span, causes=each) for span, each in zip(delivered, causes, strict=True)]
