"""The numbers of a file, before anything is known of what they mean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

MAX_VALUES = 10**8
MAX_TEXT_BYTES = 200 * 10**6

AXES = ("rows", "columns")


def _place_in_array(row: int, column: int) -> str:
    return f"row {row}, column {column} (counted from 0)"


@dataclass(frozen=True)
class Matrix:
    """A two-dimensional table, of real dtype unless the file holds complex numbers."""

    values: NDArray[Any]
    #: What was done to get it, a phrase for each step.
    steps: tuple[str, ...]
    #: The names of the rows and of the columns; empty where the file gives none.
    labels: tuple[tuple[str, ...], tuple[str, ...]] = ((), ())
    #: Where an entry is in the file, in the words of a message.
    place: Callable[[int, int], str] = _place_in_array

    @property
    def size(self) -> str:
        return " × ".join(map(str, self.values.shape))


def quote(text: str) -> str:
    """Text from a file, made short and safe to print on one line."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
