"""Compare the statements about equilibria: at the given values, on branches, and where branches bifurcate."""

from itertools import combinations, pairwise

import mpmath
import numpy as np
import sympy as sp

from differential.formulas import holds, members, value
from differential.reference import close

_NEUTRAL = 1e-7  # floats do not settle the sign of a real part below this


def equations(trial):
    for reference in trial.references:
        state = trial.any_state()
        at = trial.point(reference, state)
        if trial.report.jacobian:
            said = [[value(entry, at) for entry in row] for row in trial.report.jacobian.tolist()]
            trial.check("Jacobian", close(said, reference.jacobian(state)), said, at)
    if isinstance(laws := trial.report.laws, tuple):
        units = [trial.point(trial.given, unit) for unit in np.eye(trial.given.size)]
        rows = np.array([[float(value(law, unit)) for unit in units] for law in laws]).reshape(-1, len(units))
        right = trial.given.laws
        spans = len(rows) == len(right) and (not laws or np.linalg.matrix_rank(rows) == len(rows))
        trial.check("conservation laws", spans and close(rows @ right.T @ right, rows), laws, right)


def _is_equilibrium(reference, state):
    root = reference.settle(state)
    return root is not None and close(root, state, 1e-6)


def _lies_on(trial, reference, branch, state):
    return any(close(trial.state(m), state, 1e-6) for m in members(branch, trial.point(reference, state)))


def points(trial):
    found, reference = trial.report.points, trial.given
    if not found:
        return
    listed = [(point, trial.state(point.state)) for point in (*found.isolated, *found.on_level)]
    for point, state in listed:
        if not point.confirmed:
            continue
        if not trial.check("equilibrium", _is_equilibrium(reference, state), state):
            continue
        trial.check("feasibility", point.feasible == reference.is_feasible(state), state, point.feasible)
        if point.eigenvalues:
            right = reference.eigenvalues(state)
            trial.check(
                "eigenvalues",
                close(np.poly(point.eigenvalues), np.poly(right)),
                state,
                point.eigenvalues,
                right,
            )
            if abs(top := right.real.max()) > _NEUTRAL:
                trial.check("stability", (point.stable, point.unstable) == (top < 0, top > 0), state, right)
    for point in found.on_level:
        totals = reference.laws @ trial.state(point.state), reference.laws @ reference.initial
        trial.check("level", close(*totals), point.state)
    for family in found.families:
        for member in members(family, trial.point(reference, trial.any_state())):
            trial.check("family", _is_equilibrium(reference, trial.state(member)), family)
    for root in reference.equilibria if found.complete else ():
        known = any(close(state, root, 1e-6) for _, state in listed)
        trial.check(
            "completeness", known or any(_lies_on(trial, reference, f, root) for f in found.families), root
        )


def _is_special(trial, reference):
    """At these values the report itself says that its branches may not be the whole story."""
    equations = list(trial.report.equilibria.special)
    equations += [e for found in trial.report.branches for e in found.degenerate_when or ()]
    return any(holds(equation, trial.point(reference)) for equation in equations)


def branches(trial):
    if not trial.report.equilibria:
        return
    for reference in (r for r in trial.references if not _is_special(trial, r)):
        for found in trial.report.branches:
            start = trial.point(reference, trial.any_state())
            for rank, at in enumerate(members(found.branch, start)):
                _on_a_branch(trial, reference, found, at, rank)
            if found.closed_form and (named := members(found.branch, start, found.branch.rank)):
                said = [value(formula, start) for formula in found.closed_form.values()]
                trial.check("closed form", close(said, trial.state(named[0])), found.branch.name, start)
        for root in reference.equilibria:
            covered = any(_lies_on(trial, reference, found.branch, root) for found in trial.report.branches)
            trial.check("branches complete", covered, root, reference.values)


def _on_a_branch(trial, reference, found, at, rank):
    def is_stated(condition):
        """A condition with the root written out in radicals is stated for the largest root alone."""
        if not hasattr(condition, "free_symbols"):
            return False
        is_pure_power = rank > 0 and len(sp.Poly(found.branch.polynomial, found.branch.root).terms()) == 2
        return not (is_pure_power and found.closed_form)

    state = trial.state(at)
    where = found.branch.name, state, reference.values
    if not trial.check("branch", _is_equilibrium(reference, state), *where):
        return
    if is_stated(found.feasible_when):
        said = found.may_be_feasible and holds(found.feasible_when, at)
        trial.check("feasible when", said == reference.is_feasible(state), *where)
    if not found.linearisation:
        return
    right, linearisation = reference.eigenvalues(state), found.linearisation
    variable = linearisation.variable.name
    for x in (0.37, 2.9):
        said = value(linearisation.characteristic_polynomial, at | {variable: mpmath.mpf(x)})
        trial.check("characteristic polynomial", close(said, np.prod(x - right), 1e-6), *where)
    for formula in linearisation.eigenvalues:
        gap = np.abs(right - complex(value(formula, at))).min()
        trial.check("eigenvalue formula", gap < 1e-5 * (1 + np.abs(right).max()), formula, *where)
    if found.drifts:
        right = np.array(sorted(right, key=abs)[linearisation.eigenvalues.count(0) :])
    if is_stated(found.stable_when) and abs(top := right.real.max(initial=-1e9)) > _NEUTRAL:
        trial.check("stable when", holds(found.stable_when, at) == (top < 0), *where)


