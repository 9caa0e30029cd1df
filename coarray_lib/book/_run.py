"""Run one chapter with a user's parameters."""

import sys
import warnings
from pathlib import Path

from coarray_lib.book import _parameters
from coarray_lib.book._execute import ChapterError, Job, execute
from coarray_lib.book._results import departures, read_results, write_record
from coarray_lib.book._sources import Source, current_book, read_source

_BAD_INPUT = ("ValueError", "IllConditionedError", "FileNotFoundError", "IsADirectoryError")


def run_chapter(
    chapter: str, given: dict[str, str], profile: str, out: Path | None, record: bool
) -> None:
    source = _choose(chapter)
    parameters = {**(source.quick if profile == "quick" else {}), **given}
    with warnings.catch_warnings(action="ignore"):  # The chapter will give them again.
        reference = source.defaults if record else source.reference()
        _parameters.parse({**source.defaults, **parameters}, reference)

    out = out or Path("_build", "runs", source.name)
    notebook = out / f"{source.name}.ipynb"
    if notebook.resolve() == source.path.resolve():
        raise ValueError(f"--out must not be the folder of the notebook itself, got {out}")
    out.mkdir(parents=True, exist_ok=True)
    environment = {
        "COARRAY_CHAPTERS": str(source.path.parent.resolve()),
        "COARRAY_FIGURES": str((out / "figures").resolve()),
        "COARRAY_FIGURES_URL": "figures",
        "COARRAY_PROFILE": profile,
        "COARRAY_RECORDING": "1" if record else "",
    }
    print(f"Running {source.name} ...", flush=True)
    try:
        execute([Job(source, parameters, notebook)], Path.cwd(), environment)
    except ChapterError as error:
        if given and error.kind in _BAD_INPUT:
            changes = ", ".join(f"{name} = {value}" for name, value in given.items())
            raise ValueError(f"{source.name} cannot run with {changes}: {error.reason}") from None
        print(error.traceback, file=sys.stderr)
        raise

    results = read_results(notebook)
    for claim in results.claims:
        print(f"  {claim.verdict:<27} {claim.id}")
    if record:
        write_record(source, results)
        print(f"Record:   {source.record_path}")
    for message in dict.fromkeys(results.warnings + departures(source, results)):
        warnings.warn(message, stacklevel=1)
    print(f"Notebook: {notebook}")
    for figure in results.figures:
        print(f"Figure:   {out / 'figures' / figure['name']}.{{svg,pdf,png,csv}}")


def _choose(chapter: str) -> Source:
    if chapter.endswith(".ipynb") and Path(chapter).is_file():
        return read_source(Path(chapter))
    paths = {path.stem: path for path in sorted(current_book().glob("chapters/*.ipynb"))}
    name = chapter.removesuffix(".ipynb")
    _parameters.check_known([name], paths, "chapter")
    return read_source(paths[name])
