"""Everything that a derivation is written from."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, get_args

import sympy as sp

from symtb.errors import InputError, suggestion
from symtb.files import write_whole
from symtb.report.document import Document, Variant, as_variant

if TYPE_CHECKING:
    from symtb.analysis.bounds import Bounds
    from symtb.analysis.branch import Branch
    from symtb.analysis.direction import Direction
    from symtb.analysis.equilibria import Equilibria
    from symtb.analysis.hopf import HopfCondition
    from symtb.analysis.invariance import Invariance
    from symtb.analysis.points import Points
    from symtb.analysis.reproduction import NextGeneration, Reproduction
    from symtb.analysis.reproduction.checks import Check
    from symtb.analysis.stability import Linearisation
    from symtb.analysis.thresholds import Thresholds
    from symtb.claims.verify import Outcome
    from symtb.proof.verdict import Verdict
    from symtb.report.attempts import Missing
    from symtb.system.system import System


@dataclass(frozen=True)
class BranchFindings:
    """The roots of one polynomial share their formulas, so they are found together."""

    ranks: tuple[Branch, ...]
    may_be_feasible: bool
    closed_form: Mapping[sp.Symbol, sp.Expr] | None
    degenerate_when: tuple[sp.Eq, ...] | Missing
    feasible_when: sp.Basic | Missing
    linearisation: Linearisation | Missing
    stable_when: sp.Basic | Missing
    drifts: bool  # a family with a zero eigenvalue along itself: `stable_when` is about the other ones

    @property
    def branch(self) -> Branch:
        return self.ranks[0]


@dataclass(frozen=True)
class Question:
    """A statement that is worth deciding for any model of its kind."""

    topic: str
    wording: str
    verdict: Verdict


@dataclass(frozen=True, repr=False)
class Findings:
    system: System
    laws: tuple[sp.Expr, ...] | Missing
    jacobian: sp.ImmutableMatrix | Missing
    invariance: Invariance | Missing
    bounds: Bounds | Missing
    equilibria: Equilibria | Missing
    branches: tuple[BranchFindings, ...]
    thresholds: Thresholds | Missing
    thresholds_at_values: Thresholds | None  # in one parameter, if those in all of them are missing
    hopf: tuple[HopfCondition, ...] | Missing
    split: NextGeneration | Missing
    reproduction: Reproduction | Missing
    conditions: tuple[Check, ...] | Missing
    sensitivity: Mapping[sp.Symbol, tuple[sp.Expr | None, float | None]] | Missing
    direction: Direction | Missing
    questions: tuple[Question, ...]
    unanswered: Mapping[str, Missing]  # by topic
    points: Points | Missing
    outcomes: tuple[Outcome, ...]

    def document(self, variant: Variant = "derivation", *, explorer: bool = False) -> Document:
        from symtb.report.derivation import derivation

        if variant not in get_args(Variant):
            raise InputError(f"there is no variant {variant}. {suggestion(str(variant), get_args(Variant))}")
        return as_variant(derivation(self, explorer=explorer and variant != "worksheet"), variant)

    def write(
        self, path: str | os.PathLike[str], variant: Variant = "derivation", *, fragment: bool = False
    ) -> None:
        """Write a .tex, .pdf, .html or .md file. A `fragment` is LaTeX without a preamble."""
        from symtb.report.writers import format_of, render

        suffix = format_of(path, fragment=fragment)
        write_whole(
            path, render(self.document(variant, explorer=suffix == ".html"), suffix, fragment=fragment)
        )

    def __repr__(self) -> str:
        from symtb.report.writers.terminal import to_text

        return to_text(self.document())

    def _repr_markdown_(self) -> str:
        from symtb.report.writers.markdown import to_markdown

        return to_markdown(self.document())
