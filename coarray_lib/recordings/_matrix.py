"""The numbers of a file, before anything is known of what they mean."""

import re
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
    #: The axis of the channels, where the file's form settles both it and their order.
    axis: int | None = None
    #: Named columns that were set aside. They may be the keys of a table in long form.
    keys: tuple[tuple[str, NDArray[Any]], ...] = ()
    #: Which rows and columns are left of a complex matrix that lost an index; else empty.
    kept: tuple[tuple[int, ...], tuple[int, ...]] = ((), ())

    @property
    def size(self) -> str:
        return " × ".join(map(str, self.values.shape))

    def numbers(self, axis: int) -> list[int]:
        """The number by which channels=... asks for each row or column."""
        return list(self.kept[axis] or range(self.values.shape[axis]))

    def transposed(self) -> "Matrix":
        return Matrix(
            self.values.T,
            self.steps,
            self.labels[::-1],
            lambda row, column: self.place(column, row),
            None if self.axis is None else 1 - self.axis,
            kept=self.kept[::-1],
        )


def natural(name: str) -> list[Any]:
    """A key that sorts ch2 before ch10."""
    pieces = re.split(r"(\d{1,30})", name.lower())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def some(phrases: list[str], limit: int = 12) -> str:
    """A list for a message, cut short if it is long."""
    rest = len(phrases) - limit
    return ", ".join(phrases[:limit]) + (f" and {rest} more" if rest > 0 else "")
