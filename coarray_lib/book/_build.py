"""Build the whole book: execute a copy of each chapter, render, and move the result in place."""

import itertools
import os
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from coarray_lib.book import _output, _parameters
from coarray_lib.book._execute import BuildError, ChapterError, Job, execute
from coarray_lib.book._render import Renderer, read_yaml, render_book
from coarray_lib.book._results import read_results
from coarray_lib.book._reuse import Kept
from coarray_lib.book._sources import Source, book_files, current_book, read_source


def build(
    profile: str, out: Path, seed: int | None, scheduler: str | None, fresh: bool = False
) -> None:
    book = current_book()
    sources = _chapters(book)
    overrides = [_overrides(source, profile, seed) for source in sources]
    read_yaml(book / "_config.yml")  # a fault there is better found before the chapters run
    _output.check_usable(out)
    print(f"Building the book in {book}, profile {profile}", flush=True)
    start = time.monotonic()

    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="coarray-"))
        stage = Path(scratch).resolve()
        renderer = stack.enter_context(closing(Renderer(stage)))
        built = stage / "_build"
        _output.copy(book_files(book), book, stage)
        jobs = []
        for number, (source, parameters) in enumerate(zip(sources, overrides, strict=True)):
            own = built / "chapters" / str(number)
            own.mkdir(parents=True)
            environment = {
                "COARRAY_CHAPTERS": str(book / "chapters"),
                "COARRAY_FIGURES": str(own / "figures"),
                "COARRAY_FIGURES_URL": "../figures",
                "COARRAY_PROFILE": profile,
                **({"COARRAY_SCHEDULER": scheduler} if scheduler else {}),
            }
            name = source.path.relative_to(book).as_posix()
            _output.copy([name], book, stage)  # it may lie outside the usual folders
            jobs.append(Job(source, parameters, stage / name, environment))
        fresh = fresh or os.environ.get("COARRAY_CACHE") == "off"
        _bring_up_to_date(jobs, Kept(out, book, jobs, fresh), book / "chapters")
        for job in jobs:
            _output.copy(_output.files(job.figures, ["."]), job.figures, built / "figures")
        print("Rendering the pages", flush=True)
        problems = render_book(book, renderer)
        verdicts = Counter(c.verdict for job in jobs for c in read_results(job.output).claims)
        # Readers download the notebooks as written, without this run's overrides and outputs.
        written = (source.path.relative_to(book).as_posix() for source in sources)
        _output.copy(written, book, built / "html" / "_sources")
        _output.replace(built, out)

    if problems:
        raise BuildError("\n  ".join([f"the book in {out} has problems:", *problems]))
    if verdicts:
        print("Verdicts:", ", ".join(f"{verdict}: {n}" for verdict, n in verdicts.most_common()))
    print(f"Built in {time.monotonic() - start:.0f} s: {out / 'html' / 'index.html'}")


def _bring_up_to_date(jobs: list[Job], kept: Kept, folder: Path) -> None:
    """Restore the chapters that are kept, and execute the others."""
    stale = []
    for job in jobs:
        if kept.has(job):
            kept.restore(job)
        else:
            stale.append(replace(job, may_fork=kept.covers(job)))
    count = itertools.count(1)

    def done(job: Job) -> None:
        kept.keep(job)
        progress = f"[{next(count):2}/{len(stale)}]"
        seconds = read_results(job.output).seconds
        print(f"{progress} {job.source.name:<28}{seconds:5.0f} s", flush=True)

    if len(stale) < len(jobs):
        print(f"Unchanged since the last build: {len(jobs) - len(stale)} of {len(jobs)} chapters")
    if stale:
        try:
            # From the back, where the long studies are, so that none is left to run alone.
            execute(stale[::-1], folder, done)
        except ChapterError as error:
            print(error.traceback, file=sys.stderr)
            raise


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
