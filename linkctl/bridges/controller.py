"""The controller alone, for a program that has reports of its own."""

import logging
from collections import deque
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from linkctl.base.arrays import Ints
from linkctl.base.errors import InputError
from linkctl.bridges.screening import Irregularities, Screen
from linkctl.bridges.stepper import Stepper, design_of
from linkctl.channel.span import Readings
from linkctl.control.delivery.acks import SENT, AckWindow
from linkctl.inputs.policies import PolicyLike, name_of, own_policy
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario, run_settings
from linkctl.inputs.scenario.overrides import Settings


class Controller:
    """Reports in, modes out. The scenario gives only the link's design.

    `policy` is a name as for `--policy`, a class or an instance, and by default the scenario's own.
    `link` is the design as the policy sees it. `counts` has the `missing` and `non_finite` reports so far;
    the latter are also logged, to the logger "linkctl".
    """

    def __init__(
        self, scenario: ScenarioLike, policy: PolicyLike | None = None, *, settings: Settings | None = None
    ) -> None:
        shorthand = run_settings(None if policy is None else name_of(policy))
        self._design = design_of(load_scenario(scenario, {**(settings or {}), **shorthand}))
        self._delivery_db = [np.inf, *self._design.link.delivery_db]
        self._own = own_policy(policy)
        self._start()

    def step(
        self,
        snr_db: ArrayLike | None,
        delivered: ArrayLike | None = None,
        spot_m: ArrayLike | None = None,
        visibility_m: float | None = None,
        jitter_m: float | None = None,
    ) -> Ints:
        """The modes for the next block, one per wavelength and 0 for off. Call it once a block.

        `snr_db` is the report that has just arrived, made `link.delay_blocks` ago, or None if it was lost.
        `delivered` says which wavelengths got through in the block before that report; by default it is
        judged from the report's SNR. `spot_m` is the beam's place on the lens, to the right and up.
        `visibility_m` and `jitter_m` hold until they are given again.

        A report that is not finite counts as lost. One of the wrong shape raises InputError, and changes nothing.
        """
        beams, stepper = self._beams, self._stepper
        report = None if snr_db is None else _numbers(snr_db, beams, "snr_db")
        flags = None if delivered is None else _numbers(delivered, beams, "delivered")
        spot = None if spot_m is None else _numbers(spot_m, 2, "spot_m")
        if visibility_m is not None or jitter_m is not None:
            self._sense(visibility_m, jitter_m)
        if report is None:
            self.counts["missing"] += 1
        elif (report := self._screen.snr_db(report)) is not None:
            sent = self._aired[0]
            if flags is None or not set(flags) <= {0, 1}:
                if flags is not None:
                    self._flag(f"delivered is {flags}")
                through = [value >= self._delivery_db[mode] for value, mode in zip(report, sent, strict=True)]
            else:
                through = [flag * mode > 0 for flag, mode in zip(flags, sent, strict=True)]
            stepper.receive(self.link.delay_blocks, report, sent, through, spot and self._screen.spot_m(spot))
        aired = modes = stepper.decide()
        if self._acks.switch_blocks:
            self._chosen[:, 0] = modes
            self._acks.transmitter(self._chosen)(0, 1)
            aired = self._acks.planes[SENT, :, 0].tolist()
        self._aired.append(aired)
        return np.array(modes, np.intp)

    def reset(self) -> None:
        """Forget all that has been learnt and counted."""
        self.close()
        self._start()

    def close(self) -> None:
        """Let the policy go. Only one that holds something, as `exec:` holds a process, needs this."""
        self._stepper.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start(self) -> None:
        self._stepper = Stepper(self._design, self._own)
        self.link = link = self._stepper.link
        self._beams = beams = len(link.wavelengths_nm)
        self._irregular = Irregularities(logging.getLogger("linkctl").warning)
        self.counts = self._irregular.counts
        self._screen, self._chosen = Screen(beams, self._flag), np.zeros((beams, 1), np.uint8)
        self._acks = AckWindow.blank(beams, 0, 1, link.switch_blocks)
        if link.switch_blocks:
            self._acks.transmitter(self._chosen)(0, 0)  # loads the kernel, so that no step waits for it
        # Its first is the block that the next report tells of.
        self._aired = deque([[0] * beams] * (link.delay_blocks + 1), maxlen=link.delay_blocks + 1)

    def _sense(self, visibility_m: float | None, jitter_m: float | None) -> None:
        now = self._stepper.readings
        given = {"visibility_m": (visibility_m, now.visibility_m), "jitter_m": (jitter_m, now.jitter_m)}
        values = [
            old if new is None or new is old else self._screen.reading(name, _numbers(new, 1, name)[0], old)
            for name, (new, old) in given.items()
        ]
        if values != [now.visibility_m, now.jitter_m]:
            self._stepper.readings = Readings(None, *values)

    def _flag(self, what: str) -> None:
        self._irregular.add("non_finite", f"at block {self._stepper.block}, {what}")


def _numbers(given: Any, count: int, name: str) -> list[float]:
    try:
        array = np.asarray(given, dtype=float)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{name}: {repr(given)[:80]} is not made of numbers") from None
    if array.size != count:
        raise InputError(f"{name}: needs {count} {'value' if count == 1 else 'values'}, and has {array.size}")
    values: list[float] = array.ravel().tolist()
    return values
