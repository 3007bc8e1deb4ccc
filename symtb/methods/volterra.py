"""Seek a Lyapunov function for an equilibrium, as a sum of Volterra terms and squares.

A linear program at sample values chooses the terms. Their weights are then solved for, for all values.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, NamedTuple

import sympy as sp
from flint import fmpq

from symtb.algebra.calculus import is_affine, monomials, size_of, slope
from symtb.algebra.matrices import kernel
from symtb.algebra.ring import Fraction, factor, factors, poly_terms
from symtb.kernel.steps import Goal
from symtb.kernel.theorem import Fact
from symtb.methods.argument import Argument, unknown
from symtb.methods.narrowing import Narrowing
from symtb.prover.combination import sparse_weights
from symtb.prover.moves import Mover
from symtb.prover.reduction import Pivot, Reduction, samples

Powers = tuple[int, ...]
_SAMPLES_TRIED, _LONGEST_WEIGHT = 4, 40
# The kinds of parts: Volterra terms of uninfected states and of totals, squares, and squares of susceptibles.
_FAMILIES = ("v", "s", "ts", "vtsh")


class Column(NamedTuple):
    """A part of the function, with its rate; or with no function, a part of what the function loses."""

    rate: sp.Expr
    function: sp.Expr | None = None
    powers: Powers | None = None  # of a product z of the ratios, for the loss z - 1 - log(z)
    cost: float = 1.0
    kind: str = ""  # for a part that only some families of functions have


@dataclass(frozen=True)
class Candidate:
    function: sp.Expr
    ratios: list[sp.Expr]
    means: list[list[Any]]
    losses: list[list[sp.Expr]]
    is_general: bool  # whether its weights were positive at every sample

    @property
    def weights(self) -> list[sp.Expr]:
        return [weight for weight, *_ in (*self.means, *self.losses)]


def candidates(
    argument: Argument,
    rates: Mapping[sp.Symbol, sp.Expr],
    point: Mapping[sp.Symbol, sp.Expr],
    totals: Sequence[sp.Expr],
    given: sp.Expr | None = None,
) -> Iterator[Candidate]:
    """The argument knows that the point is an equilibrium of these `rates`. A `given` function is kept."""
    divisors = [part for f in rates.values() for part, power in factors(f)[1] if power < 0]
    present = [x for x in rates if point[x] != 0]
    bases = list(dict.fromkeys(b for b in (*present, *divisors) if b.has(*rates) and b.xreplace(point) != 0))
    ratios = [base / base.xreplace(point) for base in bases]
    columns = [
        *_parts(rates, point, bases, totals, given, argument.system.infected),
        *_losses(rates, point, bases, totals),
    ]
    names = sp.Tuple(*rates, *rates.values(), *point.values()).free_symbols | set(argument.system.parameters)
    facts = {
        label: Fact(
            Goal(sp.And(*(c for c in sp.And.make_args(fact.goal.conclusion) if c.free_symbols <= names)))
        )
        for label, fact in argument.relevant(Goal(sp.true)).items()
    }
    mover = Mover(facts, Goal(sp.Add(*names) > 0))
    equations = mover.equations(mover.base)
    own = {
        k for k, x in enumerate(mover.algebra.ring.generators) if x in sp.Tuple(*point.values()).free_symbols
    }
    own -= {k for k, x in enumerate(mover.algebra.ring.generators) if x in argument.system.parameters}
    *_, reduction = Reduction(mover.base, equations).greedy(lambda pivot: _cost(pivot, own))
    states = [mover.algebra.ring.index[x] for x in rates]
    values = [mover.algebra.fraction(column.rate) for column in columns]
    if reduction.equations or any(value is None for value in values):
        return
    fractions: list[Fraction] = values  # type: ignore[assignment]
    points, seen = samples(mover.base, equations, reduction), set[tuple[int, ...]]()
    solved = {pivot.variable: pivot.value for pivot in reduction.pivots}

    @cache
    def at_sample(position: int) -> list[list[tuple[Any, fmpq]]]:
        numbers = {k: value for k, value in enumerate(points[position]) if k not in states}
        rows = _rows([Fraction(f.num.subs(numbers), f.den.subs(numbers)) for f in fractions], columns, states)
        return [[(key, c.coeffs()[0]) for key, c in row.items()] for row in rows]

    def of_kinds(kinds: str) -> Iterator[Candidate]:
        for rows in map(at_sample, range(min(len(points), _SAMPLES_TRIED))):
            usable = [k for k, row in enumerate(rows) if k and row and columns[k].kind in kinds]
            goal, costs = {key: -c for key, c in rows[0]}, [columns[k].cost for k in usable]
            weights = sparse_weights(goal, [rows[k] for k in usable], costs, None)
            support = (0, *(k for k, weight in zip(usable, weights, strict=False) if weight))
            if len(support) == 1 or support in seen:
                continue
            seen.add(support)
            chosen = [columns[k] for k in support]
            exact = _solved([fractions[k].subs(solved) for k in support], chosen, states)
            if exact and max(weight.size for weight in exact) <= _LONGEST_WEIGHT:
                is_general = all(w.num(*p) * w.den(*p) > 0 for w in exact for p in points)
                short = [_shortest(mover, equations, weight, own) for weight in exact]
                yield _candidate(list(zip(short, chosen, strict=True)), ratios, is_general)

    for kinds in _FAMILIES:
        yield from sorted(of_kinds(kinds), key=lambda c: size_of(sp.Tuple(c.function, *c.weights)))


def _cost(pivot: Pivot, own: set[int]) -> tuple[int, ...]:
    """Solve for parameters, and if possible so that the rest may take any positive values."""
    signs = {c > 0 for c in pivot.value.num.coeffs()} | {c > 0 for c in pivot.value.den.coeffs()}
    return pivot.variable in own, len(signs), len(pivot.value.den), pivot.value.size


def _flow(rates: Mapping[sp.Symbol, sp.Expr], quantity: sp.Expr) -> sp.Expr:
    return sp.Add(*(slope(quantity, x) * f for x, f in rates.items()))


def _parts(
    rates: Mapping[sp.Symbol, sp.Expr],
    point: Mapping[sp.Symbol, sp.Expr],
    bases: Sequence[sp.Expr],
    totals: Sequence[sp.Expr],
    given: sp.Expr | None,
    infected: Sequence[sp.Symbol],
) -> Iterator[Column]:
    """The first has the weight 1."""
    if given is not None:
        yield Column(factor(_flow(rates, given)), given)
        return
    for base in (base for base in bases if base.is_Symbol or base in totals):
        there = base.xreplace(point)
        function = base - there - there * sp.log(base / there)
        kind = "" if base in infected else "v" if base.is_Symbol else "t"
        yield Column((1 - there / base) * _flow(rates, base), function, cost=0.01, kind=kind)
    for x in (x for x in rates if point[x] == 0):
        yield Column(rates[x], x, cost=0.01)
    for form in (*rates, *totals):
        gap = form - form.xreplace(point)
        is_host = form in rates and form not in infected and not is_affine(rates[form], tuple(rates))
        yield Column(gap * _flow(rates, form), gap**2 / 2, kind="h" if is_host else "s")
        for total in (total for total in totals if total in bases and total != form):
            yield Column(factor(_flow(rates, gap**2 / total)), gap**2 / total, cost=3, kind="t")


def _losses(
    rates: Mapping[sp.Symbol, sp.Expr],
    point: Mapping[sp.Symbol, sp.Expr],
    bases: Sequence[sp.Expr],
    totals: Sequence[sp.Expr],
) -> Iterator[Column]:
    size = len(bases)
    units = [tuple(int(j == k) for j in range(size)) for k in range(size)]

    def powers(term: sp.Expr) -> Powers:
        found = dict(factors(term)[1])
        return tuple(found.get(base, 0) for base in bases)

    def product(exponents: Powers, scaled: bool) -> sp.Expr:
        return sp.Mul(
            *((b / b.xreplace(point) if scaled else b) ** k for b, k in zip(bases, exponents, strict=True))
        )

    def less(one: Powers, another: Powers) -> Powers:
        return tuple(m - n for m, n in zip(one, another, strict=True))

    zero = (0,) * size
    flows = {x: list(dict.fromkeys(map(powers, monomials(f)))) for x, f in rates.items() if x in bases}
    products = [
        *units,
        *(less(zero, unit) for unit in units),
        *(z for terms in flows.values() for z in terms),
    ]
    products += [less(z, units[bases.index(x)]) for x, terms in flows.items() for z in terms]
    for z in dict.fromkeys(z for z in products if z != zero):
        yield Column(product(z, True) - 1, powers=z)
    below = [less(zero, unit) for unit, base in zip(units, bases, strict=True) if not base.is_Symbol]
    for form in (*rates, *totals):
        square, multipliers = (form - form.xreplace(point)) ** 2, [zero, *below]
        if form in flows:
            unit = units[bases.index(form)]
            multipliers += [less(less(z, unit), d) for z in flows[form] for d in (zero, unit)]
            multipliers += [less(m, less(zero, d)) for m in multipliers for d in below]
        yield from (Column(product(m, False) * square) for m in dict.fromkeys(multipliers))
    yield from (Column(x) for x in rates if point[x] == 0)


def _rows(
    values: Sequence[Fraction], columns: Sequence[Column], states: Sequence[int]
) -> list[dict[Any, Any]]:
    """For each column, the coefficient of each monomial in the states, and of each ratio's logarithm."""
    common = reduce(lambda p, q: p * (q / p.gcd(q)), (value.den for value in values))
    context, found = common.context(), []
    for value, column in zip(values, columns, strict=True):
        row: dict[Any, dict[Powers, fmpq]] = {}
        for powers, c in poly_terms(value.num * (common / value.den)):
            rest = tuple(0 if k in states else n for k, n in enumerate(powers))
            row.setdefault(tuple(powers[k] for k in states), {})[rest] = c
        logarithms = {
            (k,) * (len(states) + 1): context.constant(n) for k, n in enumerate(column.powers or ()) if n
        }
        found.append({key: context.from_dict(terms) for key, terms in row.items()} | logarithms)
    return found


