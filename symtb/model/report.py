"""The findings of an analysis as a document that can be shown or written."""

import os
from dataclasses import replace
from typing import get_args

from symtb.errors import InputError, suggestion
from symtb.files import write_whole
from symtb.model.plates import own_plates
from symtb.report.derivation.outline import derivation
from symtb.report.document import Document, Variant, as_variant
from symtb.report.findings import Findings


class Report(Findings):
    """A model's whole analysis. It displays as a document, and `write` saves it."""

    def document(self, variant: Variant = "derivation", *, explorer: bool = False) -> Document:
        if variant not in get_args(Variant):
            raise InputError(f"there is no variant {variant}. {suggestion(str(variant), get_args(Variant))}")
        return as_variant(derivation(self, explorer=explorer and variant != "worksheet"), variant)

    def write(
        self, path: str | os.PathLike[str], variant: Variant = "derivation", *, fragment: bool = False
    ) -> None:
        """Write a .tex, .pdf, .html or .md file. A `fragment` is LaTeX without a preamble."""
        from symtb.report.writers.formats import format_of, render

        suffix = format_of(path, fragment=fragment)
        whole = replace(self, plates=own_plates(self.system)) if suffix in (".pdf", ".html") else self
        document = whole.document(variant, explorer=suffix == ".html")
        write_whole(path, render(document, suffix, fragment=fragment))

    def __repr__(self) -> str:
        from symtb.report.writers.terminal import to_text

        return to_text(self.document())

    def _repr_markdown_(self) -> str:
        from symtb.report.writers.markdown import to_markdown

        return to_markdown(self.document())
