"""Rules that confine solutions: invariant regions, and bounds on totals of the states."""

from collections.abc import Generator, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import is_affine, is_rational_in
from symtb.algebra.ring import factor, factors
from symtb.display import plain
from symtb.kernel import meaning
from symtb.kernel.checker import require
from symtb.kernel.functions import defined, nonzero
from symtb.kernel.steps import Conclusion, Goal, Rule
from symtb.system.printing import to_text
from symtb.system.rate import rate
from symtb.system.substitution import divisors
from symtb.system.system import System

_LIPSCHITZ = (
    sp.Add,
    sp.Mul,
    sp.exp,
    sp.sin,
    sp.cos,
    sp.tanh,
    sp.sinh,
    sp.cosh,
    sp.atan,
    sp.Abs,
    sp.Min,
    sp.Max,
)


def faces(system: System, region: Boolean) -> list[sp.Expr]:
    """The polynomials that are not negative on the closure of the region. An equation gives two."""
    found = []
    for part in sp.ordered(sp.And.make_args(region)):
        require(
            part is sp.true or isinstance(part, sp.Rel),
            f"the region must be a list of comparisons, and {to_text(part)} is not one",
        )
        if isinstance(part, sp.Eq):
            found += [part.lhs - part.rhs, part.rhs - part.lhs]
        elif isinstance(part, sp.Rel) and not isinstance(part, sp.Ne):
            found.append(part.gts - part.lts)
    for g in found:  # a pole or the end of a root would be a face too
        require(
            g.is_polynomial(*system.states) and not defined(g).has(*variables(system)),
            f"the region must be given by polynomials, and {to_text(g)} is not one",
        )
    return found


def closure(system: System, region: Boolean) -> tuple[Boolean, ...]:
    return tuple(g >= 0 for g in faces(system, region))


def variables(system: System) -> tuple[sp.Symbol, ...]:
    return (*system.states, *([system.time] if system.time else []))


def nagumo(system: System, region: Boolean) -> Rule:
    """Where solutions are unique, they leave a closed region only where the flow points out of it.

    Nor is a flat face reached from inside, so the inequalities may be strict.
    """
    where = (*closure(system, region), nonzero(system.denominators))
    for g in faces(system, region):
        yield inward(system, region, g)
    for g in (
        part.lhs - part.rhs for part in sp.ordered(sp.And.make_args(region)) if isinstance(part, sp.Ne)
    ):
        require(
            is_affine(g, variables(system)),
            f"what the region leaves out must be flat, and {to_text(g)} = 0 is not",
        )
        yield Goal(sp.Eq(rate(system, g), 0), (*where, sp.Eq(g, 0)), f"the flow is tangent to {plain(g)} = 0")
    for f in (*system.rhs, *system.denominators):
        yield from _lipschitz(system, f)
    says = "The equations are locally Lipschitz, so by Nagumo's theorem no solution leaves the region."
    return Conclusion(meaning.invariant(region), says, "Nagumo (1942)", variables(system))


def inward(system: System, region: Boolean, g: sp.Expr) -> Goal:
    """On a curved face a flow of zero proves nothing: the gradient may vanish there, or two faces touch."""
    flow, where = rate(system, g), (*closure(system, region), nonzero(system.denominators), sp.Eq(g, 0))
    says = f"on the face {plain(g)} = 0 the flow does not point outward"
    return Goal(flow >= 0 if is_affine(g, variables(system)) else flow > 0, where, says)


def _lipschitz(system: System, f: sp.Expr) -> Generator[Goal]:
    """Locally, where it is defined. Otherwise solutions need not be unique, and one may slip out."""
    if f.is_Symbol or not f.has(*system.states):
        # A pole in time ends a solution, unless a jump lets it through.
        bases = [p.base for p in f.atoms(sp.Pow) if not p.exp.is_positive]
        has_pole = system.time and sp.Tuple(*bases, *f.atoms(sp.log, sp.tan, sp.atanh)).has(system.time)
        require(not (has_pole and f.has(sp.Piecewise, sp.floor, sp.ceiling)), "a rate may jump past a pole")
        return
    is_power = f.is_Pow and (f.exp.is_Integer or not f.base.has(*system.states))
    require(
        is_power or isinstance(f, _LIPSCHITZ),
        "the equations may lack the smoothness that the test of the faces needs",
    )
    if f.is_Pow and not f.exp.is_Integer:
        yield Goal(f.base > 0)
    for part in f.args:
        yield from _lipschitz(system, part)


