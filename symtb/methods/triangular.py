"""Limits of all solutions, in variables that make the equations triangular."""

from itertools import chain, count
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.ring import factors
from symtb.analysis.conditions import solved_for
from symtb.kernel.rules.limits import scalar_limit
from symtb.methods.argument import Argument
from symtb.methods.changes import inverse
from symtb.system.rate import rate
from symtb.system.substitution import put


def show_tends(argument: Argument, start: Boolean, limits: Any) -> None:
    """The new variables take the names that the proof has introduced, if any."""
    system = argument.system
    taken = {*argument.reader.scope.symbols, *start.free_symbols, *limits.free_symbols}
    offered = [y for y in argument.reader.scope.symbols if y not in (*system.states, *system.parameters)]
    spare = chain(offered, (y for k in count(1) if (y := sp.Symbol(f"u_{k}")) not in taken))
    change = {next(spare): quantity for quantity, _ in limits}
    ends = {y: end for y, (_, end) in zip(change, limits, strict=True)}
    with argument.attempt() as failure:
        back, walls = inverse(argument, change), []
        argument.rule("triangular", start, limits, list(change), back, [()] * len(change))
        for y, quantity in change.items():
            f = put(rate(system, quantity), dict(zip(system.states, back, strict=True)))
            fixed = [
                solved_for(part, y)
                for part, power in factors(f)[1]
                if power > 0 and not part.has(*(set(change) - {y}))
            ]
            options: list[tuple[sp.Expr, ...]] = [(), *((found[1],) for found in fixed if found)]
            usable = (
                wall
                for wall in options
                if all(map(argument.holds, scalar_limit(y, f, quantity, ends, start, wall)))
            )
            walls.append(next(usable, options[-1]))
        argument.apply("triangular", start, limits, list(change), back, walls)
        return
    raise argument.refute_at_rest(
        start, sp.And(*(sp.Eq(quantity, end) for quantity, end in limits)), failure[0]
    )
