"""All losses and blockages. Timeline columns, outage causes, colours and the channel's two faces follow from them."""

from linkctl.channel.losses import beam, blackouts, blockages, coupling, scintillation, weather
from linkctl.channel.losses.declaration import Blockage, Cause, Loss

LOSSES: tuple[Loss, ...] = (
    weather.FOG,
    beam.POINTING,
    scintillation.SCINTILLATION,
    weather.PRECIPITATION,
    coupling.COUPLING,
    beam.SPREAD,
)
# Where several act at once, the first is to blame.
BLOCKAGES: tuple[Blockage, ...] = (
    blockages.HORIZON,
    blockages.BLIND_SECTOR,
    blockages.HANDOVER,
    blockages.WAVES,
    blackouts.BLACKOUT,
    blockages.LOSS_OF_LOCK,
    blockages.OVERLOAD,
)
CHANNEL_CAUSES: dict[str, Cause] = {cause.name: cause for cause in (*LOSSES, *BLOCKAGES)}
# What the numbers in a span's `blockage` stand for.
BLOCKAGE_NAMES = ("", *(cut.name for cut in BLOCKAGES))
