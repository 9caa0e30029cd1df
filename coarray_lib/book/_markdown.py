"""The Markdown that a chapter shows. It reads the same in JupyterLab and on the site."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import coarray_lib as ca
from coarray_lib.book import _parameters
from coarray_lib.book._verdicts import FAILS, HOLDS, NOT_APPLICABLE, QUALIFIED, UNDECIDED, Claim

KINDS = {
    HOLDS: "holds",
    QUALIFIED: "qualified",
    FAILS: "fails",
    UNDECIDED: "undecided",
    NOT_APPLICABLE: "skipped",
}
# On the site this becomes a link to the claim's erratum, if it has one.
ERRATUM_MARK = "<!-- erratum of {} -->"


def escape(text: object) -> str:
    r"""Markdown that shows `text` as it is. Use it on file names and on users' labels.

    It joins the lines, and puts a backslash before each character that Markdown would act on.

    Examples
    --------
    >>> from coarray_lib import book
    >>> print(book.escape("run_1*.csv"))
    run\_1\*.csv
    """
    line = " ".join(str(text).split())
    return re.sub(r"[\\`*_{}\[\]<>$|&#~!@]|:(?=[/:])|^[%+:]|^-(?![\d.])", r"\\\g<0>", line)


def label(item: "ca.LinearArray | str") -> str:
    """The readable name of an array, a family or an estimator, as Markdown.

    Examples
    --------
    >>> from coarray_lib import book
    >>> book.label(ca.mra(4))
    'MRA (4)'
    """
    from coarray_lib import plots

    return escape(plots.label(item))


def block(kind: str, body: str, anchor: str = "") -> str:
    """Markdown inside an element that the style sheet knows."""
    identifier = f' id="{anchor}"' if anchor else ""
    return f'<div class="{kind}"{identifier}>\n\n{body}\n\n</div>\n'


def table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "") -> str:
    """A table of Markdown cells. `align` has an l or an r for each column."""
    rule = ["--:" if side == "r" else ":--" for side in align.ljust(len(header), "l")]
    lines = ([re.sub(r"(?<!\\)\|", r"\\|", cell) for cell in row] for row in [header, rule, *rows])
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def badge(verdict: str) -> str:
    return f'<span class="verdict verdict-{KINDS[verdict]}">{verdict}</span>'


def anchor(claim: Claim) -> str:
    return f"claim-{claim.id}"


def erratum(claim: Claim) -> str:
    return ERRATUM_MARK.format(claim.id)


def folded(attributes: str, summary: str, body: str) -> str:
    """A line of Markdown that opens to more."""
    return f"<details {attributes}><summary>\n\n{summary}\n\n</summary>\n\n{body}\n\n</details>\n"


def themed_image(light: str, dark: str, alt: str, attributes: str = "") -> str:
    """An image for each theme. Without the book's style sheet, only the light one shows."""
    rest = f'alt="{html.escape(" ".join(alt.split()))}" {attributes}'.strip()
    return (
        f'<img class="book-figure on-light" src="{light}" {rest}>'
        f'<img class="book-figure on-dark" style="display: none" src="{dark}" {rest}>'
    )


def card(claim: Claim, code: str = "", chapter: str = "", in_ledger: Claim | None = None) -> str:
    """A claim with its verdict, and a link to its `code`. The ledger's copy links its `chapter`.

    A finding about a reader's scene comes with the claim that stays `in_ledger`.
    """
    tags = {
        "in your scene": in_ledger is not None,
        "ours": claim.ours and not chapter,
        "misprint": claim.is_misprint,
    }
    marks = "".join(f' <span class="claim-tag">{tag}</span>' for tag in tags if tags[tag])
    facts = {
        "Qualification": claim.qualification,
        "Measured": claim.measured,
        "Criterion": claim.criterion,
    }
    if in_ledger is not None and in_ledger.verdict != NOT_APPLICABLE:
        facts["On record, for the default settings"] = in_ledger.verdict
    body = "\n".join(f"- **{name}:** {text}" for name, text in facts.items() if text)
    addresses = {"in its chapter": chapter, "code of the check": code}
    links = [f'<a href="{html.escape(to)}">{text}</a>' for text, to in addresses.items() if to]
    if links:
        body += f'\n\n<p class="claim-links">{" · ".join(links)}{erratum(claim)}</p>'
    kind = KINDS[claim.verdict]
    attributes = (
        f'class="claim claim-{kind}" id="{anchor(claim)}" data-verdict="{kind}" '
        f'data-origin="{"ours" if claim.ours else "paper"}" '
        f'data-chapter="{html.escape(claim.chapter)}"'
    )
    return folded(attributes, f"{badge(claim.verdict)}{marks} {claim.statement}", body)


def _spelt(value: Any) -> str:
    text = _parameters.spell(value)
    return escape(text if len(text) <= 200 else text[:200] + " ...") or "(empty)"


def _changed(values: Mapping[str, Any], reference: Mapping[str, Any]) -> list[str]:
    return [name for name in values if not _parameters.same(values[name], reference[name])]


def settings(values: Mapping[str, Any], reference: Mapping[str, Any], profile: str) -> str:
    """What a run used: a line with all that was changed, which opens to all parameters."""
    changed = _changed(values, reference)
    shown = {name: f"`{name}` = {_spelt(value)}" for name, value in values.items()}
    for name in changed:
        shown[name] += f" (default {_spelt(reference[name])})"
    facts = [shown[name] for name in changed if _parameters.is_setting(name)]
    facts = facts or ["the default settings"]
    if profile:
        facts.append(f"the *{profile}* profile of trial counts")
    facts += [shown[name] for name in changed if not _parameters.is_setting(name)]
    body = "\n".join(f"- {line}" for line in shown.values())
    return folded('class="run-settings"', f"This run: {' · '.join(facts)}", body)


def changes(
    values: Mapping[str, Any], reference: Mapping[str, Any], comments: Mapping[str, str]
) -> str:
    """The box with which a rerun's page opens."""
    rows = [
        (f"`{name}`", _spelt(values[name]), _spelt(reference[name]), escape(comments.get(name, "")))
        for name in filter(_parameters.is_setting, _changed(values, reference))
    ]
    parts = [
        "**This is a rerun, with these settings changed.**",
        table(["parameter", "here", "default", "note"], rows),
        "The figures, tables and computed numbers follow them, while the fixed text describes the "
        "default scene. The verdicts are findings about your scene, and leave the ledger as it is.",
    ]
    return block("run-changes", "\n\n".join(parts))
