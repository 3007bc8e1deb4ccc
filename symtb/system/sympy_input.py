"""A model given as SymPy objects: what its symbols say, restated as the keys of a model file."""

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symtb.system.source import Source, symbol

_SIGNS = (("is_nonnegative", ">="), ("is_nonpositive", "<="), ("is_nonzero", "!="))


def describe(data: Mapping[str, Any]) -> Source:
    """H(t) is the state H, and t is then time. A real symbol that is not positive is not assumed so."""
    keys = data["equations"] if isinstance(data["equations"], Mapping) else ()
    applied = [f for key in keys if isinstance(key, sp.Basic) for f in key.atoms(AppliedUndef)]
    states = {f: sp.Symbol(f.name) for f in applied if len(f.args) == 1 and f.args[0].is_Symbol}
    declared: dict[sp.Symbol, sp.Symbol] = {}
    time = {"time": next(iter(states)).args[0]} if states else {}
    source = Source(_plain({**time, **data}, states, declared))
    others = {name for key in ("equations", "definitions") for name, _, _ in source.table(key)}
    others |= {sp.Symbol(source.text("time") or "t")}
    signed = {
        p: name for p, name in declared.items() if p.is_real and not p.is_positive and name not in others
    }
    signs = [f"{name} {sign} 0" for p, name in signed.items() for fact, sign in _SIGNS if getattr(p, fact)]
    lists = {"real": [*source.items("real"), *signed.values()], "assume": [*source.items("assume"), *signs]}
    return Source({**source.data, **lists})


def _plain(value: Any, states: Mapping[Any, sp.Symbol], declared: dict[sp.Symbol, sp.Symbol]) -> Any:
    """`value` with names that a file could hold: LaTeX's backslashes and braces go. Fills `declared`."""
    if isinstance(value, Mapping):
        return {_plain(k, states, declared): _plain(item, states, declared) for k, item in value.items()}
    if isinstance(value, list | tuple | set):
        return type(value)(_plain(item, states, declared) for item in value)
    if isinstance(value, sp.Derivative) and value.derivative_count == 1 and value.expr in states:
        return f"{_name(states[value.expr])}'"
    if not isinstance(value, sp.Basic):
        return value
    symbols = {x: _name(x) for x in sorted(value.atoms(sp.Symbol), key=str)}
    declared.update(symbols)
    renamed = {x: name for x, name in symbols.items() if x.name != name.name}
    return value.xreplace({**renamed, **{f: _name(x) for f, x in states.items()}})


def _name(written: sp.Symbol) -> sp.Symbol:
    return symbol(re.sub(r"[\\{}]", "", written.name), "")
