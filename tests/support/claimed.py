"""Decide one claim about a system, without a file."""

import sympy as sp

from symtb.catalog import find
from symtb.claims.decision import decide_check
from symtb.claims.fields import Fields, Task
from symtb.system.printing import to_text


def claimed(system, budget=60, **keys):
    return decide_check(Task(system, Fields("claim", keys), budget, find))


def planar_convergence(system, dulac=None, hypothesis=sp.true):
    hint = {} if dulac is None else {"dulac": to_text(dulac)}
    return claimed(system, kind="converges", domain=to_text(hypothesis), **hint)
