"""What became of a statement."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Literal

import sympy as sp

from symtb.display import Displayed

if TYPE_CHECKING:
    from symtb.kernel.theorem import Theorem

Status = Literal["proved", "refuted", "reproduced", "differs", "unknown"]


@dataclass(frozen=True)
class ProofStep:
    """One sentence of plain text, and the formulas to display after it."""

    text: str
    formulas: tuple[sp.Basic, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return ProofStep, (self.text, tuple(map(_AsWritten, self.formulas)))


@dataclass(frozen=True)
class _AsWritten:
    """Unpickles as its formula, unevaluated. Left to itself SymPy would turn an identity into True."""

    formula: sp.Basic

    def __reduce__(self) -> Any:
        formula = self.formula
        if isinstance(formula, sp.Add | sp.Mul | sp.Pow | sp.Rel | sp.And | sp.Or):
            return partial(formula.func, evaluate=False), tuple(map(_AsWritten, formula.args))
        return itemgetter(0), ([formula],)


@dataclass(frozen=True)
class Comparison:
    """A printed number or formula beside the computed one. Numbers are text, as they should be shown."""

    label: str
    printed: str | sp.Basic
    computed: str | sp.Basic
    agrees: bool


@dataclass(frozen=True, repr=False)
class Verdict(Displayed):
    verdict: Status
    method: str = ""  # what a decision rests on
    reason: str = ""  # why it is unknown, or what goes wrong at the counterexample
    counterexample: Mapping[sp.Symbol, sp.Expr] | None = None  # exact real numbers
    certificate: Mapping[str, Any] | None = None  # JSON data that `symtb check` accepts
    proof: tuple[ProofStep, ...] = ()
    comparisons: tuple[Comparison, ...] = field(default=())
    proviso: str = ""  # a limit on what was proved that the claim itself does not state
    text: str | None = None  # the proof as a text in which every line follows by one move
    theorem: Theorem | None = field(default=None, compare=False)  # the steps that the kernel checked

    def __bool__(self) -> bool:
        return self.verdict in ("proved", "reproduced")

    def _rows(self) -> list[tuple[str, Any]]:
        rows: list[tuple[str, Any]] = [(f"{self.verdict}: {self.reason or self.method}", None)]
        rows += [(self.proviso, None)] if self.proviso else []
        return rows + [(str(name), value) for name, value in (self.counterexample or {}).items()]
