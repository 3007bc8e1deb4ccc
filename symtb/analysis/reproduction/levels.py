"""Which member of a family of disease-free states the initial values pick.

Totals that are conserved while infection is absent keep their initial values. Where the whole model conserves
one, it counts those who start out infected too.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from symtb.algebra.calculus import slope
from symtb.algebra.ring import factor, is_zero
from symtb.analysis.conditions import region_signs
from symtb.analysis.conservation import law_weights
from symtb.analysis.kinks import settled
from symtb.analysis.reproduction.split import next_generation
from symtb.analysis.specialise import replaced
from symtb.system.system import Frozen, System


@dataclass(frozen=True)
class Level:
    totals: Frozen[sp.Expr, sp.Expr] = Frozen()  # a linear form in the uninfected states -> its value
    is_empty: bool = False  # R0 depends on the totals, and the initial state has no hosts
    is_member: bool = False  # single states that infection alone changes, as in a closed SIR model
    start: Frozen[sp.Symbol, sp.Expr] = Frozen()  # the initial values that change, to give those totals

    @property
    def equations(self) -> tuple[sp.Expr, ...]:
        return tuple(total - value for total, value in self.totals.items())


@lru_cache(maxsize=32)
def without_infection(system: System) -> Frozen[sp.Symbol, sp.Expr]:
    """Every equation with the infected states at 0."""
    return Frozen({x: uninfected(system, f) for x, f in system.equations.items()})


def uninfected(system: System, expression: sp.Expr) -> sp.Expr:
    try:
        absent = sp.S(expression.xreplace(dict.fromkeys(system.infected, sp.S.Zero)))
    except (TypeError, ValueError):  # SymPy's refusal to compare 0/0
        return sp.nan
    return settled(absent, region_signs(system))


def hosts(system: System) -> System:
    """The uninfected states alone."""
    absent = dict.fromkeys(system.infected, sp.S.Zero)
    return replaced(replace(system, equations=without_infection(system), definitions=Frozen()), absent)


def susceptible(system: System) -> set[sp.Symbol]:
    """The uninfected states on which the growth of infection depends."""
    split = next_generation(system)
    return (split.F.free_symbols | split.V.free_symbols) & (set(system.states) - set(system.infected))


@lru_cache(maxsize=32)
def initial_level(system: System) -> Level:
    """States without an initial value count as 0."""
    healthy = hosts(system)
    laws = law_weights(healthy) if healthy.states else {}
    if not laws:
        return Level()
    start = {x: sp.S(system.initial.get(x, 0)) for x in system.states}
    forms = {healthy.states[i]: _form(weights, healthy) for i, weights in laws.items()}
    needed = [x for x, form in forms.items() if form.free_symbols & susceptible(system)]
    values = {x: form.xreplace(start) for x, form in forms.items()}
    # Those who start out infected are put where they do not change R0, if there is such a place.
    order = sorted(forms, key=lambda x: (x in needed, -system.states.index(x)))
    whole = [
        [*(weights[system.states.index(x)] for x in order), _form(weights, system).xreplace(start)]
        for weights in law_weights(system).values()
    ]
    rows, pivots = sp.Matrix(whole).rref(iszerofunc=is_zero) if whole else (sp.Matrix(), ())
    for i, pivot in enumerate(p for p in pivots if p < len(order)):
        shares = {x: rows[i, j] for j, x in enumerate(order) if not is_zero(rows[i, j])}
        present = sp.Add(*(share * values[x] for x, share in shares.items()))
        is_apart = all(rows[k, order.index(x)] == 0 for x in shares for k in range(rows.rows) if k != i)
        if order[pivot] in needed and is_apart and present.xreplace(system.values) != 0:
            values |= {x: factor(values[x] * rows[i, -1] / present) for x in shares}
        else:
            values[order[pivot]] = factor(values[order[pivot]] + rows[i, -1] - present)
    is_hidden = all(_takes_hosts_away(system, y) for x in needed for y in forms[x].free_symbols & set(start))
    if needed and all(values[x].xreplace(system.values) == 0 for x in needed) and not is_hidden:
        return Level(is_empty=True)
    is_member = len(forms) > len(pivots) and all(form.is_Symbol for form in forms.values())
    added = {x: factor(values[x] - form.xreplace(start)) for x, form in forms.items()}
    changed: Frozen[sp.Symbol, sp.Expr] = Frozen(
        {x: start[x] + more for x, more in added.items() if more != 0}
    )
    return Level(Frozen({forms[x]: values[x] for x in forms}), is_member=is_member, start=changed)


def _takes_hosts_away(system: System, state: sp.Symbol) -> bool:
    """As R does where S is written as N - I - R. An initial 0 then leaves every host susceptible."""
    slopes = [slope(uninfected(system, entry), state) for entry in next_generation(system).F]
    return (
        state in system.initial and any(slopes) and all(region_signs(system).nonnegative(-s) for s in slopes)
    )


def _form(weights: tuple[sp.Expr, ...], system: System) -> sp.Expr:
    return sp.Add(*(w * x for w, x in zip(weights, system.states, strict=True)))
