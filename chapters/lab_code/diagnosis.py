"""Run one function on its step's cases, and say in Markdown what is wrong with it.

It is right if it agrees with the answer on every case. It has a known mistake, or two, if it agrees
on every case with the answer into which those were put. Otherwise we show a case.
"""

import copy
import itertools
import re
import traceback
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .answers import Array, Part
from .steps import Case, Step

RIGHT = "right"
WRONG = "not right yet"
BLANK = "not written yet"
WAITING = "waits for an earlier step"


class Verdict(NamedTuple):
    state: str
    text: str
    causes: tuple[Step, ...] = ()  # the earlier steps that it waits for


def diagnose(step: Step, function: Part) -> Verdict:
    with warnings.catch_warnings(action="ignore"):
        results = []
        for case in step.cases:
            result = _run(step, function, case)
            if isinstance(result, Verdict):
                return result
            results.append(result)
        for case, result in zip(step.cases, results, strict=True):
            expected = np.asarray(step.answer(*case))
            if not step.agree(result, expected):
                text = _known_mistakes(step, results) or _difference(step, case, result, expected)
                return Verdict(WRONG, text)
    return Verdict(RIGHT, f"It passes all {len(step.cases)} cases.")


def _run(step: Step, function: Part, case: Case) -> Array | Verdict:
    """The function's result as numbers, or why there is none."""
    given = copy.deepcopy(case)
    try:
        result = function(*given)
    except NotImplementedError:
        result = ...
    except Exception as error:
        return Verdict(WRONG, _exception(step, function, case, error))
    if result is ...:
        return Verdict(BLANK, "Put your code in the place of `...`, and run the cell.")
    if result is None:
        return Verdict(WRONG, "It returns nothing. Is a `return` missing?")
    for name, before, after in zip(step.arguments, case, given, strict=True):
        if not np.array_equal(before, after):
            return Verdict(
                WRONG,
                f"It changes its argument `{name}`, which the caller still needs. Operators such "
                "as `*=` work in place, so make a new array.",
            )
    numbers = _as_numbers(result)
    if numbers is None:
        return Verdict(WRONG, f"It should return one array of numbers.\n\n{_plain(repr(result))}")
    return numbers


def _as_numbers(result: Any) -> Array | None:
    try:
        numbers = np.array(result)
    except (TypeError, ValueError):
        return None
    return numbers if numbers.dtype.kind in "iufc" else None


def _known_mistakes(step: Step, results: Sequence[Array]) -> str:
    single = [mistake.advice for mistake in step.mistakes if _gives(step, mistake.parts, results)]
    single = list(dict.fromkeys(single))
    if len(single) == 1:
        return single[0]
    if single:
        return _listed("Any one of these mistakes would give your results:", single)
    for first, second in itertools.combinations(step.mistakes, 2):
        can_combine = first.parts.keys().isdisjoint(second.parts)
        if can_combine and _gives(step, first.parts | second.parts, results):
            return _listed("Two mistakes would give your results:", [first.advice, second.advice])
    return ""


def _gives(step: Step, parts: Mapping[str, Any], results: Sequence[Array]) -> bool:
    """Whether the answer, with these parts swapped in, gives the student's results."""
    try:
        return all(
            step.agree(result, np.asarray(step.answer(*case, **parts)))
            for case, result in zip(step.cases, results, strict=True)
        )
    except (IndexError, TypeError, ValueError):  # some mistakes lead to no result
        return False


def _difference(step: Step, case: Case, result: Array, expected: Array) -> str:
    if result.shape != expected.shape:
        fault = f"The result has the shape `{result.shape}`, and should have `{expected.shape}`."
    elif not np.isfinite(result).all():
        fault = "The result holds NaN or infinity. Is there a division by 0, or a mean of nothing?"
    else:
        fault = "The values are wrong, in a way that the lab does not know. Here is a case."
    values = dict(zip(step.arguments, case, strict=True))
    values |= {"expected": expected, "returned": result}
    lines = [_assignment(name, value) for name, value in values.items()]
    return f"{fault} {step.freedom}\n\n{_plain(*lines)}"


def _assignment(name: str, value: Any) -> str:
    start = f"{name} = "
    options: dict[str, Any] = {"precision": 3, "suppress_small": True, "threshold": 50}
    return start + np.array2string(np.asarray(value), separator=", ", prefix=start, **options)


def _exception(step: Step, function: Part, case: Case, error: Exception) -> str:
    """The error, under the student's own lines that led to it."""
    home = getattr(function, "__globals__", None)
    frames = [pair for pair in traceback.walk_tb(error.__traceback__) if pair[0].f_globals is home]
    lines = [
        f"{frame.name}, line {frame.lineno}: {frame.line}"
        for frame in traceback.StackSummary.extract(iter(frames[-3:]))
    ]
    given = [
        f"`{name}` of shape `{np.shape(value)}`" if np.ndim(value) else f"`{name}` = {value}"
        for name, value in zip(step.arguments, case, strict=True)
    ]
    message = f"{type(error).__name__}: {error}"
    return f"It stops with an error, given {', '.join(given)}.\n\n{_plain(*lines, message)}"


def _listed(head: str, items: Sequence[str]) -> str:
    return head + "\n" + "".join(f"\n- {item}" for item in items)


def _plain(*entries: str) -> str:
    """A block in which a student's text stays text: its fence is longer than any inside."""
    text = "\n".join(entry if len(entry) < 2000 else entry[:2000] + " …" for entry in entries)
    fence = max(["``", *re.findall("`+", text)], key=len) + "`"
    return f"{fence}text\n{text}\n{fence}"
