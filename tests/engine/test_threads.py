import os
import subprocess
import sys
import time

import pytest

import coarray_lib as ca
from coarray_lib._engine import progress

SCENE = ca.Scene(ca.mra(4), [0.3])


def test_the_library_leaves_numbas_own_pool_alone_and_follows_its_settings():
    code = """
import numba, pytest, coarray_lib as ca
from coarray_lib._engine.blocks import thread_count
ca.simulate(ca.Scene(ca.mra(4), [0.3]), 10, 600)
pytest.raises(ValueError, numba.threading_layer)
assert thread_count(None) == 3
numba.set_num_threads(2)
assert thread_count(None) == 2
"""
    subprocess.run(
        [sys.executable, "-c", code], env=os.environ | {"NUMBA_NUM_THREADS": "3"}, check=True
    )


@pytest.mark.parametrize("shown", [True, False])
def test_progress_shows_even_before_the_first_trial_ends(monkeypatch, capsys, shown):
    monkeypatch.setattr(progress, "_DELAY", 0)
    seen = []

    def slow(array, covariance, sources):
        for _ in range(3000 if shown else 10):
            time.sleep(0.01)
            seen.append(capsys.readouterr().err)
            if seen[-1]:
                break
        return [0.0]

    ca.simulate(SCENE, 10, 1, slow, progress=shown)
    assert ("0/1" in "".join(seen)) == shown


def test_a_short_run_is_silent(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_DELAY", 3600)
    ca.simulate(SCENE, 10, 10)
    assert capsys.readouterr().err == ""
