"""What a relay carried."""

from linkctl.base import wording
from linkctl.bridges.relay.relay import Relayed
from linkctl.views.description import Description, Paragraph, Table


def describe(result: Relayed) -> Description:
    time_s, pacing = result.last.time_s, result.pacing
    ending = "failed after" if result.error else "was interrupted after" if result.interrupted else "ran for"
    forward, back = map(wording.bit_rate, result.scaled_goodputs_bps)
    lags = ", ".join(f"{name} {wording.duration(pacing[f'lag_{name}_s'])}" for name in ("median", "p99", "max"))
    kept_up = bool(pacing["kept_up"])
    return Description(
        f"The relay {ending} {wording.duration(time_s)}, with {wording.counted(result.last.counts.clients, 'client')}.",
        f"The link's goodput times {result.relay.scale:g} was {forward}"
        + (" each way." if forward == back else f" from the clients, and {back} back."),
        caveats=result.caveats,
        blocks=[
            _traffic(result),
            Paragraph(
                f"The machine {'kept up' if kept_up else 'DID NOT KEEP UP'}: lag {lags}.",
                None if kept_up else False,
                concerns=("relay-behind", "relay-late", "relay-missed"),
            ),
        ],
    )


def _traffic(result: Relayed) -> Table:
    time_s, both = result.last.time_s, (result.last.counts.forward, result.last.counts.replies)
    sizes = {
        "Offered": [each.offered_bytes for each in both],
        "Delivered": [each.delivered_bytes for each in both],
        "Dropped": [each.dropped_bytes for each in both],
    }
    for cause in both[0].dropped_by_cause | both[1].dropped_by_cause:
        sizes[f"  {cause}"] = [each.dropped_by_cause[cause] for each in both]
    if any(each.undelivered_bytes for each in both):
        sizes["Queued at close"] = [each.undelivered_bytes for each in both]

    def cells(size: int) -> tuple[str, str]:
        return f"{size:,} B", wording.bit_rate(8 * size / time_s if time_s else None)

    rows = [(name, *cells(forward), *cells(back)) for name, (forward, back) in sizes.items()]
    there, back = (each.latency_s for each in both)
    rows += [
        (f"Latency, {name}", wording.duration(there[name]), "", wording.duration(back[name]), "") for name in there
    ]
    return Table(("", "from clients", "", "replies", ""), rows)
