"""Ask z3's complete procedure for nonlinear real arithmetic."""

import time
from typing import Any

from flint import fmpq, fmpq_poly

from symtb.prover.atoms import NONZERO, Atom, Exhausted, Factor, Joint, Node, relation
from symtb.prover.case import Case
from symtb.prover.point import Point

_DIGITS = 100
_LONGEST_MILLISECONDS = 2**31 - 1


def solve(case: Case, steps: int, seconds: float, variant: int = 0) -> Point | None:
    """A point of the case, or None if it has none. Raises Exhausted if z3 does not find out.

    `steps` is z3's own count of work. `seconds` is a backstop, since it does not count everything.
    """
    import z3

    case.space.spend(0)
    context = z3.Context()
    solver = z3.Tactic("qfnra-nlsat", context).solver()
    seconds = min(seconds, case.space.deadline - time.monotonic())
    solver.set(rlimit=min(steps, 2**32 - 1), timeout=int(min(max(seconds * 1000, 1), _LONGEST_MILLISECONDS)))
    solver.set(ctrl_c=False, seed=variant, shuffle_vars=variant > 0)
    solver.from_string(smt_lib(case))
    answer = solver.check()
    if answer == z3.unknown:
        raise Exhausted
    if answer == z3.unsat:
        return None
    point = Point.at([fmpq(1)] * len(case.space.names))
    model = solver.model()
    for i in range(len(case.space.names)):
        value = model[z3.Real(f"x{i}", context)]
        if value is not None and z3.is_algebraic_value(value):
            polynomial = fmpq_poly([_number(c) for c in value.poly()])
            point = point.adjoined(i, polynomial, _number(value.approx(_DIGITS)))
        elif value is not None:
            point = point.moved(i, fmpq_poly([_number(value)]))
    if not point.satisfies(case.formula):
        raise Exhausted
    return point


def smt_lib(case: Case) -> str:
    declarations = "".join(f"(declare-const x{i} Real)" for i in range(len(case.space.names)))
    return f"{declarations}(assert {_formula(case.formula)})"


def _number(value: Any) -> fmpq:
    return fmpq(value.as_string())


def _formula(node: Node) -> str:
    if isinstance(node, Joint):
        return f"({'and true' if node.every else 'or false'} {' '.join(map(_formula, node.parts))})"
    assert isinstance(node, Atom)
    factors = " ".join(_polynomial(factor) for factor, power in node.factors for _ in range(power))
    operator = "distinct" if node.signs == NONZERO else relation(node.signs).replace("==", "=")
    return f"({operator} (* 1 {factors}) 0)"


def _polynomial(factor: Factor) -> str:
    terms = []
    for powers, c in factor.polynomial.terms():
        number = f"(/ {abs(c.p)} {c.q})"
        variables = "".join(f" x{i}" * int(power) for i, power in enumerate(powers))
        terms.append(f"(* 1 {number if c > 0 else f'(- {number})'}{variables})")
    return f"(+ 0 {' '.join(terms)})"
