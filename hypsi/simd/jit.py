"""The decorators that compile kernels, and the disk cache of their code."""

import contextlib
import functools
import hashlib
import logging
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import caching, registry

from hypsi.core.cache import user_cache
from hypsi.core.errors import HypsiError
from hypsi.simd.compiler import KernelCompiler, LinkedCompiler
from hypsi.simd.target import INSTRUCTION_SET, PROCESSOR, host_features

Function = TypeVar("Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:
    raise HypsiError("hypsi cannot run without numba's compiler; unset NUMBA_DISABLE_JIT")

# Kernels never allocate, so they need no numba runtime, whose start-up would double a small search's time.
_SETTINGS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_LINKED = {"no_cpython_wrapper": True, "pipeline_class": LinkedCompiler}

# numba compiles a function anew for each constant that it is called with, unless that passes through this.
variable: Callable[[int], int] = np.int64  # type: ignore[assignment]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and works in arrays that it is given."""
    dispatcher = numba.njit(**_SETTINGS, forceinline=False, pipeline_class=KernelCompiler)(function)
    dispatcher.__class__ = _Kernel
    if cache_folder() is not None:
        dispatcher._cache = _Cache(function)
    return dispatcher


def inline(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return numba.njit(**_SETTINGS, forceinline=True, **_LINKED)(function)


def routine(function: Function) -> Function:
    """Like `inline`, for a function that is too large to be copied into each caller."""
    return numba.njit(**_SETTINGS, forceinline=False, **_LINKED)(function)


class _Kernel(registry.CPUDispatcher):
    """To another kernel that calls it, it is a `routine`."""

    @functools.cached_property
    def _routine(self) -> Any:
        return routine(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        return self._routine._numba_type_


def is_worth_caching(function: Any) -> bool:
    """Whether a kernel has a place in the cache, and is not there yet."""
    cache = function._cache
    return isinstance(cache, _Cache) and not (
        function.overloads or os.path.exists(cache._cache_file._index_path)
    )


def read_only(array: np.ndarray) -> np.ndarray:
    """A plain read-only view, so that mapped and in-memory arrays share one compiled kernel."""
    view = array.view(np.ndarray)
    view.flags.writeable = False
    return view


@functools.cache
def cache_folder() -> Path | None:
    """Where compiled code goes: nodes that share a disk but not a processor type get separate folders."""
    root = user_cache()
    digest = hashlib.blake2b(f"{sorted(host_features().items())}{numba.__version__}".encode(), digest_size=6)
    return root and root / f"{PROCESSOR}-{INSTRUCTION_SET}-{digest.hexdigest()}"


@functools.cache
def _source_digest(path: str) -> str:
    """Covers the kernel's file and all that it imports, which is all that it can inline."""
    files = [Path(path)]
    for file in files:
        files += [other for other in _imported_by(file) if other not in files]
    return hashlib.blake2b(b"".join(file.read_bytes() for file in files), digest_size=8).hexdigest()


@functools.cache
def _imported_by(file: Path) -> list[Path]:
    # A pattern, since parsing these files would slow every start.
    found = re.findall(
        r"^(?:from|import) (hypsi[\w.]*)(?: import (\([^)]*|.*))?", file.read_text("utf-8"), re.M
    )
    names = [
        f"{module}.{name}" for module, listed in found for name in ("", *re.findall(r"\b[a-z]\w*", listed))
    ]
    paths = (Path(__file__).parents[2].joinpath(*name.split(".")).with_suffix(".py") for name in names)
    return [path for path in dict.fromkeys(paths) if path.is_file()]


@functools.cache
def _announce() -> None:
    logging.getLogger("hypsi").info("compiling kernels for this processor; later runs reuse them")


class _Locator(caching.InTreeCacheLocator):
    def get_source_stamp(self) -> str:
        return _source_digest(self._py_file)

    def get_cache_path(self) -> str:
        return os.path.join(str(cache_folder()), _source_digest(self._py_file))


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba's own method first imports its whole compiler, and scipy, which finished code does not need.
        try:
            compiled = self._load_overload(sig, target_context)
        except Exception:  # A damaged entry can raise anything; compiling again mends it.
            compiled = None
            with contextlib.suppress(OSError):
                self.flush()
        if compiled is None:
            _announce()
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)
