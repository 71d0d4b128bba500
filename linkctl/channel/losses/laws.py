"""All the declared losses together, as statistics."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from linkctl.base.arrays import Floats
from linkctl.channel.losses.fading import RandomLoss, independent, terms_of
from linkctl.channel.losses.registry import LOSSES
from linkctl.channel.losses.state import PathState
from linkctl.theory.grid.batch import LossBatch
from linkctl.theory.grid.fade import VARIATES, LossQuantiles
from linkctl.theory.grid.jitter import Offsets
from linkctl.theory.grid.law import GridLoss
from linkctl.theory.loss import LogLoss, law_of
from linkctl.theory.scintillation import Turbulence

_BLAME_VARIATES = VARIATES[(VARIATES >= -2) & (VARIATES <= 5)]


@dataclass(frozen=True, kw_only=True)
class LossLaws(PathState):
    """Losses are log losses of power."""

    @cached_property
    def steady(self) -> dict[str, Floats]:
        """The steady losses by name, each (1 or wavelengths, times)."""
        found = ((loss, loss.steady(self)) for loss in LOSSES)
        km = self.path_m / 1000
        return {loss.name: values * km if loss.per_km else values for loss, values in found if values is not None}

    @cached_property
    def steady_loss(self) -> Floats:
        return sum(self.steady.values(), np.zeros((1, len(self.path_m))))

    @cached_property
    def mean_steady_loss(self) -> Floats:
        """Over the wavelengths."""
        return np.asarray(self.steady_loss.mean(axis=0))

    @property
    def air_loss(self) -> Floats:
        """What the steady losses along the path take of the wavelength that they spare most. A tracker feels these."""
        along = (self.steady[loss.name] for loss in LOSSES if loss.per_km and loss.name in self.steady)
        return np.asarray(sum(along, np.zeros((1, len(self.path_m)))).min(axis=0))

    @cached_property
    def random(self) -> dict[str, Sequence[RandomLoss]]:
        """The losses that fade at random, by name."""
        return {loss.name: fadings for loss in LOSSES if (fadings := loss.fading(self))}

    @cached_property
    def fadings(self) -> list[RandomLoss]:
        """The parts of the whole random loss, each from a source of its own."""
        return independent([fading for fadings in self.random.values() for fading in fadings])

    def batch(self) -> LossBatch:
        """The law of the random loss at all the times."""
        return LossBatch(len(self.path_m), terms_of(self.fadings))

    def batches_apart(self) -> tuple[LossBatch | None, LossBatch] | None:
        """The loss that the wavelengths share and the one that each has of its own; None if they share all."""
        shared: list[RandomLoss] = []
        own: list[RandomLoss] = []
        for fading in self.fadings:
            if fading.own == 0:
                shared.append(fading)
            elif fading.own == 1:
                own.append(fading)
            else:
                assert isinstance(fading.law, Turbulence | LossQuantiles)
                common, apart = fading.law.split(fading.own)
                shared.append(replace(fading, law=common))
                own.append(replace(fading, law=apart, partner=None))
        steps = len(self.path_m)
        return (
            (LossBatch(steps, terms_of(shared)) if shared else None, LossBatch(steps, terms_of(own))) if own else None
        )

    def law(self, index: int, name: str | None = None) -> LogLoss | GridLoss:
        """Of the random loss at one of the times: of one loss alone, or of all together."""
        return law_of(terms_of(self.random.get(name, ()) if name else self.fadings, index))

    def mean_losses(self, index: int) -> dict[str, float]:
        """Each loss's mean at one of the times, steady and random together."""
        found = {}
        for loss in LOSSES:
            apart = [fading.law.one(index) for fading in self.random.get(loss.name, ())]
            found[loss.name] = law_of(apart).mean + self._steady_at(index, loss.name)
        for fading in self.fadings:
            if partner := fading.partner:  # a run books what they cost together to the last loss of that source
                name = [name for name in self.random if partner.source in self._sources([name])][-1]
                found[name] += partner.mean(fading.law, index)
        return found

    def mean_power_losses(self, index: int) -> dict[str, float]:
        """What each loss takes off the mean power. They add up to what all do together."""
        found, terms, total = {}, list[RandomLoss](), 0.0
        for loss in LOSSES:
            before = total
            if loss.name in self.random:
                terms = independent([*terms, *self.random[loss.name]])
                total = law_of(terms_of(terms, index)).mean_power_loss
            found[loss.name] = total - before + self._steady_at(index, loss.name)
        return found

    def blame(self, depth: Floats) -> dict[str, Floats]:
        """How the fades beyond each time's depth are shared out among the random losses. The shares add up to 1.

        As in a run, losses that follow one variate count as one fade, and the larger of them is blamed.
        """
        groups: list[list[str]] = []
        for name in self.random:
            group = next((group for group in groups if self._sources(group) & self._sources([name])), None)
            group.append(name) if group else groups.append([name])
        weights: dict[str, Floats] = {}
        for group in groups:
            weight = np.ones(len(depth))
            if len(groups) > 1:  # of two fades that together pass a depth, one passes half of it
                terms = [each.law for each in independent([each for name in group for each in self.random[name]])]
                if self.scene.beam.single_mode:  # as in the whole law, and quicker
                    terms = [term.as_fade() if isinstance(term, Offsets) else term for term in terms]
                weight = LossBatch(len(depth), terms).sf(depth[:, None] * [1, 0.5]) @ [1, 1e-9] + 1e-300
            shares = self._larger(group, depth) if len(group) > 1 else [np.ones(len(depth))]
            weights |= {name: weight * share for name, share in zip(group, shares, strict=True)}
        return {name: weight / sum(weights.values()) for name, weight in weights.items()}

    def _sources(self, names: Sequence[str]) -> set[str]:
        return {fading.source for name in names for fading in self.random[name]}

    def _larger(self, names: Sequence[str], depth: Floats) -> list[Floats]:
        """The chance that each loss is the largest, given that together they pass the depth, on a grid of variates."""
        sources = sorted(self._sources(names))
        variates = np.array(np.meshgrid(*[_BLAME_VARIATES] * len(sources))).reshape(len(sources), -1)
        losses = np.zeros((len(names), len(depth), variates.shape[1]))
        for loss, name in zip(losses, names, strict=True):
            for fading in self.random[name]:
                assert isinstance(fading.law, LossQuantiles)
                loss += fading.law.losses[:, VARIATES.searchsorted(variates[sources.index(fading.source)])]
        total = losses.sum(axis=0)
        chances = np.exp(-(variates**2).sum(axis=0) / 2) * (total >= np.minimum(depth, total.max(axis=1))[:, None])
        largest = losses.argmax(axis=0)
        return [np.vecdot(chances, largest == index) / chances.sum(axis=1) for index in range(len(names))]

    def _steady_at(self, index: int, name: str) -> float:
        return float(self.steady[name][:, index].mean()) if name in self.steady else 0.0
