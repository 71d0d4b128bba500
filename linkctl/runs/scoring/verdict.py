"""Whether runs met their targets and their scenario's [limits]. A duplex link must meet them both ways."""

from collections.abc import Sequence
from dataclasses import dataclass

from linkctl.inputs.scenario.keys.control import Limits
from linkctl.inputs.scenario.keys.link import Link
from linkctl.runs.scoring.figures import FIGURES, Figure, RunDict

DIRECTIONS = ("forward", "reverse")


@dataclass(frozen=True)
class Target:
    figure: Figure
    value: float | None  # None if nothing was sent, which misses no target
    target: float

    @property
    def met(self) -> bool:
        return self.value is None or self.value <= self.target


def ber_target_of(link: Link) -> float | None:
    return link.ber_target if link.has_ber_target else None


def targets(run: RunDict) -> list[Target]:
    """The link's error targets: none, the BER, the block error rate, or both."""
    given = {"ber": run["ber_target"], "block_error_rate": run.get("block_error_target")}
    return [Target(FIGURES[name], run.get(name), target) for name, target in given.items() if target]


def directions(run: RunDict) -> list[RunDict]:
    """The figures of each direction, forward first."""
    return [run[name] for name in DIRECTIONS] if run.get("reverse") else [run]


def of_the_link(run: RunDict) -> RunDict:
    """The run with the outages of the whole link, which on a duplex one are those of either direction."""
    return {**run, "outages": run["link_outages"]} if run.get("link_outages") else run


def met_target(run: RunDict) -> bool:
    return all(direction["meets_target"] for direction in directions(run))


def missed_limits(limits: Limits, runs: Sequence[RunDict]) -> tuple[str, ...]:
    """A sentence for each limit that these runs of one scenario miss, taken together."""
    groups = {"": [of_the_link(run) for run in runs]}
    if any(run.get("reverse") for run in runs):
        groups[" in the reverse direction"] = [run["reverse"] for run in runs]
    missed, figures = [], {figure.limit: figure for figure in FIGURES.values()}
    for key, limit in limits.model_dump(exclude_none=True).items():
        figure, sign = figures[key], -1 if key.startswith("min_") else 1
        values = {where: figure.pooled(group) for where, group in groups.items()}
        if figure.of_traffic and not all(FIGURES["traffic_delivered"].pooled(group) for group in groups.values()):
            missed.append(f"limits.{key} is {limit:g}, and no traffic was delivered")
            continue
        where = max(values, key=lambda where: sign * (values[where] or 0.0))
        if sign * (value := values[where] or 0.0) > sign * limit:
            missed.append(f"limits.{key} is {limit:g}, and it reached {value:.6g}{where}")
    return tuple(missed)
