"""A scenario's channel at one moment, as the closed form sees it."""

from dataclasses import dataclass

import numpy as np

from linkctl.channel.budget import clear_snr_db
from linkctl.channel.fog import gamma_fog, steady_loss
from linkctl.channel.modelled import condition
from linkctl.channel.pointing import BeamOffset
from linkctl.errors import InputError
from linkctl.replay.weather import Weather
from linkctl.scenario.schema import Scenario
from linkctl.scenario.setup import Setup
from linkctl.tables.entry import Condition
from linkctl.theory.loss import DB_PER_NEPER, LogLoss
from linkctl.theory.snr import SnrLaw


@dataclass(frozen=True)
class Moment:
    clear_snr_db: float
    steady_loss: float  # from a visibility, as a log loss averaged over the wavelengths
    laws: tuple[SnrLaw, ...]  # one per wavelength
    condition: Condition


class ClosedForm:
    def __init__(self, setup: Setup) -> None:
        self._first = setup.scenario
        if self._first.trace.record:
            raise InputError(
                f"{self._first.origin.source}: trace.record: a measured SNR trace has no closed form"
            )
        self._weather = Weather(setup.windows)
        self._offset = BeamOffset(setup, self._weather)

    def at(self, settings: Scenario, time_s: float = 0.0) -> Moment:
        link = settings.link
        covariance = self._offset.expected_covariance_m2(settings, time_s)
        loss = LogLoss(gamma_fog(settings), link.geometry.hoyt(covariance))
        clear_db = clear_snr_db(settings, self._first, self._weather, self._offset)
        steady = steady_loss(settings, self._weather, np.array([time_s]))[1][:, 0]
        peaks_db = clear_db + np.array(link.gains_db) - link.exponent * DB_PER_NEPER * steady
        dark = [link.blocked or nm in link.failed_nm for nm in link.wavelengths_nm]
        laws = tuple(
            SnrLaw(LogLoss(), -200.0) if out else SnrLaw(loss, peak_db, link.exponent)
            for peak_db, out in zip(peaks_db.tolist(), dark, strict=True)
        )
        mean = float(steady.mean())
        return Moment(clear_db, mean, laws, condition(settings, clear_db, mean, covariance))


def beyond_closed_form(scenario: Scenario) -> list[str]:
    """What this scenario has that the closed form, and so `analyze` and the tables, leave out."""
    found = {
        "scintillation is left out": scenario.scintillation,
        "loss of lock is left out": scenario.tracking.field_of_view_urad,
        "logged motion is taken as Gaussian jitter of the same covariance": (
            scenario.ships.tx.record or scenario.ships.rx.record
        ),
    }
    return [text for text, present in found.items() if present]


def changes_with_time(scenario: Scenario) -> bool:
    scripted = any(event.at_s < (scenario.duration_s or np.inf) for event in scenario.event)
    return scripted or bool(scenario.fog.record or (scenario.sea and scenario.sea.record))
