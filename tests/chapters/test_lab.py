"""The lab as students use it: blank, with its own solutions, with other answers right and wrong."""

import json
import linecache
import re
import textwrap
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import papermill
import pytest
import scipy.linalg
import scipy.signal
from markdown_it import MarkdownIt

import coarray_lib as ca
from lab_code.steps import STEPS
from lab_code.tutor import Tutor

NOTEBOOK = Path(__file__).parents[2] / "chapters" / "lab.ipynb"
CELLS = json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]
TEXT = "\n".join("".join(cell["source"]) for cell in CELLS if cell["cell_type"] == "markdown")
SOLUTIONS = {name: code for code, name in re.findall(r"```python\n(def (\w+).*?)```", TEXT, re.S)}
BADGE = re.compile(r'<span class="verdict [\w-]+">(.*?)</span>')


class Student:
    """One who has copied all solutions, and may write some of them again."""

    def __init__(self):
        self.said = []
        self.namespace = {"np": np, "ca": ca, "scipy": scipy}
        self.tutor = Tutor(SimpleNamespace(say=self.said.append), self.namespace)
        exec("\n".join(SOLUTIONS.values()), self.namespace)

    def write(self, name, body):
        """A body without `return` is an expression."""
        body = textwrap.dedent(body).strip() if "return" in body else f"return {body}"
        code = f"{SOLUTIONS[name].splitlines()[0]}\n{textwrap.indent(body, '    ')}\n"
        file = f"cell of {name}"
        linecache.cache[file] = (len(code), None, code.splitlines(True), file)  # as IPython does
        exec(compile(code, file, "exec"), self.namespace)

    def check(self, name):
        self.tutor.check(self.namespace[name])
        return BADGE.match(self.said[-1])[1], self.said[-1]


@pytest.fixture
def student():
    return Student()


def test_the_blank_notebook_has_no_failure_and_aims_at_the_sources(run_chapter):
    run = run_chapter("lab")
    assert BADGE.findall(run.prose) == ["not written yet"] * (len(STEPS) + 1)
    assert list(run.figures) == ["lab_goal"]
    found = run.data["lab_goal"].query("estimate").angle_deg
    np.testing.assert_allclose(found, run.namespace["doas_deg"], atol=2)


def test_a_download_with_the_solutions_pasted_in_finds_the_sources(tmp_path, monkeypatch):
    assert list(SOLUTIONS) == [step.name for step in STEPS]
    notebook = json.loads(NOTEBOOK.read_text(encoding="utf-8"))
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        if blank := re.match(r"(def (\w+).*?\n).*return \.\.\.\n", source, re.S):
            assert SOLUTIONS[blank[2]].startswith(blank[1])
            cell["source"] = SOLUTIONS[blank[2]] + source[blank.end() :]
    last = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"][-1]
    last["source"] = "".join(last["source"]) + "\nimport sys\nassert 'numba' not in sys.modules"
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COARRAY_CHAPTERS", raising=False)
    Path("mine.ipynb").write_text(json.dumps(notebook), encoding="utf-8")

    done = papermill.execute_notebook("mine.ipynb", None, progress_bar=False)
    outputs = [output for cell in done.cells for output in cell.get("outputs", [])]
    shown = "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
    assert BADGE.findall(shown) == ["right"] * len(STEPS)
    true, found = np.array(re.findall(r"^\| (-?[\d.]+) \| (-?[\d.]+) \|$", shown, re.M), float).T
    assert len(true) == 5
    np.testing.assert_allclose(found, true, atol=2)
    figures = [Path(f"_build/figures/lab_{name}.csv") for name in ("goal", "yours")]
    goal, yours = (np.loadtxt(file, delimiter=",", skiprows=1, usecols=1) for file in figures)
    np.testing.assert_allclose(yours, goal, atol=1e-6)


