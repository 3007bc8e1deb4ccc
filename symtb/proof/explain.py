"""A proof in words and formulas, as a paragraph of a derivation."""

from collections import Counter
from collections.abc import Iterator

import sympy as sp

from symtb.algebra.ring import Fraction, Ring
from symtb.proof.problem import Problem
from symtb.proof.search import Answer, rules
from symtb.proof.text import read_polynomial
from symtb.proof.tree import Proof
from symtb.proof.verdict import ProofStep

_LONGEST_FORMULA = 14  # terms
_MOST_STEPS = 12
_METHODS = {"signs": "signs of factors", "sum": "positivity certificate", "cells": "cell search", "z3": "z3"}
_ENDINGS = {
    "signs": "by the signs of their factors",
    "sum": "by a sum of products of positive terms that would have to be zero",
    "cells": "by an exact search of every cell",
    "z3": "on the word of the solver z3",
}


def method(answer: Answer) -> str:
    """The heaviest means that the proof needs."""
    used = {step["rule"] for step in rules(answer.proof or {})}
    heaviest = [name for rule, name in _METHODS.items() if rule in used]
    return " and ".join(heaviest[-2:]) if {"cells", "z3"} <= used else heaviest[-1]


def explain(problem: Problem, answer: Answer) -> tuple[ProofStep, ...]:
    assert answer.proof
    opening = [ProofStep("Suppose that the statement fails.")]
    if stand_ins := problem.stand_ins.variables:
        named = [sp.Eq(sp.Symbol(x.name), part, evaluate=False) for part, x in stand_ins.items()]
        opening.append(ProofStep("Treat these as variables, within their known bounds.", tuple(named)))
    for depth in (8, 4, 3, 2, 1, 0):  # the fullest account that is still short
        steps = list(_Teller(problem, answer.names).tell(answer.proof, "", depth))
        if len(steps) <= _MOST_STEPS:
            break
    return (*opening, *steps)


class _Teller:
    def __init__(self, problem: Problem, names: list[str]) -> None:
        self.names = names
        own = {name: x for name, x in problem.symbols.items() if not isinstance(x, sp.Dummy)}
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
        elif rule == "expand":
            yield ProofStep("Write the conditions on the eigenvalues as Routh-Hurwitz inequalities.")
            yield from self.tell(step["proof"], label, depth)
        elif rule == "split" and depth:
            yield from self._cases(step, label, depth)
        elif rule == "split":
            endings = Counter(s["rule"] for s in rules(step) if s["rule"] in _ENDINGS)
            counts = "; ".join(f"{endings[end]} {how}" for end, how in _ENDINGS.items() if endings[end])
            yield ProofStep(f"This splits into {endings.total()} cases, and all are impossible: {counts}.")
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
        old = _listed([step["variable"] for step in run])
        if run[0]["rule"] == "solve":
            return ProofStep(f"Solve for {old}, and substitute.", tuple(formulas))
        new_names = _listed([step["new"] for step in run])
        return ProofStep(
            f"The inequalities let us replace {old} by {new_names}, none negative.", tuple(formulas)
        )

    def _cases(self, step: Proof, label: str, depth: int) -> Iterator[ProofStep]:
        polynomial = self._read(step["polynomial"])
        for number, case in enumerate(step["cases"], 1):
            shown = self._shown(polynomial, case["relation"])
            name = f"Case {label}{number}"
            unshown = f"{name}: a factor P of {len(polynomial.num)} terms has P {case['relation']} 0."
            yield ProofStep(f"{name}:" if shown else unshown, shown)
            yield from self.tell(case["proof"], f"{label}{number}.", depth - 1)

    def _ending(self, step: Proof) -> ProofStep:
        if step["rule"] == "sum":
            terms = [[self._read(part) for part in term] for term in step["terms"]]
            text = "a sum of products of terms that are not negative, with one product positive"
            if sum(len(part.num) for term in terms for part in term) > 3 * _LONGEST_FORMULA:
                count = sum(len(term[0].num) for term in terms)
                return ProofStep(f"The certificate gives {text}, whose {count} products add up to zero.")
            products = [[self.ring.expr(part) for part in term if part != 1] for term in terms]
            total = sp.Add(*(sp.Mul(*parts, evaluate=False) for parts in products), evaluate=False)
            return ProofStep(f"This is {text}. Yet it expands to zero.", (sp.Eq(total, 0, evaluate=False),))
        if "clash" in step:
            polynomial = self._read(step["clash"][0])
            if shown := self._shown(polynomial, step["clash"][1]):
                return ProofStep("Then this would hold, but the signs of its terms forbid it.", shown)
            count = len(polynomial.num)
            return ProofStep(f"Then a sum of {count} terms of one sign would be zero or have the other sign.")
        return ProofStep(f"The conditions cannot all hold, {_ENDINGS[step['rule']]}.")


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
