"""Use known equations by solving each for a variable whose coefficient is known not to be zero."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from random import Random
from typing import Any

from flint import fmpq, fmpq_mpoly

from symtb.algebra.polynomials import coefficients
from symtb.algebra.ring import Fraction
from symtb.prover.atoms import ANY, ZERO
from symtb.prover.knowledge import Knowledge, Proof

_MOST_TERMS = 3000
_SAMPLES, _DRAWS = 25, 300


@dataclass(frozen=True)
class Pivot:
    variable: int
    equation: fmpq_mpoly
    value: Fraction


class Reduction:
    """Some equations solved, and the others in the variables that are left."""

    def __init__(
        self,
        knowledge: Knowledge,
        equations: Sequence[fmpq_mpoly],
        pivots: tuple[Pivot, ...] = (),
        nonzero: Sequence[fmpq_mpoly] | None = None,
    ) -> None:
        self.knowledge, self.checker, self.pivots = knowledge, knowledge.checker, pivots
        if nonzero is None:
            nonzero = [
                knowledge.algebra.product(powers) for powers, signs in knowledge.signed if 0 not in signs
            ]
        self.is_absurd = not all(nonzero)
        self._nonzero = set(self.checker.factorise(filter(None, nonzero))[1])
        self.equations: list[fmpq_mpoly] = []
        for equation in filter(None, equations):
            keys = [key for key in self.checker.factorise([equation])[1] if not self.is_nonzero(key)]
            self.is_absurd |= not keys
            if (reduced := knowledge.algebra.product(dict.fromkeys(keys, 1))) not in self.equations:
                self.equations.append(reduced)

    def is_nonzero(self, key: str) -> bool:
        return key in self._nonzero or 0 not in self.knowledge.evident(key)

    def of(self, polynomial: fmpq_mpoly) -> Fraction:
        return Fraction(polynomial).subs({pivot.variable: pivot.value for pivot in self.pivots})

    def options(self, equation: fmpq_mpoly) -> Iterator[Pivot]:
        if len(self.checker.factorise([equation])[1]) == 1 and len(equation) <= _MOST_TERMS:
            for x in (x for x, degree in enumerate(equation.degrees()) if degree == 1):
                constant, slope = coefficients(equation, x)
                if all(map(self.is_nonzero, self.checker.factorise([slope])[1])):
                    yield Pivot(x, equation, Fraction(-constant, slope))

    def solved(self, pivot: Pivot) -> Reduction:
        def moved(p: fmpq_mpoly) -> fmpq_mpoly:
            return (
                Fraction(p).subs({pivot.variable: pivot.value}).num if p.degrees()[pivot.variable] > 0 else p
            )

        nonzero = [*(moved(self.checker.factors[key]) for key in sorted(self._nonzero)), pivot.value.den]
        return Reduction(self.knowledge, list(map(moved, self.equations)), (*self.pivots, pivot), nonzero)

    def greedy(self, cost: Callable[[Pivot], Any] | None = None) -> Iterator[Reduction]:
        """This reduction, and each later one as the simplest equation is solved."""
        yield self
        options = [pivot for equation in self.equations for pivot in self.options(equation)]
        if options and not self.is_absurd:
            yield from self.solved(min(options, key=cost or self._growth)).greedy(cost)

    def _growth(self, pivot: Pivot) -> tuple[int, ...]:
        others = sum(e.degrees()[pivot.variable] ** 2 for e in self.equations if e is not pivot.equation)
        return (pivot.value.size > 2, (pivot.value.size - 2) * others, len(pivot.value.den), pivot.value.size)

    def best(self, score: Callable[[Reduction], Any], width: int) -> list[Reduction]:
        """Some ways to solve the equations, or the first few of them, with the lowest scores first."""
        beam, seen = [self], dict[frozenset[int], tuple[Any, int, Reduction]]()
        while beam:
            following: dict[frozenset[int], tuple[Any, int, Reduction]] = {}
            for reduction in beam:
                solvable = (list(reduction.options(e)) for e in sorted(reduction.equations, key=len))
                for pivot in next(filter(None, solvable), []):
                    after = reduction.solved(pivot)
                    key = frozenset(p.variable for p in after.pivots)
                    if key not in following and not after.is_absurd:
                        following[key] = (score(after), len(following), after)
            seen |= following
            beam = [entry[2] for entry in sorted(following.values())[:width]]
        ranked = sorted(seen.values(), key=lambda entry: (bool(entry[2].equations), entry[0], entry[1]))
        return [entry[2] for entry in ranked]

    @cached_property
    def is_contradicted(self) -> bool:
        """Whether some known sign is plainly false once the equations are used."""
        if self.is_absurd or not self.pivots:
            return self.is_absurd
        for powers, signs in self.knowledge.signed:
            value = self.of(self.knowledge.algebra.product(powers))
            if (
                signs != ZERO
                and not self.checker.signs_of([value.num, value.den], self.knowledge.known) & signs
            ):
                return True
        return False

    def then(self, rest: Proof) -> Proof:
        algebra = self.knowledge.algebra
        for pivot in reversed(self.pivots):
            rest = {
                "rule": "solve",
                "variable": algebra.names[pivot.variable],
                "equation": algebra.text(pivot.equation),
                "proof": rest,
            }
        return rest


def samples(
    knowledge: Knowledge, equations: Sequence[fmpq_mpoly], solved: Reduction | None = None
) -> list[list[fmpq]]:
    """A few points with all the known signs. No sum of known things is positive if it fails at one."""
    if knowledge.samples is None:
        knowledge.samples = list(
            islice(_points(solved or list(Reduction(knowledge, equations).greedy())[-1]), _SAMPLES)
        )
    return knowledge.samples


def _points(reduction: Reduction) -> Iterator[list[fmpq]]:
    knowledge = reduction.knowledge
    if reduction.equations or reduction.is_absurd:
        return
    random, keys = Random(0), knowledge.checker.keys
    facts = [(knowledge.algebra.product(powers), signs) for powers, signs in knowledge.signed]
    sides = [sorted(knowledge.known.get(key, ANY) - ZERO) or [0] for key in keys]
    for _ in range(_DRAWS):
        point = [
            random.choice(side) * fmpq(random.randint(1, 9), 3) * fmpq(8) ** random.choice((-1, 0, 0, 1))
            for side in sides
        ]
        with suppress(ZeroDivisionError):
            for pivot in reversed(reduction.pivots):
                point[pivot.variable] = pivot.value.num(*point) / pivot.value.den(*point)
            if all((int((value := p(*point)) > 0) - int(value < 0)) in signs for p, signs in facts):
                yield point
