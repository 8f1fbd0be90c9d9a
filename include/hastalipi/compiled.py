"""The innermost loops of reading have twins in C++, which an install builds if it finds a compiler.

The Python function says what is computed, and runs wherever its twin is missing. The twins are in ``kernels/``.
"""

import os
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from types import ModuleType
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _load() -> ModuleType | None:
    try:
        return None if os.environ.get("HASTALIPI_KERNELS") == "0" else import_module("hastalipi._kernels")
    except ImportError:
        return None


KERNELS = _load()


def has_twin(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Call the kernel of the function's name instead, unless that refuses the arguments, as it does an empty image."""
    kernel: Callable[Arguments, Result] | None = getattr(KERNELS, function.__name__.lstrip("_"), None)
    if kernel is None:
        return function

    @wraps(function)
    def fastest(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        try:
            return kernel(*arguments, **named)
        except TypeError:
            return function(*arguments, **named)

    return fastest
