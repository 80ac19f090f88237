"""How hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.registry import cpu_target
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them use vector instructions. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp", "nsz"}}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk. Kernels are serial, so a process that ran one may fork."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder can be written to.
        return numba.njit(**_OPTIONS)(function)


def kernel_part(function: Function) -> Function:
    """For a function that only kernels of its own file call. It compiles sooner, and is kept inside them."""
    return register_jitable(**_OPTIONS)(function)


def load_compiler() -> None:
    """Numba loads most of itself with the first kernel, even a cached one. Before a fork, all children share that."""
    cpu_target.target_context.refresh()