def thresholds(trial):
    """Just beside a threshold, the two branches that it names are at one point with a zero eigenvalue."""
    named = trial.report.equilibria
    for threshold in (trial.report.thresholds or {}).values():
        at, name = trial.point(trial.given), threshold.parameter.name
        try:
            critical = value(threshold.value, at)
        except ZeroDivisionError:
            continue
        if not threshold.allowed or critical.imag or critical <= 0:
            continue
        at[name] = critical * (1 + mpmath.mpf(10) ** -18)
        first, second = (
            [m for n in text.split(" or ") for m in _named(named, n, at)] for text in threshold.branches
        )
        if not first:
            continue
        state, reference = trial.state(first[0]), trial.given.changed(**{name: float(critical)})
        meets = any(close(trial.state(member), state, 1e-6) for member in second)
        trial.check("crossing branches", meets, threshold.name, threshold.branches, state)
        if np.isfinite(reference.jacobian(state)).all():
            right = np.abs(reference.eigenvalues(state))
            is_critical = right.min() < 1e-6 * (1 + right.max()) and close(
                reference.rates(state), 0 * state, 1e-5
            )
            trial.check("threshold", is_critical, threshold.name, state, right)


def _named(branches, name, at):
    if name.startswith("root "):
        _, number, _, name = name.split()
        return members(branches[name], at, int(number) - 1)
    return members(branches[name], at, branches[name].rank)


def hopf(trial):
    for condition in trial.report.hopf or ():
        branch, gap = (
            trial.report.equilibria[condition.branch],
            condition.equation.lhs - condition.equation.rhs,
        )
        start = trial.point(trial.given, trial.any_state())
        for at in [] if _is_special(trial, trial.given) else members(branch, start):
            right, said = trial.given.eigenvalues(trial.state(at)), value(gap, at)
            trial.check("Hopf equation", any(close(said, p, 1e-5) for p in _orlando(right)), branch.name, at)
        if any(x in trial.model.infected for x in map(str, branch.present)):
            name = next(p for p in ("K", "u", "beta", "eta") if p in trial.model.parameters)
            for at in _zeros_along(branch, gap, start, name):
                if np.abs(trial.state(at)).max() < 1e9:  # else the gap vanishes with a divisor of the branch
                    _at_a_hopf_point(trial, condition, at)


def _orlando(eigenvalues):
    """The last Hurwitz determinant but one of each factor, as the product of its roots' sums in pairs."""
    for size in range(2, len(eigenvalues) + 1):
        for roots in combinations(eigenvalues, size):
            yield np.prod([-(a + b) for a, b in combinations(roots, 2)])


def _zeros_along(branch, gap, start, name):
    """Points of the branch at which the gap vanishes, as one parameter moves by up to thirty times."""

    def on(logarithm):
        return members(branch, start | {name: start[name] * mpmath.exp(logarithm)})

    grid = [(t, on(t)) for t in mpmath.linspace(-3.4, 3.4, 6)]
    for (low, before), (high, after) in pairwise(grid):
        for rank in range(len(before)) if len(before) == len(after) else ():
            try:
                if value(gap, before[rank]) * value(gap, after[rank]) < 0:
                    root = mpmath.findroot(
                        lambda t, rank=rank: value(gap, on(t)[rank]),
                        (low, high),
                        "anderson",
                        tol=1e-30,
                        maxsteps=20,
                    )
                    yield on(root)[rank]
                    return
            except (ValueError, IndexError, ZeroDivisionError):  # the sign changed at a pole, or a fold
                return


def _at_a_hopf_point(trial, condition, at):
    reference = trial.given.changed(**{name: float(at[name]) for name in trial.model.parameters})
    right = reference.eigenvalues(trial.state(at))
    frequencies = [z.imag for z in right if z.imag > 1e-5 and abs(z.real) < 1e-6 * z.imag]
    where = condition.branch, reference.values, right
    if condition.possible is not False and all(holds(c, at) for c in condition.inequalities):
        said = value(condition.omega_squared, at)
        trial.check("Hopf point", any(close(w * w, said, 1e-5) for w in frequencies), *where)
    else:  # then no pair may cross while the rest are stable
        trial.check(
            "no Hopf point", not frequencies or (right.real < -_NEUTRAL).sum() < len(right) - 2, *where
        )
    if condition.in_parameters is not None:
        gap = condition.in_parameters.lhs
        beside = {
            name: at[name] * (1 + mpmath.mpf(i + 1) / 1000) for i, name in enumerate(trial.model.parameters)
        }
        trial.check("Hopf in parameters", abs(value(gap, at)) < 1e-6 * abs(value(gap, beside)), *where)
