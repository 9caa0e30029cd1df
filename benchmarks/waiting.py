"""What a user waits for, in this checkout and in the release, side by side in one run.

Run it in a clone, on an idle machine: python benchmarks/waiting.py [PART ...]
All parts take about 35 minutes on two cores, most of it `tests` and `paper`.
"""

import argparse
import io
import json
import os
import re
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
RELEASE = "9c3473d"
EDITED = "fig4_efficiency_snr"

# Each prints the best time of one piece of work, in the words that both versions understand.
SETUP = """
import time
import numpy as np
import coarray_lib as ca
ARRAYS = ca.coprime(3, 5), ca.nested(4, 6), ca.mra(10)
def best(work, count=1, rounds=5):
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        work()
        times.append((time.perf_counter() - start) / count)
    print(min(times))
"""
USUAL = """
scenes = [ca.Scene(array, np.deg2rad(np.linspace(-67.5, 56.25, 11))) for array in ARRAYS]
"""
ENGINE = """
best(lambda: [ca.simulate(s, 500, 10_240, "ss-root-music", threads=1) for s in scenes], 3 * 10_240)
"""
LOOP = """
import sys
sys.path.append("tests")
import oracle
from scenes import plain
rng = np.random.default_rng(0)
selections = [oracle.selection_matrix(s.array.positions).astype(complex) for s in scenes]
def loop():
    for scene, F in 30 * list(zip(scenes, selections)):
        R = oracle.sample_covariance(rng, *plain(scene), 500)
        oracle.root_music(oracle.noise_subspace(oracle.augmented(F, R, "ss"), 11), 11)
best(loop, 90)
"""
LARGE = """
scene = ca.Scene.from_snr(ca.nested(50, 50), np.linspace(-1, 1, 20), 0)
R = ca.sample_covariance(ca.draw_snapshots(scene, 500))
ca.estimate(ca.mra(4), ca.Scene(ca.mra(4), [0.1]).covariance, 1)
best(lambda: ca.estimate(ca.nested(50, 50), R, 20), rounds=1)
"""
GRID = """
def grid():
    sources = [np.linspace(-1, 1, K) for K in (1, 6, 12)]
    levels = np.linspace(-10, 20, 31)
    return [ca.Scene.from_snr(a, doas, snr) for a in ARRAYS for doas in sources for snr in levels]
grids = [grid() for _ in range(5)]
best(lambda: [ca.{}(scene, 500) for scene in grids.pop()], len(grids[0]))
"""


class Version:
    """A copy of the project that has compiled and cached nothing."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def forget(self) -> None:
        for path in [*self.folder.rglob("__pycache__"), *self.folder.glob("_[bc]*/")]:
            shutil.rmtree(path)

    def python(self, *words: str, **variables: str) -> tuple[float, float, str]:
        """The seconds on the clock, those of the processor, and what it printed."""
        own = {"PYTHONPATH": str(self.folder), "COARRAY_CACHE": str(self.folder / "_cache")}
        before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        done = subprocess.run(
            [sys.executable, *words],
            cwd=self.folder,
            env=os.environ | own | variables,
            capture_output=True,
            text=True,
        )
        clock, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
        if done.returncode:
            print(
                f"FAILED in {self.folder.name}: {words}\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
            )
        return clock, sum(after[:2]) - sum(before[:2]), done.stdout

    def coarray(self, *words: str) -> tuple[float, float, str]:
        return self.python("-m", "coarray_lib", *words)

    def timed(self, code: str) -> float:
        return float(self.python("-c", SETUP + code, OPENBLAS_NUM_THREADS="1")[2])


def git(*words: str) -> bytes:
    return subprocess.run(["git", *words], cwd=CHECKOUT, check=True, capture_output=True).stdout


def copies(scratch: Path) -> tuple[Version, Version]:
    with tarfile.open(fileobj=io.BytesIO(git("archive", RELEASE))) as archive:
        archive.extractall(scratch / "release")
    for name in filter(None, git("ls-files", "-z").decode().split("\0")):
        (scratch / "checkout" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(CHECKOUT / name, scratch / "checkout" / name)
    return Version(scratch / "release"), Version(scratch / "checkout")


def show(what: str, old: float, new: float) -> None:
    print(f"{what:<46}{old:10.3g} s{new:10.3g} s{new / old:8.3f}{old / new:8.2f}×", flush=True)


def in_turns(what: str, versions, measure, rounds: int = 3) -> list[float]:
    """Each version's best time. They take turns, so that both meet the same load."""
    times = [[measure(version) for version in versions] for _ in range(rounds)]
    best = [min(column) for column in zip(*times, strict=True)]
    show(what, *best)
    return best


