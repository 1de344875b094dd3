"""Compiles kernels, and caches them where stale code cannot be found.

Numba's cache notices a change to a kernel's own file, but not to the kernels that it calls. So the cache
folder is named after a hash of the engine's sources and of the kernels beside the one being compiled.
"""

import hashlib
import inspect
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates nothing, which spares it all reference counting."""
    return _compile(function, _nrt=False)


def inline_kernel(function: _Function) -> _Function:
    """Like `kernel`, for one so small that calling it would cost more than running it."""
    return _compile(function, _nrt=False, forceinline=True)


@cache
def cache_folder(source_folder: Path, engine_folder: Path = Path(__file__).parent) -> Path:
    digest = hashlib.sha256()
    for path in sorted(engine_folder.glob("*.py")):
        digest.update(path.read_bytes())
    for path in sorted(source_folder.glob("*.py")):
        if b"kernel\n" in (source := path.read_bytes()):
            digest.update(source)
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "dayrunner"
    return Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache) / digest.hexdigest()[:16]


def _compile(function: _Function, **options: bool) -> _Function:
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder(Path(inspect.getfile(function)).parent))
    decorate = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    try:
        compiled = decorate(function)
        if hasattr(compiled, "enable_caching"):  # Absent when NUMBA_DISABLE_JIT is set.
            compiled.enable_caching()
    except RuntimeError:  # Nowhere to write: compile at each start rather than fail.
        compiled = decorate(function)
    finally:
        numba.config.CACHE_DIR = theirs
    return cast(_Function, compiled)