RIGHT = {
    "steering": [
        "ca.LinearArray(positions, spacing).steering(angles)",
        "[[np.e ** (2j * np.pi * spacing * d * np.sin(t)) for t in angles] for d in positions]",
        "(np.exp(2j * np.pi * spacing * np.sin(angles)) ** positions[:, None]).astype('complex64')",
    ],
    "sample_covariance": [
        "ca.sample_covariance(Y)",
        "(sum(np.outer(y, y.conj()) for y in Y.T) / len(Y.T)).tolist()",
    ],
    "noise_subspace": [
        "np.linalg.svd(R)[0][:, K:]",
        "np.linalg.svd(R)[2][K:].conj().T.tolist()",
        "scipy.linalg.null_space(np.linalg.eigh(R)[1][:, -K:].conj().T)",
        "np.linalg.eigh(R)[1][:, :-K] @ scipy.linalg.dft(len(R) - K, 'sqrtn') * 1j",
        "w, V = np.linalg.eig(R); return V[:, np.argsort(w.real)[:-K]]",
    ],
    "music_spectrum": [
        "[1 / np.linalg.norm(a.conj() @ E_n) ** 2 for a in A.T]",
        "1 / np.einsum('mg,mk,nk,ng->g', A.conj(), E_n, E_n.conj(), A)",
        "1 / (np.linalg.norm(E_n.T @ A.conj(), axis=0) ** 2 + 1e-12)",
    ],
    "highest_peaks": [
        "p = scipy.signal.find_peaks(values)[0]; return angles[p[(-values[p]).argsort()[:K]]]",
        """
        padded = [-np.inf, *values, -np.inf]
        peaks = [i for i, value in enumerate(values) if value > max(padded[i], padded[i + 2])]
        return tuple(angles[i] for i in sorted(peaks, key=lambda i: -values[i])[:K])
        """,
    ],
    "music": ["ca.estimate(ca.LinearArray(positions, spacing), R, K, 'music')[::-1]"],
    "lag_matrix": [
        "[[int(m - n) for n in positions] for m in positions]",
        "np.subtract.outer(positions, positions).astype(float)",
    ],
    "virtual_size": [
        "ca.LinearArray(positions).virtual_size",
        "float(min(set(range(999)) - {m - n for m in positions for n in positions}))",
    ],
    "virtual_signal": ["list(ca.LinearArray(positions).selection_matrix @ R.ravel('F'))"],
    "augmented_matrix": [
        "scipy.linalg.toeplitz(z[len(z) // 2 :]).tolist()",
        "np.lib.stride_tricks.sliding_window_view(z, len(z) // 2 + 1)[::-1].T",
    ],
    "coarray_music": [
        "ca.estimate(ca.LinearArray(positions, spacing), R, K, 'ss-music')",
        "S = ca.spatial_smoothing(ca.LinearArray(positions), R)\n"
        "return music(S, np.arange(len(S)), spacing, K, angles)",
    ],
}


@pytest.mark.parametrize(("name", "body"), [(n, body) for n in RIGHT for body in RIGHT[n]])
def test_another_right_answer_passes_and_serves_the_later_steps(student, name, body):
    student.write(name, body)
    assert student.check(name)[0] == "right", student.said
    assert student.tutor.all_right(), student.said


