"""`coarray pdf`: print the built site as one PDF."""

import argparse
import io
import re
from pathlib import Path
from urllib.parse import unquote

from coarray_lib.book import _output
from coarray_lib.book._pdf._binding import make_pdf


def run(arguments: argparse.Namespace) -> None:
    out: Path = arguments.out
    index = out.resolve() / "html" / "index.html"
    if not index.is_file():
        raise ValueError(f"{out} holds no site to print: run `coarray build` first")
    _output.make_writable(out)
    book = make_pdf(_first_page(index), lambda line: print(line, flush=True))
    # Whole or not at all: a failure leaves the last PDF as it was.
    content = io.BytesIO()
    book.write(content)
    (out / "book.pdf").write_bytes(content.getvalue())
    print(f"Printed {len(book.pages)} pages: {out / 'book.pdf'}")


def _first_page(index: Path) -> Path:
    """Unless the book's root is called index, Jupyter Book makes this file lead there."""
    leads = re.match(r'<meta [^>]*url=([^"]+)"', index.read_text(encoding="utf-8"))
    return index.parent / unquote(leads[1]) if leads else index
