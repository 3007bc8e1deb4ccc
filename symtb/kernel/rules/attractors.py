"""Rules that pass from the compact invariant sets of a region to the fate of all its solutions."""

from collections.abc import Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import slope
from symtb.algebra.ring import numer_denom
from symtb.display import plain
from symtb.kernel import meaning
from symtb.kernel.checker import require
from symtb.kernel.functions import defined, nonzero
from symtb.kernel.meaning import Pairs
from symtb.kernel.rules.bounds import flat, is_compact
from symtb.kernel.rules.invariant_sets import at, without
from symtb.kernel.rules.threshold import irreducible, linearised
from symtb.kernel.steps import Conclusion, Goal, Rule
from symtb.system.rate import rate
from symtb.system.system import System


def trapping(system: System, region: Boolean, ceilings: Pairs, floors: Pairs) -> Rule:
    """Ceilings confine all solutions in the long run. A positive total that rises below a floor passes it."""
    require(system.is_rational, "the equations are not ratios of polynomials")
    is_closed = all(c is sp.true or isinstance(c, sp.Ge | sp.Le | sp.Eq) for c in sp.And.make_args(region))
    require(is_closed, "the region is not closed")
    pairs = [*ceilings, *floors]
    yield from flat(system, region, [total for total, _ in pairs], *(limit for _, limit in pairs))
    yield Goal(meaning.bounded(region))
    yield Goal(sp.And(*(meaning.ceiling(region, *pair) for pair in ceilings)))
    compact = is_compact(system, region, [total for total, _ in ceilings])
    yield Goal(compact.conclusion, compact.conditions)
    start = sp.And(region, *(total > 0 for total, _ in floors))
    yield Goal(sp.And(nonzero(system.denominators), defined(*system.rhs)), (start,))
    for total, floor in floors:
        yield Goal(floor > 0)
        says = f"{plain(total)} rises while it is positive and at most {plain(floor)}"
        yield Goal(rate(system, total) > 0, (start, total <= floor), says)
    core = sp.And(region, *(total >= floor for total, floor in floors))
    says = "So it ends up above that level." if floors else ""
    return Conclusion(meaning.trapped(start, core), says, "compactness", system.states)


def invariant_face(system: System, start: Boolean, core: Boolean, absent: Sequence[sp.Symbol]) -> Rule:
    """States whose rates vanish with them stay zero, since solutions are unique."""
    face = without(absent)
    yield Goal(meaning.trapped(start, core))
    yield _stays_zero(system, start, absent, f"{', '.join(map(str, absent))} stay zero if they start so")
    return Conclusion(meaning.trapped(start & face, core & face), "", "uniqueness", system.states)


def _stays_zero(system: System, where: Boolean, states: Sequence[sp.Symbol], says: str) -> Goal:
    """The numerators vanish even off the region, so each rate is a combination of these states."""
    absent = dict.fromkeys(states, sp.S.Zero)
    none = [sp.Eq(numer_denom(system.equations[x])[0].xreplace(absent), 0) for x in states]
    return Goal(sp.And(*none), (where,), says)


def attraction(
    system: System, start: Boolean, core: Boolean, face: Boolean, point: Sequence[sp.Expr]
) -> Rule:
    """The limit set of each solution is a compact invariant set in the core."""
    yield Goal(meaning.trapped(start, core))
    yield Goal(meaning.confined(core, face) & meaning.confined(core & face, at(system, point)))
    return Conclusion(meaning.draws(start, point), "So every such solution converges to it.", "compactness")


