"""A Gymnasium environment on the same engine."""

import math
from collections.abc import Generator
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
from linkctl.control.delivery.acks import DELIVERED, SENT, AckWindow, transmit
from linkctl.control.policies.faults import checked_modes
from linkctl.inputs.scenario.keys.policy import BUILT_IN
from linkctl.inputs.scenario.load import ScenarioLike, load_scenario, run_settings
from linkctl.inputs.scenario.overrides import Settings
from linkctl.inputs.scenario.prepare import prepare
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
    delivered, less `error_price` times the bits in error, as a share of the most that a block can carry.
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
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError(f"render_mode: {render_mode!r} is not offered: the environment draws nothing")
        if not 0 <= error_price < math.inf:
            raise InputError(f"error_price: should be 0 or more, and finite (got {error_price!r})")
        changes = {**(settings or {}), **run_settings("linkctl.gym:LinkEnv", duration=duration)}
        self._setup = prepare(with_one_policy(load_scenario(scenario, changes)))
        own = load_scenario(scenario, settings).policy if self._setup.scenario.link.duplex else None
        self._reverse = own if own and own.name in BUILT_IN else None
        self._first_seed = self._setup.scenario.seed if "seed" in changes else None
        link = self._setup.scenario.link
        self._beams, self._top, self._error_price = len(link.wavelengths_nm), len(link.modes), float(error_price)
        self._most_bits = self._beams * float(rates(link.modes)[-1])
        choices = np.full(self._beams, self._top + 1)
        self.action_space = spaces.MultiDiscrete(choices)
        observations: Any = spaces.Dict(
            snr_db=spaces.Box(NO_SIGNAL_DB, MAX_SNR_DB, (self._beams,)),
            age_s=spaces.Box(0, np.float32(self._setup.blocks * link.block_s), (1,)),
            modes=spaces.MultiDiscrete(choices),
            delivered=spaces.MultiBinary(self._beams),
        )
        if spot_noise_m(self._setup.scenario) is not None:
            observations["spot_m"] = spaces.Box(-_FARTHEST_SPOT_M, _FARTHEST_SPOT_M, (2,))
        self.observation_space = observations
        self._episode: Generator[Step, Ints, None] | None = None

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Step:
        """`seed` gives the channel of `run --seed`. Without one, each episode has a new channel."""
        if seed is None and self._np_random is None:
            seed = self._first_seed
        super().reset(seed=seed)
        chosen = int(self.np_random.integers(2**62)) if seed is None else seed
        self.close()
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
        return observation, reward, False, truncated, info

    def render(self) -> None:
        return None

    def close(self) -> None:
        if self._episode is not None:
            self._episode.close()
        self._episode = None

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
            sent, errors, delivered = send(index)
            info = {"sent_bits": sent, "error_bits": errors, "delivered_bits": delivered}
        return observe(len(covered) - 1), info


@compiled_in_place
def _send(
    planes: Ints, switching: Ints, first: int, switch_blocks: float, modes: Ints, rates: Floats, bers: Floats, row: int
) -> tuple[float, float, float]:
    """Put a block through the modem. Returns its bits per symbol: sent, in error and delivered."""
    acks, sent, errors, delivered = AckWindow(planes, switching, first, switch_blocks), 0.0, 0.0, 0.0
    for beam, mode in enumerate(modes[:, row]):
        bits = rates[mode] * transmit(acks, beam, row, mode)
        sent, errors = sent + bits, errors + bits * bers[max(int(mode) - 1, 0), beam, row]
        delivered += bits * planes[DELIVERED, beam, first + row]
    return sent, errors, delivered
