"""Rules that locate the compact invariant sets in a region, and so every limit set there.

Each takes what is `known` of those sets, and adds to it.
"""

from collections.abc import Generator, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import is_affine, is_rational_in, slope
from symtb.algebra.ring import factor
from symtb.display import plain
from symtb.kernel import meaning
from symtb.kernel.checker import require
from symtb.kernel.functions import defined, nonzero, requirements
from symtb.kernel.meaning import Pairs
from symtb.kernel.rules.limits import smooth
from symtb.kernel.rules.threshold import irreducible, m_matrix
from symtb.kernel.steps import Conclusion, Goal, Rule
from symtb.kernel.verdict import ProofStep
from symtb.system.rate import rate
from symtb.system.system import System

_LASALLE = "LaSalle's invariance principle"


def at(system: System, point: Sequence[sp.Expr]) -> Boolean:
    require(not sp.Tuple(*point).has(*system.states), "the point is not one state")
    return sp.And(*(sp.Eq(x, value) for x, value in zip(system.states, point, strict=True)))


def without(states: Sequence[sp.Symbol]) -> Boolean:
    return sp.And(*(sp.Eq(x, 0) for x in states))


def _on_them(
    system: System, region: Boolean, known: Boolean, *quantities: sp.Expr
) -> Generator[Goal, None, tuple[Boolean, ...]]:
    """What holds on those sets, where the quantities must be smooth."""
    require(system.is_rational, "the equations are not ratios of polynomials")
    require(all(is_rational_in(q, system.states) for q in quantities), "a quantity may not be smooth")
    yield Goal(sp.true if known is sp.true else meaning.confined(region, known))
    where = (region, known, nonzero(system.denominators))
    yield Goal(defined(*quantities), where)
    return where


def extremum(system: System, region: Boolean, known: Boolean, g: sp.Expr, both: sp.Integer) -> Rule:
    """On a compact invariant set, a quantity has the rate zero where it is greatest or least."""
    where = yield from _on_them(system, region, known, g)
    shown, flow = plain(g), factor(rate(system, g))
    if both:
        says = f"{shown} falls where it is positive, and rises where it is negative"
        yield Goal(g * flow < 0, (*where, sp.Ne(g, 0)), says)
    else:
        yield Goal(flow < 0, (*where, g > 0), f"{shown} falls where it is positive")
    says = f"So {shown} {'=' if both else '<='} 0 on the limit set."
    fact = meaning.confined(region, known & (sp.Eq(g, 0) if both else g <= 0))
    return Conclusion(fact, says, "compactness", system.states)


def tangency(
    system: System,
    region: Boolean,
    known: Boolean,
    zeros: Sequence[sp.Expr],
    faces: Sequence[sp.Expr],
    result: Boolean,
) -> Rule:
    """What is zero throughout has the rate zero. So has what is never negative, wherever it is zero."""
    where = yield from _on_them(system, region, known, *zeros, *faces)
    yield Goal(sp.And(*(sp.Eq(g, 0) for g in zeros), *(g >= 0 for g in faces)), where)
    still = [sp.Eq(rate(system, g), 0) for g in zeros] + [(g > 0) | sp.Eq(rate(system, g), 0) for g in faces]
    new = sp.And(*(part for part in sp.And.make_args(result) if part not in sp.And.make_args(known)))
    says = f"on the limit set the rate of {' and of '.join(map(plain, zeros))} is zero too" if zeros else ""
    says = "on the limit set, a state that is zero is at its least, and has the rate zero" if faces else says
    yield Goal(new, (*where, *still), says and f"{says}, which gives")
    return Conclusion(meaning.confined(region, result), "", "invariance", system.states)


def majorant(system: System, region: Boolean, known: Boolean, gs: Sequence[sp.Expr], rows: Pairs) -> Rule:
    """If g' <= M g, and M is cooperative and stable, then g(0) <= exp(M t) g(-t), which tends to 0."""
    matrix = sp.Matrix(rows)
    require(matrix.is_square and not matrix.has(*system.states), "the matrix is not constant")
    where = yield from _on_them(system, region, known, *gs, *matrix)
    ceilings = zip(gs, matrix * sp.Matrix(gs), strict=True)
    says = f"the rates of {', '.join(map(plain, gs))} are at most those of a linear system"
    yield Goal(sp.And(*(factor(c - rate(system, g)) >= 0 for g, c in ceilings)), where, says)
    yield Goal(sp.And(*m_matrix(-matrix)), says="that system is cooperative and stable")
    fact = meaning.confined(region, sp.And(known, *(g <= 0 for g in gs)))
    says = "So by comparison none of these is positive on the limit set."
    return Conclusion(fact, says, "Kamke's comparison theorem", system.states)


