"""What the keys do, as the bottom line and the help list them."""

from dataclasses import dataclass

_SPEEDS = [round(digit * 10.0**power, 3) for power in range(-3, 5) for digit in (1, 2, 5)]
_ZOOMS = (1, 2, 5, 10, 30, 60)
HELP, NOTES, ESCAPE = "?", "n", "esc"


@dataclass(frozen=True)
class KeyBinding:
    keys: str
    brief: str
    meaning: str


TURN = KeyBinding("d", "direction", "duplex: the other direction")
RADIO = KeyBinding("x", "radio", "silence the radio, or switch it on")
_BOTH = (
    KeyBinding(HELP, "help", "this help"),
    KeyBinding("space", "pause", "pause, or go on"),
    KeyBinding("+/-", "speed", "faster, slower"),
)
_PAGES = (KeyBinding("1-9", "zoom", "one panel, full screen"), KeyBinding(NOTES, "notes", "the run's notes"))
# In the order in which they get room on the bottom line.
LIVE = (
    KeyBinding("q", "quit", "stop the run and save it"),
    *_BOTH,
    KeyBinding("F/f", "fog", "more fog, less"),
    KeyBinding("S/s", "sea", "rougher sea, calmer"),
    KeyBinding("b", "block", "block the beam, or clear it"),
    KeyBinding("p", "policy", "the next policy"),
    KeyBinding("R/r", "rain", "more rain or snow, less"),
    KeyBinding(".", "step", "step one block"),
    *_PAGES,
)
_ZOOM = KeyBinding("Z/z", "span", "charts over more time, less")
TERMINAL = (KeyBinding("q", "quit", "stop, and save the recording"), _BOTH[0], _ZOOM, *_PAGES)
PLAYBACK = (
    KeyBinding("q", "quit", "quit"),
    *_BOTH,
    KeyBinding("[/]", "seek", "back or on by a tenth"),
    KeyBinding("g/G", "start/end", "to the start, the end"),
    KeyBinding(",/.", "step", "back or on by one row"),
    KeyBinding("arrows", "10 rows", "back or on by ten rows"),
    *_PAGES,
)


RECORDING = (*PLAYBACK, _ZOOM)


def next_zoom(zoom: int, key: str) -> int:
    place = _ZOOMS.index(zoom) + {"Z": 1, "z": -1}.get(key, 0)
    return _ZOOMS[min(max(place, 0), len(_ZOOMS) - 1)]


def next_speed(speed: float, key: str) -> float:
    if key == "+":
        return next((step for step in _SPEEDS if step > speed), speed)
    return next((step for step in reversed(_SPEEDS) if step < speed), speed)