def flat(
    system: System, region: Boolean, totals: Sequence[sp.Expr], *constants: sp.Basic
) -> Generator[Goal, None, tuple[Boolean, ...]]:
    """What every bound needs. Nothing is above a limit that is undefined. Returns the region's closure."""
    is_flat = all(is_affine(g, system.states) for g in (*totals, *faces(system, region)))
    require(
        is_flat and not sp.Tuple(*constants).has(*system.states),
        "a bound needs a linear quantity and a flat region",
    )
    yield Goal(meaning.invariant(region))
    yield Goal(defined(*totals, *constants))
    return closure(system, region)


def is_compact(system: System, region: Boolean, totals: Sequence[sp.Expr]) -> Goal:
    """A polyhedron is bounded if it holds no ray."""
    origin = dict.fromkeys(system.states, sp.S.Zero)
    directions = tuple(
        g - g.xreplace(origin) >= 0 for g in (*faces(system, region), *(-total for total in totals))
    )
    says = f"a bound on {' and '.join(map(plain, totals))} bounds every state of the region" if totals else ""
    return Goal(sp.And(*(sp.Eq(x, 0) for x in system.states)), directions, says)


def falling(system: System, region: Boolean, total: sp.Expr, limit: sp.Expr) -> Rule:
    """On a compact set above the limit, a continuous negative rate keeps away from zero."""
    inside = yield from flat(system, region, [total], limit)
    yield is_compact(system, region, [total])
    falls = (factor(rate(system, total)) < 0) & nonzero(system.denominators)
    yield Goal(falls, (*inside, total > limit), f"above {plain(limit)}, {plain(total)} falls")
    says = (
        "On any compact set above the bound it falls at a rate that keeps away from zero, "
        "so it ends up below any higher value."
    )
    return Conclusion(
        meaning.bounded(region) & meaning.ceiling(region, total, limit), says, "compactness", system.states
    )


def comparison(
    system: System,
    region: Boolean,
    total: sp.Expr,
    limit: sp.Expr,
    size: sp.Symbol,
    estimate: sp.Expr,
    earlier: Sequence[tuple[sp.Symbol, sp.Expr, sp.Expr]],
) -> Rule:
    """The total's rate is at most the estimate, a function of its `size` that is negative above the limit.

    The estimate may rise with earlier totals, each (name, total, limit). It must then be linear in the size.
    """
    names = [name for name, _, _ in earlier]
    inside = yield from flat(system, region, [total], limit, size, *names)
    require(
        not sp.Tuple(total, limit, region, *system.rhs, *(item[1:] for item in earlier)).has(size, *names)
        and len({size, *names}) > len(names),
        "a name is in use",
    )
    require(
        estimate.is_polynomial(size, *names) if names else is_rational_in(estimate, (size,)),
        "the estimate may jump",
    )
    require(not estimate.has(*system.states), "the estimate is not a function of the totals")
    for _, other, its_limit in earlier:
        yield Goal(meaning.ceiling(region, other, its_limit))
        yield Goal(other >= 0, inside)
    if names:
        loss = -estimate.diff(size)
        require(not loss.has(size, *names), "the estimate is not linear in the total")
        supply = sp.Poly(estimate.xreplace({size: 0}), *names)
        yield Goal(sp.And(loss > 0, *(c >= 0 for powers, c in supply.terms() if any(powers))))
    shown = estimate.xreplace({size: total, **{name: other for name, other, _ in earlier}})
    says = f"the rate of {plain(total)} is at most {plain(shown)}"
    yield Goal(rate(system, total) <= shown, (*inside, nonzero(system.denominators), total > limit), says)
    settled = estimate.xreplace({name: its_limit for name, _, its_limit in earlier})
    yield Goal(settled < 0, (size > limit,))
    says = (
        f"{'In the long run that' if names else 'That'} is negative above {plain(limit)}, "
        f"so by comparison {plain(total)} ends up below any higher value."
    )
    fact = meaning.ceiling(region, total, limit) & meaning.capped(region, total)
    return Conclusion(fact, says, "the comparison theorem", (*system.states, size, *names))


