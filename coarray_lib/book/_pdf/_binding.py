"""Join the printed chapters, and make the links between the site's pages lead within the PDF."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from pypdf import PdfReader, PdfWriter
from pypdf.constants import PageLabelStyle
from pypdf.generic import ArrayObject, Fit, FloatObject, NameObject, NullObject

import coarray_lib as ca
from coarray_lib.book._pdf._printer import Chapter, Printed, printer

_ABOVE = 12  # points that a viewer shows above a link's target


def make_pdf(start: Path, progress: Callable[[str], None]) -> PdfWriter:
    """The book whose site begins at the page `start`."""
    with printer(start) as press:
        printed = []
        page = 1
        for number, chapter in enumerate(press.chapters, 1):
            progress(f"[{number:2}/{len(press.chapters)}] {chapter.title}")
            chapter.first_page = page
            printed.append(press.chapter(chapter))
            page += len(PdfReader(io.BytesIO(printed[-1].pdf)).pages)
        front_matter = press.front_matter(f"Made with coarray-lib {ca.__version__}")

    book = _Book(front_matter)
    for chapter, pages in zip(press.chapters, printed, strict=True):
        book.add(chapter, pages)
    return book.finish(press.title)


class _Book:
    def __init__(self, front_matter: bytes) -> None:
        self._writer = PdfWriter()
        # The index of a page and the height on it, by a file of the site and an id in that.
        self._places: dict[tuple[str, str], tuple[int, float]] = {}
        self._files: list[str] = []  # for each page
        self._parts: dict[str, Any] = {"": None}
        self._append(front_matter, "")
        self._front_pages = len(self._files)
        self._writer.add_outline_item(title="Contents", page_number=1)

    def add(self, chapter: Chapter, printed: Printed) -> None:
        file, _ = _split(chapter.address)
        self._append(printed.pdf, file)
        if chapter.part not in self._parts:
            self._parts[chapter.part] = self._bookmark(chapter.part, file, is_open=True)
        parent = self._bookmark(chapter.title, file, parent=self._parts[chapter.part])
        for id, title in printed.sections.items():
            self._bookmark(title, file, id, parent)

    def finish(self, title: str) -> PdfWriter:
        writer = self._writer
        for page, file in zip(writer.pages, self._files, strict=True):
            for annotation in page.annotations or []:
                self._lead_inside(annotation.get_object(), file)
        writer.set_page_label(0, self._front_pages - 1, PageLabelStyle.LOWERCASE_ROMAN)
        writer.set_page_label(self._front_pages, len(writer.pages) - 1, PageLabelStyle.DECIMAL)
        writer.add_metadata({"/Title": title})
        writer.page_mode = "/UseOutlines"
        writer.compress_identical_objects()
        return writer

    def _append(self, pdf: bytes, file: str) -> None:
        reader = PdfReader(io.BytesIO(pdf))
        first = len(self._files)
        self._places[file, ""] = (first, float(reader.pages[0].mediabox.top))
        for name, target in reader.named_destinations.items():
            page = first + (reader.get_destination_page_number(target) or 0)
            self._places[file, _id(name)] = (page, float(target.top or 0) + _ABOVE)
        for sheet in reader.pages:
            self._writer.add_page(sheet)
            self._files.append(file)

    def _bookmark(
        self, title: str, file: str, id: str = "", parent: Any = None, is_open: bool = False
    ) -> Any:
        page, top = self._place(file, id)
        return self._writer.add_outline_item(
            title=title, page_number=page, parent=parent, fit=Fit.xyz(top=top), is_open=is_open
        )

    def _place(self, file: str, id: str) -> tuple[int, float]:
        """A place that paper lacks, such as a scene of the explorer, is its chapter's start."""
        return self._places.get((file, id)) or self._places[file, ""]

    def _lead_inside(self, link: Any, file: str) -> None:
        if "/Dest" in link:
            page, top = self._place(file, _id(link["/Dest"]))
        elif (address := link.get("/A", {}).get("/URI", "")).startswith("file:"):
            page, top = self._place(*_split(address))
            del link["/A"]
        else:
            return
        sheet = self._writer.pages[page].indirect_reference
        view = [NameObject("/XYZ"), NullObject(), FloatObject(top), NullObject()]
        link[NameObject("/Dest")] = ArrayObject([sheet, *view])


def _split(address: str) -> tuple[str, str]:
    parts = urlsplit(address)
    return unquote(parts.path), unquote(parts.fragment)


def _id(name: str) -> str:
    return unquote(name.removeprefix("/"))
