"""Rules about where solutions end up, and about the spectral radius that decides it."""

from collections.abc import Generator, Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import is_affine, is_rational_in, slope
from symtb.algebra.matrices import inverse
from symtb.algebra.polynomials import coefficients, degree, resultant
from symtb.algebra.ring import Ring, factor, factors, is_zero, numer_denom
from symtb.display import plain
from symtb.kernel import meaning
from symtb.kernel.checker import require
from symtb.kernel.functions import defined, nonzero
from symtb.kernel.predicates import Stable, as_basic
from symtb.kernel.rules.bounds import closure, faces
from symtb.kernel.rules.changes import undoing
from symtb.kernel.rules.threshold import m_matrix
from symtb.kernel.steps import Conclusion, Goal, Rule
from symtb.kernel.verdict import ProofStep
from symtb.system.rate import rate
from symtb.system.substitution import divisors, powers, put
from symtb.system.system import System


def dulac(
    system: System, region: Boolean, function: sp.Expr, sign: sp.Integer, opening: meaning.Pairs
) -> Rule:
    """Every solution in the plane converges, by a Dulac function and the Poincare-Bendixson theorem.

    Take a bounded solution in a convex invariant region with finitely many equilibria. If its limit set held
    a regular interior point, the solution would cross a short transversal there again and again. One turn
    and a piece of the transversal enclose an area that does not shrink to nothing, while the flux of B*f
    through that piece tends to 0: impossible if div(B*f) has one sign. So the limit set is an equilibrium
    or lies in the boundary. Unless that is one invariant loop, it is then an arc, and so an equilibrium.
    """
    require(len(system.states) == 2, "the argument needs exactly two states")
    require(
        system.is_rational and sign in (1, -1), "the equations are not ratios of polynomials in the states"
    )
    yield Goal(meaning.lasting(region))
    inside = tuple(  # a face that does not depend on the states bounds nothing
        (g > 0) | sp.And(*(sp.Eq(slope(g, x), 0) for x in system.states)) for g in faces(system, region)
    )
    yield Goal(
        sp.And(*smooth(function), nonzero(d for d in system.denominators if d.has(*system.states))), inside
    )
    divergence = factor(sp.Add(*(slope(function * f, x) for x, f in system.equations.items())))
    yield Goal(
        divergence > 0 if sign > 0 else divergence < 0,
        inside,
        "inside the region the divergence of the product has one sign",
    )
    ring = Ring.over(system.rhs, first=system.states)
    first, second = (ring.fraction(f).num for f in system.rhs)
    for removed in (0, 1):  # each coordinate of an equilibrium is a root of a resultant
        require(
            max(degree(first, removed), degree(second, removed)) > 0,
            "the equilibria were not shown to be finitely many",
        )
        terms = coefficients(resultant(first, second, removed), 1 - removed)
        kept = system.states[1 - removed]
        says = f"{kept} has finitely many values at equilibria, since a resultant does not vanish identically"
        yield Goal(sp.Or(*(sp.Ne(ring.factored(c), 0) for c in terms if c)), says=says)
    yield no_loop(system, region, opening)
    says = (
        "By Green's theorem no solution is periodic or winds towards a loop of orbits. "
        "By the Poincare-Bendixson theorem every solution therefore converges to an equilibrium."
    )
    shown = ProofStep(f"Multiply the vector field by the Dulac function {plain(function)}.")
    return Conclusion(
        meaning.converges(region),
        says,
        "Dulac's criterion and the Poincare-Bendixson theorem",
        system.states,
        (shown,),
    )


def smooth(function: sp.Expr) -> Generator[Boolean]:
    """Each divisor counts, since one that cancels in the divergence could hide a centre."""
    require(
        function.is_Atom or isinstance(function, sp.Add | sp.Mul | sp.Pow | sp.exp),
        "the Dulac function was not shown to be smooth",
    )
    if function.is_Pow and not (function.exp.is_Integer and function.exp > 0):
        yield sp.Ne(function.base, 0) if function.exp.is_Integer else function.base > 0
    for part in function.args:
        yield from smooth(part)


