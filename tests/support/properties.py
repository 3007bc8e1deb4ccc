"""Let Hypothesis look for a point at which a claim fails. Neither the prover nor the claim's hints help."""

import os
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from hypothesis import Phase, given, reject, seed, settings, target
from hypothesis import strategies as st
from hypothesis.errors import Unsatisfiable
from oracle import Oracle, changed
from orbits import SIMULATED, Orbits
from points import Space, magnitudes

from symtb.catalog import find
from symtb.claims.claim import kind_of
from symtb.claims.fields import Task
from symtb.claims.measured.runs import read_runs
from symtb.claims.measured.text import evaluate
from symtb.errors import InputError, OutOfScope

_HINTS = ("example", "cases", "lemmas", "between")
_ON_EDGES = 120


class Search(NamedTuple):
    counterexample: dict | None
    tried: int
    informative: int  # the points that met the hypothesis


class _Fails(Exception):
    pass


def search(system, check, shrink=True, examples=None):
    """First among ordinary points, steering; then on the edges, where a margin has no slope to follow."""
    check = changed(check, **dict.fromkeys(_HINTS))
    ordinary, on_edges, margin_at = (_on_networks if kind_of(check) == "always" else _at_points)(
        system, check
    )
    seen, failures = {}, []

    def holds(case):
        if case[0] is None:
            reject()
        if (key := repr(case)) not in seen:  # many draws lead to one point
            seen[key] = margin_at(*case)
        margin = seen[key]
        target(-2.0 if margin is None else -margin)
        if margin is not None and margin <= 0:
            failures.append(case[0])
            raise _Fails

    def run(cases, count, phases):
        phases = [Phase.generate, *phases, *([Phase.shrink] if shrink else [])]
        test = settings(max_examples=count, phases=phases, report_multiple_bugs=False)(
            given(cases)(lambda case: holds(case))
        )
        seed(int(os.environ.get("SYMTB_PROPERTY_SEED", 0)))(test)()

    with suppress(_Fails):
        run(ordinary, examples or _examples(system, check), [Phase.target])
        if on_edges is not None:
            with suppress(Unsatisfiable):  # the claim may exclude its edges
                run(on_edges, examples or _ON_EDGES, [])
    informative = sum(margin is not None for margin in seen.values())
    return Search(failures[-1] if failures else None, len(seen), informative)  # the simplest comes last


def _examples(system, check):
    """An identity fails almost everywhere or nowhere. An inequality can fail in a corner."""
    kind, text = kind_of(check), " ".join(check.texts("statement"))
    if kind == "statement" and len(system.states) > 2 and re.search(r"\bstable|hopf", text):
        return 1000  # from three states on, stability can be lost to a cycle, far from any threshold
    if kind == "statement" and "==" in text:
        return 50
    return {"statement": 300, "everywhere": 150, "count": 150, "always": 150}.get(kind, 30)


def _at_points(system, check):
    oracle = (Orbits if kind_of(check) in SIMULATED else Oracle)(system, check)
    space = Space(oracle)
    return space.points(False), space.points(True) if space.edges else None, oracle.margin


def _on_networks(system, check):
    """An area and a capacity for each patch, and up to three other changes, each by at most ten times."""
    task = Task(system, check, 60, find)
    count = len(read_runs(task, {})[""].network.names)
    given_values = {p.name: float(value) for p, value in system.values.items()}
    factors = magnitudes(1).map(float)
    each_patch = st.tuples(*[factors] * count)

    def case(areas, capacities, changes):
        values = {name: given_values[name] * factor for name, factor in changes.items()}
        return ({"area": list(areas), "values": values | {"K": [given_values["K"] * k for k in capacities]}},)

    changes = st.dictionaries(st.sampled_from(sorted(given_values)), factors, max_size=3)

    def margin_at(case):
        gaps = []
        try:
            runs = read_runs(task, case)
            for text in check.texts("holds"):
                parts = re.split("(<=|>=)", text)
                sides = [evaluate(part, runs) for part in parts[::2]]
                for left, sign, right in zip(sides, parts[1::2], sides[1:], strict=False):
                    gaps += np.ravel((right - left) / (right + left) * (1 if sign == "<=" else -1)).tolist()
        except (InputError, OutOfScope):  # a value is not allowed, or the hosts die out
            return None
        return min(gaps) + 1e-9 if np.isfinite(gaps).all() else None

    return st.builds(case, each_patch, each_patch, changes), None, margin_at
