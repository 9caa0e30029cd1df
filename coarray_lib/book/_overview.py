"""The Markdown of the pages that gather what all chapters found."""

import html
import os
import platform
import re
from collections import Counter
from collections.abc import Sequence
from importlib.metadata import version
from typing import NamedTuple

import coarray_lib as ca
from coarray_lib.book import _markdown
from coarray_lib.book._results import Results
from coarray_lib.book._sources import Source
from coarray_lib.book._verdicts import FAILS, QUALIFIED, VERDICTS, Claim

_PACKAGES = ("coarray-lib", "numpy", "scipy", "numba", "matplotlib", "papermill", "jupyter-book")


class Executed(NamedTuple):
    source: Source
    results: Results


def claims(chapters: Sequence[Executed]) -> list[Claim]:
    return [claim for chapter in chapters for claim in chapter.results.claims]


def tally(chapters: Sequence[Executed]) -> str:
    counts = Counter((claim.verdict, claim.ours) for claim in claims(chapters))
    rows = [
        (_markdown.badge(verdict), str(counts[verdict, False]), str(counts[verdict, True]))
        for verdict in VERDICTS
        if counts[verdict, False] or counts[verdict, True]
    ]
    ours = sum(claim.ours for claim in claims(chapters))
    rows.append(("**all**", f"**{counts.total() - ours}**", f"**{ours}**"))
    return _markdown.table(["verdict", "the paper's claims", "our claims"], rows, "lrr")


def failures(chapters: Sequence[Executed]) -> str:
    """How many of the paper's claims that fail are mere misprints, and which they all are."""
    failed = [claim for claim in claims(chapters) if claim.verdict == FAILS and not claim.ours]
    if not failed:
        return ""
    count = sum(claim.misprint for claim in failed)
    which = "is a misprint that changes" if count == 1 else "are misprints that change"
    whole = "claim that does" if len(failed) == 1 else "claims that do"
    text = (
        f"Of the paper's {len(failed)} {whole} not hold, **{count} {which} none of its results**."
    )
    pages = {claim.id: source.name for source, results in chapters for claim in results.claims}
    items = (
        f'- {_worded(claim)} <a href="{pages[claim.id]}.html#{_markdown.anchor(claim)}">What we '
        f"measured</a>{_markdown.erratum(claim)}"
        for claim in sorted(failed, key=lambda claim: claim.misprint)
    )
    return "\n".join([text, "", *items])


def _worded(claim: Claim) -> str:
    return claim.statement + " *A misprint.*" * claim.is_misprint


def exceptions(chapters: Sequence[Executed]) -> str:
    items = [
        f'- <a href="#{_markdown.anchor(claim)}">{_markdown.badge(verdict)}</a> '
        f"{_worded(claim)}{_markdown.erratum(claim)}"
        for verdict in (FAILS, QUALIFIED)
        for claim in claims(chapters)
        if claim.verdict == verdict and not claim.ours
    ]
    return "\n".join(items) or "None in this run."


def ledger(chapters: Sequence[Executed], ours: bool) -> str:
    parts = []
    for source, results in chapters:
        cards = [
            _markdown.card(
                claim,
                results.code.get(claim.id, ""),
                f"{source.name}.html#{_markdown.anchor(claim)}",
            )
            for claim in results.claims
            if claim.ours == ours
        ]
        if cards:
            parts += [f"### {source.title}", *cards]
    return "\n\n".join(parts) or "None in this run."


def paper_figures(chapters: Sequence[Executed]) -> list[tuple[Source, str]]:
    """The chapters with a figure of the paper, which bears the chapter's name, and its alt text."""
    return [
        (source, figure["alt"])
        for source, results in chapters
        for figure in results.figures
        if figure["name"] == source.name and re.match(r"fig\d", source.name)
    ]


def gallery(chapters: Sequence[Executed]) -> str:
    tiles = [
        f'<a href="{source.name}.html">'
        + _markdown.themed_image(
            f"../figures/{source.name}.png", f"../_images/{source.name}-dark.svg", alt
        )
        + f"<span>{html.escape(source.title)}</span></a>"
        for source, alt in paper_figures(chapters)
    ]
    return f'<div class="gallery">{"".join(tiles)}</div>'


def estimators() -> str:
    rows = [
        (f"`{record.name}`", record.label, record.needs, record.formula or "–")
        for record in map(ca.estimator_record, ca.ESTIMATORS)
    ]
    return _markdown.table(["name", "method", "it needs", "its error follows"], rows)


def runs(chapters: Sequence[Executed]) -> str:
    rows = [
        (
            f"[`{source.name}`]({source.path.name})",
            results.run.get("profile") or "as written",
            ", ".join(f"`{k}` = {v}" for k, v in results.run.get("trials", {}).items()) or "–",
            "–" if results.seconds is None else f"{results.seconds:.0f}",
        )
        for source, results in chapters
    ]
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    return (
        f"Python {platform.python_version()} on {platform.system()} ({platform.machine()}, "
        f"{os.cpu_count()} logical processors), with {packages}.\n\n"
        + _markdown.table(["chapter", "profile", "trials", "seconds"], rows, "lllr")
    )
