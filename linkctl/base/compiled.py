"""Compile per-block loops with Numba, which is imported only when a kernel is first called.

A kernel may call other kernels and read its module's constants. Call it with the same types each time (dtype,
dimensions, contiguity and writability): each new combination is compiled anew. Indices are not checked, unless
NUMBA_BOUNDSCHECK=1, and division by zero gives inf or nan. NUMBA_DISABLE_JIT=1 runs kernels as plain Python.

Numba's disk cache misses a change to a callee or a constant in another file, so each version of the source has a
folder of its own.
"""

import fcntl
import functools
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from linkctl.base import cache
from linkctl.base.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])
_unsaved: list[int] = []  # the lock on the cache, from the end of a compilation until its result is stored


def compiled(function: Function) -> Function:
    """Make a kernel of a function of numbers, arrays and named tuples of them."""
    return cast("Function", Kernel(function, {}))


def compiled_in_place(function: Function) -> Function:
    """A kernel that makes and returns no array. It counts no references, so passing arrays to its callees is free."""
    return cast("Function", Kernel(function, {"_nrt": False, "forceinline": True}))


class Kernel:
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.function = function
        self.options = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, **options}

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._dispatcher(*arguments)
        except (pickle.UnpicklingError, EOFError):
            raise InputError(f"{_folder()}: this cache of compiled code is damaged; delete it") from None
        finally:
            while _unsaved:
                os.close(_unsaved.pop())

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @functools.cached_property
    def _dispatcher(self) -> Any:
        import numba

        config, folder = cast("Any", numba.config), _folder()
        users, config.CACHE_DIR = config.CACHE_DIR, str(folder)  # it is read only as the function is wrapped
        try:
            dispatcher: Any = numba.njit(cache=folder is not None, **self.options)(self.function)
        finally:
            config.CACHE_DIR = users
        dispatcher.is_linkctl_kernel = True
        return dispatcher

    @functools.cached_property
    def _callee(self) -> Any:
        """The same for other kernels to call. It needs no way in from Python, and is stored as part of them."""
        import numba

        return numba.njit(**{**self.options, "no_cpython_wrapper": True})(self.function)

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_


@functools.cache
def _folder() -> Path | None:
    """Where kernels are kept, if that is safe. The first call also begins to watch Numba compile them."""
    from numba.core import event

    checked = "-checked" * bool(os.environ.get("NUMBA_BOUNDSCHECK"))
    folder = cache.private_folder(f"kernels-{cache.source_digest()[:16]}{checked}")
    if folder is None:
        _say_once(
            f"{cache.cache_folder()} cannot be written, or other users can write to it, so each run compiles again; "
            "set LINKCTL_CACHE to a folder that is yours alone"
        )

    class Watcher(event.Listener):
        def on_start(self, compiling: Any) -> None:
            if hasattr(compiling.data["dispatcher"], "is_linkctl_kernel"):
                _say_once("compiling its inner loops, which takes up to a minute and is done only once")

        def on_end(self, compiling: Any) -> None:
            """Two processes that stored one kernel at once could file each other's code under their own types."""
            if folder and not _unsaved and hasattr(compiling.data["dispatcher"], "is_linkctl_kernel"):
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # it may be deleted at any time
                _unsaved.append(os.open(folder, os.O_RDONLY))
                fcntl.flock(_unsaved[-1], fcntl.LOCK_EX)

    event.register("numba:compile", Watcher())  # type: ignore[no-untyped-call]
    return folder


@functools.cache
def _say_once(message: str) -> None:
    if sys.stderr and not os.environ.get("LINKCTL_COMPILE_QUIETLY"):
        print(f"linkctl: {message}", file=sys.stderr, flush=True)
