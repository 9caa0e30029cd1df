"""The options that say how to read a recording, for every command that takes one."""

import argparse
import ast
import re
import shlex
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coarray_lib import LinearArray, Recording

_FILE_OPTIONS = ("variable", "layout", "kind", "iq", "conjugate", "encoding", "decimal")
# The reader's messages spell an option as Python does: layout='rows', channels=[0, 1], iq=...
_KEYWORD = re.compile(
    rf"(?<= )(channels|{'|'.join(_FILE_OPTIONS)})="
    r"""(?:('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")|\[([\d, ]*)\]|\.\.\.)"""
)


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


def read(file: str, arguments: argparse.Namespace, array: "LinearArray") -> "Recording":
    import coarray_lib as ca
    from coarray_lib import _values

    def as_flag(match: re.Match[str]) -> str:
        value = (match[3] or "").replace(" ", "")
        if match[2]:
            text = ast.literal_eval(match[2])
            value = shlex.quote(text) if text.isprintable() else match[2]
        return f"--{match[1]}{'=' if value.startswith('-') else ' '}{value}".strip()

    options = {name: getattr(arguments, name) for name in _FILE_OPTIONS}
    if arguments.channels is not None:
        options["channels"] = _values.integers(arguments.channels, "--channels")
    try:
        return ca.read_recording(file, array, **options)
    except ValueError as error:
        raise ValueError(_KEYWORD.sub(as_flag, str(error))) from None
