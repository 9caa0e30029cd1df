"""What the notebook calls to check a step. It keeps one step's fault apart from another's."""

import contextlib
import io
from collections.abc import Iterable, Iterator
from typing import Any

from coarray_lib import book

from .answers import Part
from .diagnosis import BLANK, RIGHT, WAITING, WRONG, Verdict, diagnose
from .steps import STEPS, Step

# The style sheet's names for the colours of a verdict.
_COLOURS = {RIGHT: "holds", WRONG: "fails", BLANK: "skipped", WAITING: "undecided"}


class Tutor:
    """Checks the functions in `namespace`, the notebook's ``globals()``, as they are now."""

    def __init__(self, chapter: book.Chapter, namespace: dict[str, Any]) -> None:
        self._chapter = chapter
        self._namespace = namespace

    def check(self, function: Part) -> None:
        """Show the verdict on one step's function."""
        step = next((step for step in STEPS if self._namespace.get(step.name) is function), None)
        if step is None:
            names = ", ".join(step.name for step in STEPS)
            raise ValueError(f"function must be one of the lab's, under its own name: {names}")
        self._show(self._judge(step))

    def all_right(self) -> bool:
        """Whether every step is right. If not, show which are left."""
        with _quiet():
            states = {step: self._judge(step).state for step in STEPS}
        for state in (WRONG, WAITING, BLANK):
            steps = [step for step in STEPS if states[step] == state]
            if steps:
                self._show(Verdict(state, f"Still to do: {_named(steps)}."))
        return set(states.values()) == {RIGHT}

    def _judge(self, step: Step) -> Verdict:
        if step.name not in self._namespace:
            return Verdict(BLANK, "Run the cell that defines it.")
        function = self._namespace[step.name]
        verdict = diagnose(step, function)
        if verdict.state == RIGHT:
            return verdict
        with _quiet():
            with self._answers_before(step) as called:
                alone = diagnose(step, function)
            causes = self._at_fault(called)
        if causes:
            advice = f"Finish {_named(causes)} first."
            if alone.state == RIGHT:
                text = f"Its own lines are right: it passes with the book's earlier steps. {advice}"
                return Verdict(WAITING, text, causes)
            text = (
                f"{alone.text}\n\nThat is with the book's earlier steps in place of yours. {advice}"
            )
            return Verdict(alone.state, text)
        if called and alone.state == RIGHT:
            note = (
                f"It passes with the book's {_named(called)}. Yours pass their own checks, so see "
                "what they hand on here: perhaps a list for an array, or a float for an integer."
            )
            return Verdict(WRONG, f"{verdict.text}\n\n{note}")
        return verdict

    def _at_fault(self, steps: Iterable[Step]) -> tuple[Step, ...]:
        """Those that are not right. For one that only waits, the steps that it waits for."""
        found: set[Step] = set()
        for step in steps:
            verdict = self._judge(step)
            if verdict.state != RIGHT:
                found.update(verdict.causes or [step])
        return tuple(found)

    @contextlib.contextmanager
    def _answers_before(self, step: Step) -> Iterator[set[Step]]:
        """Lend the notebook the answers to the earlier steps, and note which of them are called."""
        called: set[Step] = set()

        def stand_in(earlier: Step) -> Part:
            def answer(*args: Any, **kwargs: Any) -> Any:
                called.add(earlier)
                return earlier.answer(*args, **kwargs)

            return answer

        lent = {earlier.name: stand_in(earlier) for earlier in STEPS[: STEPS.index(step)]}
        own = {name: self._namespace[name] for name in lent if name in self._namespace}
        self._namespace.update(lent)
        try:
            yield called
        finally:
            for name in lent:
                del self._namespace[name]
            self._namespace.update(own)

    def _show(self, verdict: Verdict) -> None:
        badge = f'<span class="verdict verdict-{_COLOURS[verdict.state]}">{verdict.state}</span>'
        self._chapter.say(f"{badge} {verdict.text}")


def _named(steps: Iterable[Step]) -> str:
    numbered = sorted((STEPS.index(step) + 1, step.name) for step in steps)
    return ", ".join(f"`{name}` (step {number})" for number, name in numbered)


def _quiet() -> contextlib.AbstractContextManager[Any]:
    """A student's `print` shows in the first run of a function, and not in the repeats."""
    return contextlib.redirect_stdout(io.StringIO())
