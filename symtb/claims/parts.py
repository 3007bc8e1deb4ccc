"""A claim as the kernel is to see it: parts, each with its assumptions and its conclusion."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.analysis.branch import Branch
from symtb.kernel.steps import Claim, Goal, Label
from symtb.language.reader import Reader
from symtb.language.statements import Meaning
from symtb.methods.argument import Hints


@dataclass(frozen=True)
class Restriction:
    """Assumptions that the claim's own words may not imply."""

    stated: Boolean
    assumed: tuple[Boolean, ...]
    why: str


@dataclass(frozen=True)
class Part:
    reader: Reader
    assumptions: Mapping[Label, Boolean]
    conclusion: Boolean
    statement: str = ""  # as written, if the conclusion is no property
    meant: Meaning | None = None  # of a statement about equilibria
    presumed: Boolean = sp.true  # that its own terms have a meaning
    unknowns: tuple[sp.Symbol, ...] = ()
    hints: Hints = field(default_factory=Hints)
    branch: Branch | None = None
    divisors: tuple[tuple[sp.Expr, Boolean], ...] = ()  # each must not be zero where its condition holds
    given: Boolean = sp.true  # what the model and the domain assume of the parameters
    possible: tuple[Boolean, ...] = ()  # it is vacuous unless each of these can hold
    may_be_vacuous: bool = False
    restrictions: tuple[Restriction, ...] = ()
    formulas: tuple[str, sp.Expr, sp.Expr] | None = None  # a name, a printed formula and the derived one


class Parts(Sequence[Part]):
    def __init__(self, parts: Sequence[Part], name: str = "") -> None:
        self._parts, self.name = tuple(parts), name
        first, *rest = self._parts
        self.common = {
            label: c
            for label, c in first.assumptions.items()
            if all(p.assumptions.get(label) == c for p in rest)
        }

    def __getitem__(self, index: int) -> Part:  # type: ignore[override]
        return self._parts[index]

    def __len__(self) -> int:
        return len(self._parts)

    def own(self, index: int) -> dict[Label, Boolean]:
        """What a part assumes beyond what all of them do."""
        return {label: c for label, c in self[index].assumptions.items() if label not in self.common}

    @property
    def claim(self) -> Claim:
        goals = [
            Goal(conclusion, tuple(self.own(index).values()))
            for index, part in enumerate(self)
            for conclusion in (part.conclusion, *([] if part.presumed is sp.true else [part.presumed]))
        ]
        return Claim(self[0].reader.system, self.common, tuple(goals), self.name)
