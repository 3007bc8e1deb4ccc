"""Convergence of every solution in the plane: find a Dulac function, and a gap in the boundary."""

from collections.abc import Iterator
from itertools import combinations, product

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import slope
from symtb.algebra.ring import factor, factors
from symtb.analysis.conditions import parameter_signs
from symtb.kernel.checker import Rejected
from symtb.kernel.rules.bounds import faces
from symtb.kernel.rules.limits import no_loop, smooth
from symtb.kernel.steps import Goal
from symtb.methods.argument import Argument, unknown
from symtb.methods.bounds import show_lasting, with_assumptions
from symtb.methods.cone import Cone, cone

Place = tuple[sp.Expr, ...]


def show_converges(argument: Argument, region: Boolean) -> None:
    """Without a hint, products of the faces and divisors are tried as the Dulac function."""
    system = argument.system
    if len(system.states) != 2:
        raise unknown("the argument needs exactly two states")
    if not system.is_rational:
        raise unknown("the equations are not ratios of polynomials in the states")
    inequalities = tuple(part for part in sp.ordered(sp.And.make_args(region)) if part is not sp.true)
    frame = cone(with_assumptions(argument, inequalities))
    function, sign = _dulac(argument, frame, region)
    show_lasting(argument, inequalities)
    opening = next((o for o in _openings(frame, region) if argument.holds(no_loop(system, region, o))), None)
    if opening is None:
        raise unknown("solutions may circle towards the boundary of the region")
    argument.apply("dulac", region, function, sign, opening)


def _dulac(argument: Argument, frame: Cone, region: Boolean) -> tuple[sp.Expr, int]:
    system, given = frame.system, argument.hints.function
    inside = parameter_signs(system).given(*frame.interior())
    interior = tuple(g > 0 for g in faces(system, region))
    try:
        if given is not None and not argument.holds(Goal(sp.And(*smooth(given)), interior)):
            raise Rejected
    except Rejected:
        raise unknown("the Dulac function was not shown to be smooth inside the region") from None
    for function in _candidates(frame) if given is None else [given]:
        divergence = factor(sp.Add(*(slope(function * f, x) for x, f in system.equations.items())))
        if sign := inside.of(divergence.xreplace(frame.states)):
            return function, sign
    if given is None:
        raise unknown("no Dulac function was found")
    for sign in (-1, 1):
        if argument.holds(Goal(sign * divergence > 0, interior)):
            return given, sign
    raise unknown("the divergence was not shown to have one sign")


def _candidates(frame: Cone) -> Iterator[sp.Expr]:
    """The factors are not zero inside the region: faces, and divisors."""
    system, inside = frame.system, parameter_signs(frame.system).given(*frame.interior())
    pieces = [1 / frame.in_states(face) for face in frame.faces]
    pieces += [1 / x for x in system.states if inside.of(frame.states[x])]
    divisors = [part for f in system.rhs for part, power in factors(f)[1] if power < 0]
    pieces += [d for d in divisors if d.has(*system.states) and inside.of(d.xreplace(frame.states))]
    pieces = list(dict.fromkeys(pieces))[:7]
    for powers in sorted(product((0, 1), repeat=len(pieces)), key=sum):
        yield sp.Mul(*(piece for piece, power in zip(pieces, powers, strict=True) if power))


def _openings(frame: Cone, region: Boolean) -> Iterator[tuple[Place, ...]]:
    """The directions of the corner's edges, and then the pairs of corners."""
    states = frame.system.states
    for u in frame.coordinates:
        yield (tuple(slope(frame.states[x], u) for x in states),)
    corners = []
    for pair in combinations(faces(frame.system, region), 2):
        found = sp.solve(pair, states, dict=True)
        if len(found) == 1 and len(found[0]) == 2:
            corners.append(tuple(found[0][x] for x in states))
    yield from combinations(dict.fromkeys(corners), 2)
