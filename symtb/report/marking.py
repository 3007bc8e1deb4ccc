"""For a worksheet: how a student has a proof marked. Nothing else in a document is in code."""

from pathlib import PurePath

from symtb.kernel.verdict import Verdict
from symtb.report.document import Block, Handout, Listing, Styled, Text, say, text
from symtb.system.system import System


def _code(words: str) -> Styled:
    return Styled(words, "code")


def instructions(system: System) -> Block:
    origin = PurePath(system.origin)
    model = (
        origin.stem if origin.parent.parent.name == "catalog" else origin.name if origin.suffix else "MODEL"
    )
    x = system.states[0]
    how = say(
        "{} Write it in a file, one step a line, so that each follows from the lines above by one move. "
        "Use {} for equality and {} for a product. You may name a formula, as in {}, and use {}, {} and {}. "
        "The equilibrium equations and the hypothesis are known from the start. Then run",
        Styled("Having a proof marked.", "strong"),
        *map(_code, ("==", "*", f"let w = 2*{x}", f"rate({x})", "trace()", "det()")),
    )
    command = Listing((f"symtb prove {model} STATEMENT --proof FILE",))
    result = say(
        "with the statement that the exercise gives. Each line is marked: it follows, is false, or is a gap."
    )
    return Handout((how, command, result))


def to_be_marked(statement: str) -> Text:
    """`statement` may be a claim's id."""
    return text(" To have a proof marked, give the statement as {}.", _code(f'"{statement}"'))


def accepted_text(verdict: Verdict) -> list[Block]:
    lines = [line for line in (verdict.text or "").splitlines() if not line.lstrip().startswith("figure ")]
    if not (verdict.theorem and any(line.strip() for line in lines)):
        return []
    return [Handout((say("{}", Styled("A text that is accepted:", "emphasis")), Listing(tuple(lines))))]
