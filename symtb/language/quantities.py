"""The quantities that a claim may ask the engine to derive, such as rate(H) or limit(beta_c, v).

Each comes with the divisors that its formula needs, so that a claim is never read where it is undefined.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from symtb.algebra.calculus import is_rational_in
from symtb.algebra.matrices import characteristic_coefficients
from symtb.algebra.polynomials import coefficients, degree, resultant
from symtb.algebra.ring import Fraction, Ring, factor, factors, numer_denom
from symtb.analysis.conditions import open_factors, parameter_signs, solved_for
from symtb.analysis.conservation import level_jacobian
from symtb.analysis.equilibria import equilibria
from symtb.errors import InputError, OutOfScope
from symtb.system.grammar import Parsed, to_text
from symtb.system.rate import derivative, rate
from symtb.system.substitution import divisors, powers, put
from symtb.system.system import System


@lru_cache(maxsize=16)
def characteristic(system: System) -> list[sp.Expr]:
    """[1, a1, ..., an] of the Jacobian within a level of the conservation laws."""
    for equation in system.rhs:
        rate(system, equation)  # refuses a right-hand side with a kink
    return characteristic_coefficients(level_jacobian(system))


def _result(expression: sp.Expr, *inherited: sp.Expr) -> Parsed:
    needed = dict.fromkeys(d for d in (*inherited, *divisors([expression])) if not d.is_Rational)
    return Parsed(factor(expression), tuple(needed), tuple(sorted(map(str, expression.free_symbols))))


def _at_a_state(system: System, expression: sp.Expr, *inherited: sp.Expr) -> Parsed:
    """It names the states even if none is left in it, so a statement stays one about equilibria."""
    found = _result(expression, *inherited, *system.denominators)
    return replace(found, names=tuple(dict.fromkeys((*found.names, *map(str, system.states)))))


def _rate(system: System, f: Parsed) -> Parsed:
    return _at_a_state(system, rate(system, f.expr), *f.denominators)


def _diff(system: System, f: Parsed, x: sp.Symbol) -> Parsed:
    return _result(derivative(f.expr, x), *f.denominators)


def _at(system: System, f: Parsed, x: sp.Symbol, value: Parsed) -> Parsed:
    needed = [put(d, {x: value.expr}) for d in f.denominators]
    if 0 in needed:
        raise OutOfScope(f"{to_text(f.expr)} is undefined at {x} = {to_text(value.expr)}. Try a limit.")
    return _result(put(f.expr, {x: value.expr}), *needed, *value.denominators)


def _solve(system: System, f: Parsed, x: sp.Symbol) -> Parsed:
    """The one solution of f = 0; x = 0 counts only if there is no other."""
    parts = [part for part, power in factors(f.expr)[1] if power > 0 and part.has(x)]
    parts = [part for part in parts if part != x] or parts
    found = solved_for(parts[0], x) if len(parts) == 1 else None
    if found is None:
        raise OutOfScope(f"{to_text(f.expr)} = 0 does not have one rational solution for {x}.")
    return _result(found[1], *(d for d in f.denominators if not d.has(x)))


def _limit(system: System, f: Parsed, x: sp.Symbol, value: Parsed | None = None) -> Parsed:
    """As x tends to the value, or grows without bound."""
    near = f.expr.xreplace({x: 1 / x if value is None else value.expr + x})
    top, bottom = (powers(side, x) for side in numer_denom(near))
    if bottom[0] == 0:
        raise OutOfScope(f"{to_text(f.expr)} has no finite limit in {x}.")
    kept = [d for d in f.denominators if not d.has(x)]
    visible = divisors([top[0] / bottom[0], *(1 / d for d in kept)])
    for part, _ in open_factors(parameter_signs(system), bottom[0])[1]:
        if not any(factor(d / part).is_Rational for d in visible):
            raise OutOfScope(f"the limit of {to_text(f.expr)} may differ where {to_text(part)} = 0.")
    return _result(top[0] / bottom[0], bottom[0], *kept, *(value.denominators if value else ()))


def _discriminant(system: System, f: Parsed, x: sp.Symbol) -> Parsed:
    ring = Ring.over([f.expr], first=[x])
    value = ring.fraction(f.expr)
    n = degree(value.num, 0)
    if n < 2 or degree(value.den, 0) > 0 or not is_rational_in(f.expr, (x,)):
        raise OutOfScope(f"{to_text(f.expr)} is not a polynomial of degree 2 or more in {x}.")
    top = resultant(value.num, value.num.derivative(0), 0) * (-1) ** (n * (n - 1) // 2)
    whole = Fraction(top, coefficients(value.num, 0)[-1] * value.den ** (2 * n - 2))
    return _result(ring.factored(whole), *f.denominators)


def _polynomial(system: System, name: str) -> Parsed:
    """The polynomial that a branch's root solves, with leading coefficient 1."""
    branch = equilibria(system)[name]
    if branch.root is None:
        raise InputError(f"the branch {name} is rational, so it has no polynomial.")
    return _result(branch.polynomial / powers(branch.polynomial, branch.root)[-1])


def _jacobian(system: System, row: sp.Symbol, column: sp.Symbol) -> Parsed:
    if row not in system.states or column not in system.states:
        raise InputError("jacobian takes two states: the equation, then the variable.")
    return _at_a_state(system, derivative(system.equations[row], column))


def _coefficients(system: System, block: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    """Of the whole Jacobian, or of the rows and columns of some states."""
    if not block:
        return characteristic(system)
    if len(set(block) & set(system.states)) < len(block):
        raise InputError("a block of the Jacobian is named by its states, each once.")
    return characteristic_coefficients(
        sp.Matrix([[derivative(system.equations[x], y) for y in block] for x in block])
    )


def _characteristic(system: System, value: Parsed) -> Parsed:
    terms = [c * value.expr**k for k, c in enumerate(reversed(characteristic(system)))]
    return _at_a_state(system, sp.Add(*terms), *value.denominators)


def _coefficient(system: System, place: Parsed, *block: sp.Symbol) -> Parsed:
    parts = _coefficients(system, block)
    if place.expr not in range(1, len(parts)):
        raise InputError(f"the coefficients are numbered from 1 to {len(parts) - 1}.")
    return _at_a_state(system, parts[int(place.expr)])


def _trace(system: System, *block: sp.Symbol) -> Parsed:
    return _at_a_state(system, -sp.Add(*_coefficients(system, block)[1:2]))


def _det(system: System, *block: sp.Symbol) -> Parsed:
    parts = _coefficients(system, block)
    return _at_a_state(system, (-1) ** (len(parts) - 1) * parts[-1])


# Each function's ways of being called. An argument is a formula, a name or a branch; "..." is any more names.
FUNCTIONS: dict[str, tuple[Callable[..., Parsed], tuple[str, ...]]] = {
    "rate": (_rate, ("formula",)),
    "diff": (_diff, ("formula, name",)),
    "at": (_at, ("formula, name, formula",)),
    "solve": (_solve, ("formula, name",)),
    "limit": (_limit, ("formula, name", "formula, name, formula")),
    "discriminant": (_discriminant, ("formula, name",)),
    "polynomial": (_polynomial, ("branch",)),
    "jacobian": (_jacobian, ("name, name",)),
    "characteristic": (_characteristic, ("formula",)),
    "coefficient": (_coefficient, ("formula", "formula, name, ...")),
    "trace": (_trace, ("", "name, ...")),
    "det": (_det, ("", "name, ...")),
}
