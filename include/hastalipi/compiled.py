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

_INTERFACE = 2  # The same number is in kernels/module.cpp. A build that is left from older source is not used.


def _load() -> ModuleType | None:
    try:
        kernels = None if os.environ.get("HASTALIPI_KERNELS") == "0" else import_module("hastalipi._kernels")
    except ImportError:
        return None
    return kernels if getattr(kernels, "_interface", None) == _INTERFACE else None


KERNELS = _load()


def has_twin(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Call the kernel of the function's name instead, unless that declines the arguments.

    A kernel declines an empty image, or an array of another type, by returning `NotImplemented`. Any error that it
    raises reaches the caller.
    """
    kernel: Callable[Arguments, Result] | None = getattr(KERNELS, function.__name__.lstrip("_"), None)
    if kernel is None:
        return function

    @wraps(function)
    def fastest(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        result = kernel(*arguments, **named)
        return function(*arguments, **named) if result is NotImplemented else result

    return fastest
