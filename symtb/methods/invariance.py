"""Whether solutions that start in a region stay there, face by face."""

from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import is_affine
from symtb.algebra.ring import factor
from symtb.algebra.signs import comparisons
from symtb.analysis.conditions import parameter_signs, positive_when, solved_for
from symtb.analysis.invariance import Face, Invariance
from symtb.analysis.kinks import settled
from symtb.budget import STEP_SECONDS
from symtb.errors import OutOfScope
from symtb.kernel import meaning
from symtb.kernel.checker import Rejected
from symtb.kernel.functions import nonzero
from symtb.kernel.rules.bounds import closure, inward
from symtb.kernel.steps import Goal
from symtb.kernel.verdict import Verdict
from symtb.methods.argument import Argument, Point, Stop
from symtb.methods.identities import as_typed
from symtb.system.printing import to_text
from symtb.system.rate import rate
from symtb.system.system import System

WHILE_IT_EXISTS = "only while the solution exists, since the equations are undefined at some points"
_LONGEST_LINE = 160


def show_invariant(argument: Argument, region: Boolean) -> None:
    """Stops with `refuted` only if a solution does leave."""
    if argument.knows(meaning.invariant(region)):
        return
    with argument.attempt() as failure:
        argument.rule("nagumo", region)
        for side in _sides(region) if argument.may_search else ():
            _state_the_flow(argument, side)
        argument.apply("nagumo", region)
        if _touches_a_pole(argument, region):
            argument.provisos.append(WHILE_IT_EXISTS)
        return
    for side in _sides(region) if argument.may_search else ():
        if (point := _leaving(argument, region, side)) is not None:
            reason = f"here the flow points outward on the face {to_text(side.gts - side.lts)} = 0"
            raise Stop(Verdict("refuted", "exact substitution", reason, point))
    raise Stop(failure[0])


@lru_cache(maxsize=64)
def invariance(system: System) -> Invariance:
    argument, region = Argument.about(system, STEP_SECONDS), sp.And(*system.region)
    faces = tuple(_face(argument, region, side) for condition in system.region for side in _sides(condition))
    if any(face.holds is False for face in faces):
        return Invariance(faces, False)
    with argument.attempt() as failure:
        argument.apply("nagumo", region)
        holds = bool(argument.theorem(meaning.invariant(region)))
        return Invariance(faces, holds, proviso=WHILE_IT_EXISTS * _touches_a_pole(argument, region))
    return Invariance(faces, None, failure[0].reason)


def _touches_a_pole(argument: Argument, region: Boolean) -> bool:
    """A solution in an open region can still end at a pole on its edge."""
    system = argument.system
    divisors = [d for d in system.denominators if d.has(*system.states)]
    return not all(argument.holds(Goal(sp.Ne(d, 0), closure(system, region))) for d in divisors)


def _sides(region: Boolean) -> list[Boolean]:
    """Its inequalities. An equation is two."""
    parts = [
        part
        for part in sp.ordered(sp.And.make_args(region))
        if isinstance(part, sp.Rel) and not isinstance(part, sp.Ne)
    ]
    return [
        side
        for part in parts
        for side in ([sp.Ge(*part.args), sp.Le(*part.args)] if isinstance(part, sp.Eq) else [part])
    ]


def _leaving(argument: Argument, region: Boolean, side: Boolean) -> Point | None:
    """A point of a face where a continuous flow points outward. A strict face must be reached from inside."""
    system, g = argument.system, side.gts - side.lts
    try:
        flow = rate(system, g)
    except OutOfScope:
        return None
    others = [part for part in sp.And.make_args(region) if part != side]
    if side.rel_op in "<>":
        others = [
            part if isinstance(part, sp.Ne) else sp.false if isinstance(part, sp.Eq) else part.strict
            for part in others
        ]
    if flow.has(sp.Piecewise, sp.floor, sp.ceiling, sp.Mod):  # at a jump, one point shows nothing
        return None
    found = argument.decide(Goal(flow >= 0, (*others, nonzero(system.denominators), sp.Eq(g, 0))), trial=True)
    return found.counterexample if isinstance(found, Verdict) else None


def _flow_on(system: System, g: sp.Expr) -> tuple[dict[sp.Symbol, sp.Expr], sp.Expr]:
    """The face solved for a state, and the inward flow there; nan if the equations are undefined."""
    solved = _solved(system, g)
    try:
        if any(factor(d.xreplace(solved)) == 0 for d in system.denominators):
            raise ZeroDivisionError
        return solved, factor(settled(sp.S(rate(system, g).xreplace(solved)), parameter_signs(system)))
    except (ZeroDivisionError, OutOfScope):
        return solved, sp.nan


def _state_the_flow(argument: Argument, side: Boolean) -> None:
    system, g = argument.system, side.gts - side.lts
    solved, flow = _flow_on(system, g)
    where = [
        *(f"{x} == {as_typed(value)}" for x, value in solved.items()),
        *(f"{to_text(d)} != 0" for d in system.denominators if d.has(*system.states)),
    ]
    line = f"{' and '.join(where)} => rate({as_typed(g)}) == {as_typed(flow)}"
    if solved and flow is not sp.nan and len(line) <= _LONGEST_LINE:
        argument.have(line)


def _face(argument: Argument, region: Boolean, side: Boolean) -> Face:
    system, g = argument.system, side.gts - side.lts
    solved, flow = _flow_on(system, g)
    boundary = sp.Eq(*(next(iter(solved.items())) if solved else (g, 0)), evaluate=False)
    if flow is sp.nan:
        return Face(side, boundary, flow, sp.false, None)
    others = [sp.Ge(other.xreplace(solved), 0) for other, op in comparisons(_sides(region)) if op != "!="]
    holds_when = positive_when(
        system, flow, strict=not is_affine(g, system.states), signs=parameter_signs(system).given(*others)
    )
    try:
        holds = argument.holds(inward(system, region, g))
    except Rejected:
        holds = False
    face = Face(side, boundary, flow, holds_when, True)
    return face if holds else replace(face, holds=None if _leaving(argument, region, side) is None else False)


def _solved(system: System, quantity: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
    """The face as one state in terms of the others: the state that the inequality bounds above, if any."""
    signs = parameter_signs(system)
    forms = [(x, form) for x in reversed(system.states) if (form := solved_for(quantity, x))]
    usable = [(sign, x, value) for x, (slope, value) in forms if (sign := signs.of(slope))]
    return {x: value for _, x, value in sorted(usable, key=lambda option: option[0])[:1]}
