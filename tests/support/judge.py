"""Look for a point at which a line of a proof fails, in mpmath and with nothing from the kernel's checker.

Points are drawn at random and moved by Newton's method onto the equations that the line assumes, such as
those of an equilibrium. Some are moved onto an edge too: where a comparison is a tie, or a divisor is zero.
"""

import random
from contextlib import suppress
from functools import cache
from math import prod

import mpmath
import numpy as np
import sympy as sp

DIGITS, TIE = 70, 1e-35
_TRIES, _ENOUGH = 60, 10
_SIGNS = {"<": [-1], "<=": [-1, 0], "==": [0], "!=": [-1, 1], ">=": [0, 1], ">": [1]}


class Undefined(Exception):
    pass


class NotAComparison(Exception):
    """A property of solutions, which no single point decides."""


def sign(number):
    return 0 if abs(number) < TIE else 1 if number > 0 else -1


def value(formula, point):
    """`point` also remembers the value of each part."""
    if formula not in point:
        point[formula] = _value(formula, point)
    return point[formula]


def _value(formula, point):
    if formula.is_Rational:
        return mpmath.mpf(formula.p) / formula.q
    parts = [value(part, point) for part in formula.args]
    if formula.is_Add or formula.is_Mul:
        return sum(parts) if formula.is_Add else prod(parts)
    if (formula.is_Pow and parts[1] < 0 or formula.func is sp.log) and not sign(parts[0]):
        raise Undefined
    functions = {sp.Pow: mpmath.power, sp.Max: max, sp.Min: min, sp.log: mpmath.log, sp.exp: mpmath.exp}
    if formula.func not in functions:
        raise NotAComparison
    if sign((found := functions[formula.func](*parts)).imag):
        raise Undefined
    return found.real


def holds(condition, point, negated=False):
    """What is undefined does not hold, and neither does its negation."""
    if isinstance(condition, sp.Not):
        return holds(condition.args[0], point, not negated)
    if isinstance(condition, sp.And | sp.Or):
        joint = all if isinstance(condition, sp.And) != negated else any
        return joint(holds(part, point, negated) for part in _simplest_first(condition))
    try:
        return _atom(condition, point) != negated
    except Undefined:
        return False


@cache
def _simplest_first(condition):
    return sorted(condition.args, key=lambda part: (not part.is_Relational, sp.default_sort_key(part)))


def _atom(condition, point):
    if condition in (sp.true, sp.false):
        return bool(condition)
    if condition.is_Relational:
        left, right = (value(side, point) for side in condition.args)
        return sign((left - right) / (1 + abs(left) + abs(right))) in _SIGNS[condition.rel_op]
    if hasattr(condition, "word"):
        matrix = mpmath.matrix([[value(entry, point) for entry in row] for row in condition.args])
        roots = mpmath.eig(matrix, right=False) if matrix.rows > 1 else [matrix[0, 0]]
        signs = [(sign(z.real * 1e-10), sign(z.imag * 1e-10)) for z in roots]  # a double root loses digits
        hopf, top = any(not real and imaginary for real, imaginary in signs), max(signs)[0]
        return {"stable": top < 0, "unstable": top > 0, "hopf": hopf}[condition.word]
    if str(condition.args[0]) == "ranked":
        _, polynomial, x, rank = condition.args
        roots = mpmath.polyroots([value(c, point) for c in _terms(polynomial, x)], 500, extraprec=500)
        real = sorted((z.real for z in roots if abs(z.imag) < 1e-25), reverse=True)
        return len(real) > rank and abs(real[rank] - point[x]) < 1e-25
    raise NotAComparison


@cache
def _terms(polynomial, x):
    return [
        polynomial.diff(x, k).subs(x, 0) / sp.factorial(k) for k in range(sp.degree(polynomial, x), -1, -1)
    ]


def _equations(condition, draw):
    """Those of one alternative. A weak inequality is now and then an equation too."""
    if isinstance(condition, sp.And):
        return [gap for part in _simplest_first(condition) for gap in _equations(part, draw)]
    if isinstance(condition, sp.Or):
        return _equations(draw.choice(_simplest_first(condition)), draw)
    if getattr(condition, "word", "") == "hopf":
        return _hopf(condition)
    is_tie = isinstance(condition, sp.Eq) or (isinstance(condition, sp.Ge | sp.Le) and draw.random() < 0.1)
    return [condition.lhs - condition.rhs] if is_tie else []


