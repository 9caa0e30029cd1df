"""Rules that every chapter of the book keeps."""

import json

import papermill
import pytest

from coarray_lib.book import _build, _parameters, _sources

BOOK = _sources.packaged_book()
NOTEBOOKS = sorted(BOOK.glob("chapters/*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def test_the_contents_and_the_records_match_the_notebooks():
    assert sorted(source.path for source in _build._chapters(BOOK)) == NOTEBOOKS
    records = {path.stem for path in BOOK.glob("chapters/verdicts/*.json")}
    assert records == {path.stem for path in NOTEBOOKS}


@each_notebook
def test_the_defaults_are_the_recorded_parameters(path):
    # Otherwise the build would take the chapter for a user's, and accept any verdict.
    source = _sources.read_source(path)
    assert source.record()["parameters"] == json.loads(json.dumps(source.defaults))


@each_notebook
def test_parameters_are_explained_and_quick_changes_only_trial_counts(path):
    source = _sources.read_source(path)
    assert source.defaults
    unexplained = {name for name, comment in source.comments.items() if not comment}
    assert unexplained <= {"seed", "snapshots", "trials"}
    assert all(map(_parameters.is_trial_count, source.quick))
    _parameters.check(source.quick, source.defaults)


@each_notebook
def test_notebooks_have_no_outputs(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert not any(cell.get("outputs") for cell in cells)


@each_notebook
def test_papermill_sees_every_parameter(path):
    # It skips a line with a second "=", even in a comment.
    assert list(papermill.inspect_notebook(str(path))) == list(_sources.read_source(path).defaults)
