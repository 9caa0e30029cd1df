"""Output in an encoding that lacks our symbols, such as a file or a pipe on Windows."""

import codecs
import io
import re
import sys
import unicodedata

_SYMBOLS = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”", '"'),
    **{"≥": ">=", "≤": "<=", "≠": "!=", "≈": "~", "±": "+/-", "×": "x", "·": "*", "→": "->"},
    **{"√": "sqrt ", "∞": "inf", "°": " deg", "²": "^2", "³": "^3", "λ": "lambda", "\u0302": "^"},
}


def spell_out_missing_characters() -> None:
    """The streams keep their encoding, since whatever reads them expects it."""
    codecs.register_error("coarray-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="coarray-spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(character, "")):
        return greek[2].title() if greek[1] == "CAPITAL" else greek[2].lower()
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore")
    return (unaccented or character.encode("ascii", "backslashreplace")).decode()
