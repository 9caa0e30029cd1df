import subprocess
import sys
import warnings

import pytest

from coarray_lib._cli import chapters, main


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "coarray_lib", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "numba", "matplotlib", "papermill"}
    assert all(name in finished.stdout for name in ("build", "run", "init", "analyze", "estimate"))


def test_chapters_lists_parameters_and_defaults(capsys):
    assert main(["chapters"]) == 0
    assert "fig1_coarray: Fig. 1" in capsys.readouterr().out
    assert main(["chapters", "fig1_coarray"]) == 0
    assert "array = coprime:2,3" in capsys.readouterr().out.splitlines()[1]


@pytest.mark.parametrize("command", ["bild", "build --profile slow", "run", "run x -p snr_db"])
def test_a_usage_error_is_one_line(command, capsys):
    assert main(command.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("coarray: error: ")


def test_warnings_and_errors_are_one_line_each(monkeypatch, capsys):
    def run(arguments):
        warnings.warn("take\ncare", stacklevel=1)
        open("/no/such/file").close()

    monkeypatch.setattr(chapters, "run", run)
    assert main(["chapters"]) == 2
    assert capsys.readouterr().err.splitlines() == [
        "coarray: warning: take care",
        "coarray: error: /no/such/file: No such file or directory",
    ]


def test_build_without_the_extra_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "papermill", None)
    assert main(["build"]) == 2
    assert "coarray-lib[book]" in capsys.readouterr().err