def persistence(
    system: System,
    start: Boolean,
    core: Boolean,
    infected: Sequence[sp.Symbol],
    point: Sequence[sp.Expr],
    new: Pairs,
    transitions: Pairs,
    example: Sequence[sp.Expr],
) -> Rule:
    """The face without infection is invariant, and has one compact invariant set, so it is acyclic.

    Close to that point the left Perron vector w > 0 of F - V gives (w.x)' >= c*w.x with c > 0, so no solution
    with infection converges to it. That gives uniform persistence (Thieme, 1993), and in a convex region an
    equilibrium with infection (Zhao, 2003, Section 1.3).
    """
    yield from linearised(system, infected, point, new, transitions)
    yield Goal(meaning.trapped(start, core) & meaning.above(new, transitions))
    yield irreducible(sp.Matrix(new) - sp.Matrix(transitions))
    yield Goal(sp.And(*(x >= 0 for x in infected)), (start,))
    yield some_infection(system, start, infected, example)
    yield _stays_zero(system, start, infected, "no infection arises from none")
    yield Goal(meaning.confined(core & without(infected), at(system, point)))
    says = (
        "Here the disease-free state is the only compact invariant set without infection. Close to it, the "
        "infection grows when weighted by the left Perron vector of F - V, so it attracts no solution with "
        "infection. Uniform persistence follows (Thieme, 1993), and with it an endemic equilibrium "
        "(Zhao, 2003)."
    )
    fact = meaning.persists(start, sp.Add(*infected))
    return Conclusion(fact, says, "uniform persistence (Thieme, 1993; Zhao, 2003)", system.states)


def some_infection(
    system: System, start: Boolean, infected: Sequence[sp.Symbol], state: Sequence[sp.Expr]
) -> Goal:
    require(not sp.Tuple(*state).has(*system.states), "the example is not one state")
    inside = (start & (sp.Add(*infected) > 0)).xreplace(dict(zip(system.states, state, strict=True)))
    return Goal(sp.And(defined(*state), inside))


def endemic_attraction(
    system: System, start: Boolean, core: Boolean, total: sp.Expr, known: Boolean, stars: Sequence[sp.Symbol]
) -> Rule:
    """Under persistence the solutions with infection have a compact attractor, which holds an equilibrium.

    An equilibrium is a compact invariant set, so it meets what is `known` of those. If the attractor is that
    one point, the point is stable too (Zhao, 2003, Section 1.3).
    """
    is_fresh = all(x.is_Symbol for x in stars) and len(set(stars)) == len(system.states)
    used = sp.Tuple(start, core, total, known, *system.rhs, *system.denominators, *system.states)
    require(is_fresh and not used.has(*stars), "a name is in use")
    inside = core & (total > 0)
    yield Goal(
        meaning.trapped(start, core) & meaning.persists(start, total) & meaning.confined(inside, known)
    )
    yield Goal(meaning.confined(inside, at(system, stars)), (resting(system, inside & known, stars),))
    says = "So it is the only one, it is stable, and it attracts every solution with infection."
    return Conclusion(meaning.settles(start, total), says, "uniform persistence", tuple(stars))


def resting(system: System, where: Boolean, stars: Sequence[sp.Expr]) -> Boolean:
    at_rest = sp.And(where, nonzero(system.denominators), *(sp.Eq(f, 0) for f in system.rhs))
    return at_rest.xreplace(dict(zip(system.states, stars, strict=True)))


def repelling_faces(system: System, start: Boolean, function: sp.Expr, point: Sequence[sp.Expr]) -> Rule:
    """A function that never rises, and is unbounded as a state nears zero, keeps that state from zero."""
    names = {term: sp.Dummy() for term in sp.ordered(function.atoms(sp.log))}
    rest, states = function.xreplace(names), []
    require(rest.is_polynomial(*system.states, *names.values()), "the function may be unbounded")
    for term, name in names.items():
        constant, x = term.args[0].as_independent(*system.states, as_Add=False)
        weight = slope(rest, name)
        require(
            x in system.states and not weight.has(*system.states, *names.values()),
            "a logarithm is no state's",
        )
        yield Goal((constant > 0) & (weight < 0))
        states.append(x)
    inside = sp.And(start, *(x > 0 for x in states))
    yield Goal(meaning.trapped(start, start) & meaning.descends(inside, function))
    yield Goal(meaning.confined(inside, at(system, point)))
    says = "The function keeps each solution away from the faces, so each converges to that equilibrium."
    return Conclusion(meaning.draws(inside, point), says, "a Volterra function")