# A slip is an edit of the notebook's solution, or a new body. Then come words of its diagnosis.
WRONG = {
    "steering": [
        (("1j", "-1j"), "sign of the phase"),
        (("1j * ", ""), "lacks its $j$"),
        (("np.sin", "np.cos"), "Cosine for sine"),
        (("(angles))", "(angles * np.pi / 180))"), "Degrees for radians"),
        (("2 * np.pi * spacing", "np.pi"), "fixed at half"),
        (("positions, np.sin(angles)", "np.sin(angles), positions"), "Rows for columns"),
        (("outer(positions", "outer(range(len(positions))"), "stand at 0, 1, 2"),
        (
            "np.exp(-2j * np.pi * spacing * np.cos(angles) * positions[:, None])",
            "Two mistakes.*sign.*Cosine",
        ),
        ("np.exp(2j * np.pi * spacing * positions * np.sin(angles))", r"`\(3,\)`.*line 2.*Value"),
        (("    phases", "    angles[:] = np.sin(angles)\n    phases"), "changes .* `angles`"),
    ],
    "sample_covariance": [
        ((".conj()", ""), "conjugate is missing"),
        ((" / N", ""), "$1/N$ is missing"),
        (("shape[1]", "shape[0]"), "number of sensors"),
        (("Y @ Y.conj().T", "Y.conj().T @ Y"), "Rows for columns"),
        ("np.einsum('mt,nt', Y.conj(), Y) / Y.shape[1]", "wrong factor"),
        ("np.dot(Y, Y.T)", "Two mistakes.*conjugate.*1/N"),
        ("np.cov(Y)", "Two mistakes.*N - 1.*np.cov"),
        (
            ("/ N", "/ N**2"),
            r"does not know.*Y = \[\[1.*expected = \[\[1.667.*returned = \[\[0.556",
        ),
        (("/ N", "/ 0"), "NaN"),
        (("return ", ""), "`return` missing"),
    ],
    "noise_subspace": [
        ((": len(R) - K", "K:"), "wrong end"),
        ("np.linalg.svd(R)[0][:, : len(R) - K]", "wrong end"),
        ("np.linalg.svd(R)[0][:, :K]", "wrong end"),
        ((": len(R) - K", ":K"), "the noise has $M - K$"),
        (("eigh", "eig"), "does not sort"),
        ("np.linalg.eig(R)[1][:, K:]", "does not sort"),
        (("[:, : len", "[: len"), "Rows for columns"),
        ("np.linalg.eigh(R)[1][:-K].T", "Rows for columns"),
        ("np.linalg.svd(R)[2][K:].T", "conjugated"),
        ("np.linalg.eigh(R)", "one array of numbers"),
        ("np.linalg.eigh(R)[1]", r"shape `\(3, 3\)`, and should have `\(3, 1\)`"),
        ("2 * np.linalg.eigh(R)[1][:, :-K]", "orthonormal"),
    ],
    "music_spectrum": [
        (("np.conj(E_n)", "E_n"), "conjugate is missing"),
        (("1 / ", ""), "reciprocal"),
        (("np.abs", ""), "moduli first"),
        (("axis=0", "axis=1"), "Rows for columns"),
        ("1 / np.linalg.norm(E_n.conj().T @ A, axis=0)", "not squared"),
    ],
    "highest_peaks": [
        ("angles[np.argsort(values)[-K:]]", "highest points of the grid"),
        (("[-K:]", "[:K]"), "lowest peaks"),
        (("angles[highest]", "highest"), "indices"),
        (("angles[highest]", "angles[highest] * 180 / np.pi"), "Degrees for radians"),
        (("angles[highest]", "angles[highest - 1]"), "one grid point early"),
        ("angles[scipy.signal.argrelmax(values)[0][:K]]", "first $K$ peaks"),
    ],
    "music": [
        (("angles, spacing)", "np.radians(angles), spacing)"), "Degrees for radians"),
        (("angles, spacing)", "angles, 0.5)"), "fixed at half"),
        (("noise_subspace(R, K)", "np.linalg.eigh(R)[1][:, K:]"), "wrong end"),
        (("noise_subspace(R, K)", "np.linalg.eig(R)[1][:, K:]"), "does not sort"),
        (("(R, K)", "(R.T, K)"), "Any one of.*sign of the phase.*conjugated"),
    ],
    "lag_matrix": [
        ("positions - positions[:, None]", "sign of the lags"),
        ("abs(positions - positions[:, None])", "keeps its sign"),
    ],
    "virtual_size": [
        ("positions[-1] + 1", "holes are counted"),
        ("len({abs(m - n) for m in positions for n in positions})", "beyond the first hole"),
        (("return size", "return size - 1"), "lag 0 counts"),
    ],
    "virtual_signal": [
        (("mean", "sum"), "summed"),
        ((".mean()", "[0]"), "one pair"),
        (("R[", "R.T["), "sign of the lags"),
        (("1 - Mv, ", ""), "negative lags"),
        (
            ("for lag in np.arange(1 - Mv, Mv)]", "for lag in range(1 - Mv, Mv)], float"),
            "imaginary",
        ),
    ],
    "augmented_matrix": [
        (("m - n", "n - m"), "Rows for columns"),
        ("scipy.linalg.hankel(z[: len(z) // 2 + 1], z[len(z) // 2 :])", "wrong order"),
        ("half = z[len(z) // 2 :]; return scipy.linalg.toeplitz(half, half)", "conjugate"),
    ],
    "coarray_music": [
        (("np.arange(len(R_v1))", "positions"), "stops with an error.*music, line.*ValueError"),
        (("music(R_v1", "music(R_v1.conj()"), "Any one of.*sign of the lags"),
    ],
}


