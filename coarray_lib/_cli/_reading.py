"""The options that say how to read a recording, for every command that takes one."""

import argparse
import ast
import re
import shlex
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coarray_lib import LinearArray, Recording

_AS_TYPED = ("variable", "layout", "kind", "iq", "conjugate", "encoding", "decimal", "slice", "raw")
_PARSED = ("channels", "sensor_axis", "span", "raw_channels", "rate", "frequency")
# The reader's messages spell an option as Python does: layout='rows', span=(0, 1.5), iq=...
_KEYWORD = re.compile(
    rf"(?<= )({'|'.join(_AS_TYPED + _PARSED)})="
    r"""(?:('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")|\[([\d, ]*)\]|\((\S+), (\S+)\)|(-?\d+)|\.\.\.)"""
)


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def add_file_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file", "An error names the one that it needs.")
    group.add_argument(
        "--variable", metavar="NAME", help="which variable: y, run.y, I,Q, or one a channel: 'ch*'"
    )
    group.add_argument(
        "--channels", metavar="LIST", help="each sensor's channel, counted from 0: 0,1,4,6"
    )
    group.add_argument("--layout", choices=("rows", "columns"), help="where the sensors are")
    group.add_argument("--kind", choices=("snapshots", "covariance"), help="what the matrix holds")
    group.add_argument(
        "--iq", choices=("interleaved", "blocks"), help="I,Q,I,Q,... or every I, then every Q"
    )
    group.add_argument(
        "--conjugate", action="store_true", help="the file has the opposite sign convention"
    )
    group.add_argument("--encoding", metavar="NAME", help="of a text file, such as utf-32-le")
    group.add_argument("--decimal", choices=("point", "comma"), help="a text file's decimal mark")
    group.add_argument(
        "--sensor-axis", metavar="AXIS", help="counted from 0; all other axes hold snapshots"
    )
    group.add_argument("--slice", metavar="INDEX", help="a part of an array, as in NumPy: :,:,3")
    group.add_argument(
        "--span", metavar="FROM:TO", help="in seconds if the rate is known, else in samples: 2:3.5"
    )
    group.add_argument("--raw", metavar="TYPE", help="of bare samples: cf32, ci16, cu8, ri16, ...")
    group.add_argument("--raw-channels", metavar="COUNT", help="how many take turns in a raw file")
    group.add_argument("--rate", metavar="HZ", help="samples a second (default: the file's)")
    group.add_argument("--frequency", metavar="HZ", help="of the carrier (default: the file's)")


def read(
    files: str | Sequence[str],
    arguments: argparse.Namespace,
    array: "LinearArray | Sequence[float] | int",
) -> "Recording":
    import coarray_lib as ca
    from coarray_lib import _values

    def as_flag(match: re.Match[str]) -> str:
        value = (
            f"{match[4]}:{match[5]}" if match[4] else (match[3] or match[6] or "").replace(" ", "")
        )
        if match[2]:
            text = ast.literal_eval(match[2])
            value = shlex.quote(text) if text.isprintable() else match[2]
        return f"{_flag(match[1])}{'=' if value.startswith('-') else ' '}{value}".strip()

    def span(text: str, flag: str) -> tuple[float | None, ...]:
        if text.count(":") != 1:
            raise ValueError(f"{flag} must be like 2:3.5, 2: or :3.5, got {text!r}")
        return tuple(_values.number(end, flag) if end.strip() else None for end in text.split(":"))

    parsers = (_values.integers, _values.integer, span, _values.integer, *[_values.number] * 2)
    options = {name: getattr(arguments, name) for name in _AS_TYPED}
    for name, parse in zip(_PARSED, parsers, strict=True):
        if (text := getattr(arguments, name)) is not None:
            options[name] = parse(text, _flag(name))
    try:
        return ca.read_recording(files, array, **options)
    except ValueError as error:
        message = str(error).replace("in place of the array", "with --positions-m, not --array")
        raise ValueError(_KEYWORD.sub(as_flag, message)) from None
