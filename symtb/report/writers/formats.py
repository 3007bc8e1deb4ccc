"""Write a document in the format that a file's name asks for."""

import os
from pathlib import Path

from symtb.errors import InputError
from symtb.report.document import Document, Picture, parts_of
from symtb.report.writers.html import to_html
from symtb.report.writers.latex import to_latex
from symtb.report.writers.markdown import to_markdown
from symtb.report.writers.pdf import find_tex, to_pdf

SUFFIXES = (".tex", ".pdf", ".html", ".md")


def format_of(path: str | os.PathLike[str], *, fragment: bool = False) -> str:
    """The suffix of `path`. Raises at once if it cannot be written, before any analysis is spent on it."""
    target = Path(path)
    suffix = target.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"the name must end in one of {', '.join(SUFFIXES)}.", str(path))
    if fragment and suffix != ".tex":
        raise InputError("a fragment is LaTeX, so the name must end in .tex.", str(path))
    if not os.path.isdir(target.parent):
        raise InputError(f"the folder {target.parent} does not exist.", str(path))
    if suffix == ".pdf":
        find_tex()
    return suffix


def render(document: Document, suffix: str, *, fragment: bool = False) -> str | bytes:
    if suffix == ".html":
        return to_html(document)
    if suffix == ".md":
        return to_markdown(document)
    source = to_latex(document, fragment=fragment)
    if suffix != ".pdf":
        return source
    pictures = (part for part in parts_of(document.blocks) if isinstance(part, Picture))
    return to_pdf(source, {picture.address: picture.image for picture in pictures if picture.image})
