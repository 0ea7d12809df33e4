"""Compiling one large kernel in a second process, while this one compiles the small ones that it needs first.

Threads would not do, since numba compiles under one lock. The code comes back through the cache.
"""

import atexit
import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

from hypsi.core.options import thread_count
from hypsi.simd.jit import is_worth_caching


class CompiledAhead:
    """`exercise` is a module's function without arguments, which calls `kernel` with its usual types."""

    def __init__(self, kernel: Any, exercise: Callable[[], object]) -> None:
        self._kernel, self._exercise, self._lock = kernel, exercise, threading.Lock()
        self._is_started = False
        self._helper: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """If the helper cannot run or fails, the kernel is compiled here when it is first called."""
        with self._lock:
            was_started, self._is_started = self._is_started, True
            if (
                was_started
                or thread_count(None) < 2
                or not sys.executable
                or not is_worth_caching(self._kernel)
            ):
                return
            module, name = self._exercise.__module__, self._exercise.__name__
            command = [
                sys.executable,
                "-P",
                "-c",
                f"import gc; gc.disable(); import {module}; {module}.{name}()",
            ]
            settings, nothing = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}, subprocess.DEVNULL
            with contextlib.suppress(OSError):
                self._helper = subprocess.Popen(
                    command, stdin=nothing, stdout=nothing, stderr=nothing, env=settings
                )
                atexit.register(self._stop)

    def wait(self) -> None:
        if self._helper is not None:
            self._helper.wait()

    def _stop(self) -> None:
        assert self._helper is not None
        self._helper.terminate()
        self._helper.wait()
