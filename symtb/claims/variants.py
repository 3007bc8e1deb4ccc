"""Simpler forms of a model, for theorems that need a further hypothesis; and whether values meet one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy.core.evalf import PrecisionExhausted
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import monomials, slope
from symtb.algebra.matrices import blocks, determinant
from symtb.algebra.ring import factor, factors
from symtb.algebra.solve import fresh_symbol
from symtb.analysis.conservation import conservation_laws
from symtb.analysis.specialise import replaced, substituted
from symtb.display import plain
from symtb.methods.bounds import bounds
from symtb.methods.study import Study
from symtb.system.rate import rate
from symtb.system.system import Frozen, System

_MOST_VARIANTS = 5


@dataclass(frozen=True)
class Variant:
    system: System
    values: Frozen[sp.Symbol, sp.Expr]  # the given ones, of the whole model
    conditions: tuple[Boolean, ...] = ()  # under which the whole model is this one
    is_numeric: bool = False
    totals: tuple[tuple[sp.Expr, sp.Symbol], ...] = ()  # each conserved one, and the parameter for it

    @property
    def note(self) -> str:
        levels = " and ".join(
            f"{plain(law)} is {plain(self.values[size]) if self.is_numeric else f'any {size} > 0'}"
            for law, size in self.totals
        )
        return levels and f" This is among the states with the same constant total, where {levels}."

    @property
    def unvalued(self) -> System:
        return replace(self.system, values=Frozen(), initial=Frozen())

    def _numbers(self, study: Study | None) -> dict[sp.Symbol, sp.Expr]:
        numbers = dict(self.values)
        for condition in study.defined.values() if study else ():
            (root,) = condition.free_symbols - set(self.system.parameters)
            equation = next(c for c in condition.args if isinstance(c, sp.Eq)).lhs.xreplace(numbers)
            if (
                equation.free_symbols == {root}
                and (exact := sp.Poly(equation, root)).domain.is_QQ | exact.domain.is_ZZ
            ):
                positive = [r for r in exact.real_roots() if r > 0]
                numbers |= {root: positive[0]} if len(positive) == 1 else {}
        return numbers

    def meets(self, condition: Boolean, study: Study | None) -> bool | None:
        numbers = self._numbers(study)
        value = condition.xreplace(numbers) if _is_defined(condition, numbers) else None
        return bool(value) if value in (sp.true, sp.false) else None

    def side_of_one(self, study: Study, strain: Sequence[sp.Symbol] | None) -> int | None:
        """The sign of R0 - 1. It is not above 1 exactly when V - F has no negative principal minor."""
        numbers, sides = self._numbers(study), []
        for group in [strain] if strain else study.groups:
            new, transitions = map(sp.Matrix, study.matrices(group))
            gap = (transitions - new).xreplace(numbers)
            if gap.free_symbols:
                return None
            # An irreducible M-matrix has positive leading minors, but for the last.
            for block in blocks(gap):
                minors = (determinant(gap.extract(block[:k], block[:k])) for k in range(1, len(block) + 1))
                signs = list(map(_sign, minors))
                if not all(sign.is_Integer for sign in signs):
                    return None
                sides.append(1 if min(signs[:-1], default=1) < 1 else -int(signs[-1]))
        return max(sides)


def _sign(number: sp.Expr) -> sp.Expr:
    """Exact however small the number is, or else nan."""
    try:
        return sp.sign(number.evalf(strict=True))
    except PrecisionExhausted:
        return sp.S.Zero if number.equals(0) else sp.nan


def _is_defined(condition: Boolean, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    sides = sp.Tuple(*(side for comparison in condition.atoms(sp.Rel) for side in comparison.args))
    return not sides.xreplace(values).has(sp.zoo, sp.nan)


def on_a_level(system: System) -> Variant:
    """A closed population has a parameter for its total, in place of one uninfected state."""
    totals, values = [], dict(system.values)
    for law in conservation_laws(system) if system.is_rational and not system.is_forced else ():
        options = [x for x in system.states if slope(law, x) == 1 and x not in system.infected]
        if not options or any(slope(law, x) not in (0, 1) for x in system.states):
            continue
        if not law.free_symbols <= set(system.states):
            continue
        size, x = fresh_symbol("N_0", (*system.states, *system.parameters, *system.definitions)), options[-1]
        values |= {size: total} if (total := sp.S(law.xreplace(system.initial))).is_positive else {}
        system = replaced(replace(system, parameters=(*system.parameters, size)), {x: x + size - law})
        system = replace(
            system,
            equations=Frozen({y: factor(f) if f.has(size) else f for y, f in system.equations.items()}),
        )
        totals.append((law, size))
    return Variant(replace(system, values=Frozen(values)), Frozen(values), totals=tuple(totals))


def simplified(whole: Variant) -> Iterator[Variant]:
    """Without the deaths from disease, or without some saturation."""
    system = whole.system
    if not system.is_rational or system.is_forced:
        return
    infected, deaths = set(system.infected), set[sp.Symbol]()
    for bound in bounds(system, sp.true).totals:
        terms = monomials(sp.expand(factor(rate(system, bound.total))))
        others = sp.Tuple(*(term for term in terms if not term.free_symbols & infected)).free_symbols
        deaths |= {p for p in system.parameters if p not in others and sp.Tuple(*terms).has(p)}
    divisors = {part for f in system.rhs for part, power in factors(f)[1] if power < 0}
    saturating = {
        p
        for part in divisors
        for p in system.parameters
        if part.has(*infected)
        and part.has(p)
        and not (rest := part.xreplace({p: sp.S.Zero})).has(*system.states)
        and rest != 0
    }
    sizes = {size for _, size in whole.totals}
    deaths, saturating = deaths - sizes, saturating - sizes
    options = sorted(deaths | saturating, key=str)
    choices = [*({p} for p in options), deaths, saturating, deaths | saturating]
    for zeros in list(dict.fromkeys(frozenset(c) for c in choices if c))[-_MOST_VARIANTS:]:
        gone = dict.fromkeys(sorted(zeros, key=str), sp.S.Zero)
        if all(d.xreplace(gone) != 0 for d in system.denominators) and all(
            _is_defined(c, gone) and c.xreplace(gone) is not sp.false
            for c in (*system.assume, *system.region)
        ):
            yield replace(whole, system=replaced(system, gone), conditions=tuple(sp.Eq(p, 0) for p in gone))


def at_values(whole: Variant) -> Variant | None:
    if not whole.system.parameters or set(whole.system.parameters) - set(whole.values):
        return None
    return replace(whole, system=substituted(whole.system), is_numeric=True)
