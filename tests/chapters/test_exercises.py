"""Every chapter has exercises, and the code of each solution runs when pasted alone."""

import json
import re

import pytest

from coarray_lib.book import _sources

# The lab's solutions build on each other, and test_lab.py runs them.
PATHS = {name: path for name, path in _sources.chapter_paths().items() if name != "lab"}


def text_of(name):
    cells = json.loads(PATHS[name].read_text(encoding="utf-8"))["cells"]
    return "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def solutions(name):
    return re.findall(r"<summary>Solution</summary>(.*?)</details>", text_of(name), re.DOTALL)


PROGRAMS = {
    f"{name}-{number}": "\n".join(re.findall(r"```python\n(.*?)```", solution, re.DOTALL))
    for name in PATHS
    for number, solution in enumerate(solutions(name), 1)
    if "```python" in solution
}


@pytest.mark.parametrize("name", PATHS)
def test_a_chapter_has_exercises_and_a_solution_for_each(name):
    assert text_of(name).count("**Exercise") == len(solutions(name)) > 0


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_solution_runs_and_prints_numbers(name, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    exec(compile(PROGRAMS[name], name, "exec"), {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed)
    assert not re.search(r"\bnan\b", printed)
