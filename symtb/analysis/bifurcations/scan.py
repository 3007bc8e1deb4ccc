"""Every local bifurcation of equilibria as one parameter runs over a range.

The equilibria are solved for with the parameter as one more unknown. That gives all their curves,
isolated ones included, so nothing depends on a starting guess or a step size.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symtb.algebra.calculus import is_rational_in
from symtb.algebra.roots import real_points
from symtb.algebra.solve import Solution, solve
from symtb.analysis.bifurcations.critical_point import Site
from symtb.analysis.bifurcations.kinds import hopf_kind, steady_kind
from symtb.analysis.bifurcations.search import sites, tests
from symtb.analysis.conservation import conservation_laws
from symtb.analysis.specialise import on_initial_level, rationalised, substituted
from symtb.budget import STEP_SECONDS, time_limit
from symtb.display import Displayed
from symtb.errors import InputError, OutOfBudget, OutOfScope
from symtb.system.dropping import with_terms
from symtb.system.edit import require_values
from symtb.system.grammar import parse_number, to_text
from symtb.system.source import one_of
from symtb.system.system import Frozen, System


@dataclass(frozen=True, repr=False)
class Bifurcation(Displayed):
    type: str  # fold, transcritical, pitchfork, hopf; or degenerate, if it is none of these
    value: float
    state: Mapping[sp.Symbol, float]
    feasible: bool
    direction: str | None = None  # transcritical: forward or backward
    criticality: str | None = None  # hopf, pitchfork: supercritical, subcritical or degenerate
    omega: float | None = None
    l1: float | None = None  # the first Lyapunov coefficient; 0.0 only if it is exactly 0

    def _rows(self) -> list[tuple[str, Any]]:
        words = [self.direction or self.criticality, "Hopf" if self.type == "hopf" else self.type]
        details = [f"omega = {self.omega:.6g}"] if self.omega else []
        details += [] if self.l1 is None else [f"l1 = {self.l1:.6g}"]
        details += [] if self.feasible else ["not feasible"]
        label = ", ".join([f"{' '.join(filter(None, words))} at {self.value:.9g}", *details])
        return [(label, sp.Tuple(*(sp.Eq(x, sp.Float(v, 6), evaluate=False) for x, v in self.state.items())))]


@dataclass(frozen=True, repr=False)
class Bifurcations(Displayed, Sequence[Bifurcation]):
    """The points by increasing value of the parameter."""

    parameter: sp.Symbol
    points: tuple[Bifurcation, ...]
    complete: bool = True  # whether it is certain that these are all
    notes: tuple[str, ...] = ()
    searched: bool = True  # whether every curve of equilibria was followed to its end

    def __getitem__(self, index: Any) -> Any:
        return self.points[index]

    def __len__(self) -> int:
        return len(self.points)

    def _rows(self) -> list[tuple[str, Any]]:
        rows = [row for point in self.points for row in point._rows()]
        none = "no bifurcation on this range" if self.complete else "no bifurcation was found"
        return (rows or [(none, None)]) + [(note, None) for note in self.notes]


def bifurcations(
    system: System, parameter: str | sp.Symbol, low: Any, high: Any, budget: float = 3 * STEP_SECONDS
) -> Bifurcations:
    """The points with low <= parameter <= high, at the given values of the other parameters.

    `budget` is in seconds, for the equilibria and then for each test on each of their curves.
    """
    system = with_terms(system, [parameter])
    varied = one_of(parameter, system.parameters, "a parameter", "")
    search = _Search(system, varied, *_range(system, varied, low, high), budget)
    with time_limit(budget, "solving for the curves of equilibria"):
        reduced = search.reduced
        solutions = solve(
            reduced.rhs, (*reduced.states, varied), reduced.denominators, keep=[varied]
        ).solutions
    for solution in solutions:
        try:
            search.follow(solution)
        except OutOfBudget as error:
            search.give_up(f"One curve of equilibria was not searched to the end: {error}.")
    points = sorted(search.found(), key=lambda p: (p.value, not p.feasible, tuple(p.state.values()), p.type))
    complete = search.searched and not search.rounded
    return Bifurcations(varied, tuple(points), complete, tuple(dict.fromkeys(search.notes)), search.searched)


def _range(system: System, parameter: sp.Symbol, low: Any, high: Any) -> tuple[sp.Expr, sp.Expr]:
    low, high = (
        rationalised(parse_number(end, "", f"an end of the range of {parameter}")) for end in (low, high)
    )
    if not low < high:
        raise InputError(f"the range of {parameter} must run from a lower value to a higher one.")
    if low < 0 and parameter in system.positive:
        raise InputError(f"{parameter} is assumed positive. Start the range at 0, or list it under `real`.")
    return low, high


class _Search:
    def __init__(
        self, system: System, parameter: sp.Symbol, low: sp.Expr, high: sp.Expr, budget: float
    ) -> None:
        self.system, self.parameter, self.budget = system, parameter, budget
        self.notes: list[str] = []
        self.searched, self.rounded = True, False
        self.reduced, self.removed = self._reduce()
        self.range = (parameter >= low, parameter <= high)
        self.assumptions = self.reduced.assumptions
        self._points: dict[tuple[Any, ...], Bifurcation] = {}
        for condition in self.reduced.assume:
            self._check(condition, (parameter > low) & (parameter < high))

    def _check(self, assumption: sp.Basic, inside: sp.Basic) -> None:
        from symtb.prover.decide import decide

        if decide(inside, assumption, budget=self.budget):
            return
        if decide(inside, ~assumption, budget=self.budget):
            raise InputError(f"the model assumes {to_text(assumption)}, which fails on this whole range.")
        self.notes.append(f"The model assumes {to_text(assumption)}, so the rest of the range is left out.")

    def _reduce(self) -> tuple[System, Mapping[sp.Symbol, sp.Expr]]:
        """The system in the states that no conservation law fixes, with rational numbers for values."""
        system, parameter = self.system, self.parameter
        if system.is_forced:
            raise OutOfScope("the equations depend on time, so they have no equilibria to follow.")
        require_values(
            replace(system, values=Frozen({**system.values, parameter: sp.S.One})), "finding bifurcations"
        )
        valued, removed = on_initial_level(
            substituted(system, [p for p in system.parameters if p != parameter])
        )
        if laws := conservation_laws(valued):
            raise InputError(
                f"{laws[0]} is conserved. Give [initial] values, which fix its level.", system.origin
            )
        if removed:
            self.notes.append("Conserved totals are held at their initial values.")
        unknowns = (*valued.states, parameter)
        if not all(is_rational_in(f, unknowns) for f in valued.rhs):
            raise OutOfScope(
                f"the equations are not ratios of polynomials in the states and {parameter}, so their "
                "bifurcations cannot be listed exactly. `symtb plot` can draw the branches."
            )
        rounded = replace(
            valued,
            equations=Frozen({x: rationalised(f) for x, f in valued.equations.items()}),
            region=tuple(map(rationalised, valued.region)),
            assume=tuple(map(rationalised, valued.assume)),
            denominators=tuple(rationalised(d) for d in valued.denominators if is_rational_in(d, unknowns)),
        )
        if rounded.rhs != valued.rhs:
            self.rounded = True
            self.notes.append(
                "Irrational coefficients were rounded to 40 digits, which can hide or add a point."
            )
        return rounded, {x: rationalised(value) for x, value in removed.items()}

    def give_up(self, note: str) -> None:
        self.searched = False
        self.notes.append(note)

    def follow(self, solution: Solution) -> None:
        value = solution.values[self.parameter]
        moving = [
            *solution.free,
            *([solution.root] if solution.polynomial and solution.polynomial.has(*solution.free) else []),
        ]
        if solution.free and not value.has(*moving):
            self._note_family(solution, value)
            return
        if len(solution.free) > 1:
            self.give_up("Some equilibria form a family for every value. Its members are not searched.")
            return
        with time_limit(self.budget, "the characteristic polynomial"):
            needed = list(tests(self.reduced, solution))
        for test in needed:
            with time_limit(
                self.budget, "the search for Hopf points" if test.is_hopf else "the search for folds"
            ):
                found = sites(self.reduced, solution, test)
                if found is None:
                    what = (
                        "a pair of eigenvalues that sums to 0 (as a centre has)"
                        if test.is_hopf
                        else "an eigenvalue 0"
                    )
                    self.notes.append(f"One branch has {what} for every value. That is no bifurcation.")
                for site in found or []:
                    self._visit(site, test.is_hopf)

    def _note_family(self, solution: Solution, value: sp.Expr) -> None:
        """Equilibria that exist at single values of the parameter, and there form a curve or more."""
        equations, unknowns = [self.parameter - value], [self.parameter]
        if solution.root and value.has(solution.root):
            equations, unknowns = (
                [*equations, solution.polynomial],
                list(dict.fromkeys([*unknowns, solution.root])),
            )
        for point in (point for part in solve(equations, unknowns).solutions for point in real_points(part)):
            if all(map(point.holds, (*self.range, *self.assumptions))):
                where = f"{self.parameter} = {point.value(self.parameter):.9g}"
                self.notes.append(f"At {where} the equilibria are not isolated.")

    def _visit(self, site: Site, is_hopf: bool) -> None:
        if not all(map(site.holds, (*self.range, *self.assumptions))):
            return
        state = {x: site.value(self.removed.get(x, x)) for x in self.system.states}
        value = site.value(self.parameter)
        place = tuple(ball.str(25, radius=False) for ball in (value, *state.values()))
        if not is_hopf and (place, None) in self._points:
            return
        infected = tuple(self.removed.get(x, x) for x in self.system.infected)
        if kind := hopf_kind(site) if is_hopf else steady_kind(site, infected):
            feasible = all(map(site.holds, self.reduced.region))
            numbers: Frozen[sp.Symbol, float] = Frozen({x: float(ball) for x, ball in state.items()})
            self._points[place, kind.get("omega")] = Bifurcation(
                value=float(value), state=numbers, feasible=feasible, **kind
            )

    def found(self) -> Iterator[Bifurcation]:
        """With a second critical eigenvalue, l1 does not tell whether the cycle is stable."""
        places = [place for place, _ in self._points]
        for (place, omega), point in self._points.items():
            yield replace(point, criticality="degenerate") if omega and places.count(place) > 1 else point
