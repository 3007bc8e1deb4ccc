"""Open an SBML document, and refuse by name whatever is not an ordinary differential equation."""

import re
from typing import Any
from xml.parsers import expat

from symtb.errors import InputError
from symtb.system import limits
from symtb.system.foreign import unsupported
from symtb.system.guards import TOO_DEEP

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'
_OPERANDS = 5_000  # libSBML nests a long sum in pairs, and recurses into them
# Faults in metadata, annotations, notes and history leave the dynamics alone.
_HARMLESS = (range(10307, 10310), range(10401, 10405), range(10801, 10805), range(99401, 99408))
_PACKAGES = {
    "comp": "a model made of submodels (the comp package); flatten it first",
    "fbc": "a flux-balance model (the fbc package)",
    "qual": "a logical model (the qual package)",
}


def open_document(text: str, origin: str) -> Any:
    """The document. Its model lives only as long as it does."""
    # The text is already decoded, so the encoding that it declares no longer holds.
    text = _DECLARATION + re.sub(r"\A\s*<\?xml[^>]*>", lambda old: "\n" * old[0].count("\n"), text)
    _check_xml(text, origin)
    try:
        import libsbml
    except ImportError:
        cause = 'reading SBML needs python-libsbml. Install it with: pip install "symtb[sbml]"'
        raise InputError(cause, origin) from None
    document = libsbml.readSBMLFromString(text)
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and not any(error.getErrorId() in r for r in _HARMLESS):
            detail = " ".join(error.getMessage().strip().splitlines()[-1].split())[:300]
            cause = f"is not valid SBML: {error.getShortMessage()}. {detail}"
            raise InputError(cause, f"{origin}:{error.getLine()}")
    if document.getModel() is None:
        raise InputError("this SBML document has no model.", origin)
    _check_features(document.getModel(), origin)
    return document


def _check_xml(text: str, origin: str) -> None:
    """libSBML would crash on deep nesting, and would expand entities without bound."""
    parser = expat.ParserCreate(namespace_separator=" ")
    children = [0]  # of each open element
    required = {}

    def place() -> str:
        return f"{origin}:{parser.CurrentLineNumber}"

    def start(tag: str, attributes: dict[str, str]) -> None:
        space, _, name = tag.rpartition(" ")
        if len(children) == 1:
            if name != "sbml":
                raise InputError(f"is not SBML: it starts with <{name[:40]}>, not <sbml>.", place())
            required.update(
                {key.split()[0]: value for key, value in attributes.items() if " required" in key}
            )
        if package := re.search(r"sbml/level3/version\d/(\w+)/version", space):
            changes = required.get(space) in ("true", "1") and "listOfPorts" not in name and name != "port"
            if changes or (package[1] == "fbc" and name == "objective"):
                raise unsupported(_PACKAGES.get(package[1], f"a model in the {package[1]} package"), place())
        children[-1] += "MathML" in space
        children.append(0)
        if len(children) > limits.NESTING + 10:
            raise InputError(TOO_DEEP, place())
        if sum(children) > _OPERANDS:
            raise InputError(f"has a formula of more than {_OPERANDS:,} terms, which is the limit.", place())

    def entity(*declaration: Any) -> None:
        raise InputError("declares an XML entity, which SBML does not use. Remove the DOCTYPE.", place())

    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: children.pop()
    parser.EntityDeclHandler = entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"is not well-formed XML: {expat.ErrorString(error.code)}."
        raise InputError(cause, f"{origin}:{error.lineno}") from None


def _check_features(model: Any, origin: str) -> None:
    def refuse(what: str, element: Any) -> InputError:
        name = element.getId() or element.getName()
        return unsupported(f"{what} ({name})" if name else what, f"{origin}:{element.getLine()}")

    for event in model.getListOfEvents():
        raise refuse("an event", event)
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise refuse("an algebraic rule", rule)
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise refuse("a fast reaction, which is an algebraic constraint", reaction)
        if not reaction.isSetKineticLaw() or not reaction.getKineticLaw().isSetMath():
            raise refuse("a reaction without a kinetic law", reaction)
