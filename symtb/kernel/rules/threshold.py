"""Rules about R0: what its side of 1 says of the disease-free state, and of the states close to it."""

from collections.abc import Generator, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import slope
from symtb.algebra.matrices import blocks, characteristic_coefficients, determinant, inverse
from symtb.algebra.ring import factor
from symtb.kernel import meaning
from symtb.kernel.checker import require
from symtb.kernel.functions import defined, nonzero
from symtb.kernel.meaning import Pairs
from symtb.kernel.predicates import Stable
from symtb.kernel.steps import Conclusion, Goal, Rule
from symtb.system.substitution import put
from symtb.system.system import System

_THRESHOLD = "van den Driessche and Watmough (2002)"


def m_matrix(matrix: sp.Matrix) -> list[Boolean]:
    """No entry off the diagonal is positive, and every leading minor is."""
    transfers = [entry <= 0 for (i, j), entry in matrix.todok().items() if i != j]
    minors = (matrix.extract(b[:k], b[:k]) for b in blocks(matrix) for k in range(1, len(b) + 1))
    return transfers + [determinant(minor) > 0 for minor in minors]


def next_generation(system: System, new: Pairs, transitions: Pairs) -> Rule:
    """The radius less 1 has the sign of the rightmost eigenvalue of F - V, which is that of some block."""
    F, V = sp.Matrix(new), sp.Matrix(transitions)
    require(F.is_square and not sp.Tuple(*F, *V).has(*system.states), "the matrices are not constant")
    yield Goal(defined(new, transitions))
    yield Goal(sp.And(*(entry >= 0 for entry in F)), says="the matrix F of new infections is non-negative")
    yield Goal(sp.And(*m_matrix(V)), says="the matrix V of transitions is a non-singular M-matrix")
    whole = (new, transitions)
    parts = [(F.extract(b, b).tolist(), V.extract(b, b).tolist()) for b in blocks(F - V)]
    facts = [meaning.split(*p) & ~(meaning.above(*p) & meaning.below(*p)) for p in (whole, *parts)]
    facts.append(_same(meaning.above(*whole), sp.Or(*(meaning.above(*p) for p in parts))))
    facts.append(_same(meaning.below(*whole), sp.And(*(meaning.below(*p) for p in parts))))
    return Conclusion(sp.And(*facts), "", _THRESHOLD)


def one_cycle(system: System, new: Pairs, transitions: Pairs) -> Rule:
    """If the characteristic polynomial of F V^-1 has two terms, a power of the radius is a coefficient."""
    yield Goal(meaning.split(new, transitions))
    power = radius_power(new, transitions)
    fact = _same(meaning.above(new, transitions), power > 1) & _same(
        meaning.below(new, transitions), power < 1
    )
    return Conclusion(fact, "", _THRESHOLD)


def radius_power(new: Pairs, transitions: Pairs) -> sp.Expr:
    require(determinant(sp.Matrix(transitions)) != 0, "the matrix of transitions is singular")
    terms = [c for c in characteristic_coefficients(sp.Matrix(new) * inverse(sp.Matrix(transitions))) if c]
    require(len(terms) == 2, "R0 has no formula of one term")
    return factor(-terms[1])


def _same(one: Boolean, another: Boolean) -> Boolean:
    return sp.true if one == another else (~one | another) & (one | ~another)


def irreducible(matrix: sp.Matrix) -> Goal:
    require(len(blocks(matrix)) == 1, "the infected states do not all lead to each other")
    return Goal(sp.And(*(entry > 0 for (i, j), entry in matrix.todok().items() if i != j and factor(entry))))


def linearised(
    system: System, infected: Sequence[sp.Symbol], point: Sequence[sp.Expr], new: Pairs, transitions: Pairs
) -> Generator[Goal, None, sp.Matrix]:
    """The point is an equilibrium without infection, where these states' own block is F - V."""
    require(system.is_rational, "the equations are not ratios of polynomials")
    state, rows = dict(zip(system.states, point, strict=True)), list(map(system.states.index, infected))
    is_free = len(set(rows)) == len(rows) > 0 and all(state[x] == 0 for x in infected)
    require(is_free and not sp.Tuple(*point).has(*system.states), "the state is not free of disease")
    yield Goal(meaning.split(new, transitions))
    at_point = (sp.S(part.xreplace(state)) for part in system.denominators)
    yield Goal(sp.And(defined(*point), nonzero(at_point)))
    yield Goal(sp.And(*(sp.Eq(put(f, state), 0) for f in system.rhs)))
    jacobian = sp.Matrix([[put(slope(f, x), state) for x in state] for f in system.rhs])
    gaps = jacobian.extract(rows, rows) - sp.Matrix(new) + sp.Matrix(transitions)
    yield Goal(sp.And(*(sp.Eq(factor(gap), 0) for gap in gaps)))
    return jacobian


