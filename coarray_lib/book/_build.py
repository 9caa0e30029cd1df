"""Build the whole book: execute a copy of each chapter, render, and move the result in place."""

import itertools
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from coarray_lib.book import _output, _parameters
from coarray_lib.book._execute import BuildError, ChapterError, Job, execute
from coarray_lib.book._render import read_yaml, render_book
from coarray_lib.book._results import read_results
from coarray_lib.book._sources import Source, book_files, current_book, read_source


def build(profile: str, out: Path, seed: int | None, scheduler: str | None) -> None:
    book = current_book()
    sources = _chapters(book)
    overrides = [_overrides(source, profile, seed) for source in sources]
    _output.check_usable(out)
    print(f"Building the book in {book}, profile {profile}", flush=True)
    start, count = time.monotonic(), itertools.count(1)
    verdicts: Counter[str] = Counter()

    def report(job: Job) -> None:
        results = read_results(job.output)
        verdicts.update(claim.verdict for claim in results.claims)
        progress = f"[{next(count):2}/{len(sources)}]"
        print(f"{progress} {job.source.name:<28}{results.seconds:5.0f} s", flush=True)

    with tempfile.TemporaryDirectory(prefix="coarray-") as scratch:
        stage = Path(scratch).resolve()
        built = stage / "_build"
        _output.copy(book_files(book), book, stage)
        environment = {
            "COARRAY_CHAPTERS": str(book / "chapters"),
            "COARRAY_FIGURES": str(built / "figures"),
            "COARRAY_FIGURES_URL": "../figures",
            "COARRAY_PROFILE": profile,
            **({"COARRAY_SCHEDULER": scheduler} if scheduler else {}),
        }
        jobs = [
            Job(source, parameters, stage / source.path.relative_to(book))
            for source, parameters in zip(sources, overrides, strict=True)
        ]
        try:
            execute(jobs, book / "chapters", environment, report)
        except ChapterError as error:
            print(error.traceback, file=sys.stderr)
            raise
        print("Rendering the pages", flush=True)
        problems = render_book(stage)
        # Readers download the notebooks as written, without this run's overrides and outputs.
        written = (source.path.relative_to(book).as_posix() for source in sources)
        _output.copy(written, book, built / "html" / "_sources")
        _output.replace(built, out)

    if problems:
        raise BuildError("\n  ".join([f"the book in {out} has problems:", *problems]))
    if verdicts:
        print("Verdicts:", ", ".join(f"{verdict}: {n}" for verdict, n in verdicts.most_common()))
    print(f"Built in {time.monotonic() - start:.0f} s: {out / 'html' / 'index.html'}")


def _chapters(book: Path) -> list[Source]:
    sources = []
    for page in _pages(read_yaml(book / "_toc.yml")):
        stem = page.removesuffix(".ipynb").removesuffix(".md")
        if (book / f"{stem}.ipynb").is_file():
            sources.append(read_source(book / f"{stem}.ipynb"))
        elif not any((book / f"{stem}{suffix}").is_file() for suffix in (".md", ".rst")):
            raise ValueError(f"_toc.yml lists {page}, but {book} has no such page")
    return sources


def _pages(entry: Any) -> Iterator[str]:
    if isinstance(entry, dict):
        yield from (str(entry[key]) for key in ("root", "file") if key in entry)
        entry = list(entry.values())
    if isinstance(entry, list):
        for item in entry:
            yield from _pages(item)


def _overrides(source: Source, profile: str, seed: int | None) -> dict[str, Any]:
    parameters = source.profile(profile)
    if seed is not None and "seed" in source.defaults:
        parameters["seed"] = seed
    try:
        _parameters.check({**source.defaults, **parameters}, source.reference())
    except ValueError as error:
        raise ValueError(f"{source.name}: {error}") from None
    return parameters
