"""What the theorems about one infection share: its disease-free state, F and V, and the lemmas so far."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.matrices import blocks, determinant
from symtb.algebra.solve import fresh_symbol
from symtb.analysis.conditions import region_signs
from symtb.analysis.reproduction.number import reproduction_number
from symtb.errors import OutOfBudget, OutOfScope
from symtb.kernel import meaning
from symtb.kernel.checker import Rejected
from symtb.kernel.rules.invariant_sets import at
from symtb.kernel.rules.threshold import radius_power
from symtb.kernel.steps import Goal, Have, Label
from symtb.kernel.theorem import Theorem
from symtb.methods.argument import Argument, Stop
from symtb.prover.decide import example
from symtb.system.printing import to_text
from symtb.system.substitution import powers
from symtb.system.system import Frozen, System

Result = TypeVar("Result")
Matrices = tuple[list[list[sp.Expr]], list[list[sp.Expr]]]


class Study:
    """Raises OutOfScope unless there is one disease-free state at which to take R0."""

    def __init__(self, system: System, seconds: float) -> None:
        if system.is_forced or not system.is_rational:
            raise OutOfScope("the equations are not ratios of polynomials in the states alone")
        found = reproduction_number(replace(system, values=Frozen(), initial=Frozen()))
        if not found.solved or found.disease_free.free or found.others:
            raise OutOfScope("the argument needs one disease-free state, with an exact form")
        self.system, self.seconds, self.reproduction = system, seconds, found
        self.taken = [*system.states, *system.parameters, *system.definitions]
        self.defined: dict[Label, Boolean] = {}  # names that the theorems use
        self.renamed: dict[sp.Symbol, sp.Symbol] = {}
        if found.root is not None:
            if not region_signs(system).nonnegative(found.root):
                raise OutOfScope(f"the disease-free value of {found.root} is a root that may be negative")
            self.renamed = {found.root: (root := self.fresh(f"{found.root}_0"))}
            polynomial = sp.S(found.root_polynomial).xreplace(self.renamed)
            self.defined = {f"the definition of {root}": sp.Eq(polynomial, 0) & (root > 0)}
        self.F, self.V = found.F.xreplace(self.renamed), found.V.xreplace(self.renamed)
        self.point = [sp.S(found.state[x]).xreplace(self.renamed) for x in system.states]
        self.infected = tuple(found.system.infected)
        self._remembered: dict[Any, Any] = {}

    def fresh(self, name: str) -> sp.Symbol:
        return fresh_symbol(name, self.taken)

    @property
    def disease_free(self) -> Boolean:
        return at(self.system, self.point)

    @property
    def groups(self) -> list[tuple[sp.Symbol, ...]]:
        """The sets of infected states that lead to each other, each after those that feed it."""
        growth = self.F - self.V
        waiting, done = list(blocks(growth)), list[list[int]]()
        while waiting:
            done.append(
                next(
                    b
                    for b in waiting
                    if not any(growth[i, j] for c in waiting if c != b for i in b for j in c)
                )
            )
            waiting.remove(done[-1])
        return [tuple(self.infected[k] for k in block) for block in done]

    @property
    def strains(self) -> list[tuple[sp.Symbol, ...]]:
        """The groups that infect. The others only receive cases."""
        return [group for group in self.groups if any(map(any, self.matrices(group)[0]))]

    def rivals(self, strain: Sequence[sp.Symbol]) -> tuple[sp.Symbol, ...]:
        return tuple(x for other in self.strains if other != strain for x in other)

    def matrices(self, group: Sequence[sp.Symbol] | None = None) -> Matrices:
        rows = [self.infected.index(x) for x in group or self.infected]
        return self.F.extract(rows, rows).tolist(), self.V.extract(rows, rows).tolist()

    def comparing(self, relation: str, group: Sequence[sp.Symbol] | None = None) -> Boolean:
        """R0, or the number of one group, against 1."""
        above, below = meaning.above(*self.matrices(group)), meaning.below(*self.matrices(group))
        return {">": above, "<": below, "<=": ~above, "==": ~above & ~below}[relation]

    def argument(self, assumed: Mapping[Label, Boolean] | None = None, *cited: Theorem) -> Argument:
        plain = Argument.about(self.system, self.seconds)
        argument = Argument(
            plain.reader, {**plain.assumptions, **self.defined, **(assumed or {})}, plain.clock
        )
        for theorem in cited:
            argument.cite(theorem)
        return argument

    def in_algebra(self, argument: Argument, relation: str, group: Sequence[sp.Symbol]) -> None:
        """Lend the search the comparison with 1, which the argument knows, if R0 has a plain formula."""
        with argument.attempt(), suppress(Rejected):
            argument.apply("one_cycle", *self.matrices(group))
            argument.lend(Goal(sp.Rel(radius_power(*self.matrices(group)), 1, relation)))

    def can_be(self, relation: str, group: Sequence[sp.Symbol] | None, *conditions: Boolean) -> bool:
        """Whether some parameters meet the conditions, with R0 in this relation to 1."""
        sides = []
        for block in [group] if group else self.groups if relation else ():
            new, transitions = map(sp.Matrix, self.matrices(block))
            *first, last = (determinant((transitions - new)[:k, :k]) for k in range(1, new.rows + 1))
            within = sp.And(*(minor > 0 for minor in first))
            sides.append(
                ~within | (last < 0) if relation == ">" else within & sp.Rel(0, last, relation or "<")
            )
        argument = self.argument()
        wanted = sp.And(
            *argument.assumptions.values(), *conditions, sp.Or(*sides) if relation == ">" else sp.And(*sides)
        )
        return example(wanted, argument.clock) is not None

    def once(self, find: Callable[..., Result], *arguments: Any) -> Result:
        """`find(self, *arguments)`, remembered even if it fails."""
        if (key := (find, arguments)) not in self._remembered:
            try:
                self._remembered[key] = find(self, *arguments)
            except (Stop, OutOfBudget, OutOfScope) as error:
                self._remembered[key] = error
        if isinstance(found := self._remembered[key], Exception):
            raise found
        return found


def threshold(study: Study) -> Theorem:
    """That the disease-free state exists, is stable if R0 < 1, and is unstable if R0 > 1."""
    argument = study.argument()
    argument.sample()
    for root in study.renamed.values():
        parts = powers(sp.S(study.reproduction.root_polynomial).xreplace(study.renamed), root)
        exists = Goal(parts[0] * parts[-1] < 0, says=f"the equation for {to_text(root)} has a positive root")
        plain = Argument.about(study.system, study.seconds)
        argument.add(Have(argument.label(False), "", exists, plain.insist(exists)), exists)
        argument.remark(f"Write {root} for the value of {study.reproduction.root} at the disease-free state.")
    argument.apply("next_generation", *study.matrices())
    argument.apply("invasion", study.infected, study.point, *study.matrices())
    sides = (("<", True), (">", False))
    parts = [~study.comparing(side) | meaning.linearly(stable, study.point) for side, stable in sides]
    return argument.theorem(*parts, name="threshold")
