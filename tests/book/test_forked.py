"""Kernels that are copies of one process, against kernels that start anew."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import nbformat
import psutil
import pytest

from coarray_lib.book._execute import BuildError, Job, execute
from coarray_lib.book._sources import packaged_book, read_source

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
CHAPTERS = packaged_book() / "chapters"
BUILD = """
import sys
from pathlib import Path
from coarray_lib.book._execute import Job, execute
from coarray_lib.book._sources import read_source
path = Path(sys.argv[1])
try:
    execute([Job(read_source(path), {}, path, {"COARRAY_CHAPTERS": "."}, True)], path.parent)
except KeyboardInterrupt:
    pass
"""


def job(path, may_fork=True):
    environment = {"COARRAY_CHAPTERS": str(CHAPTERS), "COARRAY_FIGURES": str(path.with_suffix(""))}
    return Job(read_source(path), {}, path, environment, may_fork)


def notebook(path, code):
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), path)
    return path


def printed(path):
    return "".join(json.loads(path.read_text())["cells"][-1]["outputs"][0]["text"]).split()


def test_a_copy_draws_the_same_files_as_a_new_kernel(tmp_path):
    source = CHAPTERS / "fig4_efficiency_snr.ipynb"
    copied = job(shutil.copyfile(source, tmp_path / "copied.ipynb"))
    new = job(shutil.copyfile(source, tmp_path / "new.ipynb"), may_fork=False)
    execute([copied, new], tmp_path)
    files = {path.name: path.read_bytes() for path in new.figures.iterdir()}
    assert len(files) >= 4
    assert {path.name: path.read_bytes() for path in copied.figures.iterdir()} == files


def test_a_copy_has_the_libraries_and_its_own_settings_but_nothing_of_another(tmp_path):
    code = (
        "import os, sys\n"
        "print('numba' in sys.modules, hasattr(sys, 'mark'), os.environ['COARRAY_FIGURES'])\n"
        "print(os.getcwd())\n"
        "sys.mark = 1"
    )
    before = dict(os.environ)
    for name, may_fork in {"first": True, "second": True, "new": False}.items():
        one = job(notebook(tmp_path / f"{name}.ipynb", code), may_fork)
        execute([one], tmp_path)
        assert printed(one.output) == [str(may_fork), "False", str(one.figures), str(tmp_path)]
    assert dict(os.environ) == before


def test_a_copy_that_dies_is_reported(tmp_path):
    with pytest.raises(BuildError, match="the kernel died"):
        execute([job(notebook(tmp_path / "a.ipynb", "import os\nos._exit(1)"))], tmp_path)


def test_without_a_server_the_kernel_starts_anew(tmp_path):
    long = tmp_path / ("x" * 120)
    long.mkdir()
    path = notebook(tmp_path / "a.ipynb", "print('ran')")
    command = [sys.executable, "-c", BUILD, path]
    subprocess.run(command, env={**os.environ, "TMPDIR": str(long)}, check=True)
    assert printed(path) == ["ran"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_the_build(tmp_path, number):
    path = notebook(tmp_path / "a.ipynb", "import os, time\nos.mkdir('started')\ntime.sleep(3600)")
    build = psutil.Popen(
        [sys.executable, "-c", BUILD, path],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not (tmp_path / "started").exists():
        assert build.poll() is None
        time.sleep(0.1)
    children = build.children(recursive=True)
    build.send_signal(number)
    assert build.communicate(timeout=120)[1] == b""
    _, left = psutil.wait_procs(children, timeout=30)
    assert [child for child in left if child.status() != psutil.STATUS_ZOMBIE] == []