def no_loop(system: System, region: Boolean, opening: meaning.Pairs) -> Goal:
    """`opening` is a direction in which the region has no end, or two points of an edge that is crossed."""
    require(
        len(opening) in (1, 2) and not as_basic(opening).has(*system.states),
        "the boundary's points are malformed",
    )
    points, edges = [dict(zip(system.states, p, strict=True)) for p in opening], faces(system, region)
    origin = dict.fromkeys(system.states, sp.S.Zero)
    first, last = (*points, origin)[:2]
    differ = sp.And(defined(opening), sp.Or(*(sp.Ne(first[x], last[x]) for x in first)))
    if len(points) == 1:
        endless = sp.And(differ, *(g.xreplace(first) - g.xreplace(origin) >= 0 for g in edges))
        return Goal(endless, says="the region is unbounded, so its boundary is no loop")
    t = sp.Dummy("t")
    segment = {x: first[x] + t * (last[x] - first[x]) for x in first}
    on_edge = [g for g in edges if is_zero(g.xreplace(segment))]
    crossed = sp.Or(*(sp.Ne(c, 0) for g in on_edge for c in powers(put(rate(system, g), segment), t)))
    within = sp.And(*(g.xreplace(point) >= 0 for g in edges for point in points))
    return Goal(
        differ & within & crossed, says="the flow crosses an edge, so the boundary is no invariant loop"
    )


def triangular(
    system: System,
    start: Boolean,
    limits: meaning.Pairs,
    names: Sequence[sp.Symbol],
    back: Sequence[sp.Expr],
    walls: meaning.Pairs,
) -> Rule:
    """In new variables the equations are polynomial and triangular.

    Each variable then solves a scalar equation whose coefficients converge, and goes where the limit equation
    does. A zero of its rate that does not move is a wall: the solution keeps to its side of that.
    """
    require(
        len(set(names)) == len(system.states) and not sp.Tuple(start, *limits, *system.rhs).has(*names),
        "a name is in use",
    )
    change = {y: quantity for y, (quantity, _) in zip(names, limits, strict=True)}
    ends = {y: end for y, (_, end) in zip(names, limits, strict=True)}
    require(not sp.Tuple(*ends.values(), *walls).has(*system.states), "a limit is not constant")
    yield Goal(defined(*ends.values(), walls), (start,))
    yield undoing(system, change, back, (start,))
    old = dict(zip(system.states, back, strict=True))
    require(
        all(is_rational_in(f, tuple(names)) for f in back)
        and all(is_zero(put(q, old) - y) for y, q in change.items()),
        "the change has no rational inverse",
    )
    field = {y: put(rate(system, quantity), old) for y, quantity in change.items()}
    for position, f in enumerate(field.values()):
        is_triangular = (
            is_rational_in(f, tuple(names))
            and not numer_denom(f)[1].has(*names)
            and not f.has(*names[position + 1 :])
        )
        require(
            is_triangular, "each quantity's rate must be a polynomial in that quantity and the ones before it"
        )
    needed = [put(d, old) for d in (*system.denominators, *divisors(change.values()))]
    for divisor in dict.fromkeys(f for d in (*needed, *divisors(back)) for f, _ in factors(d)[1]):
        growth = sp.Add(*(divisor.diff(y) * f for y, f in field.items())) / divisor
        is_finite = is_rational_in(divisor, tuple(names)) and not numer_denom(growth)[1].has(*names)
        require(is_finite, "a solution might reach a point where a formula is undefined")
        yield Goal(
            nonzero([divisor.xreplace(change)]),
            (start,),
            f"no solution starts on the invariant set {plain(divisor)} = 0" if divisor.has(*names) else "",
        )
    yield Goal(nonzero(divisors(field.values())))
    for (y, f), wall in zip(field.items(), walls, strict=True):
        yield from scalar_limit(y, f, change[y], ends, start, wall)
    formulas = [sp.Eq(y, quantity, evaluate=False) for y, quantity in change.items()]
    rates = [sp.Eq(sp.Symbol(f"{y}'"), f, evaluate=False) for y, f in field.items()]
    opening = (
        ProofStep("Take the new variables", tuple(formulas)),
        ProofStep("In these the equations are triangular:", tuple(rates)),
    )
    says = "So each variable in turn tends to its limit."
    return Conclusion(
        meaning.tends(start, limits),
        says,
        "asymptotically autonomous equations (Markus, 1956)",
        (*system.states, *names),
        opening,
    )


