"""Expressions as JavaScript functions. They come from a program, so hold no name of the user's."""

import math
from collections.abc import Iterable, Sequence

import sympy as sp

from symtb.numeric.arithmetic import FUNCTIONS, SPECIAL, to_float
from symtb.numeric.program import translate

_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/", "lt": "<", "le": "<=", "eq": "==", "ne": "!="}
_FORMS = {
    **{name: f"{{}} {sign} {{}}" for name, sign in (_INFIX | {"and": "&&", "or": "||"}).items()},
    **{name: f"Math.{name}({{}})" for name in FUNCTIONS},
    **{name: f"Math.{name}({{}}, {{}})" for name in ("pow", "max", "min", "atan2")},
    **{name: f"{name}({{}})" for name in SPECIAL},  # special.js
    "neg": "-{}",
    "not": "!{}",
    "where": "{} ? {} : {}",
}


def function(x: Sequence[sp.Symbol], p: Sequence[sp.Symbol], expressions: Iterable[sp.Basic]) -> str:
    """A function of two arrays, which hold the values of `x` and of `p`, that returns an array."""
    program = translate([*x, *p], expressions)
    names: list[str] = []
    steps: list[str] = []
    for operation, operands, detail in program.steps:
        if operation == "input":
            names.append(f"x[{detail}]" if detail < len(x) else f"p[{detail - len(x)}]")
        elif operation == "constant":
            names.append(_literal(detail))
        else:
            names.append(f"t{len(steps)}")
            steps.append(f"{names[-1]} = {_FORMS[operation].format(*(names[s] for s in operands))}")
    result = f"[{', '.join(names[s] for s in program.outputs)}]"
    return f"(x, p) => {{ const {', '.join(steps)}; return {result}; }}" if steps else f"(x, p) => {result}"


def _literal(value: sp.Basic) -> str:
    if value in (sp.true, sp.false):
        return str(value).lower()
    number = to_float(value)
    text = "NaN" if number.imag or math.isnan(number.real) else repr(float(number)).replace("inf", "Infinity")
    return f"({text})" if text.startswith("-") else text
