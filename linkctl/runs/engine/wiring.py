"""The parameters of the engine's stages, its process settings, and the library versions."""

import contextlib
import platform
import signal
import threading
from collections.abc import Iterator
from functools import cache

import numpy as np
import scipy
import simpy

from linkctl.base.processes import stream
from linkctl.control.delivery.decoder import Decoder
from linkctl.control.delivery.modem import Modem
from linkctl.control.delivery.queue import TrafficQueue
from linkctl.control.policies.interface import LinkInfo
from linkctl.inputs.scenario.keys.control import MOST_PILOTS
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.schema import Scenario
from linkctl.runs.expected.tables import tables_for
from linkctl.version import __version__


def switch_blocks(link: Link) -> float:
    """Rounded, so that a whole number of blocks given in seconds leaves no sliver of one on the air."""
    return round(link.switch_s / link.block_s, 9)


def queue_of(settings: Scenario) -> TrafficQueue | None:
    link, traffic = settings.link, settings.traffic
    if traffic is None:
        return None
    buffer, deadline = (round(seconds / link.block_s, 9) for seconds in (traffic.buffer_s, traffic.deadline_s))
    per_bit = link.net_symbol_rate_hz / traffic.rate_bps
    # A start-up of frames would overflow it.
    first_block = settings.delay_frames * link.frame_blocks if link.code else 0
    return TrafficQueue(per_bit, buffer, deadline, traffic.retries, settings.interval_blocks, first_block)


def spot_noise_m(settings: Scenario) -> float | None:
    """None if there is no position sensor. A trace has no position to sense, and a frame no single one."""
    return None if settings.trace.record or settings.link.code else settings.feedback.spot_noise_m


def modem_of(link: Link) -> Modem:
    timing = switch_blocks(link), link.blocks_in(link.relock_s)
    return Modem(len(link.wavelengths_nm), link.delivery_db, *timing, link.lock_db)


def decoder_of(link: Link) -> Decoder:
    assert link.code
    thresholds_db = np.array(link.thresholds_db) if link.has_ber_target else None
    return Decoder(link.code, link.modes, np.array(link.delivery_db), thresholds_db)


def frame_pilots(settings: Scenario) -> int:
    """Those of all a frame's blocks are behind its report."""
    return min(settings.estimator.pilots * settings.link.frame_blocks, MOST_PILOTS)


def stream_of(settings: Scenario, name: str, reverse: bool) -> np.random.Generator:
    """Each direction has its own noise."""
    return stream(settings.seed, f"reverse {name}" if reverse else name)


def link_info(settings: Scenario, reverse: bool = False) -> LinkInfo:
    """With [coding], a policy's block is a frame."""
    link, frame = settings.link, settings.link.frame_blocks
    return LinkInfo(
        wavelengths_nm=link.wavelengths_nm,
        thresholds_db=np.array(link.thresholds_db),
        ber_target=link.ber_target,
        tables=tables_for(link),
        modes=link.modes,
        fec_ber_limit=link.fec_ber_limit,
        block_s=link.block_s * frame,
        delay_blocks=settings.delay_frames,
        pilots=frame_pilots(settings),
        random=stream_of(settings, "policy", reverse),
        switch_blocks=switch_blocks(link) / frame,
        spot_noise_m=spot_noise_m(settings),
        block_error_target=link.block_error_target,
        relock_blocks=0 if link.code else link.blocks_in(link.relock_s),
        optical_feedback=settings.feedback.path == "optical",
        report_loss=settings.feedback.loss**frame,
        frame_blocks=frame,
    )


def keep_freed_memory() -> None:
    """Stop glibc handing each span's arrays back to the kernel, only to fault them in again for the next.

    Freeing one large block, never touched, raises its thresholds for that to the block's size.
    """
    np.empty(24 << 20, dtype=np.uint8)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Python's KeyboardInterrupt until the end, so that the totals and the files stay in step."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt


@cache
def versions() -> dict[str, str]:
    return {
        "linkctl": __version__,
        "python": platform.python_version(),
        **{library.__name__: library.__version__ for library in (np, scipy, simpy)},
    }
