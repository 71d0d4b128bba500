"""The log's events as the monitor lists them."""

import itertools
from collections.abc import Iterable, MutableSequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from linkctl.base import wording

# Brief outages come in swarms, which would push everything else off the screen.
_BRIEF_S, _SWARM_S = 0.1, 10.0


class _Outage(NamedTuple):
    seconds: float
    cause: str
    direction: str  # empty on a one-way link


@dataclass
class LinkEvent:
    time_s: float
    text: str
    is_outage: bool = False
    brief: list[_Outage] = field(default_factory=list)  # a swarm


def add_events(listed: MutableSequence[LinkEvent], events: Iterable[dict[str, Any]]) -> None:
    """Table changes are left out, as the wavelengths show the entry, and so are mode switches."""
    for event in events:
        match event:
            case {"event": "outage", "duration_s": int() | float() as seconds, "cause": str(cause)}:
                _add_outage(listed, event["time_s"], _Outage(seconds, cause, str(event.get("direction", ""))))
            case {"event": "alarm", "code": str(code), "text": str(text)}:
                listed.append(LinkEvent(event["time_s"], f"ALARM {code}: {text}", is_outage=True))
            case {"event": kind} if kind not in ("table", "switch") and (text := _describe(event)):
                listed.append(LinkEvent(event["time_s"], text))


def _add_outage(listed: MutableSequence[LinkEvent], time_s: float, outage: _Outage) -> None:
    last, brief = listed[-1] if listed else None, outage.seconds < _BRIEF_S
    if brief and last and last.brief and time_s - last.time_s < _SWARM_S:
        last.brief.append(outage)
        last.text = _outage_text(last.brief)
    else:
        listed.append(LinkEvent(time_s, _outage_text([outage]), is_outage=True, brief=[outage] * brief))


def condensed(listed: Iterable[LinkEvent]) -> list[LinkEvent]:
    """Swarms that follow each other, as one. They are kept apart until shown, so that playback tells no future."""
    shown = []
    for brief, group in itertools.groupby(listed, lambda each: bool(each.brief)):
        first, *rest = group
        outages = [outage for each in (first, *rest) for outage in each.brief]
        shown += [replace(first, text=_outage_text(outages))] if brief and rest else [first, *rest]
    return shown


def _outage_text(outages: list[_Outage]) -> str:
    """A swarm is named for the cause that cost most, and for its direction if it has only one."""
    seconds: dict[str, float] = {}
    for outage in outages:
        seconds[outage.cause] = seconds.get(outage.cause, 0) + outage.seconds
    directions = {outage.direction for outage in outages}
    name = f"{directions.pop() if len(directions) == 1 else ''} {max(seconds, key=seconds.__getitem__)}".lstrip()
    return f"{name}: down {f'{len(outages)}x, ' * (len(outages) > 1)}{wording.duration(sum(seconds.values()))}"


def _describe(event: dict[str, Any]) -> str:
    match event:
        case {"event": "change", "set": dict(changes)}:
            return ", ".join(f"{key.removeprefix('link.')} {_value(value)}" for key, value in changes.items())
        case {"event": "weather", "visibility_m": visibility_m, "hs_m": hs_m}:
            air = [f"visibility {wording.distance(visibility_m)}"] if isinstance(visibility_m, int | float) else []
            return ", ".join(air + ([f"Hs {hs_m:.1f} m"] if isinstance(hs_m, int | float) else []))
        case {"event": "alarm-cleared", "code": str(code), "duration_s": int() | float() as seconds}:
            return f"cleared: {code}, after {wording.duration(seconds)}"
        case {"event": "passed-over", "text": str(text)}:
            again = text.startswith("unknown-keys") and "(1 so far)" not in text  # as every report may have one
            return "" if again else f"passed over: {text.partition(': ')[0]}"
        case {"event": "path", "to": str(path)}:
            return "traffic to the radio" if path == "radio" else "traffic back on the beam"
        case {"event": "end", "status": status}:
            return "stopped" if status == "interrupted" else f"end: {status}"
    return str(event["event"])


def _value(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else f"{value:g}" if isinstance(value, float) else str(value)
