"""What the operator's keys change, as the settings of a scripted event."""

from typing import Any

from linkctl.base.errors import InputError
from linkctl.channel.sea.spectrum import STATE_HS_M, state_number
from linkctl.channel.span import Readings
from linkctl.inputs.scenario.keys.policy import BUILT_IN
from linkctl.inputs.scenario.schema import Scenario
from linkctl.theory.fog import FOG_CLASSES

_VISIBILITIES_M = (10_000, 4000, 2000, 1400, 1000, 800, 650, 500, 400, 300, 200, 100, 50)
_RATES_MM_H = (0, 1, 2.5, 5, 10, 25, 50, 100)
_CLASSES = ("clear", *FOG_CLASSES)
_JITTER_STEP = 1.5


def change_for(key: str, now: Scenario, first: Scenario, seen: Readings) -> dict[str, Any]:
    """`seen` are the present readings, which a record may be driving."""
    if key == "b":
        return {"link.blocked": not now.link.blocked}
    if key == "x":
        if not now.radio:
            raise InputError("the scenario has no radio")
        return {"radio.silent": not now.radio.silent}
    if key == "p":
        return _next_policy(now, first)
    if now.trace.record:
        raise InputError("a trace has no weather or sea to change")
    step = 1 if key.isupper() else -1
    if key in "rR":
        return _precipitation(now, seen.precipitation_mm_h, step)
    return _fog(now, first, seen.visibility_m, step) if key in "fF" else _sea(now, seen.hs_m, step)


def _precipitation(now: Scenario, seen_mm_h: float | None, step: int) -> dict[str, Any]:
    steady_mm_h = now.precipitation.rate_mm_h if now.precipitation else None
    rate_mm_h = seen_mm_h or 0.0 if steady_mm_h is None else steady_mm_h
    further = [rate for rate in _RATES_MM_H[::step] if step * (rate - rate_mm_h) > 0]
    return {"precipitation.rate_mm_h": further[0] if further else rate_mm_h}


def _fog(now: Scenario, first: Scenario, visibility_m: float | None, step: int) -> dict[str, Any]:
    # The operator wants to see the change, however slowly the scenario's own fog moves.
    at_once = {"fog.transition_s": 0} if now.fog.transition_s else {}
    if first.fog.gamma and not now.fog.record and now.fog.visibility_m is None:
        place = _CLASSES.index(now.fog.kind) if now.fog.kind else 1
        return {"fog.kind": _CLASSES[min(max(place + step, 0), len(_CLASSES) - 1)], **at_once}
    seen_m = (visibility_m if now.fog.record or at_once else now.fog.visibility_m) or float("inf")
    if step > 0:
        return {"fog.visibility_m": next((m for m in _VISIBILITIES_M if m < seen_m), _VISIBILITIES_M[-1]), **at_once}
    clearer = [m for m in _VISIBILITIES_M if m > seen_m]
    return {**({"fog.visibility_m": clearer[-1]} if clearer else {"fog.kind": "clear"}), **at_once}


def _sea(now: Scenario, hs_m: float | None, step: int) -> dict[str, Any]:
    """Statistical jitter stands in for the sea, so it is what rises and falls."""
    pointing, factor = now.pointing, _JITTER_STEP**step
    if pointing and pointing.xi:
        return {"pointing.xi": pointing.xi / factor**2}
    if pointing and pointing.jitter_m:
        return {"pointing.jitter_m": [factor * axis for axis in pointing.jitter_m]}
    if pointing:
        return {
            "pointing.sigma": float(f"{max(0.1, factor * (1.0 if pointing.sigma is None else pointing.sigma)):.3g}")
        }
    state = now.sea.state if now.sea and now.sea.state is not None else state_number(hs_m or 0.0)
    return {"sea.state": min(max(state + step, 0), len(STATE_HS_M) - 1)}


def _next_policy(now: Scenario, first: Scenario) -> dict[str, Any]:
    names = list(dict.fromkeys([*BUILT_IN, first.policy.name, now.policy.name]))
    name = names[(names.index(now.policy.name) + 1) % len(names)]
    options = first.policy.arguments if name == first.policy.name else {}
    return {"policy.name": name, **{f"policy.{key}": value for key, value in options.items()}}
