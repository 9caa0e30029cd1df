"""The Markdown that a chapter shows. It reads the same in JupyterLab and on the site."""

import html
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import coarray_lib as ca
from coarray_lib.book import _parameters
from coarray_lib.book._verdicts import FAILS, HOLDS, NOT_APPLICABLE, QUALIFIED, UNDECIDED, Claim

_KINDS = {
    HOLDS: "holds",
    QUALIFIED: "qualified",
    FAILS: "fails",
    UNDECIDED: "undecided",
    NOT_APPLICABLE: "skipped",
}


def escape(text: object) -> str:
    """Markdown that shows `text` as it is. Use it on file names and on users' labels."""
    line = " ".join(str(text).split())
    return re.sub(r"[\\`*_{}\[\]<>$|&#~!@]|:(?=[/:])|^[%+:]|^-(?![\d.])", r"\\\g<0>", line)


def label(item: "ca.LinearArray | str") -> str:
    """The readable name of an array, a family or an estimator, as Markdown."""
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
    return f'<span class="verdict verdict-{_KINDS[verdict]}">{verdict}</span>'


def anchor(claim: Claim) -> str:
    return f"claim-{claim.id}"


def card(claim: Claim, code: str = "", chapter: str = "") -> str:
    """A claim with its verdict, and a link to its `code`. The ledger's copy links its `chapter`."""
    notes = ["our claim"] if claim.ours and not chapter else []
    for text, address in {"in its chapter": chapter, "code of the check": code}.items():
        notes += [f'<a href="{html.escape(address)}">{text}</a>'] if address else []
    origin = f' <span class="claim-origin">{" · ".join(notes)}</span>' if notes else ""
    facts = {
        "Qualification": claim.qualification,
        "Measured": claim.measured,
        "Criterion": claim.criterion,
    }
    parts = [
        badge(claim.verdict) + origin,
        claim.statement,
        "\n".join(f"- **{name}:** {text}" for name, text in facts.items() if text),
    ]
    return block(f"claim claim-{_KINDS[claim.verdict]}", "\n\n".join(parts), anchor(claim))


def settings(values: Mapping[str, Any], reference: Mapping[str, Any], profile: str) -> str:
    """What a run used: the counts and the changes in a line, and everything in a folded table."""
    changed = [name for name in values if not _parameters.same(values[name], reference[name])]

    def spelt(value: Any) -> str:
        text = _parameters.spell(value)
        return escape(text if len(text) <= 200 else text[:200] + " ...") or "(empty)"

    facts = [f"the *{profile}* profile of trial counts"] if profile else []
    for name, value in values.items():
        if name in changed:
            facts.append(f"`{name}` = {spelt(value)} (default {spelt(reference[name])})")
        elif not _parameters.is_setting(name):
            facts.append(f"`{name}` = {spelt(value)}")
    if not any(map(_parameters.is_setting, changed)):
        facts.append("all other settings at their defaults" if facts else "the default settings")
    rows = [(f"`{name}`", spelt(value)) for name, value in values.items()]
    return block(
        "run-settings",
        f"**This run:** {' · '.join(facts)}\n\n"
        f"<details><summary>All parameters</summary>\n\n{table(['parameter', 'value'], rows)}\n\n"
        "</details>",
    )
