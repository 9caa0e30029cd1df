"""The checks behind the book's verdicts, in a module for each chapter that has claims.

A check is a function under `claim`. `Chapter.check` hands it the inputs that its arguments name.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType

Finding = tuple[str, str] | None
"""The verdict and what was measured, or None if the claim does not cover the run's settings."""


@dataclass(frozen=True)
class Check:
    id: str
    statement: str
    criterion: str
    ours: bool
    function: Callable[..., Finding]
    misprint: bool = False


def claim(
    id: str, statement: str, *, criterion: str, ours: bool = False, misprint: bool = False
) -> Callable[[Callable[..., Finding]], Check]:
    """Make a function the check of a claim. The arguments are those of `Chapter.claim`.

    `misprint` marks a formula or label as printed, on which no result of the paper depends.
    """
    return lambda function: Check(id, statement, criterion, ours, function, misprint)


def checks_in(module: ModuleType) -> dict[str, Check]:
    """A module's checks by their claims' ids, in the order in which they are written."""
    return {check.id: check for check in vars(module).values() if isinstance(check, Check)}
