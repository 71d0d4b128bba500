"""The outer loop: an account of bit errors that sets how cautious the thresholds are.

Prediction errors have heavier tails than the tables assume, and by how much depends on the channel.
The account earns the BER target on every bit sent and pays for the errors made. Caution rises when the
balance falls short of a reserve for bursts, and falls while there is more.
"""

_SPENT_SHARE = 0.96
_CAUTION_RANGE = (-3.0, 5.0)
_FIRST_CAUTION = 1.0
_MOST_RESERVE_SHARE = 0.25
_SURPLUS_EPOCHS = 16


class ErrorBudget:
    def __init__(self, ber_target: float) -> None:
        self._ber_target = ber_target
        self._earned = self._balance = self._worst_overdraft = self._income = 0.0
        self._steady = _FIRST_CAUTION
        self.caution = _FIRST_CAUTION  # in units of the prediction's rms error

    def settle(self, bits: float, errors: float, blackout_errors: float) -> None:
        """Book an epoch. `blackout_errors` is what a sudden loss of the beam would cost."""
        if bits <= 0:
            return
        income = _SPENT_SHARE * self._ber_target * bits
        self._income = max(income, 0.8 * self._income)
        self._earned += income
        self._worst_overdraft = max(errors - income, 0.97 * self._worst_overdraft)
        reserve = min(blackout_errors + 1.5 * self._worst_overdraft, _MOST_RESERVE_SHARE * self._earned)
        self._balance = min(self._balance + income - errors, reserve + _SURPLUS_EPOCHS * self._income)
        shortfall = (reserve - self._balance) / self._income
        low, high = _CAUTION_RANGE
        self._steady = min(max(self._steady + 0.04 * min(max(shortfall, -3), 3), low / 2), high / 2)
        self.caution = min(max(self._steady + 0.3 * shortfall, low), high)