@pytest.mark.parametrize(("name", "slip", "words"), [(n, *w) for n in WRONG for w in WRONG[n]])
def test_a_wrong_answer_is_diagnosed(student, name, slip, words):
    if isinstance(slip, str):
        student.write(name, slip)
    else:
        assert slip[0] in SOLUTIONS[name]
        exec(SOLUTIONS[name].replace(*slip), student.namespace)
    state, text = student.check(name)
    assert state == "not right yet"
    assert re.search(words.replace("$", r"\$"), text, re.S), text
    # Only in a whole estimator can different mistakes have the same effect.
    assert "Any one of" not in text or name.endswith("music")
    assert ("Two mistakes" in text) == words.startswith("Two")


# The two whole estimators inherit their mistakes, of which some leave the peaks in place.
PIECES = {step.name: step for step in STEPS if not step.name.endswith("music")}


@pytest.mark.parametrize("step", PIECES.values(), ids=PIECES)
def test_the_cases_expose_every_known_mistake(student, step):
    for mistake in step.mistakes:
        student.namespace[step.name] = lambda *case, m=mistake: step.answer(*case, **m.parts)
        assert mistake.advice in student.check(step.name)[1]


@pytest.mark.parametrize("earlier", ["...", "np.ones((3, 3))", "1 / 0"])
def test_a_step_is_not_blamed_for_an_earlier_one(student, earlier):
    student.write("steering", earlier)
    functions = dict(student.namespace)
    for name in ("music", "coarray_music"):
        state, text = student.check(name)
        assert state == "waits for an earlier step"
        assert "Finish `steering` (step 1) first" in text
    assert student.check("virtual_signal")[0] == "right"
    assert not student.tutor.all_right()
    assert student.namespace == functions

    exec(SOLUTIONS["music"].replace("angles, spacing)", "angles, 0.5)"), student.namespace)
    state, text = student.check("music")
    assert state == "not right yet"
    assert re.search("fixed at half.*`steering`", text, re.S)


def test_a_fault_between_two_right_steps_names_both(student):
    student.write("virtual_size", "float(ca.LinearArray(positions).virtual_size)")
    exec(SOLUTIONS["virtual_signal"].replace("np.arange", "range"), student.namespace)
    assert re.search("TypeError.*`virtual_size`", student.check("virtual_signal")[1], re.S)


def test_an_error_shows_its_line_and_stays_text(student):
    line = "return {}['''<img src=x> $a$ *b* ```''']"
    student.write("lag_matrix", f"lags = 0\n{line}")
    text = student.check("lag_matrix")[1]
    assert f"lag_matrix, line 3: {line}" in text
    student.write("lag_matrix", r"raise ValueError('\n```\n<img src=x>')  # no return")
    for shown in (text, student.check("lag_matrix")[1]):
        page = MarkdownIt().render(shown)
        assert "&lt;img" in page
        assert "<img" not in page


def test_a_function_of_another_name_is_refused(student):
    with pytest.raises(ValueError, match="under its own name: steering"):
        student.tutor.check(print)
