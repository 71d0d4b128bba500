"""The monitor of a real terminal against its targets: a core's share at 1,000 reports a second, and a week's memory.

python benchmarks/monitor.py
"""

import contextlib
import json
import math
import os
import pty
import re
import socket
import subprocess
import sys
import tempfile
import termios
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from harness import COMMAND, Row, environment, report

RATE_HZ, SECONDS, MOST_CORE = 1000, 20, 0.5
DAY_S, MOST_GROWTH_MB = 86_400, 5.0


def line(time_s: float) -> bytes:
    """Synthetic: fog that comes and goes, a range that opens and closes, and an outage each ten minutes."""
    dark = time_s % 600 >= 597
    values = {"time": 1.78e9 + time_s, "power_dbm": -40 if dark else round(-22 + math.sin(7 * time_s), 2)}
    values |= {"mode": 1, "locked": not dark, "ber": 0 if dark else 1e-6}
    values |= {"visibility_m": round(20_000 + 8000 * math.sin(time_s / 5000))}
    return json.dumps(values | {"range_m": round(11_000 + 1000 * math.sin(time_s / 9000))}).encode() + b"\n"


def used(pid: int) -> tuple[float, float]:
    """A process's seconds on the processor, and its resident megabytes."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


@contextlib.contextmanager
def monitor(*words: str) -> Iterator[tuple["subprocess.Popen[bytes]", str, Path]]:
    """With its screen at 120 by 40, its metrics and its recording. It gives the line that says where it listens."""
    screen, far_end = pty.openpty()
    termios.tcsetwinsize(screen, (40, 120))

    def look() -> None:
        with contextlib.suppress(OSError):
            while os.read(screen, 1 << 16):
                pass

    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("wb") as log:
        command = [*COMMAND, "monitor", "long-range", *words, "--metrics", "0", "--out", f"{folder}/kept"]
        own = environment() | {"TERM": "xterm-256color"}
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=far_end, stderr=log, env=own) as process:
            os.close(far_end)
            threading.Thread(target=look, daemon=True).start()
            try:
                while not (ready := re.search("(Listening|Reading).*\n", Path(log.name).read_text())):
                    if process.poll() is not None:
                        raise SystemExit(Path(log.name).read_text())
                    time.sleep(0.1)
                yield process, ready[0], Path(folder) / "kept" / "summary.json"
            finally:
                process.terminate()


def at_full_rate() -> Iterator[Row]:
    with monitor("--listen", "0") as (process, ready, summary), socket.socket(type=socket.SOCK_DGRAM) as terminal:
        terminal.connect(("127.0.0.1", int(ready.split()[2].rpartition(":")[2])))
        before_s, began = used(process.pid)[0], time.monotonic()
        for count in range(RATE_HZ * SECONDS):
            time.sleep(max(0.0, began + count / RATE_HZ - time.monotonic()))
            terminal.send(line(count / RATE_HZ))
        share = (used(process.pid)[0] - before_s) / (time.monotonic() - began)
        time.sleep(1.5)
        lost = RATE_HZ * SECONDS - json.loads(summary.read_text())["reports"]
    yield f"{RATE_HZ:,} reports a second", f"{share:.2f} of a core", f"{MOST_CORE}", share < MOST_CORE
    yield "reports lost of those", f"{lost}", "0", not lost


def through_a_week() -> Iterator[Row]:
    with monitor("--follow", "-") as (process, _, summary):
        assert process.stdin
        began, sizes_mb = time.monotonic(), []
        for day in range(7):
            process.stdin.writelines(line(day * DAY_S + second) for second in range(DAY_S))
            sizes_mb.append(used(process.pid)[1])
        process.stdin.close()
        process.wait()
        kept = json.loads(summary.read_text())
        disk_mb = sum(path.stat().st_size for path in summary.parent.iterdir()) / 1e6
    growth_mb = max(sizes_mb) - sizes_mb[0]
    figure = f"{sizes_mb[0]:.0f} MB after a day, and {growth_mb:.1f} MB more at most"
    yield "memory over a week of one report a second", figure, f"{MOST_GROWTH_MB:g} MB more", growth_mb < MOST_GROWTH_MB
    yield "its reports", f"{kept['reports']:,}", f"{7 * DAY_S:,}", kept["reports"] == 7 * DAY_S
    yield "its time and its folder", f"{time.monotonic() - began:.0f} s, {disk_mb:.0f} MB", "", None


if __name__ == "__main__":
    sys.exit(report([*at_full_rate(), *through_a_week()]))
