"""Refuse at once a Python for which our dependencies have no wheels.

Otherwise pip would try to compile LLVM bindings or HDF5, and fail minutes later with a page of
errors. The Makefile runs this file, and pip calls it when it builds the package. It must therefore
run on old Pythons too.
"""

import os
import platform
import sys
import sysconfig

# For each platform: its name for uv, and the oldest and newest minor version of Python 3.
# `.ci/pins.py check` holds the pins to this table, and a test holds the docs to it.
PLATFORMS = {
    "Linux on x86_64": ("x86_64-manylinux_2_28", 11, 14),
    "Linux on aarch64": ("aarch64-manylinux_2_28", 11, 14),
    "macOS on arm64": ("aarch64-apple-darwin", 11, 14),
    "macOS on x86_64": ("x86_64-apple-darwin", 11, 13),
    "Windows on amd64": ("x86_64-pc-windows-msvc", 11, 14),
    "Windows on arm64": ("aarch64-pc-windows-msvc", 12, 14),
}
OVERRIDE = "COARRAY_ANY_PLATFORM"


def this_platform():
    """The interpreter's platform, which under emulation is not the machine's."""
    if platform.python_implementation() != "CPython":
        return platform.python_implementation()
    if sys.maxsize < 2**32:
        return "a 32-bit Python"
    system = platform.system()
    if system == "Windows":
        return "Windows on " + sysconfig.get_platform().rpartition("-")[2]
    if system == "Linux":
        library, version = platform.libc_ver()
        if library != "glibc" or [int(x) for x in version.split(".")[:2]] < [2, 28]:
            return "Linux without glibc 2.28 or later"
    return f"{system.replace('Darwin', 'macOS')} on {platform.machine()}"


def problem(name, version):
    """What is wrong with this platform and (major, minor) version of Python, and what to do."""
    if name not in PLATFORMS:
        fault = f"numba or h5py has no wheels for {name}."
        advice = f"Use a 64-bit CPython for one of: {', '.join(PLATFORMS)}."
    else:
        _, oldest, newest = PLATFORMS[name]
        if (3, oldest) <= version <= (3, newest):
            return None
        fault = (
            f"This is Python {version[0]}.{version[1]}. For {name}, the packages that we need "
            f"have wheels for Python 3.{oldest} to 3.{newest} only."
        )
        advice = (
            f"Install one of those, delete .venv if it exists, and make it anew: "
            f"`make PYTHON=python3.{newest}` or `python3.{newest} -m venv .venv`."
        )
        if name.startswith("Windows"):
            advice = f"Install one of those, and start with `py -3.{newest} -m venv --clear .venv`."
    override = f"If you have built these packages or have them from conda, set {OVERRIDE}=1."
    lines = ["coarray-lib cannot be installed here.", fault, advice]
    return "\n".join([*lines, override] if version >= (3, 11) else lines)


def check():
    message = problem(this_platform(), sys.version_info[:2])
    if message and not os.environ.get(OVERRIDE):
        sys.exit(message)


def get_build_hook():
    from hatchling.builders.hooks.plugin.interface import BuildHookInterface

    class Hook(BuildHookInterface):
        def initialize(self, version, build_data):
            check()

    return Hook


if __name__ == "__main__":
    check()