def _solved(values: Sequence[Fraction], columns: Sequence[Column], states: Sequence[int]) -> list[Fraction]:
    """The weights with which the columns cancel, if these are unique once the first is 1."""
    rows, one = _rows(values, columns, states), Fraction(values[0].den ** 0)
    keys = dict.fromkeys(key for row in rows for key in row)
    matrix = [[Fraction(row[key]) if key in row else one - one for row in rows] for key in keys]
    matrix.sort(key=lambda row: sum(entry.size for entry in row if entry))
    basis = list(kernel(matrix, len(values), one).values())
    return [weight / basis[0][0] for weight in basis[0]] if len(basis) == 1 and all(basis[0]) else []


def _shortest(mover: Mover, equations: Sequence[Any], weight: Fraction, own: set[int]) -> sp.Expr:
    """The weight as a person would give it: use the equilibrium equations for as long as they shorten it."""
    start = Reduction(mover.base, equations)
    pivots = [pivot for equation in start.equations for pivot in start.options(equation)]

    def length(value: Fraction) -> tuple[int, ...]:
        """Where the sign is open, few coordinates of the point make for a condition on the parameters."""
        if value.size > _LONGEST_WEIGHT:
            return 2, value.size
        is_open = len(mover.base.signs(value.num, value.den)) > 1
        coordinates = sum(value.num.degrees()[k] > 0 for k in own) if is_open else 0
        return is_open, coordinates, size_of(mover.algebra.expression(value))

    def steps(value: Fraction) -> list[Fraction]:
        used = (
            p for p in pivots if max(value.num.degrees()[p.variable], value.den.degrees()[p.variable]) > 0
        )
        return [value.subs({pivot.variable: pivot.value}) for pivot in used]

    while True:
        better = min([weight, *(near := steps(weight))], key=length)
        if better is weight and length(weight)[0] == 1:
            better = min([weight, *(far for value in near for far in steps(value))], key=length)
        if better is weight:
            return mover.algebra.expression(weight)
        weight = better


