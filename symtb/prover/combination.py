"""Write a polynomial as a short sum of products of things whose signs are known.

A linear program chooses the weights in floating point, and they are then solved for exactly.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement
from math import inf, prod
from operator import add, sub

from flint import fmpq, fmpq_mpoly

from symtb.algebra.ring import Fraction, poly_terms
from symtb.prover.atoms import ANY, NONZERO, POSITIVE, ZERO, Exhausted, Signs, times
from symtb.prover.knowledge import Knowledge, Proof
from symtb.prover.positivity import in_nullspace
from symtb.prover.reduction import Reduction

Powers = tuple[int, ...]  # of a monomial; some may be negative

_MOST_PRODUCTS = 6  # of compound factors; with more, a reader could not check the sum by hand
_MOST_MONOMIALS = 80
_MOST_FACTS, _MOST_PAIRED, _MOST_COLUMNS, _LARGEST_FACT = 24, 9, 1500, 40
_MOST_MULTIPLIERS = _REWEIGHTINGS = 3
_OVERHEAD = 60  # of one program, in columns


_work_left: ContextVar[float] = ContextVar("work_left", default=inf)


@contextmanager
def work_limit(columns: float) -> Iterator[None]:
    """Raise Exhausted past a count of work, so that every machine gives up at the same place."""
    outer = _work_left.get()
    _work_left.set(allowed := min(columns, outer))
    try:
        yield
    finally:
        _work_left.set(outer - (allowed - _work_left.get()))


def is_exhausted() -> bool:
    return _work_left.get() < 0


def _spend(columns: int) -> None:
    _work_left.set(_work_left.get() - columns - _OVERHEAD)
    if is_exhausted():
        raise Exhausted


@dataclass(frozen=True, eq=False)
class Quantity:
    """`source` is not negative, or is an equation. Once reduced it is a positive multiple of `polynomial`."""

    source: fmpq_mpoly
    polynomial: fmpq_mpoly
    scale: Fraction  # polynomial over source
    signs: Signs


def quantity(reduction: Reduction, source: fmpq_mpoly, signs: Signs) -> Quantity:
    """Without the factors that are plainly positive."""
    knowledge, value = reduction.knowledge, reduction.of(source)
    kept, below = value.num**0, reduction.checker.factorise([value.den])[1]
    sign, powers = reduction.checker.factorise([value.num, value.den])
    for key, power in powers.items():
        is_plain = key in below or key in reduction.checker.keys or signs == ANY
        known = knowledge.checker.signs({key: 1}, knowledge.known) if is_plain else knowledge.evident(key)
        known = times(POSITIVE, known - ZERO if reduction.is_nonzero(key) else known, power)
        if len(known) == 1 and 0 not in known:
            sign *= min(known)
        else:
            kept *= reduction.checker.factors[key] ** (2 - power % 2)
    return Quantity(source, sign * kept, Fraction(sign * kept) / value if value else Fraction(kept), signs)


@dataclass(frozen=True)
class Term:
    weight: fmpq
    powers: Powers
    factors: tuple[Quantity, ...]


@dataclass(frozen=True)
class Combination:
    """multipliers * target == the sum of the terms, once the reduction is made."""

    reduction: Reduction
    target: Quantity
    multipliers: tuple[Quantity, ...]
    terms: tuple[Term, ...]

    def monomial(self, term: Term) -> Fraction:
        context = self.target.polynomial.context()
        above, below = (tuple(max(sign * k, 0) for k in term.powers) for sign in (1, -1))
        return Fraction(context.term(term.weight, above), context.term(1, below))

    @property
    def proof(self) -> Proof:
        lowest = (min(0, *column) for column in zip(*(term.powers for term in self.terms), strict=True))
        clearing = self.target.polynomial.context().term(1, tuple(-k + k % 2 for k in lowest))
        terms = [
            [(self.monomial(t) * Fraction(clearing)).num, *(f.polynomial for f in t.factors)]
            for t in self.terms
        ]
        terms.append([-clearing, self.target.polynomial, *(m.polynomial for m in self.multipliers)])
        return self.reduction.then(self.reduction.knowledge.algebra.sum(terms))


class Combiner:
    """The quantities of one reduction."""

    def __init__(self, reduction: Reduction, squares: Iterable[fmpq_mpoly] = ()) -> None:
        self.reduction, self._squares = reduction, list(squares)
        knowledge = reduction.knowledge
        self._variables = [knowledge.known.get(key, ANY) for key in knowledge.checker.keys]
        self.signs = cache(self._signs)

    def _signs(self, powers: Powers) -> Signs:
        signs = POSITIVE
        for known, power in zip(self._variables, powers, strict=True):
            if power < 0 and 0 in known:
                return frozenset()
            signs = times(signs, known, 2 - power % 2) if power else signs
        return signs

    def wrong(self, terms: Iterable[tuple[Powers, fmpq]]) -> list[tuple[Powers, fmpq]]:
        """The terms that may be negative."""
        return [(powers, c) for powers, c in terms if (-1 if c > 0 else 1) in self.signs(powers)]

    @cached_property
    def facts(self) -> list[Quantity]:
        knowledge, found = self.reduction.knowledge, dict[str, Quantity]()
        sources = [
            (knowledge.algebra.product(powers), signs)
            for powers, signs in knowledge.signed
            if signs not in (ZERO, NONZERO)
        ]
        for source, signs in (*sources, *((p * p, ANY - {-1}) for p in self._squares)):
            side = -1 if -1 in signs else 1
            fact = quantity(self.reduction, side * source, frozenset(side * s for s in signs))
            if self.wrong(poly_terms(fact.polynomial)) and len(fact.polynomial) <= _LARGEST_FACT:
                found[str(fact.polynomial)] = min(
                    found.get(str(fact.polynomial), fact), fact, key=lambda q: len(q.signs)
                )
        return sorted(found.values(), key=lambda fact: len(fact.polynomial))[:_MOST_FACTS]

    @cached_property
    def equations(self) -> list[Quantity]:
        one = Fraction(self.reduction.checker.ring.constant(1))
        return [Quantity(e, e, one, ZERO) for e in self.reduction.equations if len(e) <= 4 * _LARGEST_FACT]

    def positive(
        self, target: Quantity, strict: bool, multipliers: tuple[Quantity, ...] = (), pairs: bool = False
    ) -> Combination | None:
        """The target as a sum that is not negative, and if `strict` is positive."""
        strict = strict or any(0 in m.signs for m in multipliers)
        products: list[tuple[Quantity, ...]] = [(q,) for q in (*self.facts, *self.equations)]
        if pairs:
            products += combinations_with_replacement(self.facts[:_MOST_PAIRED], 2)
        return self._combine(target, multipliers, products, strict, slack=True)

    def multipliers(self, target: Quantity, weak: bool) -> list[Quantity]:
        """Small facts in the target's variables, and x + 1 for a root x that is compared with 1."""
        ring, present = (
            self.reduction.checker.ring,
            [x for x, degree in enumerate(target.polynomial.degrees()) if degree > 0],
        )
        found = [
            q
            for q in self.facts
            if (weak or 0 not in q.signs)
            and len(q.polynomial) <= 3
            and any(q.polynomial.degrees()[x] > 0 for x in present)
        ]
        plain = [
            (ring.gen(x), signs)
            for x, signs in enumerate(self._variables)
            if signs == ANY - {-1}
            and any(q.polynomial.degrees()[x] > 0 for q in (*self.facts, *self.equations))
        ]
        plain = [
            (ring.gen(x) + 1, POSITIVE) for x in present if len(present) == 1 and -1 not in self._variables[x]
        ] + plain
        return [
            *found[:_MOST_MULTIPLIERS],
            *(Quantity(p, p, Fraction(p**0), signs) for p, signs in plain[:_MOST_MULTIPLIERS]),
        ]

    def zero(self, target: Quantity) -> Combination | None:
        """The target as a sum of multiples of the equations that could not be solved."""
        return self._combine(target, (), [(q,) for q in self.equations], False, slack=False)

    def _combine(
        self,
        target: Quantity,
        multipliers: tuple[Quantity, ...],
        products: Sequence[tuple[Quantity, ...]],
        strict: bool,
        slack: bool,
    ) -> Combination | None:
        goal = poly_terms(prod(q.polynomial for q in (target, *multipliers)))
        if not goal or len(goal) > 4 * _MOST_MONOMIALS:
            return None
        needy = self.wrong(goal) if slack else goal
        is_strict = any(0 not in self.signs(powers) for powers, _ in goal)
        columns = self._columns(needy or (goal if strict and not is_strict else []), products, slack)
        if not columns and not needy and (is_strict or not strict):
            terms = [Term(c, powers, ()) for powers, c in goal]
        else:
            terms = self._solve(goal, columns, strict, slack) if columns else []
        _spend(len(columns))
        compound = sum(bool(term.factors) and term.factors[0].signs != ZERO for term in terms)
        if not terms or compound > _MOST_PRODUCTS or len(terms) > _MOST_MONOMIALS:
            return None
        return Combination(self.reduction, target, multipliers, tuple(terms))

    def _columns(
        self, needy: list[tuple[Powers, fmpq]], products: Sequence[tuple[Quantity, ...]], slack: bool
    ) -> dict[Term, list[tuple[Powers, fmpq]]]:
        """Each multiple of a product that could cancel a wrong term, or one that another brings in."""
        expanded = [(factors, poly_terms(prod(q.polynomial for q in factors))) for factors in products]
        columns: dict[Term, list[tuple[Powers, fmpq]]] = {}
        for generation in range(2):
            following: dict[tuple[Powers, bool], tuple[Powers, fmpq]] = {}
            for powers, c in needy:
                served = False
                for term, terms in self._cancelling(powers, c, expanded):
                    served = True
                    if term not in columns and len(columns) < _MOST_COLUMNS:
                        columns[term] = [(tuple(map(add, m, term.powers)), d * term.weight) for m, d in terms]
                        left = [(m, -d) for m, d in columns[term] if m != powers]
                        following |= {(m, d > 0): (m, d) for m, d in (self.wrong(left) if slack else left)}
                if not served and not generation and self.wrong([(powers, c)]):
                    return {}
            needy = list(following.values())[: _MOST_COLUMNS // 10]
        return columns

    def _cancelling(
        self,
        powers: Powers,
        c: fmpq,
        expanded: Sequence[tuple[tuple[Quantity, ...], list[tuple[Powers, fmpq]]]],
    ) -> Iterator[tuple[Term, list[tuple[Powers, fmpq]]]]:
        for factors, terms in expanded:
            for monomial, d in terms:
                shift, side = tuple(map(sub, powers, monomial)), 1 if (c > 0) == (d > 0) else -1
                signs = self.signs(shift)
                if signs and (factors[0].signs == ZERO or -side not in signs):
                    yield Term(fmpq(side), shift, factors), terms

    def _solve(
        self,
        goal: list[tuple[Powers, fmpq]],
        columns: dict[Term, list[tuple[Powers, fmpq]]],
        strict: bool,
        slack: bool,
    ) -> list[Term]:
        rows = {m: None for terms in (goal, *columns.values()) for m, _ in terms}
        for powers in rows if slack else ():
            if (signs := self.signs(powers)) and not signs >= NONZERO:
                side = fmpq(-1 if -1 in signs else 1)
                columns[Term(side, powers, ())] = [(powers, side)]
        terms = list(columns)
        firm = [0 not in self.signs(t.powers) and all(0 not in q.signs for q in t.factors) for t in terms]
        costs = [
            1 + len(t.factors) / 8 + sum(k < 0 for k in t.powers) / 50
            if t.factors[:1] and t.factors[0].signs != ZERO
            else 0.9
            if not t.factors
            else 0.05
            for t in terms
        ]
        weights = sparse_weights(dict(goal), list(columns.values()), costs, firm if strict else None)
        found = [Term(t.weight * w, t.powers, t.factors) for t, w in zip(terms, weights, strict=False) if w]
        return (
            found
            if not strict or any(w and is_firm for w, is_firm in zip(weights, firm, strict=False))
            else []
        )


def sparse_weights(
    goal: dict[Powers, fmpq],
    columns: list[list[tuple[Powers, fmpq]]],
    costs: list[float],
    firm: list[bool] | None,
) -> list[fmpq]:
    """Few exact weights, none negative, with which the columns sum to the goal. Empty if none are found."""
    import numpy as np
    from scipy.optimize import linprog
    from scipy.sparse import csc_array

    rows = {
        powers: i
        for i, powers in enumerate(dict.fromkeys([*goal, *(m for column in columns for m, _ in column)]))
    }
    sizes = [max(abs(c) for _, c in column) for column in (*columns, list(goal.items()))]
    entries = [(float(c / sizes[j]), rows[m], j) for j, column in enumerate(columns) for m, c in column]
    values, *places = zip(*entries, strict=True)
    matrix = csc_array((values, tuple(places)), shape=(len(rows), len(columns)))
    wanted = [float(goal.get(powers, 0) / sizes[-1]) for powers in rows]
    least = {} if firm is None else {"A_ub": [[-float(f) for f in firm]], "b_ub": [-1e-6]}
    cost, support = np.array(costs), None
    for _ in range(_REWEIGHTINGS):
        result = linprog(
            cost, A_eq=matrix, b_eq=wanted, method="highs-ds", options={"maxiter": 3000}, **least
        )
        if result.status != 0:
            return []
        before, support = support, [int(j) for j in np.flatnonzero(result.x > 1e-10)]
        if support == before or len(support) < 3:
            break
        cost = np.array(costs) / (result.x + 0.05)
    assert support is not None
    chosen = [*(dict(columns[j]) for j in support), {m: -c for m, c in goal.items()}]
    equations = [
        [column.get(m, 0) for column in chosen] for m in rows if any(m in column for column in chosen)
    ]
    estimates = [fmpq(*float(result.x[j]).as_integer_ratio()) * sizes[-1] / sizes[j] for j in support]
    *exact, scale = in_nullspace(equations, [*estimates, fmpq(1)])
    if not scale > 0 or any(weight < 0 for weight in exact):
        return []
    found = dict(zip(support, exact, strict=True))
    return [found.get(j, fmpq(0)) / scale for j in range(len(columns))]


def ranked(
    knowledge: Knowledge, equations: Sequence[fmpq_mpoly], target: fmpq_mpoly, count: int
) -> list[Reduction]:
    """The ways to use the equations that leave the target with the fewest terms of the wrong sign."""
    start = Reduction(knowledge, equations)
    judge = Combiner(start)

    def score(reduction: Reduction) -> tuple[int, int, int]:
        terms = poly_terms(quantity(reduction, target, ANY).polynomial)
        return len(judge.wrong(terms)), len(terms), sum(pivot.value.size for pivot in reduction.pivots)

    return start.best(score, count + 1)[:count] or [start]
