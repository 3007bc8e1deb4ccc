"""Lines that make a sign visible: a multiple of the quantity as a short sum of things of known sign."""

from collections.abc import Iterator
from functools import reduce
from itertools import islice

import sympy as sp

from symtb.algebra.polynomials import coefficients
from symtb.algebra.ring import Fraction
from symtb.display import plain
from symtb.kernel.steps import Goal
from symtb.methods.argument import Argument
from symtb.prover.atoms import ANY, ZERO
from symtb.prover.combination import Combination, Combiner, quantity, ranked
from symtb.prover.moves import Mover
from symtb.prover.reduction import Reduction, samples
from symtb.system.printing import to_text

_CANDIDATES, _LARGEST_LEMMA = 6, 5
_SHORT = 85  # characters


def as_typed(expression: sp.Expr) -> str:
    """Parameters before states, as a person writes a rate, where the formula is plain enough for that."""
    is_rational = all(
        p.is_Atom or p.is_Add or p.is_Mul or (p.is_Pow and p.exp.is_Integer)
        for p in sp.preorder_traversal(expression)
    )
    return (
        plain(expression)
        if is_rational and all(n.is_Rational for n in expression.atoms() if n.is_number)
        else to_text(expression)
    )


def identities(argument: Argument, positive: sp.Expr, strict: bool) -> list[tuple[sp.Expr, sp.Expr]]:
    """Pairs of a multiplier and a sum that the multiplier times `positive` equals, shortest first."""
    mover = Mover(argument.facts, Goal(positive > 0), lines=argument.lines)
    if not (value := mover.algebra.fraction(positive)) or mover.base.is_absurd:
        return []
    found: list[tuple[sp.Expr, sp.Expr]] = []
    for combinations in mover.combinations(mover.base, value.num * value.den, strict, weak=True):
        found += [_identity(mover, combination, value) for combination in islice(combinations, _CANDIDATES)]
        if any(map(is_short, found)):
            break
    return sorted(found, key=_length)


def is_short(identity: tuple[sp.Expr, sp.Expr]) -> bool:
    return _length(identity) <= _SHORT


def _length(identity: tuple[sp.Expr, sp.Expr]) -> int:
    """A multiplier or a divisor costs a reader more than its letters."""
    multiplier, total = identity
    divisors = sum(power.exp.is_negative for power in total.atoms(sp.Pow))
    return len(as_typed(total)) + 3 * len(as_typed(multiplier)) + 6 * divisors


def _identity(mover: Mover, found: Combination, value: Fraction) -> tuple[sp.Expr, sp.Expr]:
    """In the original variables. The equations that could not be solved contribute nothing."""
    scale = Fraction(value.den) ** 2 * found.target.scale
    for multiplier in found.multipliers:
        scale *= multiplier.scale
    weights: dict[tuple[str, ...], Fraction] = {}
    sources = {str(q.source): q.source for term in found.terms for q in term.factors}
    for term in (term for term in found.terms if all(q.signs != ZERO for q in term.factors)):
        key, weight = tuple(str(q.source) for q in term.factors), found.monomial(term) / scale
        weights[key] = reduce(lambda product, q: product * q.scale, term.factors, weight) + weights.get(
            key, 0
        )
    common = reduce(
        lambda p, q: p * (q / p.gcd(q)), (weight.den for weight in weights.values()), value.den**0
    )
    common = common if found.multipliers or len(weights) > 1 else common**0
    common = -common if mover.base.signs(common) <= {-1, 0} else common
    show = mover.algebra.expression
    terms = [
        sp.Mul(show(weight * Fraction(common)), *(show(sources[k]) for k in key))
        for key, weight in weights.items()
    ]
    return sp.Mul(show(common), *(show(multiplier.source) for multiplier in found.multipliers)), sp.Add(
        *terms
    )


def values(argument: Argument) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    """What the equations say of the unknowns, with each solved in turn for one of them."""
    mover = Mover(argument.facts, Goal(sp.true), lines=argument.lines)
    symbols = mover.algebra.ring.generators
    own = {k for k, x in enumerate(symbols) if x in argument.unknowns}
    reduction = Reduction(mover.base, mover.equations(mover.base))
    while options := [p for e in reduction.equations for p in reduction.options(e) if p.variable in own]:
        pivot = min(
            options,
            key=lambda p: (
                symbols[p.variable] in argument.system.infected[-1:],
                sum(p.value.num.degrees()[k] > 0 or p.value.den.degrees()[k] > 0 for k in own),
                p.value.size,
            ),
        )
        reduction = reduction.solved(pivot)
    for pivot in reduction.pivots:
        final = reduction.of(mover.checker.x[pivot.variable])
        is_shorter = final.size <= pivot.value.size + 2
        yield symbols[pivot.variable], mover.algebra.expression(final if is_shorter else pivot.value)


def products(argument: Argument) -> list[sp.Expr]:
    """The simplest factor of each product that is known to be zero."""
    mover = Mover(argument.facts, Goal(sp.true))
    found = []
    for powers, signs in mover.base.signed:
        keys = [key for key in powers if 0 in mover.checker.signs({key: 1}, mover.base.known)]
        if signs == ZERO and len(keys) > 1:
            found.append(min((mover.checker.factors[key] for key in keys), key=len))
    return [mover.algebra.expression(polynomial) for polynomial in sorted(found, key=len)]


def lemmas(argument: Argument, positive: sp.Expr) -> list[sp.Expr]:
    """Short polynomials of unknown sign that turn up when the equations are put into the quantity."""
    mover = Mover(argument.facts, Goal(positive > 0), lines=argument.lines)
    if not (value := mover.algebra.fraction(positive)):
        return []
    state, target, found = mover.base, value.num * value.den, dict[str, int]()
    for reduction in (Reduction(state, []), *ranked(state, mover.equations(state), target, 4)):
        reduced = quantity(reduction, target, ANY).polynomial
        parts = [
            c for x, degree in enumerate(reduced.degrees()) if degree > 0 for c in coefficients(reduced, x)
        ]
        for polynomial in (*filter(None, parts), *(fact.polynomial for fact in Combiner(reduction).facts)):
            for key in mover.checker.factorise([polynomial])[1]:
                if 1 < len(mover.checker.factors[key]) <= _LARGEST_LEMMA and state.signs(
                    mover.checker.factors[key]
                ) >= {-1, 1}:
                    found[key] = found.get(key, 0) + 1
    best = sorted(found, key=lambda key: (len(mover.checker.factors[key]), -found[key]))
    return [mover.algebra.expression(mover.checker.factors[key]) for key in best]


def has_example(argument: Argument) -> bool:
    """Whether sampling meets all the signs that are known. That only says not to seek a contradiction."""
    mover = Mover(argument.facts, Goal(sp.true), lines=argument.lines)
    return bool(samples(mover.base, mover.equations(mover.base)))
