"""One endemic equilibrium attracts every solution with infection."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import is_affine, monomials, slope
from symtb.algebra.ring import factor, factors, numer_denom
from symtb.algebra.signs import Signs
from symtb.analysis.conditions import parameter_signs, positive_when
from symtb.kernel import meaning
from symtb.kernel.rules.attractors import resting
from symtb.kernel.rules.bounds import faces
from symtb.kernel.theorem import Theorem
from symtb.methods import volterra
from symtb.methods.argument import Stop, unknown
from symtb.methods.narrowing import Narrowing, has_own_equation
from symtb.methods.persistence import persistence
from symtb.methods.study import Study, threshold
from symtb.methods.trapping import trap
from symtb.system.printing import to_text
from symtb.system.system import System

Rates = Mapping[sp.Symbol, sp.Expr]
_MOST_STATES = 8


class Wanting(Stop):
    """The argument would go through under one of these further hypotheses."""

    def __init__(self, hypotheses: Sequence[Boolean]) -> None:
        super().__init__(unknown("no Lyapunov or Dulac function was found for all parameter values").verdict)
        self.hypotheses = tuple(dict.fromkeys(hypotheses))


def endemic_attraction(study: Study, condition: Boolean) -> Theorem:
    """For a single strain, where R0 > 1 and the parameters meet the condition."""
    if len(study.strains) != 1:
        raise unknown("there is more than one strain")
    system, (strain,), found = study.system, study.strains, study.once(trap, ())
    assumed = {"R0 > 1": study.comparing(">", strain)} | (
        {} if condition is sp.true else {to_text(condition): condition}
    )
    argument = study.argument(
        assumed, study.once(threshold), *found.theorems, study.once(persistence, strain, ())
    )
    total, stars = sp.Add(*strain), [study.fresh(f"{x}_e") for x in system.states]
    inside, point = found.core & (total > 0), dict(zip(system.states, stars, strict=True))
    free = dict(zip(system.states, study.point, strict=True))
    narrowing = Narrowing(argument, inside)
    levels = {
        size: factor(size.xreplace(free))
        for size in _sizes(system, found.totals)
        if has_own_equation(argument, size)
        and narrowing.tried("extremum", size - factor(size.xreplace(free)), 1)
    }
    sides = [g for g in faces(system, sp.And(*system.region)) if g.has(*system.states)]
    if not narrowing.tried("tangency", [], sides, sp.And(narrowing.known, *(g > 0 for g in sides))):
        raise unknown("the limit sets were not shown to lie inside the region")
    known, rest = narrowing.known, resting(system, inside & narrowing.known, stars)
    with argument.case(label := argument.label(False), "", {label: rest}):
        argument.remark(f"Take an equilibrium with infection, and write {stars[0]} and so on for its values.")
        _to_the_point(study, narrowing, point, levels, strain, _sizes(system, found.totals))
    argument.apply("endemic_attraction", found.start, found.core, total, known, stars)
    return argument.theorem(meaning.settles(found.start, total), name="endemic")


def none_outside(study: Study) -> Theorem:
    """The theorem on attraction leaves out no feasible equilibrium with infection."""
    system, infected = study.system, sp.Add(*study.infected) > 0
    argument = study.argument(
        {"an equilibrium": resting(system, sp.And(*system.region, infected), system.states)}
    )
    return argument.theorem(study.once(trap, ()).start & (sp.Add(*study.strains[0]) > 0))


def _sizes(system: System, totals: Sequence[sp.Expr]) -> list[sp.Expr]:
    divisors = (part for f in system.rhs for part, power in factors(f)[1] if power < 0)
    sums = (d for d in divisors if d.is_Add and set(d.args) <= set(system.states))
    return list(dict.fromkeys((*sums, *totals)))


def _to_the_point(
    study: Study,
    narrowing: Narrowing,
    point: Rates,
    levels: Rates,
    strain: Sequence[sp.Symbol],
    totals: Sequence[sp.Expr],
) -> None:
    argument, wanted, known = narrowing.argument, list[Boolean](), narrowing.known
    for rates in limit_systems(argument.system, levels, strain):
        sums = [t.xreplace({x: sp.S.Zero for x in point if x not in rates}) for t in totals]
        sums = [t for t in dict.fromkeys(sums) if t.is_Add and t not in levels]
        for candidate in (
            volterra.candidates(argument, rates, point, sums) if len(rates) <= _MOST_STATES else ()
        ):
            with argument.attempt():
                if not candidate.is_general:
                    wanted += _sufficient(argument.system, candidate.weights, list(point.values()))
                    raise unknown("")
                volterra.by_a_function(narrowing, candidate, point, list(rates), totals)
                return
        with argument.attempt():
            _in_the_plane(study, narrowing, rates, point, levels, wanted)
            narrowing.pin(list(point.values()), list(rates), totals)
            return
        narrowing.known = known
    raise Wanting(wanted)


def limit_systems(
    system: System, levels: Rates, strain: Sequence[sp.Symbol]
) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """The equations of the states that bear on the infection, with each total that settles at its level.

    Such a total is put for itself, and then also used to remove one of its states.
    """
    rates = {x: f.xreplace(levels) for x, f in system.equations.items()}
    removable = (
        [None, *(x for x in reversed(system.states) if size.has(x) and x not in strain)] for size in levels
    )
    seen = []
    for choice in product(*removable):
        removed = {
            x: x + (level - size) / slope(size, x)
            for x, (size, level) in zip(choice, levels.items(), strict=True)
            if x
        }
        reduced = {x: sp.Add(*monomials(f.xreplace(removed))) for x, f in rates.items() if x not in removed}
        active = list(strain)
        for x in active:
            active += [y for y in reduced if y not in active and reduced[x].has(y)]
        if (found := {x: reduced[x] for x in active}) not in seen:
            seen.append(found)
            yield found


def _in_the_plane(
    study: Study, narrowing: Narrowing, rates: Rates, point: Rates, levels: Rates, wanted: list[Boolean]
) -> None:
    system = narrowing.argument.system
    if len(rates) != 2:
        raise unknown("")
    others = [x for x in system.states if x not in rates]
    removed = {
        x: x + (level - size) / slope(size, x)
        for size, level in levels.items()
        for x in others
        if size.has(x)
    }
    sides = [g.xreplace(removed) for g in faces(system, sp.And(*system.region))]
    sides = [g for g in sides if g.has(*rates) and not g.has(*others) and is_affine(g, system.states)]
    domain = sp.And(*(g > 0 for g in sides))
    signs = parameter_signs(system).given(*sp.ordered(sp.And.make_args(domain)))
    below = [part for f in rates.values() for part, power in factors(f)[1] if power < 0 and part.has(*rates)]
    pieces = list(dict.fromkeys([*(1 / g for g in sides), *(d for d in below if signs.of(d) == 1)]))[:6]
    assumed = signs.given(*(c for c in narrowing.argument.assumptions.values() if isinstance(c, sp.Rel)))
    for choice in sorted(product((0, 1), repeat=len(pieces)), key=sum):
        function = sp.Mul(*(piece for piece, power in zip(pieces, choice, strict=True) if power))
        divergence = factor(sp.Add(*(slope(function * f, x) for x, f in rates.items())))
        if assumed.of(divergence) == -1:
            study.in_algebra(narrowing.argument, ">", study.strains[0])
            narrowing.by("planar", list(rates.items()), domain, function, [(x, point[x]) for x in rates])
            return
        wanted += _sufficient(system, [-divergence], list(rates), signs)
    raise unknown("")


def _sufficient(
    system: System, positive: Sequence[sp.Expr], variables: Sequence[sp.Symbol], signs: Signs | None = None
) -> list[Boolean]:
    """A condition on the parameters that makes every coefficient positive, if there is a short one."""
    signs = signs or parameter_signs(system).given(*(x > 0 for x in variables))
    conditions = []
    for quantity in positive:
        above, below = numer_denom(quantity)
        if (side := signs.of(below)) is None or not above.is_polynomial(*variables):
            return []
        conditions += [positive_when(system, side * c) for c in sp.Poly(above, *variables).coeffs()]
    whole = sp.And(*conditions)
    is_usable = whole not in (sp.true, sp.false) and len(sp.And.make_args(whole)) < 3
    return [whole] if is_usable and whole.free_symbols <= set(system.parameters) else []
