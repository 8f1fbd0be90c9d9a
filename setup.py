"""The compiled kernels. Where they cannot be built, the install goes on without them."""

import sys
from pathlib import Path

from pybind11.setup_helpers import Pybind11Extension
from setuptools import setup

kernels = Pybind11Extension(
    "hastalipi._kernels",
    ["kernels/module.cpp"],
    depends=sorted(path.as_posix() for path in Path("kernels").glob("*.hpp")),
    cxx_std=17,
    # Fused multiplications would round differently from the Python twins.
    extra_compile_args=[] if sys.platform == "win32" else ["-O3", "-ffp-contract=off"],
    optional=True,
)
setup(ext_modules=[kernels])
