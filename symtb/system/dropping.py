"""A model without some of its terms.

Every result assumes that a parameter is positive, unless it is `real`. So when such a one is given the value
0, it leaves the equations and the parameters, and stays only as a definition, d = 0.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath

import sympy as sp

from symtb.errors import InputError
from symtb.system.arithmetic import Parsed, write_out
from symtb.system.guards import refusals
from symtb.system.printing import to_text
from symtb.system.system import Frozen, System

Place = Callable[[list[sp.Symbol]], str]


def without_zero_terms(whole: System, place: Place) -> System:
    """`whole` without the terms that its values make zero. `place` locates parameters, for a refusal."""
    names = [p for p in whole.positive if whole.values.get(p) == 0]
    if not names:
        return whole
    zeros = dict.fromkeys(names, sp.S.Zero)
    given, where = ", ".join(f"{p} = 0" for p in names), place(names)

    def reduced(value: sp.Basic, subject: str) -> sp.Basic:
        with refusals(f"with {given}, {subject}", where):
            write_out(Parsed(value, (), tuple(map(str, names))), {p: Parsed(sp.S.Zero) for p in names})
            return sp.S(value.xreplace(zeros))

    def table(entries: Mapping[sp.Symbol, sp.Expr], subject: str) -> Frozen[sp.Symbol, sp.Expr]:
        return Frozen({x: reduced(value, f"{subject} {x}") for x, value in entries.items()})

    def conditions(parts: Iterable[sp.Basic], subject: str) -> tuple[sp.Basic, ...]:
        positive = {p: sp.Symbol(p.name, positive=True) for p in whole.positive}
        found = {part: reduced(part, f"{subject} {to_text(part)}") for part in parts}
        for part, left in found.items():
            if left.xreplace(positive) is sp.false:
                raise InputError(f"{subject} {to_text(part)} fails with {given}.", where)
        return tuple(left for left in found.values() if left is not sp.true)

    definitions: dict[sp.Symbol, sp.Expr] = dict(zeros)
    for name, value in whole.definitions.items():
        with suppress(InputError):  # such as a lifetime 1/d; if an equation uses it, that is refused
            definitions[name] = reduced(value, "a definition")
    gone = set(whole.definitions) - set(definitions)
    written = {x: _as_written(parsed, zeros) for x, parsed in whole.written.items() if x not in gone}
    smaller = replace(
        whole,
        name=f"{whole.name or PurePath(whole.origin).stem or 'The model'}, with {given}",
        equations=table(whole.equations, "the equation for"),
        parameters=tuple(p for p in whole.parameters if p not in zeros),
        region=conditions(whole.region, "the region's bound"),
        assume=conditions(whole.assume, "the assumption"),
        denominators=_divisors(whole.denominators, whole.rhs, zeros),
        new_infections=whole.new_infections and table(whole.new_infections, "the new infections of"),
        values=Frozen({p: value for p, value in whole.values.items() if p not in zeros}),
        initial=table(whole.initial, "the initial value of"),
        definitions=Frozen(definitions),
        threshold_names=Frozen({name: p for name, p in whole.threshold_names.items() if p not in zeros}),
        labels=Frozen({x: text for x, text in whole.labels.items() if x not in gone}),
        units=Frozen({name: text for name, text in whole.units.items() if sp.Symbol(name) not in gone}),
        written=Frozen({**{p: Parsed(sp.S.Zero) for p in names}, **written}),
        whole=whole,
    )
    return _without_idle_parameters(smaller)


def _without_idle_parameters(system: System) -> System:
    """Nothing should ask for the value of a parameter that stood only in the dropped terms."""
    tables = (system.equations, system.definitions, system.initial, system.new_infections)
    parts = [value for table in tables if table for value in table.values()]
    parts += [*system.region, *system.assume, *system.denominators, *system.threshold_names.values()]
    used = sp.Tuple(*parts, *(parsed.expr for parsed in system.written.values())).free_symbols
    idle = {p.name for p in system.unvalued if p not in used}
    written = {
        x: replace(parsed, names=tuple(name for name in parsed.names if name not in idle))
        for x, parsed in system.written.items()
    }
    return replace(
        system,
        parameters=tuple(p for p in system.parameters if p.name not in idle),
        real=tuple(p for p in system.real if p.name not in idle),
        written=Frozen(written),
    )


def with_terms(system: System, varied: Iterable[object]) -> System:
    """`system` with the terms of these parameters back, if they were dropped. They have no values then."""
    back = {p for p in system.dropped if p.name in map(str, varied)}
    if system.whole is None or not back:
        return system
    values: Frozen[sp.Symbol, sp.Expr] = Frozen(
        {p: value for p, value in system.whole.values.items() if p not in back}
    )
    return without_zero_terms(replace(system.whole, values=values), lambda names: system.origin)


def _as_written(parsed: Parsed, zeros: Mapping[sp.Symbol, sp.Expr]) -> Parsed:
    names = tuple(name for name in parsed.names if sp.Symbol(name) not in zeros)
    if names == parsed.names:
        return parsed
    return Parsed(
        sp.S(parsed.expr.xreplace(zeros)), _divisors(parsed.denominators, [parsed.expr], zeros), names
    )


def _divisors(
    divisors: Iterable[sp.Expr], expressions: Collection[sp.Expr], zeros: Mapping[sp.Symbol, sp.Expr]
) -> tuple[sp.Expr, ...]:
    """A divisor goes with the last term that has it. One that only cancels, as in x/(x + d), stays."""
    whole = sp.Tuple(*expressions)
    masks = {power: sp.Dummy() for power in whole.atoms(sp.Pow) if power.exp.is_negative}
    left = whole.xreplace({**masks, **zeros}).free_symbols
    kept = sp.Tuple(*(power for power, mask in masks.items() if mask in left)).atoms(sp.Pow)
    gone = {power.base for power in masks} - {power.base for power in kept if power.exp.is_negative}

    def remains(factor: sp.Expr) -> bool:
        return factor not in gone and factor.as_base_exp()[0] not in gone

    found = (sp.Mul(*filter(remains, sp.Mul.make_args(divisor))).xreplace(zeros) for divisor in divisors)
    return tuple(dict.fromkeys(divisor for divisor in found if divisor.free_symbols))
