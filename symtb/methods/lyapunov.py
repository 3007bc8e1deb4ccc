"""A linear Lyapunov function for the disease-free state.

Where the infected states obey x' <= (F - V) x, with F non-negative and V a non-singular M-matrix, the
infection dies out if R0 < 1. The function is Shuai and van den Driessche's (2013).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from symtb.algebra.calculus import is_affine
from symtb.algebra.matrices import inverse
from symtb.algebra.ring import factor
from symtb.algebra.signs import Signs
from symtb.analysis.conditions import parameter_signs
from symtb.analysis.conservation import conservation_laws
from symtb.analysis.reproduction.checks import m_matrix
from symtb.analysis.reproduction.disease_free import is_evident
from symtb.analysis.reproduction.levels import without_infection
from symtb.analysis.reproduction.number import reproduction_number
from symtb.analysis.reproduction.result import Reproduction
from symtb.errors import OutOfScope
from symtb.kernel.verdict import ProofStep
from symtb.methods.bounds import Bounds, bounds
from symtb.methods.cone import cone
from symtb.system.system import Frozen, System


@dataclass(frozen=True)
class Lyapunov:
    function: sp.Expr
    region: tuple[sp.Basic, ...]
    settles: bool  # the uninfected states return too, so the disease-free state is globally stable
    proof: tuple[ProofStep, ...]


def linear_lyapunov(system: System) -> Lyapunov:
    """Raises OutOfScope, naming the hypothesis that was not shown."""
    found, signs = (
        reproduction_number(replace(system, values=Frozen(), initial=Frozen())),
        parameter_signs(system),
    )
    if not found.solved or found.root or found.disease_free.free or found.others:
        raise OutOfScope("the argument needs one explicit disease-free state.")
    if not is_evident(signs, [*(entry >= 0 for entry in found.F), *m_matrix(found.V)]):
        raise OutOfScope("F was not shown to be non-negative and V a non-singular M-matrix.")
    if found.formula is not None and signs.nonnegative(found.formula - 1):
        raise OutOfScope("R0 is not below 1.")
    bounded = bounds(system, sp.true)
    if not bounded.bounded:
        raise OutOfScope(f"solutions were not shown to be bounded: {bounded.reason}")
    system = replace(system, region=bounded.region)
    inside = signs.given(*system.region)
    if not cone(system).stays_defined() or not all(inside.nonnegative(x) for x in system.infected):
        raise OutOfScope(
            "a solution may approach a point where the equations are undefined, or turn negative."
        )
    x = sp.Matrix(system.infected)
    slack = (found.F - found.V) * x - sp.Matrix([system.equations[i] for i in system.infected])
    separate = (found.F - found.V).is_diagonal()  # strains that only trade cases need only their sum
    for region, moved, known in _regions(system, found, bounded):
        if all(known.nonnegative(s.xreplace(moved)) for s in ([sp.Add(*slack)] if separate else slack)):
            return _result(system, found, region, separate)
    raise OutOfScope("infection may grow faster somewhere in the region than at the disease-free state.")


def _regions(
    system: System, found: Reproduction, bounded: Bounds
) -> Iterator[tuple[tuple[sp.Basic, ...], dict[sp.Symbol, sp.Expr], Signs]]:
    """Invariant regions, largest first, each with a change of variables and the signs after it."""
    signs = parameter_signs(system)
    yield system.region, {}, signs.given(*system.region)
    tops = {y: top for y, top in found.state.items() if signs.of(top) == 1}
    moved: dict[sp.Symbol, sp.Expr] = {}
    for bound in reversed(bounded.totals):  # one uninfected state is what the limit leaves, less some room
        y = next((y for y in tops if bound.total.has(y) and y not in moved), None)
        if y is not None and bound.limit is not None:
            moved[y] = y + (bound.limit - bound.total - sp.Symbol(f"#{y}")) / bound.total.diff(y)
    room = [sp.Symbol(f"#{y}") >= 0 for y in moved]
    yield bounded.inequalities, moved, signs.given(*system.region, *room)
    yield bounded.inequalities, {}, signs.given(*bounded.inequalities)
    # The box in which no uninfected state is above its disease-free value; y0/(1 + y) sweeps its inside.
    if set(system.region) == {state >= 0 for state in system.states}:
        moved, known = {y: top / (1 + y) for y, top in tops.items()}, signs.given(*system.region)
        if all(
            known.nonnegative(-system.equations[y].xreplace({**moved, y: top})) for y, top in tops.items()
        ):
            yield (*system.region, *(y <= top for y, top in tops.items())), moved, known


def _result(system: System, found: Reproduction, region: tuple[sp.Basic, ...], separate: bool) -> Lyapunov:
    x, growth = sp.Matrix(system.infected), found.F - found.V
    rows = [found.F.row(i) for i in range(x.rows) if any(entry != 0 for entry in found.F.row(i))]
    if separate:
        weights = sp.ones(1, x.rows)
        why = "Each of its coefficients is negative when R0 < 1"
    elif len(rows) == 1:
        weights = (rows[0] * inverse(found.V)).applyfunc(factor)
        why = "That is R0 - 1 times the linearised rate of new infections, so these die away when R0 < 1"
    else:
        weights = (sp.ones(1, x.rows) * inverse(-growth)).applyfunc(factor)
        why = "When R0 < 1 the matrix V - F has a non-negative inverse, whose column sums are these weights"
    function = (weights * x)[0]
    ceiling = sp.Add(*(factor(c) * state for c, state in zip(weights * growth, x, strict=True)))
    rates, healthy = without_infection(system), tuple(y for y in system.states if y not in system.infected)
    settles = all(is_affine(factor(rates[y]), healthy) for y in healthy)
    settles = settles and not conservation_laws(system)  # else each level has a state of its own
    settles = settles and is_evident(parameter_signs(system), list(found.disease_free.stable_when))
    ending = "Without infection the other equations are linear and stable, so their states return as well."
    proof = (
        ProofStep("Solutions that start in this region stay in it, and are bounded.", region),
        ProofStep(
            "There, infection grows no faster than at the disease-free state. Take this function.",
            (function,),
        ),
        ProofStep("Its derivative along solutions is at most this.", (ceiling,)),
        ProofStep(f"{why}. Hence every infected state tends to 0."),
    )
    return Lyapunov(function, region, settles, proof + (ProofStep(ending),) * settles)
