"""Builds the extensions, and ships firmware/ as data inside the edge_lrcd package."""

import sys
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

NATIVE = ["firmware/core", "edge_lrcd/_native"]
# At -O3, GCC vectorises the core's short loops at a loss; the long ones ask for it themselves.
OPTIONS = [] if sys.platform == "win32" else ["-O2", "-g0", "-fno-math-errno", "-fvisibility=hidden"]

core = Extension(
    "edge_lrcd._core",
    sources=["edge_lrcd/_core.pyx", *sorted(path for folder in NATIVE for path in glob(f"{folder}/*.c"))],
    depends=[path for folder in NATIVE for path in glob(f"{folder}/*.h")],
    include_dirs=NATIVE,
    extra_compile_args=OPTIONS,
)
scanner = Extension(
    "host_tools._recording._scanner", ["host_tools/_recording/_scanner.pyx"], extra_compile_args=OPTIONS
)

setup(
    packages=[*find_packages(include=["edge_lrcd*", "host_tools*"]), "edge_lrcd._firmware"],
    package_dir={"edge_lrcd._firmware": "firmware"},
    package_data={
        "": ["py.typed", "*.pyi"],
        "edge_lrcd._firmware": ["**/*"],
        "host_tools": ["**/templates/**/*"],
    },
    exclude_package_data={"": ["*.pyc"]},
    include_package_data=False,
    ext_modules=cythonize([core, scanner], build_dir="build/cython"),
)
