"""The value of a SymPy formula that symtb has printed, by mpmath. A point maps names to numbers."""

from contextlib import suppress

import mpmath
import sympy as sp

DIGITS = 60
_TIE = mpmath.mpf(10) ** -40
_FUNCTIONS = {sp.Add: mpmath.fsum, sp.Mul: mpmath.fprod, sp.Min: min, sp.Max: max}
_SIGNS = {"==": {0}, "!=": {-1, 1}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}}


def exact(values):
    """Each float as the short decimal that it prints as."""
    return {name: mpmath.mpf(repr(float(number))) for name, number in values.items()}


def value(formula, point):
    """Raises ZeroDivisionError where the formula is undefined."""
    formula = sp.S(formula)
    if formula.is_Symbol:
        return point[formula.name]
    if formula.is_Rational:
        return mpmath.mpf(formula.p) / formula.q
    if isinstance(formula, sp.Piecewise):
        return next(value(piece, point) for piece, condition in formula.args if holds(condition, point))
    if formula.is_number and (not formula.args or formula.has(sp.CRootOf)):
        return mpmath.mpf(str(formula.evalf(DIGITS)))
    parts = [value(part, point) for part in formula.args]
    if formula.func in _FUNCTIONS:
        return _FUNCTIONS[formula.func](parts)
    if isinstance(formula, sp.Heaviside):
        return parts[1] if parts[0] == 0 else mpmath.mpf(parts[0] > 0)
    if formula.is_Pow:
        if parts[1] < 0 and abs(parts[0]) < _TIE:
            raise ZeroDivisionError
        return parts[0] ** parts[1]
    return {sp.Abs: abs, sp.exp: mpmath.exp, sp.log: mpmath.log, sp.sign: mpmath.sign}[formula.func](*parts)


def holds(condition, point):
    if condition.is_Relational:
        gap = value(condition.lhs, point) - value(condition.rhs, point)
        return (0 if abs(gap) < _TIE else int(mpmath.sign(gap))) in _SIGNS[condition.rel_op]
    if isinstance(condition, sp.And):  # one part may keep another's divisor from zero
        for part in condition.args:
            with suppress(ZeroDivisionError):
                if not holds(part, point):
                    return False
    return bool(
        condition.func(*(holds(part, point) for part in condition.args)) if condition.args else condition
    )


def real_roots(polynomial, root, point):
    """Largest first."""
    terms = [value(c, point) for c in sp.Poly(polynomial, root).all_coeffs()]
    while terms and abs(terms[0]) < _TIE:
        terms.pop(0)
    roots = mpmath.polyroots(terms, maxsteps=400, extraprec=400) if terms[1:] else []
    return sorted((z.real for z in roots if abs(z.imag) < 1e-25), reverse=True)


def members(branch, point, rank=None):
    """The points of a branch or a family, with its root and states added. `point` gives the free states."""
    try:
        roots = [{}]
        if branch.root is not None:
            roots = [{branch.root.name: z} for z in real_roots(branch.polynomial, branch.root, point)]
            roots = roots if rank is None else roots[rank : rank + 1]
        places = [point | root for root in roots]
        return [at | {x.name: value(formula, at) for x, formula in branch.state.items()} for at in places]
    except ZeroDivisionError:
        return []