def build(versions, profile: str) -> None:
    for version in versions:
        version.forget()
    old, new = (version.coarray("build", "--profile", profile) for version in versions)
    show(f"the {profile} build, nothing cached", old[0], new[0])
    show("  its processor time", old[1], new[1])


def quick(versions) -> None:
    build(versions, "quick")
    for version in versions:
        path = version.folder / "chapters" / f"{EDITED}.ipynb"
        notebook = json.loads(path.read_text(encoding="utf-8"))
        notebook["cells"][0]["source"].append("\n\nA sentence more.")
        path.write_text(json.dumps(notebook), encoding="utf-8")
    old, new = (version.coarray("build") for version in versions)
    show("a second build, one chapter edited", old[0], new[0])
    page = (versions[1].folder / "_build/html/chapters" / f"{EDITED}.html").read_text("utf-8")
    ran = [re.findall(r"\] (\w+)", printed) for *_, printed in (old, new)]
    print(
        f"  ran {len(ran[0])} chapters, and now {ran[1]}; edit shown: {'A sentence more' in page}"
    )


def run(versions) -> None:
    in_turns(f"coarray run {EDITED}", versions, lambda v: v.coarray("run", EDITED)[0], 4)


def first(versions) -> None:
    for version in versions:
        version.forget()
    for estimator in "ss-root-music", "ml":
        code = f"{SETUP}ca.simulate(ca.Scene(ca.mra(10), [0.1]), 500, 1, {estimator!r})"
        show(f"the first {estimator}", *(version.python("-c", code)[0] for version in versions))


def engine(versions) -> None:
    old, new = in_turns("a trial of ss-root-music", versions, lambda v: v.timed(USUAL + ENGINE))
    loop = min(versions[1].timed(USUAL + LOOP) for _ in range(3))
    print(f"  against the NumPy loop's {loop:.3g} s: {loop / old:.0f}× and {loop / new:.0f}×")


def large(versions) -> None:
    in_turns("an estimate on nested:50,50", versions, lambda v: v.timed(LARGE), 2)


def formulas(versions) -> None:
    for name in "crb", "error_covariance":
        in_turns(f"{name}, a scene of a grid", versions, lambda v, f=name: v.timed(GRID.format(f)))


def tests(versions) -> None:
    """As after `make book`: the site is there for the browser, and the kernels are compiled."""
    for version in versions:
        if not (version.folder / "_build" / "html").is_dir():
            version.coarray("build")
    old, new = (version.python("-m", "pytest", "-q") for version in versions)
    show("the tests, processor time", old[1], new[1])
    print(*(f"  {printed.splitlines()[-1]}" for *_, printed in (old, new)), sep="\n")


def paper(versions) -> None:
    build(versions, "paper")


def main() -> None:
    parts = {f.__name__: f for f in (first, engine, large, formulas, run, quick, tests, paper)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}")
    print(f"{'':<46}{'release':>12}{'checkout':>12}{'share':>8}{'gain':>9}")
    with tempfile.TemporaryDirectory() as scratch:
        versions = copies(Path(scratch))
        for name in chosen:
            parts[name](versions)


if __name__ == "__main__":
    main()
