"""Every branch of equilibria, for symbolic parameters, and what each is called."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from symtb.algebra.polynomials import irreducibles
from symtb.algebra.ring import Ring
from symtb.algebra.solve import Solution, Solutions, solve
from symtb.analysis.branch import Branch, root_coefficients
from symtb.analysis.conditions import parameter_signs, vanishing
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed
from symtb.errors import NotFound, OutOfScope
from symtb.system.system import System

_MAX_RESOLVED_TERMS = 40


@dataclass(frozen=True, repr=False, eq=False)
class Equilibria(Displayed, Mapping[str, Branch]):
    """The branches by name."""

    system: System
    branches: tuple[Branch, ...]
    divided_by: tuple[sp.Expr, ...]

    def __getitem__(self, name: str) -> Branch:
        for branch in self.branches:
            if branch.name == name:
                return branch
        raise NotFound.among(name, "branch of equilibria", self)

    def __iter__(self) -> Iterator[str]:
        return (branch.name for branch in self.branches)

    def __len__(self) -> int:
        return len(self.branches)

    @property
    def distinct(self) -> tuple[Branch, ...]:
        """One branch for each polynomial: the roots of a polynomial share all their formulas."""
        return tuple(branch for branch in self.branches if not branch.rank)

    @cached_property
    def special(self) -> tuple[sp.Eq, ...]:
        """The parameter values that the elimination left out. There the list of equilibria may differ."""
        return vanishing(self.system, self.divided_by)

    def _rows(self) -> list[tuple[str, Any]]:
        return [row for branch in self.branches for row in branch._rows()] or [("no equilibria", None)]


def require_rational(system: System) -> None:
    if system.is_forced:
        raise OutOfScope(f"the equations depend on the time {system.time}, so no state stays at rest.")
    if not system.is_rational:
        raise OutOfScope(
            "the equations are not ratios of polynomials in the states, so no formula is sought."
        )


@lru_cache(maxsize=64)
def equilibria(system: System) -> Equilibria:
    require_rational(system)
    with time_limit(STEP_SECONDS, "solving for the equilibria"):
        found = _merging_radicals(system, _solve(system))
        real = tuple(s for s in found.solutions if not _never_real(system, s))
        return Equilibria(system, tuple(_named(system, real)), found.special)


def _solve(system: System) -> Solutions:
    def attempt(keep: tuple[sp.Symbol, ...]) -> Solutions:
        avoid = (*system.parameters, *system.definitions)
        return solve(system.rhs, system.states, system.denominators, keep=keep, avoid=avoid)

    def awkwardness(found: Solutions) -> tuple[int, int]:
        signs, parts = parameter_signs(system), [s for s in found.solutions if s.root is not None]
        divisors = [(s.ring, f) for s in parts for x in s.unknowns for f in irreducibles(s.fraction(x).den)]
        return sum(len(signs.of_factor(*d)) > 1 for d in divisors), sum(s.degree for s in parts)

    found = attempt(tuple(system.branch_names))
    # Papers give the polynomial in an infected state, so prefer that where it is no worse.
    others = [s for s in found.solutions if s.root not in (None, *system.infected) and _infected(system, s)]
    small = all(sum(map(len, root_coefficients(s))) <= _MAX_RESOLVED_TERMS for s in others)
    if others and small and not system.branch_names:
        return min(attempt(system.infected[-1:]), found, key=awkwardness)
    return found


def _merging_radicals(system: System, found: Solutions) -> Solutions:
    """The solver takes a and sqrt(a) for unrelated, and so a double root for two. Then a = r^2 is better."""
    ring = Ring.over([*system.rhs, *system.denominators])
    radicals = [g for g in ring.generators if g.is_Pow and g.exp.is_Rational and g.base in ring.index]
    bases = {g.base for g in radicals}
    if not radicals or len(bases) < len(radicals) or all(s.root is None for s in found.solutions):
        return found
    names = {g: sp.Dummy(f"radical{i}") for i, g in enumerate(radicals)}
    written = Ring(
        (names | {g.base: r**g.exp.q for g, r in names.items()}).get(g, g) for g in ring.generators
    )
    rhs, divisors = (
        [written.expr(ring.fraction(e)) for e in part] for part in (system.rhs, system.denominators)
    )
    merged = solve(rhs, system.states, divisors, avoid=(*system.parameters, *system.definitions))
    if sum(s.degree for s in merged.solutions) >= sum(s.degree for s in found.solutions):
        return found
    back = {r: g for g, r in names.items()}
    return Solutions(
        tuple(replace(s, ring=Ring(g.xreplace(back) for g in s.ring.generators)) for s in merged.solutions),
        tuple(e.xreplace(back) for e in merged.special),
    )


def _never_real(system: System, solution: Solution) -> bool:
    modulus = solution.component.modulus
    if modulus is None or solution.degree % 2 or modulus.size > _MAX_RESOLVED_TERMS:
        return False
    return 0 not in parameter_signs(system).of_factor(solution.ring, modulus.num)


def _infected(system: System, solution: Solution) -> list[sp.Symbol]:
    return [x for x in system.infected if solution.fraction(x)]


@lru_cache(maxsize=256)
def never_feasible(system: System, solution: Solution) -> bool:
    """Whether the signs alone put the solution outside the region."""
    if sum(value.size for value in solution.component.values.values()) > _MAX_RESOLVED_TERMS:
        return False
    return Branch("", system, solution).feasible_when is sp.false


def _kind(system: System, solution: Solution) -> tuple[int, str]:
    """A place in the order of presentation, and a name."""
    present = [x for x in system.states if solution.fraction(x)]
    infected = _infected(system, solution)
    if not present:
        return 0, "zero"
    if never_feasible(system, solution):
        return 5, "outside"
    if not system.infected:
        return (2, "interior") if len(present) == len(system.states) else (3, _joined("only", present))
    if not infected:
        return 1, "disease_free"
    return (2, "endemic") if len(infected) == len(system.infected) else (3, _joined("endemic", infected))


def _joined(word: str, states: list[sp.Symbol]) -> str:
    return "_".join([word, *map(str, states)])


def _named(system: System, solutions: tuple[Solution, ...]) -> Iterator[Branch]:
    kinds = {solution: _kind(system, solution) for solution in solutions}

    def order(solution: Solution) -> tuple[Any, ...]:
        return kinds[solution][0], [not solution.fraction(x) for x in system.states], -solution.degree

    given: dict[Solution, tuple[str, ...]] = {}
    for state, names in system.branch_names.items():
        fitting = [s for s in solutions if s.root == state and s not in given]
        if fitting:
            best = min(fitting, key=lambda s: (kinds[s][0] != 2, -s.degree))
            given[best] = names[: best.degree]
    taken = {name for names in given.values() for name in names}

    def unused(name: str) -> str:
        name = next(n for n in (name, *(f"{name}_{i}" for i in range(2, len(taken) + 3))) if n not in taken)
        taken.add(name)
        return name

    for solution in sorted(solutions, key=order):
        pure_power = not any(root_coefficients(solution)[1:-1])
        kind = kinds[solution][1]
        fullest = min((s for s in solutions if kinds[s][1] == kind), key=order)
        absent = [x for x in system.states if fullest.fraction(x) and not solution.fraction(x)]
        kind = _joined(f"{kind}_no", absent) if absent and kind != "outside" else kind
        if solution in given:
            yield from (Branch(name, system, solution, rank) for rank, name in enumerate(given[solution]))
        elif solution.root is not None and (solution.degree == 2 or pure_power):
            yield Branch(name := unused(kind), system, solution, 0)
            if solution.degree % 2 == 0:
                yield Branch(unused(f"{name}_lower"), system, solution, 1)
        else:
            yield Branch(unused(kind), system, solution)
