"""The `linkctl` command. Each subcommand imports what it needs when it runs, so that `--help` is quick."""

import atexit
import errno
import gc
import os
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from linkctl.api.progress import showing
from linkctl.base.errors import InputError, PolicyError
from linkctl.base.files import printable
from linkctl.base.folders import folder_kind
from linkctl.cli import (
    analyze,
    budget,
    check_policy,
    compare,
    export,
    fit,
    inspect,
    monitor,
    plan,
    relay,
    report,
    run,
    scenarios,
    serve,
    stress,
    sweep,
    tables,
)
from linkctl.cli.arguments import spread_lists
from linkctl.version import __version__

_GROWING = ("timeline.csv", "points.jsonl", "check.jsonl", "probes.jsonl")

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (
    budget.budget,
    plan.plan,
    run.run,
    analyze.analyze,
    tables.tables,
    scenarios.scenarios,
    inspect.inspect,
    fit.fit,
    compare.compare,
    stress.stress,
    check_policy.check_policy,
    monitor.monitor,
    sweep.sweep,
    serve.serve,
    relay.relay,
    export.export,
    report.report,
    report.reproduce,
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"linkctl {__version__}")
        raise typer.Exit


@app.callback()
def _linkctl(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Emulate the link-adaptation controller of an optical link between ships.

    \b
    Start with: linkctl budget coherent-100g
                linkctl plan synthetic-year
                linkctl run ship-video
    """


def main() -> None:
    # Imports make many objects and no garbage. Collecting as Python would, and at exit, slows start-up.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
    # The matrices are small, so more threads only get in each other's way.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    _open_closed_streams()
    for output in (sys.stdout, sys.stderr):
        if reconfigure := getattr(output, "reconfigure", None):
            reconfigure(errors="replace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        try:
            with showing(True, "linkctl"):  # for the records that any command may read
                app(spread_lists(sys.argv[1:]), prog_name="linkctl")
        finally:
            _flush_output()
    except BrokenPipeError:  # the reader has had enough, as `head` does
        sys.exit(1)
    except InputError as error:
        _fail(str(error), 2)
    except PolicyError as error:
        _fail(str(error), 1)
    except OSError as error:
        _fail(f"{error.filename or 'writing'}: {error.strerror or error}{_kept(error)}", 2)
    except MemoryError:
        _fail("out of memory; try a shorter period or record, fewer --jobs, or a higher limit on memory", 2)
    except KeyboardInterrupt:
        sys.exit(130)


def _open_closed_streams() -> None:
    """One that was closed, as by `>&-`, becomes the null device. Else the next file opened would take its place."""
    for descriptor, (name, mode) in enumerate((("stdin", "r"), ("stdout", "w"), ("stderr", "w"))):
        if getattr(sys, name) is None:
            _to_null(descriptor)
            setattr(sys, name, os.fdopen(descriptor, mode, closefd=False))


def _flush_output() -> None:
    """Python would do it at exit, where a failure is a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        _to_null(1)
        raise


def _to_null(descriptor: int) -> None:
    os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    os.set_inheritable(descriptor, True)


def _kept(error: OSError) -> str:
    """Only a folder that grows line by line has anything to keep when the disk is full."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) and isinstance(error.filename, str):
        folder = Path(error.filename).parent
        if folder_kind(folder) and any(path.stat().st_size for name in _GROWING for path in folder.glob(name)):
            return "; what was written so far is kept"
    return ""


def _fail(message: str, code: int) -> None:
    try:
        print(f"error: {printable(message)}", file=sys.stderr, flush=True)
    except OSError:
        _to_null(2)
    sys.exit(code)
