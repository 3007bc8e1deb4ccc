"""What is known at one line of a proof, in the checker's own terms, and how to word evidence for it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from math import prod
from typing import Any

import sympy as sp
from flint import fmpq_mpoly

from symtb.algebra.ring import Fraction, Ring
from symtb.algebra.text import write_polynomial
from symtb.errors import OutOfScope
from symtb.kernel.checker import Checker, Formula, Known, conjuncts
from symtb.kernel.formula import Problem
from symtb.kernel.functions import StandIns
from symtb.prover.atoms import ANY, Signs, relation

Proof = dict[str, Any]
CLOSED: Proof = {"rule": "signs"}


class Algebra:
    """The variables of a problem. Lines with the same ones share it, since it remembers factors."""

    def __init__(self, symbols: tuple[tuple[str, sp.Symbol], ...], meanings: tuple[Any, ...]) -> None:
        self.names = [name for name, _ in symbols]
        self.checker = Checker(self.names)
        self.ring = Ring([*(symbol for _, symbol in symbols), sp.Dummy()])
        self.fraction = cache(self._fraction)
        self._meanings = {variable: part for part, variable in meanings}

    @staticmethod
    def of(problem: Problem) -> Algebra:
        return _algebra(tuple(problem.symbols.items()), tuple(problem.stand_ins.variables.items()))

    def text(self, polynomial: fmpq_mpoly) -> str:
        return write_polynomial(polynomial, self.names)

    def _fraction(self, expression: sp.Expr) -> Fraction | None:
        """None if it has a part that the problem lacks."""
        try:
            return self.ring.fraction(StandIns().rational(expression))
        except (KeyError, ZeroDivisionError, OutOfScope):
            return None

    def expression(self, value: fmpq_mpoly | Fraction) -> sp.Expr:
        return self.ring.factored(value).xreplace(self._meanings)

    def product(self, powers: dict[str, int]) -> fmpq_mpoly:
        factors = (self.checker.factors[key] ** power for key, power in powers.items())
        return prod(factors, start=self.checker.ring.constant(1))

    def sum(self, terms: Iterable[Sequence[fmpq_mpoly]]) -> Proof:
        return {"rule": "sum", "terms": [[self.text(p) for p in term if p != 1] or ["1"] for term in terms]}


_algebra = lru_cache(maxsize=8)(Algebra)


@dataclass(frozen=True)
class Lemma:
    """A polynomial has these signs, since any other would be refuted."""

    polynomial: str
    signs: Signs
    refutation: Proof

    def then(self, rest: Proof) -> Proof:
        cases = ((ANY - self.signs, self.refutation), (self.signs, rest))
        return {
            "rule": "split",
            "polynomial": self.polynomial,
            "cases": [{"relation": relation(s), "proof": p} for s, p in cases],
        }


class Knowledge:
    def __init__(self, algebra: Algebra, formula: Formula, known: Known | None = None) -> None:
        self.algebra, self.checker = algebra, algebra.checker
        self.formula, self.known = self.checker.settle(formula, known or {})
        self.samples: list[list[Any]] | None = None  # drawn when first needed

    def given(self, *parts: Formula) -> Knowledge:
        return Knowledge(self.algebra, ("and", self.formula, *parts), self.known) if parts else self

    def having(self, signs: Signs, *polynomials: fmpq_mpoly) -> Knowledge:
        return self.given(self.checker.atom(signs, *polynomials))

    @property
    def is_absurd(self) -> bool:
        return self.formula == ("or",)

    def signs(self, *polynomials: fmpq_mpoly) -> Signs:
        return self.checker.signs_under(self.formula, self.known, list(polynomials))

    def evident(self, key: str) -> Signs:
        """What the signs of its variables alone show of a factor."""
        return self.checker.by_terms(key, tuple(self.known.get(x, ANY) for x in self.checker.variables(key)))

    @cached_property
    def signed(self) -> list[tuple[dict[str, int], Signs]]:
        """Each factor or product whose sign is known, and is not evident from its variables."""
        single = [
            ({key: 1}, signs)
            for key, signs in self.known.items()
            if key in self.checker.keys or not self.evident(key) <= signs
        ]
        return single + [(part[2], part[1]) for part in conjuncts(self.formula) if part[0] == "sign"]

    @property
    def words(self) -> list[Formula]:
        return [part for part in conjuncts(self.formula) if part[0] not in ("sign", "or")]

    @property
    def alternatives(self) -> list[Formula]:
        return [part for part in conjuncts(self.formula) if part[0] == "or"]


def atoms(formula: Formula) -> Iterator[Formula]:
    if formula[0] in ("and", "or"):
        for part in formula[1:]:
            yield from atoms(part)
    else:
        yield formula


def variables_in(evidence: Any, names: Sequence[str]) -> tuple[str, ...]:
    """Those that it names, which the facts that it cites may not."""
    words = set(re.findall(r"[#\w]+", str(evidence)))
    return tuple(name for name in names if name in words)