def dying(
    system: System,
    region: Boolean,
    known: Boolean,
    infected: Sequence[sp.Symbol],
    new: Pairs,
    transitions: Pairs,
    up_to_one: sp.Integer,
) -> Rule:
    """If x' <= (F - V) x and R0 <= 1, then w.x never rises, where w > 0 is the left Perron vector of F - V.

    So it is constant on a past limit set. Unless x = 0 there, R0 = 1 and x' = (F - V) x, which makes every
    state of x positive. If that cannot last, w.x is zero in the past, and so throughout.
    """
    growth = sp.Matrix(new) - sp.Matrix(transitions)
    require(set(infected) <= set(system.states), "an infected state is no state")
    where = yield from _on_them(system, region, known)
    yield Goal(meaning.split(new, transitions))
    yield Goal(~meaning.above(new, transitions) if up_to_one else meaning.below(new, transitions))
    yield irreducible(growth)
    yield Goal(sp.And(*(x >= 0 for x in infected)), where)
    slack = [
        factor(f - system.equations[x]) for f, x in zip(growth * sp.Matrix(infected), infected, strict=True)
    ]
    for x, gap in zip(infected, slack, strict=True):
        yield Goal(gap >= 0, where, f"the rate of {x} is at most its linear part" if gap else "")
    if up_to_one:
        lasting = (sp.Eq(sp.Add(*slack), 0), sp.Eq(rate(system, sp.Add(*slack)), 0))
        says = "the shortfall cannot stay zero while there is infection"
        yield Goal(sp.false, (*where, *(x > 0 for x in infected), *lasting), says)
    names = ", ".join(map(str, infected))
    function = (
        f"the sum of {names}, weighted by the left Perron vector of their block," if infected[1:] else names
    )
    says = f"So {function} is a Lyapunov function, and by LaSalle's principle it is zero on the limit set."
    fact = meaning.confined(region, known & without(infected))
    return Conclusion(fact, says, "a linear Lyapunov function", system.states)


def volterra(
    system: System,
    region: Boolean,
    known: Boolean,
    function: sp.Expr,
    ratios: Sequence[sp.Expr],
    means: Pairs,
    losses: Pairs,
    point: Sequence[sp.Expr],
) -> Rule:
    """Each mean is a weight and the powers of the ratios in a product z. Each loss is a weight and a term.

    If the weighted logarithms of the z cancel, the sum of weight*(z - 1) is that of weight*(z - 1 - log(z)),
    which is zero only if every z is 1. A solution's limit sets lie where the function's rate is zero. If only
    the point can stay there, the function is the same in the far past and future, so it is constant.
    """
    where = yield from _on_them(system, region, known, *ratios, *(part for loss in losses for part in loss))
    names = {term: sp.Dummy() for term in sp.ordered(function.atoms(sp.log))}
    rest, insides = function.xreplace(names), [term.args[0] for term in names]
    is_smooth = all(is_rational_in(f, system.states) for f in (rest, *insides))
    require(is_smooth and is_affine(rest, tuple(names.values())), "the function may not be smooth")
    require(all(k.is_Integer for _, *powers in means for k in powers), "a power is not whole")
    yield Goal(sp.And(*(z > 0 for z in (*ratios, *insides)), *requirements(rest)), where)
    terms = [(w, sp.Mul(*(u**k for u, k in zip(ratios, powers, strict=True)))) for w, *powers in means]
    fall = sp.Add(*(w * (z - 1) for w, z in terms), *(w * term for w, term in losses))
    yield Goal(sp.Eq(rate(system, function), -fall), where)
    weights = [w for w, *_ in (*means, *losses)]
    yield Goal(sp.And(*(w > 0 for w in weights), *(term >= 0 for _, term in losses)), where)
    cancelled = (sp.Add(*(w * powers[k] for w, *powers in means)) for k in range(len(ratios)))
    yield Goal(sp.And(*(sp.Eq(total, 0) for total in cancelled)), where)
    still = sp.And(*(sp.Eq(z, 1) for _, z in terms), *(sp.Eq(term, 0) for _, term in losses))
    yield Goal(meaning.confined(region & known & still, at(system, point)))
    fact = meaning.confined(region, at(system, point)) & meaning.descends(region & known, function)
    says = "So by LaSalle's principle the limit set is the equilibrium."
    return Conclusion(fact, says, "a Volterra function" if means else _LASALLE, system.states)


def planar(
    system: System,
    region: Boolean,
    known: Boolean,
    field: Pairs,
    domain: Boolean,
    function: sp.Expr,
    point: Pairs,
) -> Rule:
    """Two states obey a `field` of their own, within a convex domain that has one equilibrium.

    By Dulac's criterion no orbit is periodic, or leaves that equilibrium and returns. So by the
    Poincare-Bendixson theorem there is no other compact invariant set.
    """
    rates, values = dict(map(tuple, field)), dict(map(tuple, point))
    others = set(system.states) - set(rates)
    require(len(rates) == 2 and set(values) == set(rates) <= set(system.states), "the field is not planar")
    require(not sp.Tuple(*rates.values(), domain, function).has(*others), "the field is not planar")
    require(not sp.Tuple(*values.values()).has(*system.states), "the point is not one state")
    sides = sp.And.make_args(domain)
    is_convex = all(isinstance(c, sp.Gt | sp.Lt) and is_affine(c.lhs - c.rhs, system.states) for c in sides)
    require(is_convex, "the domain is not open and convex")
    where = yield from _on_them(system, region, known, *rates.values())
    yield Goal(sp.And(domain, *(sp.Eq(system.equations[x], f) for x, f in rates.items())), where)
    yield Goal(sp.And(*smooth(function), *requirements(sp.Tuple(function, *rates.values()))), (domain,))
    divergence = factor(sp.Add(*(slope(function * f, x) for x, f in rates.items())))
    yield Goal(divergence < 0, (domain,), "the divergence of the product is negative")
    there = sp.And(*(sp.Eq(x, value) for x, value in values.items()))
    yield Goal(there, (domain, *(sp.Eq(f, 0) for f in rates.values())), "there is no other equilibrium")
    names = " and ".join(map(str, rates))
    opening = ProofStep(f"Multiply the equations for {names} by the Dulac function {plain(function)}.")
    says = "So by Dulac's criterion and the Poincare-Bendixson theorem, these states are at the equilibrium."
    source = "Dulac's criterion and the Poincare-Bendixson theorem"
    return Conclusion(meaning.confined(region, known & there), says, source, system.states, (opening,))
