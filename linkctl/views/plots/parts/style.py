"""The look shared by all figures."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes

from linkctl.base.files import printable
from linkctl.channel.losses.registry import CHANNEL_CAUSES
from linkctl.views.plain_words import unit_of

# Okabe and Ito's palette, which stays distinct with any kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK = COLOURS
GREY = "#666666"
MARKERS = "osD^vP*Xp"
# Each cause has a colour of its own, these and the channel's alike.
_OTHER_CAUSES = {
    "blockage": ("#661100", "X"),
    "controller": (GREY, "o"),
    "stale feedback": ("#BBBBBB", "<"),
    "switching": ("#A6761D", ">"),
    "relock": ("#8877DD", "<"),
    "low SNR": ("#225555", "h"),
    "start-up": ("#CCDDAA", "h"),
    "failover": ("#44BBAA", "d"),
    "capacity": ("#FFAABB", "h"),
}

_STYLE: Any = {
    "figure.constrained_layout.use": True,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10.5,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.labelspacing": 0.25,
    "lines.linewidth": 1.2,
    "svg.fonttype": "none",
}


@contextlib.contextmanager
def style() -> Iterator[None]:
    """Matplotlib's own defaults and then ours, whatever the user's settings."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names may be in any script
        yield


def literal(text: object, longest: int = 48) -> str:
    """A user's words as a label that Matplotlib will neither typeset as a formula nor hide.

    Long ones lose their middle, since paths and options differ at their ends.
    """
    words = " ".join(printable(str(text)).split())
    if len(words) > longest:
        words = f"{words[: longest // 2 - 1]}…{words[-(longest // 2) :]}"
    return words.replace("$", r"\$").replace("_", " _", words.startswith("_"))


def key_label(key: str) -> str:
    """A scenario key or a record's field, with its unit."""
    return literal(key + (f" ({unit})" if (unit := unit_of(key)) else ""))


def mode_colours(count: int) -> list[tuple[float, ...]]:
    """Light grey for off, then an even scale."""
    return [
        (0.87, 0.87, 0.87, 1.0),
        *map(tuple, matplotlib.colormaps["viridis"](np.linspace(0 if count > 1 else 0.6, 1, count))),
    ]


def cause_look(cause: str) -> tuple[str, str]:
    """A colour and a marker, the same in every figure."""
    if declared := CHANNEL_CAUSES.get(cause):
        return declared.colour, declared.marker
    return _OTHER_CAUSES.get(cause, (GREY, "h"))


def legend_above(axes: Axes, columns: int = 4) -> None:
    if axes.get_legend_handles_labels()[1]:
        spacing = {"borderaxespad": 0.1, "borderpad": 0.1, "columnspacing": 1.0, "handlelength": 1.5}
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, **spacing)
