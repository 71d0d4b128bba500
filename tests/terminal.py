"""A real pseudo-terminal with an emulated screen."""

import fcntl
import os
import pty
import select
import signal
import struct
import subprocess
import termios

import pyte
from support import COMMAND, wait_until


class Terminal:
    def __init__(self, *words, columns=80, lines=24, **environment):
        self.master, self.slave = pty.openpty()
        self.screen, self.raw = pyte.Screen(columns, lines), b""
        self.stream, self.process = pyte.ByteStream(self.screen), None
        self.resize(columns, lines)
        self.settings = termios.tcgetattr(self.slave)
        inherited = {key: value for key, value in os.environ.items() if key not in ("COLUMNS", "LINES", "NO_COLOR")}
        self.process = subprocess.Popen(
            [*COMMAND, *map(str, words)],
            stdin=self.slave,
            stdout=self.slave,
            stderr=self.slave,
            env=inherited | {"TERM": "xterm-256color", "LC_ALL": "C.UTF-8"} | environment,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
        os.close(self.master)
        os.close(self.slave)

    def resize(self, columns, lines):
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("HHHH", lines, columns, 0, 0))
        self.screen.resize(lines, columns)

    def text(self):
        while select.select([self.master], [], [], 0.02)[0]:
            chunk = os.read(self.master, 1 << 16)
            self.raw += chunk
            self.stream.feed(chunk)
        return "\n".join(self.screen.display)

    def expect(self, *words):
        return wait_until(lambda: all(word in self.text() for word in words) and self.text(), self.text)

    def type(self, keys):
        os.write(self.master, keys.encode())

    def ends(self):
        """The exit code, once the terminal is known to be as it was."""
        wait_until(lambda: self.text() and self.process.poll() is not None, self.text)
        self.text()
        assert termios.tcgetattr(self.slave) == self.settings
        assert self.raw.rfind(b"\x1b[?1049l") >= self.raw.rfind(b"\x1b[?1049h")
        assert not self.screen.cursor.hidden
        return self.process.returncode
