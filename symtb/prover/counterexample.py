"""From a point at which exp and its like are free variables, to points at which they take true values.

These are only candidates. The caller confirms each one exactly.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import sympy as sp

from symtb.algebra.ring import is_zero
from symtb.algebra.solve import solve
from symtb.kernel.formula import Problem

Values = dict[sp.Symbol, sp.Expr]
Finder = Callable[[sp.Basic], tuple[Problem, Values] | None]


def candidates(
    condition: sp.Basic, problem: Problem, found: Values, unknowns: Sequence[sp.Symbol], find: Finder
) -> Iterator[Values]:
    loose = problem.stand_ins.loose
    values = {x: value for x, value in found.items() if x not in problem.stand_ins.variables.values()}
    yield values
    inverted = _inverted(loose, found, values)
    yield inverted
    inner = [x for x in values if any(part.has(x) for part in loose.values())]
    pins = [{x: sp.Rational(str(inverted[x].evalf(digits))) for x in inner} for digits in (2, 8)]
    pins += [dict.fromkeys(inner, sp.S(size)) for size in (1, sp.S.Half, 2, sp.Rational(1, 10), 10)]
    for pin in [pin for i, pin in enumerate(pins) if pin not in pins[:i]]:
        with suppress(TypeError):  # the condition is undefined at these values
            pinned = condition.xreplace(pin)
            if nearly := find(pinned):  # every such part is now a constant, known to many digits
                near = {x: nearly[1].get(x, value) for x, value in values.items() if x not in pin}
                for solution in _on_equations(pinned, near, unknowns):
                    yield values | pin | solution


def _inverted(loose: Values, found: Values, values: Values) -> Values:
    """Move one symbol inside each exponential, so that the exponential has the value that was found."""
    moved, used = dict(values), set[sp.Symbol]()
    for variable, part in loose.items():
        if isinstance(part, sp.exp):
            for x in sorted(part.free_symbols - used, key=str, reverse=True):
                slope = part.exp.diff(x)
                if not slope.has(x) and (rate := slope.xreplace(moved)).is_nonzero:
                    moved[x] += (sp.log(found[variable]) - part.exp.xreplace(moved)) / rate
                    break
        used |= part.free_symbols
    return moved


def _on_equations(condition: sp.Basic, near: Values, unknowns: Sequence[sp.Symbol]) -> Iterator[Values]:
    """Keep as many of the values as possible, and solve the equations that nearly hold for the rest."""
    sides = [c.lhs - c.rhs for c in sorted(condition.atoms(sp.Rel), key=str)]
    equations = [e for e in sides if not is_zero(e) and abs(e.xreplace(near).evalf(40, chop=1e-22)) == 0]
    order = sorted(near, key=lambda x: x not in unknowns)
    slopes = sp.Matrix(len(equations), len(order), lambda i, j: equations[i].diff(order[j]))
    pivots = slopes.xreplace(near).evalf(40).rref(iszerofunc=lambda e: abs(e) < 1e-20)[1]
    solved = [order[j] for j in pivots]
    kept = {x: value for x, value in near.items() if x not in solved}
    if not solved:
        yield near
        return
    for solution in solve([e.xreplace(kept) for e in equations], solved).solutions:
        if not solution.free and solution.degree <= 2:
            roots = sp.roots(solution.polynomial, solution.root) if solution.root else [None]
            for root in roots:
                at = {solution.root: root} if solution.root else {}
                yield kept | {x: solution.values[x].xreplace(at) for x in solved}
