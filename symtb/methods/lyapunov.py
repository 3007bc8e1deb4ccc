"""A linear Lyapunov function for the disease-free state: find a region in which the kernel's rule applies."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symtb.algebra.signs import Signs
from symtb.analysis.conditions import parameter_signs
from symtb.analysis.reproduction.checks import m_matrix
from symtb.analysis.reproduction.disease_free import is_evident
from symtb.analysis.reproduction.number import reproduction_number
from symtb.analysis.reproduction.result import Reproduction
from symtb.errors import OutOfScope
from symtb.kernel import meaning
from symtb.kernel.predicates import Property
from symtb.kernel.verdict import Verdict
from symtb.methods.argument import Argument, Stop
from symtb.methods.bounds import Bounds, bounds, show_lasting
from symtb.system.system import Frozen, System


def show_dies_out(argument: Argument) -> Property:
    """That the infection dies out if R0 < 1, or more: that the disease-free state attracts."""
    system = argument.system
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
    bounded = bounds(system, sp.true, argument.clock.left)
    if not bounded.bounded:
        raise OutOfScope(f"solutions were not shown to be bounded: {bounded.reason}")
    system = replace(system, region=bounded.region)
    x = sp.Matrix(system.infected)
    slack = (found.F - found.V) * x - sp.Matrix([system.equations[i] for i in system.infected])
    separate = (found.F - found.V).is_diagonal()  # strains that only trade cases need only their sum
    failure = [
        Verdict(
            "unknown",
            reason="infection may grow faster somewhere in the region than at the disease-free state",
        )
    ]
    for inequalities, moved, known in _regions(system, found, bounded):
        if all(known.nonnegative(s.xreplace(moved)) for s in ([sp.Add(*slack)] if separate else slack)):
            with argument.attempt() as failure:
                return _shown(argument, found, inequalities)
    raise Stop(failure[0])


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


def _shown(argument: Argument, found: Reproduction, inequalities: tuple[sp.Basic, ...]) -> Property:
    system, arguments = argument.system, (sp.And(*inequalities), found.F.tolist(), found.V.tolist())
    show_lasting(argument, inequalities)
    argument.apply("linear_lyapunov", *arguments)
    point = [found.state.get(x, sp.S.Zero) for x in system.states]
    with argument.attempt():
        argument.apply("recovery", *arguments, point)
        return meaning.attracts(*arguments, point)
    return meaning.dies_out(*arguments)
