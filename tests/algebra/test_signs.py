import os
import random

import pytest
import sympy as sp

from symtb.algebra.signs import Signs

a, b, c, x, y = SYMBOLS = sp.symbols("a b c x y")
CONDITIONS = [a > b, c < 1, c <= 1, x >= 0, y >= 0, x <= y, x + y <= a, a * c > b, y < 0, x > -1, a * x >= b]
CONDITIONS += [
    sp.Ne(x, y),
    x * y > 0,
    x / y >= 1,
    x**2 <= 1,
    (a - b) ** 2 > 0,
    sp.Or(x > 0, y > 0),
    b - c >= x,
]
PIECES = [a, b, c, x, y, a - b, 1 - c, y - x, x + 1, sp.S.One, 1 - sp.exp(-x), sp.Max(x, y), sp.Min(x, a)]
VALUES = [sp.S(v) / 2 for v in (-4, -2, -1, 0, 0, 1, 2, 2, 3, 6)]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SYMTB_SEEDS", 60))))
def test_a_sign_that_occurs_is_never_ruled_out(seed):
    rng = random.Random(seed)
    conditions = rng.sample(CONDITIONS, rng.randint(1, 4))
    signs = Signs([a, b, c], conditions)
    points = []
    for _ in range(150):
        point = {s: rng.choice(VALUES[5:] if s in (a, b, c) else VALUES) for s in SYMBOLS}
        if (point[y] or not any(k.has(1 / y) for k in conditions)) and all(
            k.xreplace(point) for k in conditions
        ):
            points.append(point)
    for _ in range(8):
        terms = (sp.Mul(*rng.choices(PIECES, k=rng.randint(1, 2))) for _ in range(rng.randint(1, 2)))
        expression = sp.Add(*terms) / rng.choice([1, 1, -1, *PIECES])
        seen = {sp.sign(value) for p in points[:25] if (value := expression.xreplace(p)).is_finite}
        assert seen <= signs.possible(expression), (conditions, expression)


@pytest.mark.parametrize(
    ("conditions", "expression", "sign"),
    [
        ([a > b], a * a - b * b + c, 1),
        ([c < 1], a + b - b * c, 1),
        ([], sp.exp(-a * b) - 1, -1),
        ([], a * a - a * b + b * b, 1),
        ([], 1 + x**10, 1),
        ([a >= b], a - b, None),
        ([], (a - b) ** 2, None),
        ([x >= 0], x, None),
        ([x >= 0], 1 + x ** (2 * a), 1),
        ([], 1 + x ** (2 * a), None),  # -1 at x = -2, a = 1/2
        ([], 1 + (a - b) ** (2 * c), None),
        ([x < 0], x ** (2 * a), None),
        ([x < 0, y * x ** (2 * a) > 0], y, None),
    ],
)
def test_evident_signs(conditions, expression, sign):
    assert Signs([a, b, c], conditions).of(expression) == sign