def _rest_is_stable(system: System, infected: Sequence[sp.Symbol], jacobian: sp.Matrix) -> Generator[Goal]:
    rows = list(map(system.states.index, infected))
    rest = [k for k in range(jacobian.rows) if k not in rows]
    yield Goal(sp.And(*(sp.Eq(jacobian[i, j], 0) for i in rows for j in rest)))
    says = "the Jacobian is block triangular, and the block of the uninfected states is stable"
    yield Goal(Stable(jacobian.extract(rest, rest)), says=says if rest else "")


def invasion(
    system: System, infected: Sequence[sp.Symbol], point: Sequence[sp.Expr], new: Pairs, transitions: Pairs
) -> Rule:
    """The eigenvalues are those of F - V and of the uninfected states' block."""
    jacobian = yield from linearised(system, infected, point, new, transitions)
    yield from _rest_is_stable(system, infected, jacobian)
    stable = ~meaning.below(new, transitions) | meaning.linearly(True, point)
    unstable = ~meaning.above(new, transitions) | meaning.linearly(False, point)
    says = (
        "The block of the infected states is F - V, whose rightmost eigenvalue has the sign of R0 - 1 "
        "(van den Driessche and Watmough, 2002)."
    )
    return Conclusion(stable & unstable, says, _THRESHOLD)


def centre_manifold(
    system: System,
    infected: Sequence[sp.Symbol],
    point: Sequence[sp.Expr],
    new: Pairs,
    transitions: Pairs,
    right: Sequence[sp.Symbol],
    left: Sequence[sp.Symbol],
    sign: sp.Integer,
) -> Rule:
    """At R0 = 1, zero is a simple eigenvalue with positive null vectors, and every other one is stable.

    The centre manifold has the equation u' = s*u + a*u^2 + ..., where s has the sign of R0 - 1.
    """
    jacobian = yield from linearised(system, infected, point, new, transitions)
    names, growth = (*right, *left), sp.Matrix(new) - sp.Matrix(transitions)
    is_fresh = all(x.is_Symbol for x in names) and len(set(names)) == jacobian.rows + growth.rows
    require(
        is_fresh and not sp.Tuple(*system.rhs, *system.states, *point, *growth).has(*names),
        "a name is in use",
    )
    require(sign in (1, -1), "the sign is malformed")
    yield from _rest_is_stable(system, infected, jacobian)
    yield irreducible(growth)
    yield Goal(~meaning.above(new, transitions) & ~meaning.below(new, transitions))
    w = dict(zip(system.states, right, strict=True))
    null = (*(jacobian * sp.Matrix(right)), *(sp.Matrix([left]) * growth))
    vectors = sp.And(*(sp.Eq(e, 0) for e in null), *(w[x] > 0 for x in infected), *(v > 0 for v in left))
    a = sp.Add(*(v * bending(system, x, point, right) for v, x in zip(left, infected, strict=True)))
    says = (
        "with the right and left null vectors w and v of the Jacobian, which are positive on the infected "
        f"states, the coefficient of the centre manifold is {'positive' if sign > 0 else 'negative'}"
    )
    yield Goal(a > 0 if sign > 0 else a < 0, (vectors,), says)
    says = f"So the bifurcation is {'backward' if sign > 0 else 'forward'} (Castillo-Chavez and Song, 2004)."
    return Conclusion(meaning.branching(point, sign), says, "Castillo-Chavez and Song (2004)", names)


def bending(system: System, x: sp.Symbol, point: Sequence[sp.Expr], direction: Sequence[sp.Expr]) -> sp.Expr:
    """Half the second derivative of a state's rate in one direction."""
    f = system.equations[x]
    for _ in range(2):
        f = sp.Add(*(w * slope(f, y) for y, w in zip(system.states, direction, strict=True)))
    return put(f / 2, dict(zip(system.states, point, strict=True)))
