"""The trace of a search, in words and formulas."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

import sympy as sp

from symtb.algebra.ring import Fraction, Ring
from symtb.algebra.text import read_polynomial
from symtb.display import plain
from symtb.kernel.formula import Problem
from symtb.kernel.verdict import ProofStep
from symtb.prover.search import Answer, rules
from symtb.prover.tree import Proof

_LONGEST_FORMULA = 14  # terms
_LONGEST_INLINE = 6
_MOST_STEPS = 14
_WORDS = {
    "<": "negative",
    "<=": "not positive",
    "==": "zero",
    "!=": "not zero",
    ">=": "not negative",
    ">": "positive",
}
_SOLVERS = {"cells": "the cell search", "z3": "z3"}
_ENDINGS = {
    "signs": "by the signs of their factors",
    "sum": "by a sum of products of positive terms that would have to be zero",
    "cells": "by an exact search of every cell",
    "z3": "on the word of the solver z3",
}


def solvers_of(answer: Answer) -> list[str]:
    used = {step["rule"] for step in rules(answer.proof or {})}
    return [name for rule, name in _SOLVERS.items() if rule in used]


def explain(problem: Problem, answer: Answer) -> tuple[ProofStep, ...]:
    assert answer.proof
    opening = []
    letters = {x: sp.Symbol(f"f_{k}") for k, x in enumerate(problem.stand_ins.variables.values(), 1)}
    if stand_ins := {part: x for part, x in problem.stand_ins.variables.items() if isinstance(part, sp.Expr)}:
        named = [sp.Eq(letters[x], part, evaluate=False) for part, x in stand_ins.items()]
        opening.append(ProofStep("Treat these as variables, within their known bounds.", tuple(named)))
    teller = _Teller({name: letters.get(x, x) for name, x in problem.symbols.items()}, answer.names)
    for depth in (8, 4, 3, 2, 1, 0):  # the fullest account that is still short
        steps = list(islice(teller.tell(answer.proof, "", depth), _MOST_STEPS + 1 if depth else None))
        if len(steps) <= _MOST_STEPS:
            break
    return (*opening, *_introduced("Suppose that the statement fails.", iter(steps)))


def _introduced(sentence: str, steps: Iterator[ProofStep]) -> Iterator[ProofStep]:
    first = next(steps)
    yield ProofStep(f"{sentence} {first.text}", first.formulas)
    yield from steps


class _Teller:
    def __init__(self, own: dict[str, sp.Symbol], names: list[str]) -> None:
        self.names = names
        self.ring = Ring(own.get(name, sp.Symbol(name)) for name in names)

    def _read(self, text: str) -> Fraction:
        return Fraction(read_polynomial(text, self.names, self.ring.context))

    def _shown(self, left: Fraction, relation: str, right: Fraction | None = None) -> tuple[sp.Basic, ...]:
        """The comparison, unless it is too long to help a reader."""
        if left.size + (right.size if right else 0) > _LONGEST_FORMULA + 2:
            return ()
        sides = (self.ring.expr(left), self.ring.factored(right) if right else 0)
        return (sp.Rel(*sides, relation, evaluate=False),)

    def tell(self, step: Proof, label: str, depth: int) -> Iterator[ProofStep]:
        rule = step["rule"]
        if rule in ("solve", "change"):
            run = []
            while step["rule"] == rule:
                run.append(step)
                step = step["proof"]
            yield self._substitutions(run)
            yield from self.tell(step, label, depth)
        elif rule.startswith("expand"):
            sentence = "The Routh-Hurwitz criterion turns the condition on the eigenvalues into inequalities."
            yield from _introduced(sentence, self.tell(step["proof"], label, depth))
        elif rule == "split" and depth:
            yield from self._cases(step, label, depth)
        elif rule == "split":
            endings = Counter(s["rule"] for s in rules(step) if s["rule"] in _ENDINGS)
            used = [(endings[end], how) for end, how in _ENDINGS.items() if endings[end]]
            ways = " " + used[0][1] if len(used) == 1 else ": " + _listed([f"{n} {how}" for n, how in used])
            yield ProofStep(f"The rest splits into {endings.total()} cases, which are ruled out{ways}.")
        else:
            yield self._ending(step)

    def _substitutions(self, run: list[Proof]) -> ProofStep:
        formulas: list[sp.Basic] = []
        for step in run:
            if step["rule"] == "solve":
                equation = self._read(step["equation"])
            else:
                new, top, bottom = (self._read(step[key]) for key in ("new", "numerator", "denominator"))
                equation = new * bottom - top
            x = self._read(step["variable"])
            formulas += self._shown(x, "==", x - equation / equation.diff(self.names.index(step["variable"])))
        old = _listed([str(self.ring.expr(self._read(step["variable"]))) for step in run])
        if run[0]["rule"] == "solve":
            return ProofStep(f"Solve for {old}, and substitute.", tuple(formulas))
        sign = "none of them negative" if run[1:] else "which is not negative"
        new_names = _listed([step["new"] for step in run])
        return ProofStep(
            f"By the inequalities, {old} can be written with {new_names}, {sign}.", tuple(formulas)
        )

    def _cases(self, step: Proof, label: str, depth: int) -> Iterator[ProofStep]:
        polynomial = self._read(step["polynomial"])
        for number, case in enumerate(step["cases"], 1):
            shown = self._shown(polynomial, case["relation"])
            name, rest = f"Case {label}{number}", self.tell(case["proof"], f"{label}{number}.", depth - 1)
            if shown and polynomial.size <= _LONGEST_INLINE:
                yield from _introduced(f"{name}: {plain(shown[0])}.", rest)
            elif shown:
                yield from (ProofStep(f"{name}:", shown), *rest)
            else:
                condition = f"a factor of {len(polynomial.num)} terms is {_WORDS[case['relation']]}"
                yield from _introduced(f"{name}: {condition}.", rest)

    def _ending(self, step: Proof) -> ProofStep:
        if step["rule"] == "sum":
            terms = [[self._read(part) for part in term] for term in step["terms"]]
            text = "a sum of products of terms that are not negative, with one product positive"
            if sum(len(part.num) for term in terms for part in term) > 3 * _LONGEST_FORMULA:
                return ProofStep(f"The certificate gives {text}, that expands to zero. That cannot be.")
            products = [[self.ring.expr(part) for part in term if part != 1] for term in terms]
            total = sp.Add(*(sp.Mul(*parts, evaluate=False) for parts in products), evaluate=False)
            return ProofStep(f"This is {text}. Yet it expands to zero.", (sp.Eq(total, 0, evaluate=False),))
        if step.get("remark"):
            return self._contradiction(step["remark"])
        if step["rule"] == "signs":
            return ProofStep("Then one of the conditions fails identically.")
        return ProofStep(f"What is left is ruled out {_ENDINGS[step['rule']]}.")

    def _contradiction(self, atoms: list[tuple[str, list[Any]]]) -> ProofStep:
        formulas, long = [], list[int]()
        for relation, factors in atoms:
            parts = []
            for factor in factors:
                size = factor if isinstance(factor, int) else len(self._read(factor).num)
                long += [size] * (size > _LONGEST_FORMULA)
                parts.append(
                    sp.Symbol(f"P_{len(long)}")
                    if size > _LONGEST_FORMULA
                    else self.ring.expr(self._read(factor))
                )
            formulas.append(sp.Rel(sp.Mul(*parts), 0, relation, evaluate=False))
        which = "this" if len(atoms) == 1 else "one of these"
        text = f"Then {which} would have to hold, but the signs already known rule that out."
        if long:
            names = _listed([f"P_{k + 1}" for k in range(len(long))])
            text += f" Here {names} {'have' if long[1:] else 'has'} {_listed([*map(str, long)])} terms."
        return ProofStep(text, tuple(formulas))


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
