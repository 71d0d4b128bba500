"""Where in its tables the controller is working, for people to read."""

from dataclasses import dataclass

import numpy as np

from linkctl.base.arrays import Floats, Ints
from linkctl.control.policies.table.design import Bank
from linkctl.control.policies.table.layout import DB, NEVER, PRICES, SPREADS, SPREADS_DB


@dataclass(frozen=True)
class OperatingPoint:
    """The back-off that the outer loop has reached, and the class of spread that forecasts have had of late."""

    bank: Bank
    backoff_index: int
    spread: int = 0
    mode_share: tuple[float, ...] = ()  # of late, from off up

    @classmethod
    def at_start(cls, bank: Bank) -> "OperatingPoint":
        return cls(bank, bank.tables.first_backoff)

    @property
    def label(self) -> str:
        return f"spread {SPREADS_DB[self.spread]:.2g} dB, back-off {self.backoff_index}"

    @property
    def table_db(self) -> Floats:
        """(spreads, modes): the forecast from which each mode or a higher one is sent. It may be infinite."""
        price = min(self.backoff_index, PRICES - 1)
        widened = np.minimum(np.arange(SPREADS) + self.backoff_index - price, SPREADS - 1)
        table = self.bank.tables.threshold[price, widened, 1:-1]
        return np.asarray(np.where(np.abs(table) < NEVER, table / DB, np.copysign(np.inf, table)))

    @property
    def thresholds_db(self) -> tuple[float, ...]:
        return tuple(self.table_db[self.spread].clip(-200, 200).round(2).tolist())

    @property
    def forecasts_db(self) -> tuple[float, float]:
        """The range worth drawing."""
        limits_db = self.bank.design.goal.limits_db
        return limits_db[0] - 2, limits_db[-1] + 12

    def modes(self, forecast_db: Floats) -> Ints:
        """(forecasts, spreads)."""
        return np.asarray((forecast_db[:, None, None] >= self.table_db).sum(axis=-1))
