"""Fixtures that all tests share."""

import gc
import itertools
import json
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path

# Before NumPy loads: BLAS threads only compete with the kernels' own.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["MPLBACKEND"] = "Agg"

import browser
import pytest

gc.set_threshold(100_000)  # as in the commands

CHAPTERS = Path(__file__).parents[1] / "chapters"


def pytest_collection_finish():
    # Hypothesis would parse all our modules for constants to try. That takes seconds, and makes
    # its examples depend on the tests that ran before.
    if providers := sys.modules.get("hypothesis.internal.conjecture.providers"):
        providers.is_local_module_file = lambda path: False
    gc.freeze()  # or every full collection would search the libraries' objects again


@pytest.fixture(scope="session")
def _cache_folders(tmp_path_factory):
    """Numbered here, since `mktemp` lists all earlier folders to find its next number."""
    parent = tmp_path_factory.mktemp("caches")
    return (parent / str(number) for number in itertools.count())


@pytest.fixture(autouse=True)
def _private_cache(_cache_folders, monkeypatch):
    """A cache for each test, so that a planted fault neither meets nor leaves stored results."""
    monkeypatch.setenv("COARRAY_CACHE", str(next(_cache_folders)))
    monkeypatch.delenv("COARRAY_SCHEDULER", raising=False)


@pytest.fixture(scope="session", autouse=True)
def _stop_the_browser():
    yield
    browser.stop()


@pytest.fixture(scope="module", params=browser.NAMES)
def each_browser(request):
    """Playwright's `Browser` for Chromium, and then for Firefox. `-k firefox` chooses one.

    Open tabs with `new_page`; they are closed after the module's last test. `browser_type.name`
    tells the two apart. Playwright cannot do everything in Firefox. There `tap`, `dblclick`,
    `emulate_media`, `color_scheme` and `java_script_enabled` do not work, `fill` leads to no
    "change" (use `press_sequentially`), and within one page `go_back` may hang.
    """
    with browser.started(request.param) as started:
        yield started


@pytest.fixture(scope="session")
def site():
    """The built site."""
    site = Path(os.environ.get("COARRAY_SITE", CHAPTERS.parent / "_build" / "html")).resolve()
    if not (site / "index.html").is_file():
        browser.unavailable(f"no site at {site}: run `make book` first")
    return site


@dataclass
class ChapterRun:
    claims: dict = field(default_factory=dict)  # id -> Claim, as the page shows it
    ledger: dict = field(default_factory=dict)  # id -> Claim
    data: dict = field(default_factory=dict)  # a figure's name -> its CSV as a DataFrame
    figures: dict = field(default_factory=dict)  # a figure's name -> the Figure
    alts: list = field(default_factory=list)
    prose: str = ""
    namespace: dict = field(default_factory=dict)

    @property
    def verdicts(self):
        return {id: claim.verdict for id, claim in self.claims.items()}


@pytest.fixture
def run_chapter(monkeypatch, tmp_path):
    """Execute a chapter's code in this process, with the quick profile and these parameters.

    It runs as a downloaded notebook does: in an empty folder, with no word of where the book is.
    With `until`, it stops after the cell that makes the figure, claim or variable of that name.
    """
    import matplotlib as mpl
    import matplotlib.pyplot as plt

    from coarray_lib.book import _chapter, _figures, _parameters, _sources, _verdicts

    monkeypatch.setattr("closing_the_gap_code.reports._TIMED_TRIALS", 16)

    def run_chapter(name, /, until=None, **parameters):
        run = ChapterRun(namespace={"__name__": "__main__"})

        def show(content, mime="text/markdown", **facts):
            run.prose += content + "\n"
            if "claim" in facts:
                claim = _verdicts.Claim(**facts.get("finding", facts["claim"]))
                run.ledger[claim.id] = _verdicts.Claim(**facts["claim"])
                assert claim.id not in run.claims, f"claim {claim.id} is made twice"
                run.claims[claim.id] = claim

        def publish(figure, name, data, alt):
            run.figures[name], run.data[name] = figure, data
            run.alts.append(alt)
            return "", ""

        def write_csv(name, data, text):
            run.data[name] = data
            return ""

        monkeypatch.setattr(_figures, "write_csv", write_csv)
        monkeypatch.setattr(_chapter, "_show", show)
        monkeypatch.setattr(_figures, "publish", publish)
        monkeypatch.delenv("COARRAY_CHAPTERS", raising=False)
        monkeypatch.chdir(tmp_path)
        source = _sources.read_source(CHAPTERS / f"{name}.ipynb")
        _parameters.check_known(parameters, source.defaults, "parameter")
        cells = json.loads(source.path.read_text(encoding="utf-8"))["cells"]
        with mpl.rc_context():
            for number, cell in enumerate(cells):
                if cell["cell_type"] == "code":
                    code = compile("".join(cell["source"]), f"{name}, cell {number}", "exec")
                    exec(code, run.namespace)
                if "parameters" in cell["metadata"].get("tags", []):
                    run.namespace.update({**source.quick, **parameters})
                if until in {*run.figures, *run.claims, *run.namespace}:
                    break
        plt.close("all")
        return run

    return run_chapter
