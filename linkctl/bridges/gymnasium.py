"""A Gymnasium environment on the same engine."""

import math
from collections.abc import Generator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from linkctl.base.arrays import Floats, Ints
from linkctl.base.compiled import compiled_in_place
from linkctl.base.errors import InputError, PolicyError
from linkctl.channel.span import MAX_SNR_DB, NO_SIGNAL_DB
from linkctl.control.delivery.acks import DELIVERED, SENT, AckWindow, acknowledgement, transmit
from linkctl.control.policies.faults import checked_modes
from linkctl.inputs.scenario.keys.policy import BUILT_IN, PolicyChoice
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario, run_settings
from linkctl.inputs.scenario.overrides import Settings, flatten
from linkctl.inputs.scenario.prepare import RecordCache, prepare
from linkctl.inputs.scenario.setup import Setup
from linkctl.inputs.scenario.validate import with_one_policy
from linkctl.runs.engine.agent import Agent
from linkctl.runs.engine.emulator import Emulator
from linkctl.runs.engine.signal_path import DecisionBatch
from linkctl.runs.engine.wiring import spot_noise_m
from linkctl.theory.modes import rates

Observation = dict[str, NDArray[Any]]
Step = tuple[Observation, dict[str, Any]]
_FARTHEST_SPOT_M = 1e6
_SPAN_SAMPLES = 20_000  # enough to hide a span's fixed cost, and little to waste when an episode is cut short


