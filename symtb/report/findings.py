"""Everything that a derivation is written from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import sympy as sp

from symtb.report.budgeted import Missing
from symtb.system.system import Frozen, System

if TYPE_CHECKING:
    from symtb.analysis.branch import Branch
    from symtb.analysis.direction import Direction
    from symtb.analysis.equilibria import Equilibria
    from symtb.analysis.hopf import HopfCondition
    from symtb.analysis.invariance import Invariance
    from symtb.analysis.points import Points
    from symtb.analysis.reproduction.checks import Check
    from symtb.analysis.reproduction.result import Reproduction
    from symtb.analysis.reproduction.split import NextGeneration
    from symtb.analysis.stability import Linearisation
    from symtb.analysis.thresholds import Thresholds
    from symtb.claims.survey import Result
    from symtb.claims.verify import Outcome
    from symtb.kernel.verdict import Verdict
    from symtb.methods.bounds import Bounds

_NOT_YET = Missing("it has not been derived yet")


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
    statement: str = ""  # as it was decided, unless it is a property of the solutions


@dataclass(frozen=True)
class Plate:
    """One figure of a publication."""

    name: str
    source: str
    address: str
    title: str
    caption: str
    topic: str = ""  # the section that shows it, if no proof does
    draw: Callable[[], bytes] | None = None  # for a document that is to hold the picture itself


@dataclass(frozen=True, repr=False)
class Findings:
    system: System
    laws: tuple[sp.Expr, ...] | Missing
    jacobian: sp.ImmutableMatrix | Missing
    invariance: Invariance | Missing = _NOT_YET
    bounds: Bounds | Missing = _NOT_YET
    equilibria: Equilibria | Missing = _NOT_YET
    branches: tuple[BranchFindings, ...] = ()
    thresholds: Thresholds | Missing = _NOT_YET
    thresholds_at_values: Thresholds | None = None  # in one parameter, if those in all of them are missing
    hopf: tuple[HopfCondition, ...] | Missing = _NOT_YET
    split: NextGeneration | Missing = _NOT_YET
    reproduction: Reproduction | Missing = _NOT_YET
    conditions: tuple[Check, ...] | Missing = _NOT_YET
    sensitivity: Mapping[sp.Symbol, tuple[sp.Expr | None, float | None]] | Missing = _NOT_YET
    direction: Direction | Missing = _NOT_YET
    questions: tuple[Question, ...] = ()
    unanswered: Mapping[str, Missing] = Frozen()  # by topic
    points: Points | Missing = _NOT_YET
    outcomes: tuple[Outcome, ...] = ()
    theorems: tuple[Result, ...] = ()
    plates: tuple[Plate, ...] = ()
    budget: float | None = None  # the user's, in seconds