def scalar_limit(
    y: sp.Symbol,
    f: sp.Expr,
    initial: sp.Expr,
    ends: Mapping[sp.Symbol, sp.Expr],
    start: Boolean,
    wall: Sequence[sp.Expr],
) -> Generator[Goal]:
    end, earlier = ends[y], {z: value for z, value in ends.items() if z != y}
    parts = powers(f, y)
    if len(parts) > 2 and f.has(*earlier):  # or it might escape before the earlier ones have settled
        require(not parts[-1].has(*earlier), f"the highest power of {y} in its rate has no fixed sign")
        yield Goal(nonzero(parts[-1:]))
    says = f"the rate of {y} points towards {plain(end)}"
    says = f"once the earlier ones have settled, {says}" if f.has(*earlier) else says
    if not wall:
        yield Goal((y - end) * put(f, earlier) < 0, (start, sp.Ne(y, end)), says)
        return
    (edge,) = wall
    rest = factor(f / (y - edge))
    require(not edge.has(*ends) and not numer_denom(rest)[1].has(y), "the wall is not one")
    side = initial - edge
    yield Goal(sp.Eq(end, edge), (start, sp.Eq(side, 0)))
    yield Goal((end - edge) * side >= 0, (start,))
    where = (start, sp.Ne(side, 0), sp.Ne(y, end), (y - edge) * side >= 0)
    yield Goal(
        (y - end) * side * put(rest, earlier) < 0,
        where,
        f"{says}, on the side of {y} = {plain(edge)} that the solution keeps to",
    )


def linear_lyapunov(system: System, region: Boolean, new: meaning.Pairs, transitions: meaning.Pairs) -> Rule:
    """If x' <= (F - V) x, with F >= 0, V a non-singular M-matrix and F V^-1 of radius below 1, x tends to 0.

    For then V - F is such a matrix too, so some w > 0 has w (F - V) < 0, and w x decays exponentially. If
    F - V is diagonal, any positive w serves, and the inequality is needed only of the sum.
    """
    F, V, x = sp.Matrix(new), sp.Matrix(transitions), sp.Matrix(system.infected)
    require(not (F - V).has(*system.states) and not F.has(*system.states), "the matrices are not constant")
    inside = (*closure(system, region), nonzero(system.denominators))
    yield Goal(meaning.lasting(region))
    yield Goal(sp.And(*(state >= 0 for state in x)), inside)
    yield Goal(
        sp.And(*(entry >= 0 for entry in F), *m_matrix(V)),
        says="F is non-negative, and V is a non-singular M-matrix",
    )
    slack = (F - V) * x - sp.Matrix([system.equations[state] for state in x])
    for state, gap in [(sum(x), sum(slack))] if (F - V).is_diagonal() else zip(x, slack, strict=True):
        yield Goal(
            factor(gap) >= 0,
            inside,
            f"the rate of {plain(state)} falls short of its linear part by a term that is not negative",
        )
    # For the reader: such a w. With one row of new infections, w (F - V) is R0 - 1 times that row.
    rows = [F.row(i) for i in range(x.rows) if any(F.row(i))]
    weights = sp.ones(1, x.rows)
    if not (F - V).is_diagonal():
        weights = (rows[0] * inverse(V) if len(rows) == 1 else weights * inverse(V - F)).applyfunc(factor)
    ceiling = sp.Add(*(factor(c) * state for c, state in zip(weights * (F - V), x, strict=True)))
    opening = (
        ProofStep("Take the Lyapunov function", ((weights * x)[0],)),
        ProofStep(
            "Along the linear system x' = (F - V)*x of the disease-free state, its rate is", (ceiling,)
        ),
    )
    says = (
        "If R0 < 1, no weight is negative and that rate is not positive, "
        "so by comparison every infected state tends to 0."
    )
    source = "a linear Lyapunov function (Shuai and van den Driessche, 2013)"
    return Conclusion(meaning.dies_out(region, new, transitions), says, source, system.states, opening)


