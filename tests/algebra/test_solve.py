"""Random systems. z3 says whether a solution is missed, and mpmath whether one is spurious."""

import math
import os
import random

import pytest
import sympy as sp
import z3

from symtb.algebra.families import real_parts
from symtb.algebra.roots import real_points
from symtb.algebra.solve import solve
from symtb.errors import OutOfScope

x, y, z, m = sp.symbols("x y z m")
SEEDS = range(int(os.environ.get("SYMTB_SEEDS", 120)))


def random_polynomial(rng, symbols):
    def piece():
        terms = (sp.Mul(*rng.choices([*symbols, 1, 1], k=2)) for _ in range(rng.randint(1, 3)))
        return sp.Add(*(rng.choice([-2, -1, 1, 1, 3]) * term for term in terms))

    return piece() * (piece() if rng.random() < 0.4 else 1)


def to_z3(expression):
    if expression.is_Rational or expression.is_Symbol:
        return (z3.Real if expression.is_Symbol else z3.RealVal)(str(expression))
    if expression.is_Pow:
        return z3.Product([to_z3(expression.base)] * int(expression.exp))
    return (z3.Sum if expression.is_Add else z3.Product)([to_z3(part) for part in expression.args])


def missed(equations, unknowns, nonzero, points, families):
    solver = z3.SolverFor("QF_NRA")
    solver.set(rlimit=2_000_000)
    solver.add(*(to_z3(e) == 0 for e in equations), *(to_z3(e) != 0 for e in nonzero))
    for point in points:
        gaps = [to_z3(u - sp.Rational(round(point.value(u) * 10**8), 10**8)) for u in unknowns]
        solver.add(z3.Or([z3.Or(g > 1e-6, g < -1e-6) for g in gaps]))
    for family in families:
        if family.root not in (None, *unknowns):
            return z3.unknown
        ratios = {u: sp.fraction(sp.together(v)) for u, v in family.values.items()}
        relations = [u * den - num for u, (num, den) in ratios.items()] + [family.polynomial or sp.S.Zero]
        solver.add(z3.Or([to_z3(r) != 0 for r in relations] + [to_z3(d) == 0 for _, d in ratios.values()]))
    return solver.check()


@pytest.mark.parametrize("groebner", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_real_solution_is_missed_spurious_or_repeated(seed, groebner, monkeypatch):
    if groebner:
        monkeypatch.setattr("symtb.algebra.elimination._DENSE_UNKNOWNS", 2)
    rng = random.Random(seed)
    unknowns = [x, y, z][: rng.choice([2, 2, 3])]
    equations = [random_polynomial(rng, unknowns) for _ in unknowns]
    nonzero = [rng.choice(unknowns) + rng.choice([0, 1, y])] if rng.random() < 0.3 else []
    points, families, _ = real_parts(equations, unknowns, nonzero)
    values = [{u: point.exact(u).evalf(50) for u in unknowns} for point in points]
    for point, value in zip(points, values, strict=True):
        assert all(abs(e.xreplace(value)) < 1e-30 for e in equations)
        assert all(abs(e.xreplace(value)) > 1e-30 for e in nonzero)
        assert [point.value(u) for u in unknowns] == pytest.approx([float(value[u]) for u in unknowns])
    assert len({tuple(round(float(v), 9) for v in value.values()) for value in values}) == len(points)
    assert all(family.reduce(e) == 0 for family in families for e in equations)
    assert missed(equations, unknowns, nonzero, points, families) != z3.sat


def test_the_oracle_notices_a_missing_point():
    equations = [x**2 - 2, y - x]
    points = real_parts(equations, [x, y])[0]
    assert missed(equations, [x, y], [], points, []) == z3.unsat
    assert missed(equations, [x, y], [], points[1:], []) == z3.sat


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_the_general_solution_specialises(seed):
    rng = random.Random(seed)
    equations = [random_polynomial(rng, [x, y, m]) for _ in range(2)]
    value = {m: sp.Rational(1009, 313)}
    general = solve(equations, [x, y]).solutions
    special = solve([e.xreplace(value) for e in equations], [x, y]).solutions
    assert all(s.reduce(e) == 0 for s in general for e in equations)
    assert sum(s.degree for s in general if not s.free) == sum(s.degree for s in special if not s.free)


def test_two_independent_roots_get_one_polynomial():
    (solution,) = solve([x**2 - 2, y**2 - 3], [x, y]).solutions
    found = {(point.exact(x), point.exact(y)) for point in real_points(solution)}
    assert found == {(i * sp.sqrt(2), j * sp.sqrt(3)) for i in (1, -1) for j in (1, -1)}


def test_a_tower_of_three_roots():
    points = real_parts([x**2 - 2, y**2 - 2, z**2 - 3], [x, y, z])[0]
    assert len({tuple(p.sign(u) for u in (x, y, z)) for p in points}) == len(points) == 8


def test_four_dense_quadrics_have_sixteen_solutions():
    rng, unknowns = random.Random(0), [x, y, z, m]
    products = sorted({a * b for a in [*unknowns, sp.S.One] for b in [*unknowns, 1]}, key=str)
    equations = [sum(rng.randint(-9, 9) * p for p in products) for _ in unknowns]
    solutions = solve(equations, unknowns).solutions
    assert sum(s.degree for s in solutions) == 16
    assert all(s.reduce(e) == 0 for s in solutions for e in equations)


def test_a_divided_factor_is_recorded():
    assert solve([(m - 1) * x + y, x - y], [x, y]).special == (m,)


def test_a_complex_curve_with_one_real_point_is_no_family():
    points, families, certain = real_parts([(x - 1) ** 2 + y**2], [x, y])
    assert ([(p.value(x), p.value(y)) for p in points], families, certain) == ([(1, 0)], [], True)


def test_a_circle_is_a_family():
    points, families, certain = real_parts([x**2 + y**2 - sp.Rational(1, 10**12)], [x, y])
    assert (points, len(families), certain) == ([], 1, True)


def test_signs_are_exact_beside_zero():
    point = real_points(solve([x**2 - 2], [x]).solutions[0])[1]
    close = sp.Rational(math.isqrt(2 * 10**400), 10**200)
    assert (point.sign(x - close), point.sign(x**4 - 4), point.sign(close - x)) == (1, 0, -1)


@pytest.mark.parametrize("seed", SEEDS)
def test_routh_array_on_polynomials_with_known_roots(seed):
    rng = random.Random(seed)
    roots = [(rng.choice([-2, -1, -1, 0, 0, 1]), rng.choice([0, 1, 2])) for _ in range(rng.randint(1, 4))]
    polynomial = sp.Poly(sp.prod((m - re) ** 2 + im if im else m - re for re, im in roots), m)
    (point,) = real_points(solve([x], [x]).solutions[0])
    found = point.rightmost_sign([point.number(c) for c in polynomial.all_coeffs()])
    assert found == sp.sign(max(re for re, _ in roots))


def test_a_transcendental_equation_is_out_of_scope():
    with pytest.raises(OutOfScope, match="exp"):
        solve([sp.exp(-x) - x], [x])