@cache
def _hopf(condition):
    matrix = sp.Matrix(condition.args)
    trace = matrix.trace()
    return {2: [trace], 3: [(matrix - trace * sp.eye(3)).det("laplace")] if matrix.rows == 3 else []}.get(
        matrix.rows, []
    )


@cache
def _compiled(gap):
    symbols = sorted(gap.free_symbols, key=str)
    return symbols, sp.lambdify(symbols, gap, "math", docstring_limit=0)


def _linearised(gaps, point):
    """The values and the gradients, by a complex step."""
    values, rows = [], []
    for symbols, function in map(_compiled, gaps):
        at = [float(point[x]) for x in symbols]
        values.append(function(*at))
        slopes = {
            x: function(*at[:k], at[k] + 1e-60j, *at[k + 1 :]).imag * 1e60 for k, x in enumerate(symbols)
        }
        rows.append([slopes.get(x, 0) for x in point])
    return np.array(values, float), np.array(rows, float)


def _solved(gaps, point, mobility):
    """The nearest point on the equations, or None: first in floats, and then to full precision."""
    for _ in range(25):
        values, rows = _linearised(gaps, point)
        weights = np.array([mobility[x] * (abs(v) + mobility[x] ** 4) for x, v in point.items()])
        sizes = np.abs(rows * weights).sum(axis=1) + 1e-300
        inverse = weights[:, None] * np.linalg.pinv(rows * weights / sizes[:, None], 1e-9) / sizes
        step = inverse @ values
        point = {x: v - float(change) for (x, v), change in zip(point.items(), step, strict=True)}
        if np.abs(step).max() < 1e-11:
            break
    else:
        return None
    point = {x: mpmath.mpf(v) for x, v in point.items()}
    for _ in range(9):
        known = dict(point)
        values = [value(gap, known) for gap in gaps]
        if max(map(abs, values)) < 1e-62:
            return point if all(1e-8 < abs(v) < 1e5 or abs(v) < 1e-50 for v in point.values()) else None
        point = {
            x: v - mpmath.fdot(row.tolist(), values)
            for (x, v), row in zip(point.items(), inverse, strict=True)
        }
    return None


@cache
def _points(given, symbols, positive, edge):
    draw, found = random.Random(0), []
    mobility = {x: 0.1 if x in positive else 1 for x in symbols}
    for _ in range(_TRIES if edge is None else _TRIES // 3):
        point = {
            x: 10 ** draw.uniform(-1, 1) * (1 if x in positive or draw.random() < 0.8 else -1)
            for x in symbols
        }
        gaps = [*_equations(given, draw), *([] if edge is None else [edge])]
        with suppress(ArithmeticError, ValueError, TypeError, Undefined, np.linalg.LinAlgError):
            point = _solved(gaps, point, mobility) if gaps else {x: mpmath.mpf(v) for x, v in point.items()}
            found += [point] if point is not None and holds(given, point) else []
        if len(found) >= (_ENOUGH if edge is None else 2):
            break
    return found


@cache
def judge(given, conclusion):
    """False if the conclusion fails at a point that meets `given`. None if no such point could be tried."""
    symbols = tuple(sorted(given.free_symbols | conclusion.free_symbols, key=str))
    positive = frozenset(c.lhs for c in sp.And.make_args(given) if isinstance(c, sp.Gt) and c.rhs == 0)
    edges = [c.lhs - c.rhs for c in conclusion.atoms(sp.Gt, sp.Lt, sp.Ne)]
    edges += [p.base for p in conclusion.atoms(sp.Pow) if p.exp.is_negative]
    edges = [edge for edge in sp.ordered(set(edges)) if edge.free_symbols and edge not in positive]
    with mpmath.workdps(DIGITS), np.errstate(all="ignore"), suppress(NotAComparison):
        points = [point for edge in (None, *edges[:4]) for point in _points(given, symbols, positive, edge)]
        return all(holds(conclusion, point) for point in points) if points else None
    return None
