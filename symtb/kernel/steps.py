"""A proof as typed data: what is to be shown, and the steps that show it."""

from __future__ import annotations

from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.kernel.verdict import ProofStep
from symtb.system.system import System

if TYPE_CHECKING:
    from symtb.kernel.theorem import Theorem

Label = str  # a line's number, an assumption's text, or "claim:line" for a line of another proof
Evidence = Mapping[str, Any]  # a tree of the checker's rules
PARAMETERS: Label = "parameters"  # what the model assumes of them, which goes without saying


@dataclass(frozen=True)
class Goal:
    """For all real values, the conditions imply the conclusion."""

    conclusion: Boolean
    conditions: tuple[Boolean, ...] = ()
    says: str = field(default="", compare=False)  # a clause, such as "the trace is zero"
    necessary: bool = field(default=False, compare=False)  # where it fails, so does what it serves


@dataclass(frozen=True)
class Claim:
    """What a proof is to show of a model: each part, under the assumptions, for all real values."""

    system: System
    assumptions: Mapping[Label, Boolean]
    parts: tuple[Goal, ...]
    name: str = ""


@dataclass(frozen=True)
class Reason:
    """Why a goal follows from the facts that it `uses`."""

    move: str  # for the reader
    uses: tuple[Label, ...]
    evidence: tuple[Evidence, ...] = ()  # one for each way in which the goal could fail, or one for all
    spare: tuple[str, ...] = ()  # variables that the evidence names
    solver: str = ""  # a solver whose word is taken in place of evidence
    trace: tuple[ProofStep, ...] = ()  # of a search, for a reader who asks


@dataclass(frozen=True)
class Have:
    """A line. One without text is a conclusion that the writer left unsaid."""

    label: Label
    text: str
    goal: Goal
    reason: Reason


@dataclass(frozen=True)
class Case:
    """Steps under further assumptions. Afterwards their lines are known only under those."""

    label: Label
    text: str
    assumptions: Mapping[Label, Boolean]
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Apply:
    """A rule, with a reason for each of its hypotheses."""

    label: Label
    rule: str
    arguments: tuple[Any, ...]  # formulas, and tuples of them
    reasons: tuple[Reason, ...]
    text: str = ""


@dataclass(frozen=True)
class Root:
    """A name for a root of a polynomial between two values of the parameters."""

    label: Label
    text: str
    name: sp.Symbol
    polynomial: sp.Expr  # in `name`
    ends: tuple[sp.Expr, sp.Expr]
    reason: Reason


@dataclass(frozen=True)
class Cite:
    """An earlier theorem about the same model, with the lines of its proof."""

    label: Label
    theorem: Theorem


@dataclass(frozen=True)
class Aside:
    """A definition, a remark or a figure. It asserts nothing."""

    label: Label
    kind: str
    text: str


Step = Have | Case | Apply | Root | Cite | Aside


@dataclass(frozen=True)
class Conclusion:
    """What a rule gives."""

    fact: Boolean
    says: str  # the sentence that draws it
    source: str  # the theorem that it rests on
    for_all: tuple[sp.Symbol, ...] = ()  # the hypotheses must hold for all values of these
    opening: tuple[ProofStep, ...] = ()  # what the reader needs before the hypotheses


Rule = Generator[Goal, None, Conclusion]  # yields each hypothesis
