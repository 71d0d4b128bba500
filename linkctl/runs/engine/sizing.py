"""How many blocks to make at a time. It changes the speed and the memory used, and never a result."""

from linkctl.inputs.scenario.schema import Scenario

# Each span costs about 2 ms of Python, whatever its length. Longer ones than this gain no more, and outgrow the cache.
_MOST_BLOCKS, _MOST_SAMPLES = 64_000, 320_000
# Ship motion takes memory by the second, and the timeline by the row.
_MOST_S, _MOST_ROWS = 1000.0, 4000
# With Python at work on every block, a stop or a checkpoint would wait too long for the longest span.
_SLOW_SHARE = 4
# A per-block policy may be slower still, so its spans are sized to end, and be saved, about this often.
_FIRST_PER_BLOCK, _PER_BLOCK_WALL_S = 16, 0.1


class SpanSizer:
    def __init__(self, scenario: Scenario, blocks: int | None = None, samples: int = 1) -> None:
        """`blocks` fixes the length. The channel has so many `samples` in a block."""
        link, self._frame = scenario.link, scenario.link.frame_blocks
        by_size = min(_MOST_BLOCKS, max(_MOST_SAMPLES // (len(link.wavelengths_nm) * samples), _SLOW_SHARE))
        self._longest = blocks or min(by_size, link.blocks_in(_MOST_S), _MOST_ROWS * scenario.interval_blocks)
        self._shorter = blocks or min(self._longest, by_size // _SLOW_SHARE)
        self._affordable = _FIRST_PER_BLOCK

    def stop(self, start: int, *, slow: bool, per_block: bool) -> int:
        """The end of the span that begins here."""
        blocks = self._shorter if slow else self._longest
        blocks = blocks // self._frame * self._frame or blocks
        stop = (start // blocks + 1) * blocks
        return min(stop, start + self._affordable) if per_block else stop

    def framed(self, start: int, stop: int) -> int:
        """That end or an earlier one, so that the span is whole frames or lies within one."""
        frame_end = (start // self._frame + 1) * self._frame
        return min(stop, frame_end) if start % self._frame or stop < frame_end else stop - stop % self._frame

    def took(self, blocks: int, wall_s: float) -> None:
        in_time = blocks * _PER_BLOCK_WALL_S / max(wall_s, 1e-6)
        self._affordable = max(1, min(int(in_time), 4 * self._affordable, self._longest))
