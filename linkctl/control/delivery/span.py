"""A stretch of the link as it ran."""

from dataclasses import dataclass

from linkctl.base.arrays import Bools, Floats, Ints
from linkctl.channel.span import ChannelSpan
from linkctl.control.delivery.modem import Delivery
from linkctl.control.delivery.queue import Served
from linkctl.theory.tables.entry import Entry


@dataclass(frozen=True)
class LinkSpan:
    """Arrays are (wavelengths, blocks). The channel may be longer, if the run stopped within it."""

    channel: ChannelSpan
    held_db: Floats  # the estimate that the transmitter held
    made_in: Ints  # (blocks,): the block of that report, −1 before the first
    delay_blocks: int
    modes: Ints
    # These two depend on the channel alone, and are all that the oracle and the count of fades read of the modem.
    highest_decodable_mode: Ints  # 0 in a fade, and while the modem has no lock
    relocking: Bools  # where the fade was over and the modem had no lock yet
    delivery: Delivery
    bits: Floats  # (2, blocks): sent and delivered, per symbol over all wavelengths
    traffic: Served | None
    policy: str
    entries: list[tuple[int, Entry | None]]  # each with the block from which it held; the first at `start`
    waits: bool = True  # whether the policy needs a report to begin, as all but the oracle do
    reverse: "LinkSpan | None" = None  # the same blocks from rx to tx, on a duplex link
    causes: Ints | None = None  # as `causes_of` gives them, where they depend on the rest of a frame

    @property
    def directions(self) -> tuple["LinkSpan", ...]:
        return (self, self.reverse) if self.reverse else (self,)

    @property
    def start(self) -> int:
        return self.channel.start

    @property
    def blocks(self) -> int:
        return len(self.made_in)

    @property
    def snr_db(self) -> Floats:
        return self.channel.snr_db[:, : self.blocks]
