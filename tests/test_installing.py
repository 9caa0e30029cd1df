"""Where the package installs, and what it says elsewhere."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from coarray_lib.book._sources import install_instructions

ROOT = Path(__file__).parents[1]
HOOK = runpy.run_path(str(ROOT / "hatch_build.py"))


def check(*disguises, **environment):
    """Run the Makefile's check as a Python that takes itself for another."""
    program = [
        "import platform, runpy, sys, sysconfig",
        "sys.version_info = (3, 11, 2)",
        "platform.system, platform.machine = lambda: 'Linux', lambda: 'x86_64'",
        "platform.libc_ver = lambda: ('glibc', '2.36')",
        *disguises,
        "runpy.run_path('hatch_build.py', run_name='__main__')",
    ]
    return subprocess.run(
        [sys.executable, "-S", "-c", "\n".join(program)],
        cwd=ROOT,
        env=os.environ | {"COARRAY_ANY_PLATFORM": ""} | environment,
        capture_output=True,
        text=True,
    )


MAC = "platform.system = lambda: 'Darwin'"
WINDOWS = "platform.system, sysconfig.get_platform = lambda: 'Windows', lambda: 'win-%s'"


@pytest.mark.parametrize(
    ("disguises", "advice"),
    [
        ([], None),
        ([MAC], None),
        ([WINDOWS % "amd64", "platform.machine = lambda: 'ARM64'"], None),
        (["sys.version_info = (3, 15, 0)"], "make PYTHON=python3.14"),
        (["sys.version_info = (3, 9, 6)"], "This is Python 3.9."),
        ([MAC, "sys.version_info = (3, 14, 1)"], "make PYTHON=python3.13"),
        ([WINDOWS % "arm64"], "py -3.14 -m venv"),
        (["platform.libc_ver = lambda: ('', '')"], "glibc 2.28"),
        (["platform.libc_ver = lambda: ('glibc', '2.17')"], "glibc 2.28"),
        (["sys.maxsize = 2**31 - 1"], "64-bit"),
    ],
)
def test_a_python_without_wheels_is_told_what_to_do(disguises, advice):
    finished = check(*disguises)
    assert finished.returncode == (1 if advice else 0)
    assert advice in finished.stderr if advice else finished.stderr == ""
    assert "Traceback" not in finished.stderr


def test_the_check_can_be_turned_off():
    assert check("sys.version_info = (3, 15, 0)", COARRAY_ANY_PLATFORM="1").returncode == 0


def test_the_docs_claim_the_platforms_that_are_checked():
    manual = (ROOT / "chapters" / "manual_building.md").read_text(encoding="utf-8")
    for name, (_, oldest, newest) in HOOK["PLATFORMS"].items():
        assert f"| {name} | 3.{oldest} to 3.{newest} |" in manual
    _, oldest, newest = zip(*HOOK["PLATFORMS"].values(), strict=True)
    assert f"Python 3.{min(oldest)} to 3.{max(newest)}" in install_instructions()


def test_the_manual_takes_its_instructions_from_the_readme():
    manual = (ROOT / "chapters" / "manual_building.md").read_text(encoding="utf-8")
    assert "```{coarray-install}\n```" in manual
    assert "make book" in install_instructions()
    assert "](" not in install_instructions(), "a relative link would break in the book"