def enclosure(system: System, region: Boolean, total: sp.Expr, limit: sp.Expr) -> Rule:
    """A bound that the region itself sets."""
    yield Goal(total <= limit, (yield from flat(system, region, [total], limit)))
    fact = meaning.ceiling(region, total, limit) & meaning.capped(region, total)
    return Conclusion(
        fact, f"The region itself keeps {plain(total)} <= {plain(limit)}.", "invariance", system.states
    )


def barrier(system: System, region: Boolean, total: sp.Expr, limit: Sequence[sp.Expr]) -> Rule:
    """A total that cannot rise once it has reached the limit, or with no limit at all, stays bounded."""
    require(len(limit) < 2, "a total has one limit")
    inside = yield from flat(system, region, [total], *limit)
    above = sp.And(*(total >= value for value in limit))
    says = f"the rate of {plain(total)} is never positive" + "".join(
        f" once it reaches {plain(c)}" for c in limit
    )
    yield Goal(rate(system, total) <= 0, (*inside, above, nonzero(system.denominators)), says)
    fact = meaning.never_rises(region, total, above) & meaning.capped(region, total)
    return Conclusion(fact, "", "the mean value theorem", system.states)


def constant(system: System, region: Boolean, total: sp.Expr) -> Rule:
    """A total whose rate is zero keeps its value."""
    inside = (*(yield from flat(system, region, [total])), nonzero(system.denominators))
    yield Goal(sp.Eq(rate(system, total), 0), inside, f"the rate of {plain(total)} is zero")
    fact = meaning.never_rises(region, total, sp.true) & meaning.never_rises(region, -total, sp.true)
    return Conclusion(
        fact & meaning.capped(region, total), "So it is constant.", "the mean value theorem", system.states
    )


def covering(system: System, region: Boolean, totals: Sequence[sp.Expr]) -> Rule:
    """Solutions are bounded if they stay in the region, and these totals bound it."""
    yield from flat(system, region, totals)
    for total in filter(None, totals):
        yield Goal(meaning.capped(region, total))
    yield is_compact(system, region, totals)
    return Conclusion(
        meaning.bounded(region), "So every solution in the region is bounded.", "compactness", system.states
    )


def continuation(system: System, region: Boolean, repelling: Sequence[sp.Expr]) -> Rule:
    """A bounded solution goes on for ever unless it nears a pole. A divisor cannot if it grows when small."""
    inside = yield from flat(system, region, [])
    yield Goal(meaning.bounded(region))
    for pole in poles(system):
        if pole in repelling:
            growth = factor(rate(system, pole))
            require(
                is_rational_in(growth, system.states) and pole.is_polynomial(*system.states),
                "a rate may jump",
            )
            yield Goal((pole >= 0) & nonzero(divisors([growth])), inside)
            yield Goal(
                growth > 0, (*inside, sp.Eq(pole, 0)), f"the divisor {plain(pole)} grows when it is small"
            )
        else:
            yield Goal(sp.Ne(pole, 0), inside, f"the divisor {plain(pole)} is never zero in the region")
    for f in (*system.rhs, *system.denominators):
        yield from _lipschitz(system, f)
    return Conclusion(meaning.lasting(region), "", "the continuation of solutions", system.states)


def poles(system: System) -> list[sp.Expr]:
    bases = [p.base for f in system.rhs for p in f.atoms(sp.Pow) if p.exp.is_negative]
    found = {part for d in (*system.denominators, *bases) for part, _ in factors(d)[1]}
    return sorted((part for part in found if part.has(*system.states)), key=str)