def _candidate(terms: Sequence[tuple[sp.Expr, Column]], ratios: list[sp.Expr], is_general: bool) -> Candidate:
    function = sp.Add(*(w * column.function for w, column in terms if column.function is not None))
    means = [[w, *column.powers] for w, column in terms if column.powers]
    losses = [[w, column.rate] for w, column in terms if column.function is None and not column.powers]
    return Candidate(function, ratios, means, losses, is_general)


def by_a_function(
    narrowing: Narrowing,
    candidate: Candidate,
    point: Mapping[sp.Symbol, sp.Expr],
    active: Sequence[sp.Symbol],
    totals: Sequence[sp.Expr],
) -> None:
    """LaSalle's principle: first find the invariant sets on which the function is constant."""
    argument, target = narrowing.argument, list(point.values())
    arguments = (candidate.function, candidate.ratios, candidate.means, candidate.losses, target)
    *algebra, last = argument.rule("volterra", narrowing.region, narrowing.known, *arguments).hypotheses
    for goal in algebra:
        argument.insist(goal)
    still = Narrowing(argument, last.conclusion.args[1])
    equations = [c for c in sp.ordered(sp.And.make_args(still.region)) if isinstance(c, sp.Eq)]
    zeros = list(dict.fromkeys(_radical(c.lhs - c.rhs, point) for c in equations))
    there, fixed = [sp.Eq(x, point[x]) for x in active], list[sp.Symbol]()
    if not (
        still.tried("tangency", [], [], sp.And(*there)) or still.tried("tangency", zeros, [], sp.And(*there))
    ):
        while len(fixed) < len(active):
            new = [
                x
                for x in active
                if x not in fixed and still.tried("tangency", zeros, [], still.known & sp.Eq(x, point[x]))
            ]
            new = new or [x for x in active if x not in fixed and still.tried("extremum", x - point[x], 1)]
            if not new:
                raise unknown("the function may be constant along some other solution")
            fixed += new
            zeros += [x - point[x] for x in new if x - point[x] not in zeros]
    still.pin(target, active, totals)
    narrowing.by("volterra", *arguments)


def _radical(quantity: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    parts = [part for part, power in factors(quantity)[1] if power > 0 and part.has(*point)]
    return (
        sp.Mul(*(part for part in parts if factor(part.xreplace(point)) == 0))
        if len(parts) > 1
        else sp.Mul(*parts)
    )
