"""Turn a notebook's plain Markdown, which JupyterLab can show, into the site's MyST directives."""

import json
import re
from typing import Any

_CITATION = re.compile(r"\[\[[^][]+\]\]\(bibliography\.md#([\w,]+)\)")
_DROPDOWN = re.compile(
    r"^<details>\n<summary>([^\n]+)</summary>\n\n(.*?)\n\n</details>$", re.MULTILINE | re.DOTALL
)
_BOX = re.compile(
    r'^<div class="alert alert-info"(?: id="(?P<label>[\w-]+)")?>\n\n'
    r"\*\*(?P<kind>Note|Theorem|Lemma|Corollary|Proposition|Definition)"
    r"(?P<number>s? \d[^*\n]*)?\*\*"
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
        elif "parameters" in cell["metadata"].get("tags", []):
            _fold_parameters(cell["metadata"])
    return json.dumps(notebook)


def _fold_parameters(metadata: dict[str, Any]) -> None:
    """On the site alone: in JupyterLab this is the cell that a reader edits."""
    if not any(tag.startswith(("hide-", "remove-")) for tag in metadata["tags"]):
        metadata["tags"].append("hide-input")
    prompts = {"code_prompt_show": "Show the parameters", "code_prompt_hide": "Hide the parameters"}
    metadata["mystnb"] = prompts | metadata.get("mystnb", {})


def convert(markdown: str) -> str:
    markdown = _CITATION.sub(r"{cite}`\1`", markdown)
    markdown = _DROPDOWN.sub(
        rf"{_FENCE}{{admonition}} \1\n:class: dropdown\n\n\2\n{_FENCE}", markdown
    )
    return _BOX.sub(_box, markdown)


def _box(match: re.Match[str]) -> str:
    if match["kind"] == "Note":
        head = ["{note}"]
    elif match["number"]:
        # The numbers are the paper's, and sphinx-proof can only count for itself.
        title = match["kind"] + match["number"] + (f" ({match['title']})" if match["title"] else "")
        head = [f"{{admonition}} {title}", f":class: proof {match['kind'].lower()}"]
        head += [f":name: {match['label']}"] if match["label"] else []
    else:
        head = [f"{{prf:{match['kind'].lower()}}} {match['title'] or ''}", ":nonumber:"]
        head += [f":label: {match['label']}"] if match["label"] else []
    return _FENCE + "\n".join([*head, "", match["body"], _FENCE])
