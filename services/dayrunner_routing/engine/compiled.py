"""Compiles kernels, and caches them so that stale code is never loaded.

Numba notices a change to a kernel's own file, but not to the kernels and constants that the file imports.
So each module's cache folder is named after a hash of all of those.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

_compiled_modules = {__name__}


def kernel(function: _Function) -> _Function:
    """Compile a function. It may not allocate arrays, which spares it all reference counting."""
    return _compile(function)


def inner_kernel(function: _Function, inline: bool = False) -> _Function:
    """For a function that only kernels call, which compiles sooner. From Python it runs as plain Python."""
    _compiled_modules.add(function.__module__)
    register_jitable(_nrt=False, forceinline=inline, error_model="numpy")(function)
    return function


def inline_kernel(function: _Function) -> _Function:
    """Like `inner_kernel`, for a function so small that calling it would take longer than running it."""
    return inner_kernel(function, inline=True)


def pasted_kernel(function: _Function) -> _Function:
    """For a short function that calls large kernels. Compiled by itself, it would compile those again."""
    return _compile(function, inline="always")


@cache
def fingerprint(module_name: str) -> str:
    """Covers the module's source, the numbers that it imports, and the compiled modules that it uses."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    for name, value in list(vars(module).items()):
        home = value.__name__ if isinstance(value, type(sys)) else getattr(value, "__module__", None)
        if isinstance(value, int | float):
            digest.update(f"{name}={value}".encode())
        elif home in _compiled_modules and home != module_name:
            digest.update(fingerprint(home).encode())
    return digest.hexdigest()[:16]


def _compile(function: _Function, **options: str) -> _Function:
    _compiled_modules.add(function.__module__)
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "dayrunner"
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache) / fingerprint(function.__module__)
    previous_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    decorate = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False, **options)
    try:
        compiled = decorate(function)
        if hasattr(compiled, "enable_caching"):  # Absent when NUMBA_DISABLE_JIT is set.
            compiled.enable_caching()
    except RuntimeError:  # Nowhere to write: compile at each start rather than fail.
        compiled = decorate(function)
    finally:
        numba.config.CACHE_DIR = previous_folder
    if hasattr(compiled, "get_call_template"):
        # Numba would compile a kernel once more for each constant that another kernel passes to it.
        template = compiled.get_call_template
        compiled.get_call_template = lambda args, kws: template(tuple(map(numba.types.unliteral, args)), kws)
    return cast(_Function, compiled)
