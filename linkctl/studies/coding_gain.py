"""What `[coding]` does for a budget. A code has no closed form, so the modem decodes draws of the channel."""

from dataclasses import dataclass, replace

import numpy as np

from linkctl.base.arrays import Bools, Floats
from linkctl.channel.span import NO_SIGNAL_DB
from linkctl.control.delivery.acks import HIGHEST_DECODABLE_MODE
from linkctl.control.delivery.decoder import Decoder
from linkctl.control.delivery.modem import Modem
from linkctl.inputs.channel import channel_of, scene_of
from linkctl.inputs.scenario.keys.link import Link
from linkctl.inputs.scenario.setup import Setup
from linkctl.runs.engine.wiring import modem_of

USUAL_LOSS = 1e-3  # where there is no block error target
_SAMPLES, _LEAST_FRAMES, _LONGEST_S, _SPAN = 600_000, 20, 1200.0, 50_000
_MOST_MARGIN_DB, _HALVINGS = 64.0, 10


@dataclass(frozen=True)
class CodedWay:
    """One direction. Margins are of the mean level over a mode's limit, and None where none is enough."""

    delivered: Bools  # (modes, wavelengths, blocks), if each held that mode
    uncoded_margin_db: list[float | None]
    coded_margin_db: list[float | None]


def coded_ways(setup: Setup, beam: int) -> list[CodedWay]:
    """Forward first, over the scenario's first minutes and with no event. The margins are for this wavelength."""
    link = setup.scenario.link
    alone = link.model_copy(update={"wavelengths_nm": link.wavelengths_nm[beam : beam + 1], "gain_db": None})
    ways = _drawn(setup, link)
    single = ways if len(link.wavelengths_nm) == 1 else _drawn(setup, alone)
    return [
        CodedWay(
            _delivered(link, snr_db), _margins(alone, fades_db, coded=False), _margins(alone, fades_db, coded=True)
        )
        for (snr_db, _), (_, fades_db) in zip(ways, single, strict=True)
    ]


def _drawn(setup: Setup, link: Link) -> list[tuple[Floats, Floats]]:
    """For each direction the SNRs, and the level against that at the mean power, with nothing in the beam's way."""
    scenario, size = setup.scenario.model_copy(update={"link": link, "event": ()}), link.frame_blocks
    blocks = max(min(_SAMPLES // len(link.wavelengths_nm), link.blocks_in(_LONGEST_S)), _LEAST_FRAMES * size)
    if scenario.recorded or scenario.has_positions:  # they may not last, and the budget is for the start
        blocks = min(blocks, max(setup.blocks // 10, size))
    blocks -= blocks % size
    channel, scene, found = channel_of(replace(setup, scenario=scenario)), scene_of(scenario), []
    for start in range(0, blocks, _SPAN):
        span = channel.take(scene, start, min(start + _SPAN, blocks))
        found.append([(way.snr_db, np.sum(way.losses_db, axis=0)) for way in (span, span.reverse) if way])  # type: ignore[arg-type]
    ways = []
    for way in zip(*found, strict=True):
        snr_db, loss_db = (np.concatenate(parts, axis=-1) for parts in zip(*way, strict=True))
        per_db = 10 * link.receiver.exponent
        power = 10 ** ((loss_db.min() - loss_db) / per_db)
        ways.append((snr_db, per_db * np.log10(np.maximum(power / power.mean(), 1e-30))))
    return ways


def _delivered(link: Link, snr_db: Floats, mode: int | None = None) -> Bools:
    """(modes, wavelengths, blocks), for all the modes or for one."""
    assert link.code
    chosen = slice(None) if mode is None else slice(mode, mode + 1)
    modem, limits_db = modem_of(link), np.array(link.delivery_db[chosen])
    decoder = Decoder(link.code, link.modes[chosen], limits_db, None)
    heard_db = modem.heard_db(snr_db[..., None], modem.receive(snr_db)).reshape(len(snr_db), -1, link.frame_blocks, 1)
    frames = decoder.decode(heard_db)
    each = [
        decoder.delivers(heard_db, frames, np.full(heard_db.shape[:2], number + 1)) for number in range(len(limits_db))
    ]
    return np.array(each).reshape(len(limits_db), len(snr_db), -1)


def _margins(link: Link, fades_db: Floats, *, coded: bool) -> list[float | None]:
    receiver, most_lost = replace(link.receiver, attenuator_db=0.0), link.block_error_target or USUAL_LOSS
    grid_db = np.linspace(fades_db.min(), fades_db.max() + 0.01, 4096)

    def lost(mode: int, margin_db: float) -> float:
        level_db = float(receiver.level_for(link.delivery_db[mode])) + margin_db
        snr_db = np.interp(fades_db, grid_db, receiver.snr_db(grid_db + level_db).clip(NO_SIGNAL_DB))[None]
        if coded:
            return 1 - float(_delivered(link, snr_db, mode).mean())
        modem = Modem(1, link.delivery_db, 0, link.blocks_in(link.relock_s), link.lock_snr_db)
        acks = modem.receive(snr_db)
        return float(np.mean(acks.rows(HIGHEST_DECODABLE_MODE, snr_db.shape[1]) <= mode))

    def margin(mode: int) -> float | None:
        low_db, high_db = -_MOST_MARGIN_DB / 4, _MOST_MARGIN_DB
        if not np.isfinite(receiver.level_for(link.delivery_db[mode])) or lost(mode, high_db) > most_lost:
            return None
        for _ in range(_HALVINGS):
            middle_db = (low_db + high_db) / 2
            low_db, high_db = (middle_db, high_db) if lost(mode, middle_db) > most_lost else (low_db, middle_db)
        return (low_db + high_db) / 2

    return [margin(mode) for mode in range(len(link.modes))]
