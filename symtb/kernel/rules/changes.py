"""Rules that rest on the chain rule: first integrals, and changes of variables."""

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.ring import factors
from symtb.display import plain
from symtb.kernel import meaning
from symtb.kernel.checker import require
from symtb.kernel.functions import nonzero, requirements
from symtb.kernel.rules.bounds import variables
from symtb.kernel.steps import Conclusion, Goal, Rule
from symtb.system.rate import rate
from symtb.system.substitution import divisors
from symtb.system.system import System


def first_integral(system: System, quantity: sp.Expr, defined: Boolean) -> Rule:
    """A quantity with rate zero is constant, so long as no solution reaches the edge of its domain."""
    usable = nonzero(system.denominators)
    yield Goal(
        sp.Eq(rate(system, quantity), 0),
        (defined, usable),
        "the quantity's derivative along solutions is zero",
        necessary=True,
    )
    edges = {f for need in defined.atoms(sp.Rel) for f, _ in factors(need.lhs - need.rhs)[1]}
    for edge in sorted((edge for edge in edges if edge.has(*variables(system))), key=str):
        # Its logarithm changes at a finite rate, so it cannot reach zero.
        finite = nonzero(divisors([rate(system, edge) / edge]))
        yield Goal(
            finite,
            (usable,),
            f"no solution reaches {plain(edge)} = 0, since the rate of {plain(edge)} has it as a factor",
        )
    return Conclusion(
        meaning.conserved(quantity, defined), "So it is constant.", "the chain rule", variables(system)
    )


def chain_rule(
    system: System,
    meanings: meaning.Pairs,
    equations: meaning.Pairs,
    speed: sp.Expr,
    allowed: Boolean,
    back: Sequence[sp.Expr],
) -> Rule:
    """`back` gives the old states in the new ones."""
    new, region = dict(map(tuple, meanings)), (*system.region, nonzero(system.denominators))
    require(not speed.has(*system.states), "time may only be scaled by a constant")
    yield Goal(speed > 0, says="the new time runs forward", necessary=True)
    yield Goal(allowed.xreplace(new), region, "the new parameters are allowed", necessary=True)
    for y, right in equations:
        same = sp.Eq(rate(system, new[y]) / speed, right.xreplace(new))
        yield Goal(same, region, f"in the new time the rate of {y} is {plain(right)}", necessary=True)
    yield undoing(system, {y: new[y] for y, _ in equations}, back, region)
    says = "So the two systems have the same solutions."
    return Conclusion(
        meaning.changes_into(meanings, equations, speed, allowed), says, "the chain rule", system.states
    )


def undoing(
    system: System, change: Mapping[sp.Symbol, sp.Expr], back: Sequence[sp.Expr], where: tuple[Boolean, ...]
) -> Goal:
    require(
        not sp.Tuple(*back).free_symbols & set(system.states) - set(change), "the inverse uses an old state"
    )
    pairs = list(zip(system.states, back, strict=True))
    needs = [need.xreplace(change) for need in requirements(sp.Tuple(*back))]
    undone = sp.And(*needs, *(sp.Eq(x, f.xreplace(change)) for x, f in pairs))
    shown = " and ".join(f"{x} = {plain(value)}" for x, value in pairs if x != value)
    return Goal(undone, where, f"the change is undone by {shown}" if shown else "")
