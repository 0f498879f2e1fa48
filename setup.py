"""Builds the extensions; everything else is in pyproject.toml."""

import multiprocessing
import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Bounds checks and AddressSanitizer, as described in doc/contributing.rst.
CHECKED = os.environ.get("SKLEARN_PQML_CHECKED") == "1"
KERNELS = Path("sklearn_pqml", "_kernels")
# Cython's memoryview code, compiled once for all the extensions.
SHARED = "sklearn_pqml._cython_shared"
FORKS = multiprocessing.get_all_start_methods()[0] == "fork"


class BuildExtensions(build_ext):
    def build_extensions(self) -> None:
        # No -march=native and no -ffast-math: kernels.h picks instructions at run
        # time, and compensated sums need IEEE arithmetic.
        if self.compiler.compiler_type == "unix":
            sanitize = ["-fsanitize=address"] if CHECKED else []
            for extension in self.extensions:
                # The shared code is the largest, and has no hot loop.
                level = "-O1" if CHECKED or extension.name == SHARED else "-O3"
                debug = "-g" if CHECKED else "-g0"
                extension.extra_compile_args += [level, debug, *sanitize]
                extension.extra_link_args += sanitize
        super().build_extensions()


extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix()],
        depends=[header.as_posix() for header in sorted(KERNELS.glob("*.h"))],
    )
    for source in sorted(Path("sklearn_pqml").rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        [*extensions, Extension(SHARED, [])],
        shared_utility_qualified_name=SHARED,
        # Only forked workers can do without running this file again.
        nthreads=os.cpu_count() if FORKS else 0,
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,  # which would add thousands of lines to each C file
        },
    ),
    cmdclass={"build_ext": BuildExtensions},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
