"""The functions that an expression may call.

Symbols are plain, so SymPy takes them for complex. Functions whose SymPy form would differentiate into
real and imaginary parts (abs, sign) are therefore built from max and piecewise.
"""

from collections.abc import Callable, Container
from typing import Any, NamedTuple

import sympy as sp


class Function(NamedTuple):
    build: Callable[..., sp.Expr]  # takes the Arithmetic, then the arguments
    counts: Container[int] = (1,)
    usage: str = "x"


def _log(do: Any, x: sp.Expr, base: sp.Expr | None = None) -> sp.Expr:
    return sp.log(x) if base is None else do.checked(sp.log(x)) * do.reciprocal(do.call("log", [base]))


def _steps(do: Any, x: sp.Expr, *cases: tuple[str, int], otherwise: int) -> sp.Expr:
    def case(operator: str, value: int) -> tuple[Callable[[], Any], Callable[[], Any]]:
        return lambda: sp.Integer(value), lambda: do.compare(x, operator, sp.S.Zero) if operator else sp.true

    return do.piecewise([*(case(*pair) for pair in cases), case("", otherwise)])


def _angle(do: Any, y: sp.Expr, x: sp.Expr) -> sp.Expr:
    def turned(by: Callable[[], sp.Expr]) -> Callable[[], sp.Expr]:
        return lambda: do.call("atan", [y * do.reciprocal(x)]) + by()

    return do.piecewise(
        [
            (turned(lambda: sp.S.Zero), lambda: do.compare(x, ">", sp.S.Zero)),
            (
                turned(lambda: sp.pi * (2 * do.call("heaviside", [y]) - 1)),
                lambda: do.compare(x, "<", sp.S.Zero),
            ),
            (lambda: sp.pi * do.call("sign", [y]) / 2, lambda: sp.true),
        ]
    )


def _extreme(kind: Any, *arguments: sp.Expr) -> sp.Expr:
    # SymPy compares every pair of arguments, which is slow and settles nothing about plain symbols.
    return kind(*arguments, evaluate=all(a.is_Rational for a in arguments))


def _direct(function: Any) -> Function:
    return Function(lambda do, x: function(x))


_TRIGONOMETRIC = [f"{a}{name}{h}" for name in ("sin", "cos", "tan") for a in ("", "a") for h in ("", "h")]
_DIRECT = ["exp", *_TRIGONOMETRIC, "erf", "erfc", "floor", "ceiling"]

FUNCTIONS: dict[str, Function] = {
    **{name: _direct(getattr(sp, name)) for name in _DIRECT},
    "log": Function(_log, (1, 2), "x) or log(x, base"),
    "ln": Function(lambda do, x: do.call("log", [x])),
    "log10": Function(lambda do, x: do.call("log", [x, sp.Integer(10)])),
    "sqrt": Function(lambda do, x: do.power(x, sp.S.Half)),
    "abs": Function(lambda do, x: abs(x) if x.is_number else _extreme(sp.Max, x, -x)),
    "min": Function(lambda do, *xs: _extreme(sp.Min, *xs), range(2, 51), "x, y, ..."),
    "max": Function(lambda do, *xs: _extreme(sp.Max, *xs), range(2, 51), "x, y, ..."),
    "sign": Function(lambda do, x: _steps(do, x, (">", 1), ("<", -1), otherwise=0)),
    "heaviside": Function(lambda do, x: _steps(do, x, (">=", 1), otherwise=0)),
    "mod": Function(lambda do, x, y: x - y * do.call("floor", [x * do.reciprocal(y)]), (2,), "x, y"),
    "atan2": Function(_angle, (2,), "y, x"),
    "factorial": Function(lambda do, x: sp.gamma(x + 1)),
    "pi": Function(lambda do: sp.pi, (0,), ""),
}

# The name of each SymPy function that `FUNCTIONS` can build.
NAME_OF: dict[Any, str] = {
    **{getattr(sp, name): name for name in (*_DIRECT, "log", "sign", "atan2", "factorial")},
    sp.Abs: "abs",
    sp.Min: "min",
    sp.Max: "max",
    sp.Mod: "mod",
}
