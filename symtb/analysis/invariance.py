"""Whether solutions that start in the feasible region stay there, face by face."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from symtb.algebra.calculus import is_rational_in
from symtb.algebra.ring import Ring, factor
from symtb.algebra.signs import comparisons
from symtb.analysis.conditions import parameter_signs, positive_when, solved_for
from symtb.analysis.kinks import settled
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed
from symtb.system.system import System

_FACE_SECONDS = 5.0
_LIPSCHITZ = (sp.exp, sp.sin, sp.cos, sp.tanh, sp.sinh, sp.cosh, sp.atan, sp.Abs, sp.Min, sp.Max)


@dataclass(frozen=True, repr=False)
class Face(Displayed):
    condition: sp.Basic  # one inequality of the region
    boundary: sp.Eq
    flow: sp.Expr  # the rate at which a solution on the boundary moves inward; nan if undefined
    holds_when: sp.Basic
    holds: bool | None  # for all allowed parameters; None is not decided

    def _rows(self) -> list[tuple[str, Any]]:
        verdict = {True: "never negative", False: "sometimes negative", None: "of undecided sign"}[self.holds]
        return [("on the face", self.boundary), (f"the inward flow is {verdict}", self.flow)]


@dataclass(frozen=True, repr=False)
class Invariance(Displayed):
    """`holds` says that no solution leaves the region while it exists, for all allowed parameters."""

    faces: tuple[Face, ...]
    holds: bool | None
    reason: str = ""  # why it is undecided

    def _rows(self) -> list[tuple[str, Any]]:
        verdict = {True: "the region is invariant", False: "the region is not always invariant"}
        last = f"undecided: {self.reason}" if self.holds is None else verdict[self.holds]
        return [*(row for face in self.faces for row in face._rows()), (last, None)]


@lru_cache(maxsize=64)
def invariance(system: System) -> Invariance:
    with time_limit(3 * STEP_SECONDS, "checking the faces of the region"):
        faces = tuple(_face(system, c) for c in system.region if not isinstance(c, sp.Eq | sp.Ne))
    if any(face.holds is False for face in faces):
        return Invariance(faces, False)
    if len(faces) < len(system.region):
        return Invariance(faces, None, "the region has a condition that is not an inequality")
    if not all(g.is_polynomial(*system.states) for g, _ in comparisons(system.region)):
        return Invariance(faces, None, "the region may also end where one of its conditions is undefined")
    if not all(face.holds for face in faces):
        return Invariance(faces, None, "the direction of the flow on a face was not decided")
    if not all(is_lipschitz(f, system) for f in system.rhs):
        reason = "no face is crossed outward, but the equations may lack the smoothness that this test needs"
        return Invariance(faces, None, reason)
    return Invariance(faces, True)


def is_lipschitz(expression: sp.Expr, system: System) -> bool:
    """Locally, where it is defined. Otherwise solutions need not be unique, and one may slip out."""
    if not expression.has(*system.states) or expression.is_Symbol:
        return True
    if expression.is_Pow and not expression.exp.is_Integer:
        positive_base = not expression.base.has(*system.states) and parameter_signs(system).of(
            expression.base
        )
        return positive_base == 1 and is_lipschitz(expression.exp, system)
    smooth = isinstance(expression, (sp.Add, sp.Mul, sp.Pow, *_LIPSCHITZ))
    return smooth and all(is_lipschitz(part, system) for part in expression.args)


def _face(system: System, condition: sp.Basic) -> Face:
    ((quantity, _),) = comparisons([condition])
    rate = sp.Add(*(quantity.diff(x) * f for x, f in system.equations.items()))
    flat = all(not quantity.diff(x).has(*system.states) for x in system.states)
    flat = flat and is_rational_in(quantity, system.states)
    solved = _solved(system, quantity)
    boundary = sp.Eq(*(next(iter(solved.items())) if solved else (quantity, 0)), evaluate=False)
    try:
        flow = factor(settled(sp.S(rate.xreplace(solved)), parameter_signs(system)))
        if any(factor(d.xreplace(solved)) == 0 for d in system.denominators):
            raise ZeroDivisionError
    except ZeroDivisionError:
        return Face(condition, boundary, sp.nan, sp.false, None)
    closure = [sp.Ge(g.xreplace(solved), 0) for g, op in comparisons(system.region) if op != "!="]
    signs = parameter_signs(system).given(*closure)
    # On a curved face a flow of zero proves nothing: the gradient may vanish there, or two faces touch.
    holds_when = positive_when(system, flow, strict=not flat, signs=signs)
    if holds_when is sp.true:
        return Face(condition, boundary, flow, holds_when, True)
    others = [c.xreplace(solved) for c in system.region if c != condition]
    on_face = sp.And(*system.assumptions, sp.true if solved else boundary)
    defined = sp.And(*(sp.Ne(d.xreplace(solved), 0) for d in system.denominators))
    holds = None
    if all(g.is_Symbol for g in Ring.over([flow, quantity, *system.denominators]).generators):
        from symtb.prover.decide import decide

        inward = sp.Ge(flow, 0) if flat else sp.Gt(flow, 0)
        if decide(sp.And(on_face, defined, *closure), inward, budget=_FACE_SECONDS).verdict == "proved":
            holds = True
        elif decide(sp.And(on_face, defined, *others), flow >= 0, budget=_FACE_SECONDS).verdict == "refuted":
            holds = False
    return Face(condition, boundary, flow, holds_when, holds)


def _solved(system: System, quantity: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    """The face as one state in terms of the others: the state that the inequality bounds above, if any."""
    signs = parameter_signs(system)
    forms = [(x, form) for x in reversed(system.states) if (form := solved_for(quantity, x))]
    usable = [(sign, x, value) for x, (slope, value) in forms if (sign := signs.of(slope))]
    return {x: value for _, x, value in sorted(usable, key=lambda option: option[0])[:1]}
