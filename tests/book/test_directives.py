import pytest

from coarray_lib.book._directives import convert

CODE = "```python\nx = 1\n```"


def test_boxes_solutions_and_citations_become_directives():
    plain = [
        '<div class="alert alert-info" id="t">\n\n**Lemma** (no. 1 (short))\n\n$\\alpha$\n\n</div>',
        '<div class="alert alert-info">\n\n**Note**\n\n[[A; B]](bibliography.md#a,b).\n\n</div>',
        f"<details>\n<summary>Solution</summary>\n\n{CODE}\n\n</details>",
        '<div class="alert alert-info" id="u">\n\n**Theorem 2** (the MSE)\n\nSo.\n\n</div>',
    ]
    myst = [
        "`````{prf:lemma} no. 1 (short)\n:nonumber:\n:label: t\n\n$\\alpha$\n`````",
        "`````{note}\n\n{cite}`a,b`.\n`````",
        f"`````{{admonition}} Solution\n:class: dropdown\n\n{CODE}\n`````",
        "`````{admonition} Theorem 2 (the MSE)\n:class: proof theorem\n:name: u\n\nSo.\n`````",
    ]
    assert convert("\n\ntext\n\n".join(2 * plain)) == "\n\ntext\n\n".join(2 * myst)


@pytest.mark.parametrize(
    "text",
    [
        "```{note}\nAs {cite}`wang2017` has it.\n```",
        "The [bibliography](bibliography.md), and `[[1, 2]]`.",
        '<div class="alert alert-info">\n\n**Mine**\n\ntext\n\n</div>',
    ],
)
def test_other_text_is_left_alone(text):
    assert convert(text) == text
