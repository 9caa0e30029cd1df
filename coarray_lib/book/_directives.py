"""Turn a notebook's plain Markdown, which JupyterLab can show, into the site's MyST directives."""

import json
import re

_CITATION = re.compile(r"\[\[[^][]+\]\]\(bibliography\.md#([\w,]+)\)")
_DROPDOWN = re.compile(
    r"^<details>\n<summary>([^\n]+)</summary>\n\n(.*?)\n\n</details>$", re.MULTILINE | re.DOTALL
)
_BOX = re.compile(
    r'^<div class="alert alert-info"(?: id="(?P<label>[\w-]+)")?>\n\n'
    r"\*\*(?P<kind>Note|Theorem|Lemma|Corollary|Proposition|Definition)\*\*"
    r"(?: \((?P<title>[^\n]+)\))?\n\n(?P<body>.*?)\n\n</div>$",
    re.MULTILINE | re.DOTALL,
)
# Longer than the fence of any code inside.
_FENCE = "`````"


def convert_notebook(text: str) -> str:
    notebook = json.loads(text)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = convert("".join(cell["source"]))
    return json.dumps(notebook)


def convert(markdown: str) -> str:
    markdown = _CITATION.sub(r"{cite}`\1`", markdown)
    markdown = _DROPDOWN.sub(
        rf"{_FENCE}{{admonition}} \1\n:class: dropdown\n\n\2\n{_FENCE}", markdown
    )
    return _BOX.sub(_box, markdown)


def _box(match: re.Match[str]) -> str:
    if match["kind"] == "Note":
        head = ["{note}"]
    else:
        # The numbers are the paper's, so the site must not add its own.
        head = [f"{{prf:{match['kind'].lower()}}} {match['title'] or ''}", ":nonumber:"]
        head += [f":label: {match['label']}"] if match["label"] else []
    return _FENCE + "\n".join([*head, "", match["body"], _FENCE])
