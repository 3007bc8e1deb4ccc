"""Compare the statements about R0: its value and formula, its sensitivity, and what happens at R0 = 1."""

import numpy as np
import sympy as sp

from differential.formulas import holds, real_roots, value
from differential.reference import close


def reproduction(trial):
    found, reference = trial.report.reproduction, trial.given
    if (right := reference.r0()) is None or getattr(found, "out_of_budget", False):
        return
    if not trial.check("R0 exists", bool(found) and found.value is not None, found, right):
        return
    rate = np.linalg.eigvals(reference.growth(reference.disease_free)).real.max()
    if abs(rate) > 1e-9:
        trial.check("R0 side", (found.value > 1) == (rate > 0), found.value, rate)
    trial.check("R0", close(found.value, right), found.value, right)
    if found.point is not None:
        trial.check(
            "R0 state",
            close(trial.state(found.point), reference.disease_free),
            found.point,
            reference.disease_free,
        )
    for condition in trial.report.conditions or ():
        # Every generated model meets A1 to A5, unless its region lets the hidden susceptibles be negative.
        if trial.model.ceiling or "S" in trial.model.states:
            trial.check("R0 conditions", condition.at_values is not False, condition)
    for other in trial.references:
        if (at := _at_the_disease_free_state(trial, other)) and holds(found.valid_when, at):
            formula = found.formula
            said = (
                real_roots(found.polynomial, found.variable, at)[0] if formula is None else value(formula, at)
            )
            trial.check("R0 formula", close(said, other.r0()), formula, other.values, other.r0())


def _at_the_disease_free_state(trial, reference):
    """The point at which the formulas about R0 are read; None unless they are claimed for these values."""
    found = trial.report.reproduction
    is_general = len(found.given.parameters) == len(trial.model.parameters)
    if reference.disease_free is None or not (is_general or reference is trial.given):
        return None
    at = trial.point(reference, reference.disease_free)
    return at if found.root is None or found.root.name in at else None


def sensitivity(trial):
    said, reference = trial.report.sensitivity, trial.given
    if not said or reference.r0() is None:
        return
    at, said = _at_the_disease_free_state(trial, reference), {p.name: pair for p, pair in said.items()}
    for name in trial.model.parameters:
        (formula, number), right = said.get(name, (None, None)), reference.sensitivity(name)
        if number is not None or formula is None:  # a parameter that is left out has no effect
            trial.check(
                "sensitivity", abs((number or 0) - right) < 1e-6 * (1 + abs(right)), name, number, right
            )
        if formula is not None and at:
            trial.check(
                "sensitivity formula",
                abs(value(formula, at) - right) < 1e-6 * (1 + abs(right)),
                name,
                formula,
                right,
            )


def direction(trial):
    found = trial.report.direction
    if not found:
        return
    is_general = "given values were put in" not in found.note and "This is for " not in found.note.replace(
        "This is for the strain", ""
    )
    for reference in trial.references if is_general else [trial.given]:
        at, name = _at_the_disease_free_state(trial, reference), found.parameter.name
        if not at or not holds(found.valid_when, at) or not holds(trial.report.reproduction.valid_when, at):
            continue
        critical = reference.changed(**{name: float(value(found.critical, at))})
        if not trial.check("critical value", close(critical.r0() or 0, 1), found.critical, critical.values):
            continue
        if right := critical.direction(name):
            said = [found.always, found.at_values if reference is trial.given else None]
            said.append("backward" if holds(found.backward_when, at) else "forward")
            said.append("backward" if value(found.a, at) > 0 else "forward")
            trial.check(f"direction: {right}", set(said) <= {right, None}, said, critical.values)


def endemic_questions(trial):
    for question in (q for q in trial.report.questions if q.topic in ("stability", "reproduction")):
        verdict = question.verdict
        if verdict.verdict == "proved":
            for reference in trial.references:
                for state in (s for s in reference.equilibria if _is_endemic(reference, s)):
                    room = _room(question.topic, reference, state)
                    trial.check("endemic theorem", room > -1e-9, question.wording, reference.values, state)
        elif verdict.verdict == "refuted":
            example = {str(x): float(sp.N(number, 30)) for x, number in verdict.counterexample.items()}
            reference = trial.given.changed(**{p: example[p] for p in trial.model.parameters if p in example})
            reference.initial = state = trial.state(example)
            root = reference.settle(state)
            is_example = root is not None and close(root, state, 1e-5) and _is_endemic(reference, state)
            fails = is_example and _room(question.topic, reference, state) < 1e-7
            trial.check("endemic counterexample", fails, question.wording, example)


def _is_endemic(reference, state):
    return reference.is_feasible(state) and state[reference.infected].min() > 1e-9


def _room(topic, reference, state):
    """Positive if the conclusion holds."""
    return -reference.eigenvalues(state).real.max() if topic == "stability" else (reference.r0() or 0) - 1
