"""Rules about one place: where two branches cross, close to a threshold, and around a centre."""

from collections.abc import Generator, Sequence
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.ring import factor
from symtb.kernel import meaning
from symtb.kernel.checker import require
from symtb.kernel.functions import defined, nonzero, requirements
from symtb.kernel.meaning import Curve
from symtb.kernel.series import Place, Series, state_of
from symtb.kernel.steps import Conclusion, Goal, Rule
from symtb.system.rate import derivative, rate
from symtb.system.substitution import divisors, powers, put
from symtb.system.system import System


def transcritical(
    system: System,
    parameter: sp.Symbol,
    value: sp.Expr,
    base: Any,
    moving: Any,
    characteristic: Sequence[sp.Expr],
) -> Rule:
    """Two smooth branches meet at an angle, where one simple eigenvalue passes through zero."""
    base, moving = Curve(*base), Curve(*moving)
    place = Place(system, parameter, value, base)
    yield from meeting(place, moving)
    *higher, constant = (put(c, state_of(system, base)) for c in characteristic)
    yield Goal(sp.Eq(place.at(constant), 0), says="an eigenvalue is zero there", necessary=True)
    yield Goal(
        nonzero([place.at(higher[-1])]),
        says="it is simple, since the next coefficient of the characteristic polynomial is not zero",
        necessary=True,
    )
    # Close to a simple root at zero, the eigenvalue is minus the constant term over the linear one.
    speed = (
        factor(-place.at(place.along(base, constant)) / place.at(higher[-1]))
        if place.at(higher[-1])
        else sp.S.Zero
    )
    yield Goal(
        nonzero([speed]),
        says=f"along {base.name} that eigenvalue crosses zero at a speed that is not zero",
        necessary=True,
    )
    gaps = (
        place.at(place.along(moving, y) - place.along(base, x))
        for x, y in zip(base.values, moving.values, strict=True)
    )
    apart = sp.Or(*(nonzero([gap]) for gap in gaps))
    yield Goal(apart, says="the two branches have different tangents", necessary=True)
    fact = meaning.crossing(parameter, value, base, moving, characteristic)
    return Conclusion(fact, "So the crossing is transcritical.", "Crandall and Rabinowitz (1971)")


def meeting(place: Place, curve: Curve) -> Generator[Goal]:
    """Both branches are smooth at the place, by the implicit function theorem, and pass through one state."""
    base, system = place.base, place.system
    assert base is not None
    require(
        not curve.root or curve.root[0] in system.states,
        f"{curve.name} is not a curve that one of the states describes",
    )
    yield Goal(sp.Eq(place.parameter, place.value) & (sp.Eq(base.root[1], 0) if base.root else sp.true))
    needed = [*divisors([*base.values, *curve.values]), *system.denominators]
    needed += powers(curve.root[1], curve.root[0])[-1:] if curve.root else []
    yield Goal(nonzero(map(place.at, needed)), says="both branches are defined at the threshold")
    gaps = [value - y for y, value in state_of(system, curve).items()] + list(curve.root[1:2])
    says = f"at the threshold {base.name} satisfies the equations of {curve.name}"
    yield Goal(sp.And(*(sp.Eq(place.at(gap), 0) for gap in gaps)), says=says, necessary=True)
    for each in (base, curve):
        if each.root:
            yield Goal(
                nonzero([place.at(taylor_terms(*each.root[:2])[0])]),
                says=f"there {each.name} is a simple root",
            )
    if curve.root[2:]:
        rank, terms = curve.root[2], [place.at(term) for term in taylor_terms(*curve.root[:2])]
        require(rank in (0, 1), "only the largest root and the next can be told apart at a crossing")
        yield Goal(terms[0] < 0 if rank else terms[0] > 0, necessary=True)
        # Descartes' rule: the roots above this one number at most the changes of sign, here 0 or 1.
        turns = range(1, len(terms)) if rank else [0]
        rule = sp.Or(*(sp.And(*(t <= 0 for t in terms[:k]), *(t >= 0 for t in terms[k:])) for k in turns))
        above = "one root" if rank else "no root"
        yield Goal(rule, says=f"by Descartes' rule of signs, {above} lies above it, as for {curve.name}")


def taylor_terms(x: sp.Symbol, polynomial: sp.Expr) -> list[sp.Expr]:
    """Taylor's coefficients at the root, from the first up, signed as for the monic polynomial."""
    parts = powers(polynomial, x)
    return [parts[-1] * sp.diff(polynomial, x, k) / sp.factorial(k) for k in range(1, len(parts))]


def taylor(
    system: System,
    parameter: sp.Symbol,
    value: sp.Expr,
    curves: Sequence[Any],
    characteristic: Sequence[sp.Expr],
    condition: Boolean,
) -> Rule:
    """Close to a threshold, a smooth quantity has the sign of its first Taylor term that is not zero."""
    series = Series(system, parameter, value, curves, characteristic)
    if series.place.base and series.curve:
        yield from meeting(series.place, series.curve)
    else:
        require(
            not (series.curve and series.curve.root), "a root of a polynomial needs the branch that it meets"
        )
        yield Goal(sp.Eq(parameter, value))
    yield Goal(sp.And(*series.sufficient(condition)))
    says = "Close to the threshold each quantity has the sign of that term, so the statement holds."
    fact = meaning.near(parameter, value, curves, characteristic, condition)
    return Conclusion(fact, says, "Taylor's theorem", opening=(series.first_terms(),))


def closed_orbits(system: System, point: Sequence[sp.Expr], integral: sp.Expr) -> Rule:
    """Near a strict extremum of a first integral in the plane, the orbits are its closed level curves."""
    require(len(system.states) == 2, "a centre is decided only in the plane")
    require(not sp.Tuple(*point).has(*system.states), "the point is not one state")
    is_plain = all(p.exp.is_Rational for p in integral.atoms(sp.Pow))
    require(is_plain, "write a power with a symbolic exponent through logarithms")
    state = dict(zip(system.states, point, strict=True))
    there = tuple(sp.Eq(x, value) for x, value in state.items())
    yield Goal(defined(point), says="the equilibrium exists", necessary=True)
    at_rest = sp.And(nonzero(system.denominators), *(sp.Eq(f, 0) for f in system.rhs))
    yield Goal(at_rest, there, necessary=True)
    jacobian = sp.Matrix([[derivative(f, x) for x in state] for f in system.rhs])
    trace, determinant = put(jacobian.trace(), state), put(jacobian.det(), state)
    yield Goal(sp.Eq(trace, 0) & (determinant >= 0), says="no eigenvalue has a real part", necessary=True)
    yield Goal(determinant > 0, says="neither is zero")
    needs = [
        sp.Gt(*c.args) if isinstance(c, sp.Ge) else c for c in requirements(sp.Tuple(integral, *system.rhs))
    ]
    smooth = sp.And(*needs, nonzero(system.denominators))
    yield Goal(smooth, there, "the integral is smooth around it")
    yield Goal(sp.Eq(rate(system, integral), 0), (smooth,), "it is constant along solutions")
    gradient = [derivative(integral, x) for x in state]
    curved = factor(sp.Matrix(gradient).jacobian(system.states).det()) > 0
    yield Goal(sp.And(curved, *(sp.Eq(g, 0) for g in gradient)), there, "it has a strict extremum there")
    says = "So the orbits near the equilibrium are its closed level curves, and none is a limit cycle."
    return Conclusion(meaning.centre(point), says, "a first integral", system.states)
