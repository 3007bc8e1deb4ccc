"""Run the whole analysis, each step under its budget, and keep whatever each one gives."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING

import sympy as sp

from symtb.analysis.branch import Branch
from symtb.analysis.conditions import control_parameters
from symtb.analysis.conservation import conservation_laws
from symtb.analysis.direction import bifurcation_direction
from symtb.analysis.equilibria import Equilibria, equilibria, never_feasible
from symtb.analysis.hopf import hopf_conditions
from symtb.analysis.reproduction.result import Reproduction
from symtb.analysis.reproduction.split import next_generation
from symtb.analysis.specialise import substituted
from symtb.analysis.thresholds import Thresholds, thresholds
from symtb.claims.prove import prove
from symtb.claims.survey import SECONDS, survey
from symtb.methods.bounds import bounds
from symtb.methods.convergence import GlobalResult, global_stability
from symtb.methods.invariance import invariance
from symtb.model.report import Report
from symtb.model.summary import points_at_values, reproduction_with_value
from symtb.numeric.slopes import real_jacobian
from symtb.report.budgeted import Attempts, Missing, Progress
from symtb.report.findings import BranchFindings, Question
from symtb.system.system import System

if TYPE_CHECKING:
    from symtb.claims.verify import Outcome

_STEP_SECONDS = 10.0


def gather(
    system: System,
    *,
    budget: float | None = None,
    outcomes: Iterable[Outcome] = (),
    theorems: bool = False,
    progress: Progress | None = None,
    opening: Callable[[Report], None] | None = None,
) -> Report:
    """`budget` is the seconds for each step. `outcomes` are decided claims, to state as theorems.

    `opening` is given the findings for the first section, before any slow step starts.
    """
    attempt, outcomes = Attempts(_STEP_SECONDS, budget, progress), tuple(outcomes)
    laws = attempt("finding the conservation laws", lambda: conservation_laws(system))
    jacobian = attempt(
        "differentiating", lambda: system.jacobian if system.is_rational else real_jacobian(system)
    )
    if opening:
        opening(Report(system, laws, jacobian, outcomes=outcomes, budget=budget))
    points = points_at_values(system, attempt.for_numbers())
    reproduction = reproduction_with_value(system, attempt)
    solved = attempt("solving for the equilibria", lambda: equilibria(system))
    branches = (
        tuple(_branch(solved, b, attempt) for b in solved.distinct) if isinstance(solved, Equilibria) else ()
    )

    crossings = attempt.after(solved, "finding the thresholds", lambda _: thresholds(system))
    unlinearised = (b.linearisation for b in branches if b.may_be_feasible and not b.linearisation)
    convergence: tuple[GlobalResult, ...] | Missing = ()
    if not theorems:  # which take the place of these arguments
        convergence = attempt(
            "looking for a proof of global stability",
            lambda: global_stability(system, attempt.seconds / 2),
            2.5,
        )
    results = () if isinstance(convergence, Missing) else convergence
    questions = [Question("global", r.statement, r.verdict) for r in results]
    return Report(
        system=system,
        laws=laws,
        jacobian=jacobian,
        invariance=attempt("checking the faces of the region", lambda: invariance(system), 2),
        equilibria=solved,
        branches=branches,
        thresholds=crossings,
        thresholds_at_values=_thresholds_at_values(system, attempt)
        if isinstance(crossings, Missing)
        else None,
        split=attempt("finding the new infections", lambda: next_generation(system)),
        reproduction=reproduction,
        conditions=attempt.after(
            reproduction, "checking the conditions on R0", lambda found: found.conditions
        ),
        sensitivity=attempt.after(reproduction, "finding the sensitivity of R0", _sensitivity),
        hopf=attempt.after(
            next(unlinearised, solved), "finding the Hopf conditions", lambda _: hopf_conditions(system)
        ),
        direction=attempt.after(
            reproduction,
            "finding the direction at R0 = 1",
            lambda _: bifurcation_direction(system, attempt.seconds / 3),
        ),
        bounds=attempt(
            "looking for a bound on the total", lambda: bounds(system, budget=attempt.seconds / 2), 1.5
        ),
        questions=(
            *questions,
            *([] if outcomes or theorems else _endemic_questions(system, branches, attempt)),
        ),
        unanswered={"global": convergence} if isinstance(convergence, Missing) else {},
        points=points,
        theorems=survey(system, budget or SECONDS) if theorems else (),
        outcomes=outcomes,
        budget=budget,
    )


def _branch(found: Equilibria, branch: Branch, attempt: Attempts) -> BranchFindings:
    name = branch.name.replace("_", "-")
    radicals = attempt("taking roots", lambda: branch.closed_form)
    excluded = attempt("the signs", lambda: never_feasible(found.system, branch.solution)) is True
    outside = Missing("it is never feasible")
    linearisation = outside if excluded else attempt(f"linearising at {name}", lambda: branch.linearisation)
    drifts = False
    if not isinstance(linearisation, Missing):
        laws = len(found.system.states) - linearisation.jacobian.rows
        drifts = linearisation.eigenvalues.count(0) == len(branch.free) - laws > 0

    def stable_when() -> sp.Basic:
        return branch.linearisation.attracting_when if drifts else branch.stable_when

    return BranchFindings(
        ranks=tuple(other for other in found.branches if other.solution is branch.solution),
        may_be_feasible=not excluded,
        closed_form=None if isinstance(radicals, Missing) else radicals,
        degenerate_when=attempt("the resultants", lambda: branch.degenerate_when),
        feasible_when=attempt("simplifying the inequalities", lambda: branch.feasible_when),
        linearisation=linearisation,
        stable_when=attempt.after(linearisation, "simplifying the conditions", lambda _: stable_when()),
        drifts=drifts,
    )


def _sensitivity(found: Reproduction) -> dict[sp.Symbol, tuple[sp.Expr | None, float | None]]:
    formulas, values = found.sensitivity_formulas, found.sensitivity
    return {
        p: (formulas.get(p), values.get(p)) for p in found.system.parameters if p in formulas or values.get(p)
    }


def _thresholds_at_values(system: System, attempt: Attempts) -> Thresholds | None:
    """In the leading parameter alone, with the others at their values."""

    def find() -> Thresholds:
        leading = control_parameters(system)[:1]
        return thresholds(substituted(system, [p for p in system.parameters if p not in leading]))

    found = attempt("finding the thresholds", find) if system.values and not system.is_forced else None
    return found if isinstance(found, Thresholds) and found else None


def _endemic_questions(
    system: System, branches: tuple[BranchFindings, ...], attempt: Attempts
) -> Iterator[Question]:
    """What a paper asks of the equilibria with infection, whose conditions are too long to settle by eye."""
    if not any(b.may_be_feasible and b.branch.has_infection and not b.branch.free for b in branches):
        return
    present = "feasible and " + " and ".join(f"{x} > 0" for x in system.infected)
    subject = "A feasible equilibrium at which every infected state is positive"
    asked = [("stability", f"{subject} is asymptotically stable.", "stable")]
    if "R0" not in map(str, (*system.states, *system.parameters, *system.definitions)):
        asked.insert(0, ("reproduction", f"{subject} exists only if R0 > 1.", "R0 > 1"))
    for topic, wording, conclusion in asked:
        statement = f"{present} => {conclusion}"
        verdict = attempt("the proof", partial(prove, system, statement, budget=attempt.seconds / 2))
        if not isinstance(verdict, Missing):
            yield Question(topic, wording, verdict, statement)
