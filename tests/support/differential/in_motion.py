"""Compare the statements about solutions: invariance, bounds, and where solutions end."""

import re

import numpy as np
import sympy as sp

from differential.formulas import holds, value
from differential.reference import LONG, close


def invariance(trial):
    found = trial.report.invariance
    for face in found.faces if found else ():
        inward, flows = face.condition.gts - face.condition.lts, []
        for _ in range(300 if face.holds is False else 6):
            if min(flows, default=0) < -1e-10:
                break
            reference = trial.elsewhere(widely=face.holds is False)
            if (state := _start(trial, reference, on=face.boundary)) is None:
                continue
            at = trial.point(reference, state)
            flows.append(right := _rate_of(trial, inward, reference, state))
            if face.flow is not sp.nan and len(flows) < 3:
                trial.check("flow on a face", close(value(face.flow, at), right), face.boundary, at, right)
        if flows and face.holds is not None:
            kind = "face holds" if face.holds else "face fails"
            trial.check(kind, (min(flows) > -1e-10) == face.holds, face.boundary, min(flows))
    if found and found.holds:
        _stays(trial, "invariance", trial.references[1], ())


def _rate_of(trial, linear, reference, state):
    ahead, here = (trial.point(reference, x) for x in (state + reference.rates(state), state))
    return float(value(linear, ahead) - value(linear, here))


def _start(trial, reference, region=(), on=None):
    """A random feasible state that meets the conditions, as large as they allow; perhaps on a face."""
    for attempt in range(40):
        state = trial.any_state((-0.5 - attempt / 8, (1.3 if on is None else 3) - attempt / 8))
        if on is not None:
            state[trial.model.states.index(on.lhs.name)] = float(value(on.rhs, trial.point(reference, state)))
        if reference.is_feasible(state) and all(holds(c, trial.point(reference, state)) for c in region):
            return state
    return None


def _course(trial, reference, region, steps=2000):
    start = _start(trial, reference, region)
    return (None, False) if start is None else reference.course(start, steps)


def _along(trial, reference, formula, path):
    return np.array([float(value(formula, trial.point(reference, state))) for state in path.T])


def _thinned(path):
    return path[:, np.unique(np.linspace(0, path.shape[1] - 1, 25).astype(int))]


def _stays(trial, kind, reference, region):
    if (path := _course(trial, reference, region, steps=300)[0]) is not None:
        depths = [_along(trial, reference, c.gts - c.lts, _thinned(path)).min() for c in region]
        depth = min([reference.faces(path).min(), *depths])
        trial.check(kind, depth > -1e-6 * (1 + np.abs(path).max()), reference.values, path[:, 0], depth)


def bounds(trial):
    found = trial.report.bounds
    if not found or not found.invariant:
        return
    reference = trial.given if found.at_values else trial.references[1]
    _stays(trial, "bounded region", reference, found.inequalities)
    path, is_over = _course(trial, reference, found.region)
    if path is None:
        return
    if found.bounded and is_over:
        growth = np.abs(reference.rates(path[:, -1])).max() * LONG
        trial.check("bounded", growth < 1e-2, reference.values, path[:, 0])
    for bound in found.totals:
        totals, where = (
            _along(trial, reference, bound.total, _thinned(path)),
            (bound.total, reference.values, path[:, 0]),
        )
        slack, at = 1e-6 * (1 + np.abs(totals).max()), trial.point(reference, path[:, 0])
        right = _rate_of(trial, bound.total, reference, path[:, 0])
        trial.check("rate of a total", close(value(bound.derivative, at), right), *where)
        if bound.limit is None:
            changes = np.abs(np.diff(totals)) if bound.derivative == 0 else np.diff(totals)
            trial.check("total never rises", changes.max() < slack, *where)
        elif bound.attracting and is_over:
            trial.check("limit of a total", totals[-1] < value(bound.limit, at) + slack, bound.limit, *where)


def global_stability(trial):
    """Read from the words of each theorem, as a user reads it."""
    for question in (q for q in trial.report.questions if q.topic == "global" and q.verdict):
        words = question.wording
        reference = trial.given if words.startswith("At the given values") else trial.references[1]
        names = {name: sp.Symbol(name) for name in (*trial.model.states, *trial.model.parameters)}
        where = re.search(r"region where (.*?)(?:, \w+ and \w+ converge.*|\.)$", words)
        texts = where[1].replace("^", "**").split(" and ") if where else []
        region = [sp.parse_expr(text, names | {"min": sp.Min, "max": sp.Max}) for text in texts]
        if pair := re.search(r"(\w+) and (\w+) converge", words):
            if (path := _course(trial, reference, region, steps=50_000)[0]) is not None:
                rates = reference.rates(path[:, -1])[[trial.model.states.index(x) for x in pair.groups()]]
                trial.check("convergence", np.abs(rates).max() < 1e-6, reference.values, path[:, 0], rates)
        else:
            assert "R0 < 1" in words, f"a theorem of a new kind needs a comparison: {words}"
            _dies_out(trial, reference, region, "globally asymptotically stable" in words)


def _dies_out(trial, reference, region, settles):
    while reference is not trial.given and (reference.r0() or 0) > 0.97:  # to just below the threshold
        slower = {p: 0.7 * x for p, x in reference.values.items() if p in ("beta", "beta2", "eta", "p")}
        reference = reference.changed(**slower)
    if (reference.r0() or 1) > 0.97 or (path := _course(trial, reference, region, steps=50_000)[0]) is None:
        return
    end, where = path[:, -1], (reference.values, path[:, 0])
    trial.check("extinction", np.abs(end[reference.infected]).max() < 1e-7, *where, end)
    if settles:
        trial.check("global stability", close(end, reference.disease_free, 1e-5), *where, end)
