"""Fit a view to a screen. What does not fit is left out whole; no number is ever cut."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from rich.text import Text

from linkctl.views.monitor import keys
from linkctl.views.monitor.canvas import Box, Canvas
from linkctl.views.monitor.glyphs import Glyphs
from linkctl.views.monitor.panels import charts, heading, measured, modes, spot, surroundings, wavelengths, words
from linkctl.views.monitor.panels.parts import Drawn, fit, wrapped
from linkctl.views.monitor.view import View


@dataclass(frozen=True)
class Panel:
    key: str  # which gives it the whole screen
    draw: Callable[[View, Glyphs, int, int], Drawn]
    least_width: int  # with its frame
    growth: int = 1  # its share of spare width


_WAVELENGTHS = Panel("1", wavelengths.wavelengths, 34)
_SNR, _GOODPUT = Panel("2", charts.snr, 38, 4), Panel("3", charts.goodput, 38, 4)
_MODES, _LOSSES = Panel("4", modes.modes, 42), Panel("5", surroundings.losses, 42)
_CONDITIONS, _SPOT = Panel("6", surroundings.conditions, 33, 3), Panel("7", spot.spot, 19, 2)
_EVENTS = Panel("8", words.events, 28, 3)
_TRAFFIC = Panel("9", charts.traffic, 38, 4)
_NOTES, _HELP = Panel(keys.NOTES, words.notes, 20), Panel(keys.HELP, words.help_page, 20)
PAGES = {
    panel.key: panel
    for panel in (_WAVELENGTHS, _SNR, _GOODPUT, _MODES, _LOSSES, _CONDITIONS, _SPOT, _EVENTS, _TRAFFIC, _NOTES, _HELP)
}
_PanelRow = tuple[tuple[Panel, ...], int]  # panels side by side, and the lines inside them
# What goes under the wavelengths, richest first: each band with its least lines and its share of spare ones.
_ARRANGEMENTS = (
    (((_SNR, _MODES), 7, 3), ((_GOODPUT, _LOSSES), 4, 1), ((_CONDITIONS, _SPOT, _EVENTS), 5, 2)),
    (((_GOODPUT, _MODES), 4, 3), ((_CONDITIONS, _SPOT, _EVENTS), 4, 2)),
    (((_GOODPUT, _CONDITIONS, _EVENTS, _MODES), 3, 1),),
)
_WITH_TRAFFIC = (
    (((_SNR, _MODES), 6, 3), ((_GOODPUT, _LOSSES), 4, 1), ((_TRAFFIC, _EVENTS), 5, 2), ((_CONDITIONS, _SPOT), 4, 1)),
    (((_GOODPUT, _LOSSES), 4, 1), ((_TRAFFIC, _MODES), 5, 2), ((_CONDITIONS, _SPOT, _EVENTS), 5, 1)),
    (((_GOODPUT, _TRAFFIC), 4, 3), ((_CONDITIONS, _SPOT, _EVENTS), 4, 2)),
    (((_TRAFFIC, _GOODPUT, _EVENTS), 3, 1),),
)
_LEVEL, _EXCESS = Panel("2", measured.level, 38, 4), Panel("3", measured.excess, 38, 4)
_NARROW = replace(_EVENTS, least_width=30), replace(_LOSSES, least_width=28), replace(_MODES, least_width=23)
_OF_A_TERMINAL = (
    (((_LEVEL,), 9, 3), ((_EXCESS, _LOSSES), 6, 1), ((_EVENTS, _CONDITIONS, replace(_MODES, least_width=26)), 5, 2)),
    (((_LEVEL,), 4, 3), (_NARROW, 4, 1)),
    (((_LEVEL, _EVENTS), 3, 1),),
)
_TERMINAL_PAGES = {key: panel for key, panel in PAGES.items() if key not in "79"} | {"2": _LEVEL, "3": _EXCESS}
_LEAST_FRAMED = 24, 7
_APART_FROM_HEIGHT = 40  # on a lower screen, frames share their edges
_LEAST_WAVELENGTH_LINES, _MOST_NOTE_LINES = 8, 4


def draw(view: View, glyphs: Glyphs, width: int, height: int, page: str = "") -> list[Text]:
    """Exactly `height` lines, none wider than `width`. `page` is the key of a panel to show alone."""
    canvas = Canvas(width, height, glyphs)
    if width < _LEAST_FRAMED[0] or height < _LEAST_FRAMED[1]:
        for y, line in enumerate([heading.glance(view, width)[0], heading.title(view, width), _keys(view, width, "")]):
            canvas.write(0, y, line, width)
        return canvas.lines()
    apart = int(height >= _APART_FROM_HEIGHT)
    top = Box(0, 0, width - 1, 3)
    placed, y = [], top.bottom + apart
    for panels, lines in _bands(view, width, height - 2 - y + apart, 1 + apart, page):
        placed += _side_by_side(panels, width, y, y + lines + 1, apart)
        y += lines + 1 + apart
    canvas.frame([top, *(box for _, box in placed)])
    _label(canvas, top, heading.title(view, width - 6), "")
    _fill(canvas, top, heading.glance(view, top.inside[0]))
    for panel, box in placed:
        drawn = panel.draw(view, glyphs, *box.inside)
        _label(canvas, box, Text.assemble((panel.key, "bold red"), " ", (drawn.title, "bold")), drawn.aside)
        _fill(canvas, box, drawn.lines)
    if remark := _remark(view, width - 6, notes_shown=any(panel is _NOTES for panel, _ in placed)):
        canvas.write(2, height - 2, Text(f" {remark} ", "bold yellow" if view.notice else "yellow"), width - 4)
    canvas.write(1, height - 1, _keys(view, width - 1, page), width - 1)
    return canvas.lines()


def _bands(view: View, width: int, room: int, edges: int, page: str) -> list[_PanelRow]:
    """`room` is in lines, of which each band's frame takes `edges`."""
    if page in (pages := _TERMINAL_PAGES if view.recorded else PAGES):
        return [((pages[page],), room - edges)] if room > edges else []
    wanted = len(view.scenario.link.wavelengths_nm) + wavelengths.EXTRA_LINES - view.recorded
    first = min(wanted, _LEAST_WAVELENGTH_LINES)
    note_lines = sum(len(wrapped(note["text"], width - 6)) for note in view.weighty_caveats)
    notes: list[_PanelRow] = [((_NOTES,), note_lines)] if edges > 1 and 0 < note_lines <= _MOST_NOTE_LINES else []
    room -= sum(lines + edges for _, lines in notes)
    for arrangement in _OF_A_TERMINAL if view.recorded else _WITH_TRAFFIC if view.scenario.traffic else _ARRANGEMENTS:
        spare = room - first - edges - sum(least + edges for _, least, _ in arrangement)
        if spare >= 0:
            more = min(wanted - first, spare // 2)
            extras = _shared(spare - more, [share for _, _, share in arrangement])
            rest = [(panels, least + extra) for (panels, least, _), extra in zip(arrangement, extras, strict=True)]
            return [((_WAVELENGTHS,), first + more), *rest, *notes]
    return [((_WAVELENGTHS,), room - edges)] if room > edges else []


def _side_by_side(panels: tuple[Panel, ...], width: int, top: int, bottom: int, apart: int) -> list[tuple[Panel, Box]]:
    """The first has room in any case, and the others as far as they fit."""
    chosen, spare = [panels[0]], width - panels[0].least_width
    for panel in panels[1:]:
        if (needed := panel.least_width - 1 + apart) <= spare:
            chosen.append(panel)
            spare -= needed
    placed, left = [], 0
    for panel, extra in zip(chosen, _shared(spare, [panel.growth for panel in chosen]), strict=True):
        placed.append((panel, Box(left, top, right := left + panel.least_width + extra - 1, bottom)))
        left = right + apart
    return placed


def _shared(total: int, weights: list[int]) -> list[int]:
    shares = [total * weight // sum(weights) for weight in weights[1:]]
    return [total - sum(shares), *shares]


def _label(canvas: Canvas, box: Box, title: Text, aside: str | Text) -> None:
    room = box.inside[0]
    if title.cell_len > room:
        title = title[: title.plain.find(",") if "," in title.plain else 0]
    if title:
        canvas.write(box.left + 1, box.top, Text.assemble(" ", title, " "), room + 2)
    if aside and title.cell_len + len(aside) + 3 <= room:
        canvas.write(box.right - len(aside) - 2, box.top, Text.assemble(" ", aside, " ", style="dim"), room)


def _fill(canvas: Canvas, box: Box, lines: list[Text]) -> None:
    width, height = box.inside
    for y, line in enumerate(lines[:height], start=box.top + 1):
        canvas.write(box.left + 2, y, line, width)


def _remark(view: View, width: int, *, notes_shown: bool) -> str:
    """For the last frame's bottom edge: a passing notice, or else the start of the notes."""
    if view.notice:
        return wrapped(view.notice, width, 1)[0]
    if notes_shown or not view.weighty_caveats:
        return ""
    lead = "Note (n)" if len(view.caveats) == 1 else f"Note 1 of {len(view.caveats)} (n)"
    return wrapped(f"{lead}: {view.caveats[0]['text']}", width, 1)[0]


def _keys(view: View, width: int, page: str) -> Text:
    listed = [keys.KeyBinding(keys.ESCAPE, "back", ""), *view.keys] if page else [*view.keys]
    if view.duplex:
        listed.insert(2, keys.TURN)
    return fit(
        [(rank, Text.assemble((key.keys, "bold red"), " ", key.brief)) for rank, key in enumerate(listed)], width
    )