class LinkEnv(gymnasium.Env[Observation, NDArray[np.int64]]):
    """A step is one block, and an episode one run from its first report on.

    The observation is the policy's feedback, and the action a mode per wavelength. The reward is the bits
    delivered, less `error_price` times the bits in error, as a share of the most that a block can carry;
    and less `loss_price` times the share of the wavelengths on which the block was lost. That price is by default
    0, or with a block error target t, (1 − t)/t: so an agent that earns as much as silence does holds the target.
    On a duplex link the agent drives the forward direction. The scenario's policy drives the other if it is a
    built-in one, and otherwise `adaptive` does.
    """

    metadata: ClassVar[dict[str, Any]] = {"render_modes": []}  # type: ignore[misc]

    def __init__(
        self,
        scenario: ScenarioLike = "fast-fading",
        *,
        duration: float | str | None = None,
        settings: Settings | None = None,
        error_price: float = 0.0,
        loss_price: float | None = None,
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError(f"render_mode: {render_mode!r} is not offered: the environment draws nothing")
        for name, price in (("error_price", error_price), ("loss_price", loss_price or 0)):
            if not 0 <= price < math.inf:
                raise InputError(f"{name}: should be 0 or more, and finite (got {price!r})")
        self._source, self._settings = scenario, {**flatten(settings or {}), **run_settings(duration=duration)}
        self._records: RecordCache = {}
        self._usual = self._prepared({})
        self._setup, self._reverse = self._usual
        self._first_seed = self._setup.scenario.seed if "seed" in self._settings else None
        link, self._error_price, self._given_loss_price = self._setup.scenario.link, float(error_price), loss_price
        self._beams, self._top = len(link.wavelengths_nm), len(link.modes)
        self._oldest_s = np.float32(self._setup.blocks * link.block_s)
        choices = np.full(self._beams, self._top + 1)
        self.action_space = spaces.MultiDiscrete(choices)
        observations: Any = spaces.Dict(
            snr_db=spaces.Box(NO_SIGNAL_DB, MAX_SNR_DB, (self._beams,)),
            age_s=spaces.Box(0, self._oldest_s, (1,)),
            modes=spaces.MultiDiscrete(choices),
            delivered=spaces.MultiBinary(self._beams),
        )
        if spot_noise_m(self._setup.scenario) is not None:
            observations["spot_m"] = spaces.Box(-_FARTHEST_SPOT_M, _FARTHEST_SPOT_M, (2,))
        self.observation_space = observations
        self._episode: Generator[Step, Ints, None] | None = None

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Step:
        """Begin an episode.

        Parameters
        ----------
        seed
            Gives the channel of `run --seed`. Without one, each episode has a new channel.
        options
            Settings for this episode alone: dotted keys and their values, as they are or under "settings".
        """
        if not isinstance(options, Mapping | None) or not isinstance((options or {}).get("settings", {}), Mapping):
            raise InputError('options: are settings for the episode, as a dict such as {"sea.state": 3}')
        given = dict(options or {})
        changes = flatten({**given.pop("settings", {}), **given})
        setup, reverse = self._prepared(changes) if changes else self._usual
        if _shape(setup) != _shape(self._usual[0]):
            raise InputError(
                "options: would change the number of wavelengths or modes, or whether there is a position sensor, "
                "and so the spaces; make another environment for that"
            )
        self.close()
        self._setup, self._reverse, link = setup, reverse, setup.scenario.link
        self._most_bits, target = self._beams * float(rates(link.modes)[-1]), link.block_error_target
        usual_price = (1 - target) / target if target else 0.0
        self._loss_price = usual_price if self._given_loss_price is None else self._given_loss_price
        if seed is None and "seed" in changes:
            seed = setup.scenario.seed
        elif seed is None and self._np_random is None:
            seed = self._first_seed
        super().reset(seed=seed)
        chosen = int(self.np_random.integers(2**62)) if seed is None else seed
        episode = self._play(chosen)
        observation, _ = next(episode)
        self._episode = episode
        return observation, {"seed": chosen}

    def step(self, action: NDArray[np.int64]) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("call reset() to begin an episode")
        modes = self._checked(action)
        episode, self._episode = self._episode, None  # and so it stays if the engine fails
        observation, info = episode.send(modes)
        if not (truncated := "summary" in info):
            self._episode = episode
        reward = (info["delivered_bits"] - self._error_price * info["error_bits"]) / self._most_bits
        return observation, reward - self._loss_price * info["lost_blocks"] / self._beams, False, truncated, info

    def render(self) -> None:
        return None

    def close(self) -> None:
        if self._episode is not None:
            self._episode.close()
        self._episode = None

    def _prepared(self, changes: Settings) -> tuple[Setup, PolicyChoice | None]:
        """An episode's scenario, and the built-in policy of its reverse direction if it names one."""
        own = load_scenario(self._source, self._settings)
        own = load_scenario(own, changes) if changes else own
        setup = prepare(with_one_policy(load_scenario(own, run_settings("linkctl.gym:LinkEnv"))), self._records)
        return setup, own.policy if setup.scenario.link.duplex and own.policy.name in BUILT_IN else None

    def _checked(self, action: Any) -> Ints:
        """The usual action is checked without NumPy's per-call cost."""
        if type(action) is np.ndarray and action.dtype.kind == "i" and action.shape == (self._beams,):
            modes = action.tolist()
            if min(modes) >= 0 and max(modes) <= self._top:
                return action
        try:
            return checked_modes(action, (self._beams,), self._top)
        except PolicyError as error:
            raise PolicyError(f"the agent's action is not in the action space: {error}") from None

    def _play(self, seed: int) -> Generator[Step, Ints, None]:
        """Takes each block's modes, and gives the next observation with what that block carried."""
        setup = replace(self._setup, scenario=self._setup.scenario.model_copy(update={"seed": seed}))
        agent, info = Agent(self._reverse), dict[str, Any]()
        emulator = Emulator(setup, agent, span_blocks=_SPAN_SAMPLES // self._beams)
        last: Observation | None = None
        try:
            while emulator.running:
                emulator.env.step()
                if agent.batch:
                    last, info = yield from self._play_span(agent.batch, info)
                    agent.hand_back()
            summary = emulator.run()
        finally:
            emulator.close()
        if last is None:
            raise InputError(f"{setup.scenario.origin.source}: no report ever arrives, so there is nothing to decide")
        yield last, info | {"summary": summary.to_dict()}

    def _play_span(self, batch: DecisionBatch, info: dict[str, Any]) -> Generator[Step, Ints, Step]:
        link, planes = self._setup.scenario.link, batch.acks.planes
        estimates_db = batch.held_db.T.clip(NO_SIGNAL_DB, MAX_SNR_DB).astype(np.float32, order="C")
        ages_s = ((np.arange(batch.start, batch.stop) - batch.made_in) * link.block_s).astype(np.float32)[:, None]
        np.minimum(ages_s, self._oldest_s, out=ages_s)  # an episode's options may make it longer
        spots_m = None if batch.spot_m is None else batch.spot_m.T.clip(-_FARTHEST_SPOT_M, _FARTHEST_SPOT_M)
        chosen, covered = batch.modes.T, batch.acknowledged.tolist()
        aired, arrived = planes[SENT].T, planes[DELIVERED].view(np.int8).T
        bers = np.array([mode.ber(batch.channel.snr_db) for mode in link.modes])
        send = partial(_send, *batch.acks, batch.modes, rates(link.modes), bers)

        def observe(index: int) -> Observation:
            observation = {
                "snr_db": estimates_db[index].copy(),
                "age_s": ages_s[index].copy(),
                "modes": aired[covered[index]].astype(np.int64),
                "delivered": arrived[covered[index]].copy(),
            }
            if spots_m is not None:
                observation["spot_m"] = spots_m[index].astype(np.float32)
            return observation

        for index in range(batch.first_reported, len(covered)):
            chosen[index] = yield observe(index), info
            sent, errors, delivered, lost = send(index)
            info = {"sent_bits": sent, "error_bits": errors, "delivered_bits": delivered, "lost_blocks": lost}
        return observe(len(covered) - 1), info


def _shape(setup: Setup) -> tuple[int, int, bool]:
    link = setup.scenario.link
    return len(link.wavelengths_nm), len(link.modes), spot_noise_m(setup.scenario) is None


@compiled_in_place
def _send(
    planes: Ints, switching: Ints, first: int, switch_blocks: float, modes: Ints, rates: Floats, bers: Floats, row: int
) -> tuple[float, float, float, int]:
    """Put a block through the modem. Returns its bits per symbol (sent, in error and delivered), and its NACKs."""
    lost = 0
    acks, sent, errors, delivered = AckWindow(planes, switching, first, switch_blocks), 0.0, 0.0, 0.0
    for beam, mode in enumerate(modes[:, row]):
        bits = rates[mode] * transmit(acks, beam, row, mode)
        sent, errors = sent + bits, errors + bits * bers[max(int(mode) - 1, 0), beam, row]
        counted, acked = acknowledgement(acks, beam, first + row)
        delivered, lost = delivered + bits * acked, lost + (counted > 0 and not acked)
    return sent, errors, delivered, lost