def recovery(
    system: System, region: Boolean, new: meaning.Pairs, transitions: meaning.Pairs, point: Sequence[sp.Expr]
) -> Rule:
    """A stable linear system whose input dies away returns to rest, and stays close if it starts close."""
    state, absent = dict(zip(system.states, point, strict=True)), dict.fromkeys(system.infected, sp.S.Zero)
    healthy = tuple(y for y in system.states if y not in absent)
    rates = [put(system.equations[y], absent) for y in healthy]
    require(all(is_affine(f, healthy) for f in rates), "without infection the equations are not linear")
    require(
        all(state[x] == 0 for x in absent) and not sp.Tuple(*point).has(*system.states),
        "the state is not free of disease",
    )
    yield Goal(meaning.lasting(region) & meaning.dies_out(region, new, transitions))
    yield Goal(sp.And(*(sp.Eq(f.xreplace(state), 0) for f in rates)))
    matrix = sp.Matrix([[slope(f, y) for y in healthy] for f in rates])
    yield Goal(Stable(matrix), says="without infection the other equations are linear and stable")
    fact = meaning.attracts(region, new, transitions, point)
    return Conclusion(
        fact,
        "So the other states return to their disease-free values as well.",
        "variation of constants",
        system.states,
    )


def perron(
    system: System,
    new: meaning.Pairs,
    sent: meaning.Pairs,
    kept: Sequence[meaning.Pairs],
    where: Boolean,
    row_sums: sp.Integer,
) -> Rule:
    """If no infected host moves twice, each block of M is a product of F, G and inverses of D.

    A diagonal block of a non-negative matrix has no greater spectral radius than the matrix. For the row
    sums, take each patch's Perron vector, scaled to 1 in the one column that the other blocks have. End to
    end these give a vector that M multiplies by R_M on each patch, and Collatz and Wielandt give both bounds.
    If a Perron vector has an entry 0, add a small constant to the diagonal blocks and let it shrink.
    """
    F, G = sp.Matrix(new), sp.Matrix(sent)
    yield Goal(
        sp.And(*(entry >= 0 for entry in (*F, *G))),
        (where,),
        "the new infections F and the arrivals G have no negative entry",
    )
    columns = set()
    for D in map(sp.Matrix, kept):
        yield Goal(
            sp.And(*m_matrix(D)), (where,), "the transitions D within a patch form a non-singular M-matrix"
        )
        arrive, stay = (matrix.applyfunc(lambda entry: int(entry != 0)) for matrix in (G, inverse(D)))
        require(not any(arrive * stay * arrive), "infected hosts can move more than once")
        columns |= {j for j in range(F.rows) if any((arrive * stay).col(j)) and any(F.row(j))}
    require(
        not row_sums or len(columns) < 2,
        "the blocks between patches have more than one column, so the bound may fail",
    )
    says = (
        "No infected host moves twice, so the next-generation matrix M is non-negative. "
        "A block on its diagonal has no greater spectral radius."
    )
    if row_sums:
        says += (
            " The blocks between patches have one column, so the patches' Perron vectors, scaled to 1 there, "
            "make a vector that M multiplies by R_M on each patch. That gives both bounds."
        )
    fact = meaning.network_bounds(new, sent, kept, where, bool(row_sums))
    return Conclusion(
        fact, says, "the Perron-Frobenius theorem", tuple(where.free_symbols - set(system.parameters))
    )
