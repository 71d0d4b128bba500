"""The terminal: keys in, frames out, and everything put back afterwards."""

import contextlib
import locale
import os
import re
import select
import signal
import sys
import termios
import time
import tty
from collections.abc import Callable, Iterator
from typing import IO, Any

from rich.console import Console
from rich.live import Live
from rich.text import Text

from linkctl.views.monitor import status, terminal_status
from linkctl.views.monitor.glyphs import ASCII, UNICODE
from linkctl.views.monitor.keys import ESCAPE, HELP, TURN
from linkctl.views.monitor.layout import PAGES, draw
from linkctl.views.monitor.panels.parts import wrapped
from linkctl.views.monitor.view import Session

_FRAME_S, _PLAIN_LINE_S = 0.1, 1.0
_ALIASES = {"=": "+", "_": "-", "Q": "q", "\x04": "q", "\x1b": ESCAPE, "h": HELP}
_ESCAPES = {"C": "right", "D": "left", "H": "g", "F": "G", "1~": "g", "4~": "G", "P": HELP}
_KEY = re.compile(r"\x1b[\[O]([\d;]*[A-Za-z~])|(.)", re.DOTALL)


def is_terminal() -> bool:
    return sys.stdout.isatty() and os.environ.get("TERM", "dumb") not in ("dumb", "unknown", "")


def show_plainly(session: Session, stopped: Callable[[], bool]) -> None:
    """A status line each second on the wall clock, and one at the end."""
    printed_at, last, notice = -_PLAIN_LINE_S, "", ""
    while not stopped():
        ended, view = session.ended, session.view()  # in this order, so that the last view is of the end
        if view and view.notice and view.notice != notice:
            print(notice := view.notice, flush=True)
        due = ended or time.monotonic() - printed_at >= _PLAIN_LINE_S
        if view and due and (line := (terminal_status if view.recorded else status).plain_line(view)) != last:
            print(last := line, flush=True)
            printed_at = time.monotonic()
        if ended:
            return
        time.sleep(_FRAME_S)


def show(session: Session, stopped: Callable[[], bool], *, ascii_only: bool, linger: bool, keyboard: IO[Any]) -> None:
    """Draw until `q`, `stopped` or, unless it is to `linger` for keys, the session's end."""
    # The locale's own encoding counts too, since Python writes UTF-8 even under LC_ALL=C.
    unicode = all("utf" in name.lower() for name in (sys.stdout.encoding, locale.getencoding()))
    glyphs = UNICODE if unicode and not ascii_only else ASCII
    console = Console(force_terminal=True)
    live = Live(console=console, screen=True, auto_refresh=False, redirect_stdout=False, redirect_stderr=False)
    shown: tuple[os.terminal_size, list[Text]] | None = None
    page, turned = "", False
    handle = keyboard.fileno() if keyboard.isatty() else None
    with _keyboard(live, handle) as keys, live, contextlib.ExitStack() as leaving:
        # After a resize, tmux folds what is left on this screen into the one that it restores.
        leaving.callback(live.update, Text(), refresh=True)
        while not stopped():
            view, size = session.view(), os.get_terminal_size(sys.stdout.fileno())
            width, height = console.size = size.columns or 80, size.lines or 24
            view = view.turned() if view and turned else view
            lines = draw(view, glyphs, width, height, page) if view else _waiting(session, width)
            if (size, lines) != shown:
                shown = size, lines
                live.update(Text("\n", no_wrap=True, overflow="crop").join(lines), refresh=True)
            if session.ended and not (linger and handle is not None):
                return
            for key in keys():
                if key == "q":
                    return
                if key in PAGES or key == ESCAPE:
                    page = "" if key in (page, ESCAPE) else key
                elif key == TURN.keys:
                    turned = not turned
                else:
                    session.press(key)


def _waiting(session: Session, width: int) -> list[Text]:
    return [Text(part) for line in session.waiting for part in wrapped(line, width)]


def _no_keys() -> list[str]:
    time.sleep(_FRAME_S)
    return []


@contextlib.contextmanager
def _keyboard(live: Live, handle: int | None) -> Iterator[Callable[[], list[str]]]:
    """A function that waits up to a frame for keys. Ctrl-Z gives the terminal back until `fg`."""
    if handle is None:
        yield _no_keys
        return
    settings = termios.tcgetattr(handle)
    suspending: list[bool] = []

    def keys() -> list[str]:
        if suspending:
            suspending.clear()
            live.stop()
            termios.tcsetattr(handle, termios.TCSADRAIN, settings)
            os.kill(os.getpid(), signal.SIGSTOP)
            tty.setcbreak(handle)
            live.start(refresh=True)
        if not select.select([handle], [], [], _FRAME_S)[0]:
            return []
        typed = os.read(handle, 256).decode(errors="ignore")
        found = [_ESCAPES.get(code, "") if code else _ALIASES.get(char, char) for code, char in _KEY.findall(typed)]
        return [key for key in found if key] if typed else ["q"]

    before = signal.signal(signal.SIGTSTP, lambda *_: suspending.append(True))
    tty.setcbreak(handle, termios.TCSANOW)
    try:
        yield keys
    finally:
        signal.signal(signal.SIGTSTP, before)
        with contextlib.suppress(termios.error):  # after a hang-up there is no terminal to restore
            termios.tcsetattr(handle, termios.TCSAFLUSH, settings)
