"""Read an SBML file of level 2 or 3."""

from symtb.system.sbml.document import open_document
from symtb.system.source import Source


def describe(text: str, origin: str) -> Source:
    document = open_document(text, origin)
    from symtb.system.sbml.translation import Translation  # needs libSBML, now known to be there

    return Translation(document.getModel(), origin).source()
