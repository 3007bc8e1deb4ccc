"""The search's form of a formula: signs of products of irreducible polynomials, joined by and and or."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from math import log
from typing import Any

import numpy as np
from flint import fmpq_mpoly, fmpq_mpoly_ctx

from symtb.algebra.text import read_polynomial, write_polynomial

Signs = frozenset[int]
RELATIONS = {
    name: frozenset(signs)
    for name, signs in {"<": [-1], "<=": [-1, 0], "==": [0], "!=": [-1, 1], ">=": [0, 1], ">": [1]}.items()
}
NEGATIVE, NONPOSITIVE, ZERO, NONZERO, NONNEGATIVE, POSITIVE = RELATIONS.values()
ANY = NONZERO | ZERO


@cache
def times(left: Signs, right: Signs, power: int = 1) -> Signs:
    return frozenset(a * b**power for a in left for b in right)


def relation(signs: Signs) -> str:
    return next(name for name, meaning in RELATIONS.items() if meaning == signs)


class Factor:
    """An irreducible polynomial. A Space makes one object for each, so they compare by identity."""

    def __init__(self, polynomial: fmpq_mpoly, key: str) -> None:
        self.polynomial = polynomial
        self.size = len(polynomial)
        self.degrees = tuple(map(int, polynomial.degrees()))
        self.variables = tuple(i for i, degree in enumerate(self.degrees) if degree)
        self.order = (self.size, sum(self.degrees), key)

    @cached_property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return arrays(self.polynomial)

    @cache  # noqa: B019 (emptied with each new Space)
    def evident(self, signs: tuple[Signs, ...]) -> Signs:
        """The signs that its terms leave possible, given those of its variables."""
        doubtful = [(i, s) for i, s in zip(self.variables, signs, strict=True) if s != POSITIVE]
        if not doubtful:
            return ANY if min(self.polynomial.coeffs()) < 0 else POSITIVE
        found = set()
        for powers, coefficient in self.polynomial.terms():
            term = POSITIVE if coefficient > 0 else NEGATIVE
            for i, sign in doubtful:
                term = times(term, sign, int(powers[i]))
            found.add(term)
            if NONZERO.issubset(frozenset().union(*found)):
                return ANY
        return frozenset().union(*found) - (ZERO if any(0 not in term for term in found) else frozenset())


@dataclass(frozen=True)
class Atom:
    """The product of the factors, each to the power 1 or 2, has one of these signs."""

    factors: tuple[tuple[Factor, int], ...]
    signs: Signs


class Matrix:
    """Each row is a denominator that is not zero, and then the numerators. They compare by identity."""

    def __init__(self, rows: list[list[fmpq_mpoly]]) -> None:
        self.rows = rows
        entries = [entry for row in rows for entry in row]
        self.size = len(rows) * sum(map(len, entries))  # a guess at what its determinant would weigh
        self.degrees = tuple(int(max(column)) for column in zip(*(p.degrees() for p in entries), strict=True))
        self.variables = tuple(i for i, degree in enumerate(self.degrees) if degree > 0)


@dataclass(frozen=True)
class Eigenvalues:
    word: str  # such as "not stable"
    matrix: Matrix


@dataclass(frozen=True)
class Joint:
    every: bool  # "and", or else "or"
    parts: tuple[Node, ...]


Node = Atom | Eigenvalues | Joint
TRUE, FALSE = Joint(True, ()), Joint(False, ())


def join(every: bool, parts: Iterable[Node]) -> Node:
    flat: list[Node] = []
    for part in parts:
        if part == (FALSE if every else TRUE):
            return part
        flat += part.parts if isinstance(part, Joint) and part.every == every else [part]
    flat = list(dict.fromkeys(flat))
    return flat[0] if len(flat) == 1 else Joint(every, tuple(flat))


def both(*parts: Node) -> Node:
    return join(True, parts)


def either(*parts: Node) -> Node:
    return join(False, parts)


def negate(node: Node) -> Node:
    if isinstance(node, Joint):
        return Joint(not node.every, tuple(map(negate, node.parts)))
    assert isinstance(node, Atom)
    return Atom(node.factors, ANY - node.signs)


def leaves(node: Node) -> Iterator[Atom | Eigenvalues]:
    if isinstance(node, Joint):
        for part in node.parts:
            yield from leaves(part)
    else:
        yield node


class Exhausted(Exception):
    """One route has used its share of the work."""


class Space:
    """The variables of one problem: its own, then spare ones, and last one for an eigenvalue.

    It also counts work. Routes are limited by that count and not by the clock, so that the same route
    wins on every machine.
    """

    def __init__(self, names: Sequence[str]) -> None:
        Factor.evident.cache_clear()
        self.own = len(names)
        spare = (f"z{i}" for i in range(1, 3 * self.own + 10))
        self.names = [*names, *[name for name in spare if name not in names][: self.own + 8], "?"]
        self.context = fmpq_mpoly_ctx.get(("x", len(self.names)), "lex")
        self.generators = self.context.gens()
        self._factors: dict[str, Factor] = {}
        self._factorisations: dict[str, tuple[int, list[tuple[Factor, int]]]] = {}
        self._matrices: dict[str, Matrix] = {}
        self.allowance = self.deadline = float("inf")
        self.variables = [self.factor(x)[1][0][0] for x in self.generators]

    def spend(self, work: float) -> None:
        self.allowance -= work
        if self.allowance < 0 or time.monotonic() > self.deadline:
            raise Exhausted

    def text(self, polynomial: fmpq_mpoly) -> str:
        return write_polynomial(polynomial, self.names)

    def polynomial(self, text: str) -> fmpq_mpoly:
        return read_polynomial(text, self.names, self.context)

    def factor(self, polynomial: fmpq_mpoly) -> tuple[int, list[tuple[Factor, int]]]:
        """The sign of the constant, and the factors with their powers."""
        if (text := str(polynomial)) not in self._factorisations:
            self.spend(5 + len(polynomial))
            constant, parts = polynomial.factor()
            found = [(self._factors.setdefault(key := str(p), Factor(p, key)), int(k)) for p, k in parts]
            self._factorisations[text] = (constant > 0) - (constant < 0), found
        return self._factorisations[text]

    def atom(self, signs: Signs, *polynomials: fmpq_mpoly) -> Node:
        """The product of the polynomials has one of these signs."""
        sign, factors = 1, list[tuple[Factor, int]]()
        for polynomial in polynomials:
            constant, parts = self.factor(polynomial)
            sign, factors = sign * constant, factors + parts
        return product(signs, sign, factors)

    def eigenvalues(self, word: str, rows: list[list[fmpq_mpoly]]) -> Node:
        divisors = [reduce(lambda p, q: p.gcd(q), row) or 1 for row in rows]
        rows = [[p / divisor for p in row] for row, divisor in zip(rows, divisors, strict=True)]
        return Eigenvalues(word, self._matrices.setdefault(str(rows), Matrix(rows)))

    def read(self, formula: list[Any]) -> Node:
        head, *parts = formula
        if head in ("and", "or"):
            return join(head == "and", map(self.read, parts))
        if head in RELATIONS:
            return self.atom(RELATIONS[head], self.polynomial(parts[0]))
        return self.eigenvalues(head, [list(map(self.polynomial, row)) for row in parts])


def product(signs: Signs, sign: int, factors: Iterable[tuple[Factor, int]]) -> Node:
    powers: dict[Factor, int] = {}
    for factor, power in factors:
        if power:
            powers[factor] = 2 - (powers.get(factor, 0) + power) % 2
    if not (sign and powers):
        return TRUE if sign in signs else FALSE
    ordered = sorted(powers.items(), key=lambda item: item[0].order)
    return Atom(tuple(ordered), frozenset(sign * s for s in signs))


def arrays(polynomial: fmpq_mpoly) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each term: its powers, the logarithm of its coefficient's size, and its sign."""
    numbers = polynomial.coeffs()
    return (
        np.array(polynomial.monoms(), dtype=np.int64),
        np.array([log(abs(int(c.p))) - log(int(c.q)) for c in numbers]),
        np.array([1 if c > 0 else -1 for c in numbers]),
    )


def coefficients(polynomial: fmpq_mpoly, variable: int) -> list[fmpq_mpoly]:
    """Its coefficients as a polynomial in one variable, the constant one first."""
    found = []
    generator = polynomial.context().gen(variable)
    while polynomial:
        found.append(polynomial.subs({variable: 0}))
        polynomial = (polynomial - found[-1]) / generator
    return found
