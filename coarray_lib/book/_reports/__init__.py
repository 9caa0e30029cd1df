"""The tables, sentences and drawings that would clutter a notebook, and that no reader edits.

There is a module for each chapter that has any. `Chapter.report` calls its functions by name, with
the chapter as their first argument.
"""

import math


def fixed(value: float, decimals: int) -> str:
    return "–" if math.isnan(value) else f"{value:.{decimals}f}"
