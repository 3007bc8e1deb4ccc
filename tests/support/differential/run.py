"""Analyse generated models and compare: `python -m differential.run FIRST [COUNT]`, from tests/support."""

import sys
import time
import traceback
from collections import Counter

import mpmath

import symtb
from differential import at_rest, in_motion, invasion
from differential.formulas import DIGITS
from differential.models import generate
from differential.theorems import theorems
from differential.trial import Trial

COMPARISONS = (
    *(at_rest.equations, at_rest.points, at_rest.branches, at_rest.thresholds, at_rest.hopf),
    *(invasion.reproduction, invasion.sensitivity, invasion.direction, invasion.endemic_questions),
    *(in_motion.invariance, in_motion.bounds, in_motion.global_stability),
)


def analysed(model, budget=2):
    """What `symtb analyze` typesets. A step that runs out of budget states nothing, and is not counted."""
    keys = model.keys()
    return symtb.Model(keys.pop("equations"), **keys).report(budget=budget)


def surveyed(model, budget=4):
    keys = model.keys()
    return symtb.Model(keys.pop("equations"), **keys).theorems(budget=budget)


def compare(seed, model, report, results=()):
    trial = Trial(seed, model, report)
    text = repr(report)
    trial.check("document", "fault in symtb" not in text, text)
    with mpmath.workdps(DIGITS):
        for comparison in COMPARISONS:
            comparison(trial)
        theorems(trial, results)
    return trial


def main(first, count=1):
    statements, models, features, failed = Counter(), Counter(), Counter(), []
    for seed in range(first, first + count):
        model = generate(seed)
        features.update(model.features)
        try:
            report = analysed(model)
            if count == 1:
                print(model.keys(), report, sep="\n")
            trial = compare(seed, model, report, surveyed(model))
            statements += trial.compared
            models.update(set(trial.compared))
            problems = [f"{kind}: {details}" for kind, details in trial.disagreements]
        except Exception:
            problems = [traceback.format_exc()]
        if (done := seed - first + 1) % 100 == 0:
            print(f"{done} models so far", file=sys.stderr)
        failed += [seed] if problems else []
        for problem in problems:
            print(f"seed {seed}: {problem}", flush=True)
    print(f"\n{'compared':28}{'statements':>10}{'models':>8}")
    for kind in sorted(statements):
        print(f"{kind:28}{statements[kind]:10}{models[kind]:8}")
    print("\nmodels with:", ", ".join(f"{feature} {n}" for feature, n in features.most_common()))
    print(f"{count} models, {statements.total()} statements, {time.process_time():.0f} s of CPU.")
    print(f"Seeds that disagree: {' '.join(map(str, failed)) or 'none'}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
