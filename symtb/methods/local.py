"""Claims about one place: where two branches cross, close to a threshold, and centres."""

from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.kernel.series import Series
from symtb.kernel.steps import Goal
from symtb.kernel.verdict import Verdict
from symtb.methods.argument import Argument, Stop


def show_crossing(argument: Argument, *crossing: Any) -> None:
    argument.apply("transcritical", *crossing)


def show_near(
    argument: Argument,
    parameter: sp.Symbol,
    value: sp.Expr,
    curves: Any,
    characteristic: Any,
    condition: Boolean,
) -> None:
    *meeting, signs = argument.rule("taylor", parameter, value, curves, characteristic, condition).hypotheses
    for goal in meeting:
        argument.insist(goal)
    if isinstance(argument.decide(signs), Verdict):
        denial = Series(argument.system, parameter, value, curves, characteristic).sufficient(
            sp.Not(condition)
        )
        found = argument.decide(Goal(sp.Not(sp.Or(*denial))))
        if isinstance(found, Verdict) and found.counterexample is not None:
            raise Stop(
                Verdict(
                    "refuted",
                    found.method,
                    "here it is false on one side of the threshold",
                    found.counterexample,
                )
            )
    argument.apply("taylor", parameter, value, curves, characteristic, condition)


def show_centre(argument: Argument, point: Any) -> None:
    argument.apply("closed_orbits", point, argument.hints.function)
