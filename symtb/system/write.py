"""A System as the text of a model file, which reads back as the same System."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from symtb.system.arithmetic import Parsed, write_out
from symtb.system.grammar import definitions_of, parse_expression
from symtb.system.printing import decimal_text, to_text
from symtb.system.source import FORMAT
from symtb.system.system import System


def to_toml(system: System) -> str:
    heading = {
        "format": FORMAT,
        "name": system.name,
        "time": "" if system.time is None else system.time.name,
        "infected": [state.name for state in system.infected],
        "region": [to_text(part) for part in system.region],
        "assume": [to_text(part) for part in system.assume],
        "real": [parameter.name for parameter in system.real],
    }
    heading = {key: value for key, value in heading.items() if value or key == "region"}
    if system.region == tuple(state >= 0 for state in system.states):
        del heading["region"]
    definitions, equations = _as_written(system)
    tables: dict[str, Mapping[Any, Any]] = {
        "definitions": definitions,
        "equations": equations,
        "new_infections": {state: to_text(f) for state, f in (system.new_infections or {}).items()},
        "parameters": system.values,
        "initial": system.initial,
        "branches": system.branch_names,
        "thresholds": system.threshold_names,
        "labels": system.labels,
        "units": system.units,
    }
    blocks = [_pairs(heading), *(f"[{key}]\n{_pairs(table)}" for key, table in tables.items() if table)]
    if system.network is not None:
        blocks.append(f"[network]\n{_pairs(system.network.entries)}")
    blocks += [f"[[claims]]\n{_pairs(claim.entries)}" for claim in system.claims]
    return "\n".join(blocks)


def _as_written(system: System) -> Iterator[dict[sp.Symbol, str]]:
    """The definitions, then the equations: in the file's own terms, unless they have changed since."""
    current = {**system.definitions, **system.equations}
    written, meanings = dict(system.written), definitions_of(system)
    expanded = {name: write_out(parsed, meanings) for name, parsed in written.items()}
    divisors = {d for state in system.states if state in expanded for d in expanded[state].denominators}
    if {name: parsed.expr for name, parsed in expanded.items()} != current or divisors != {
        *system.denominators
    }:
        written = {name: Parsed(value) for name, value in current.items()}
        first = system.states[0]
        written[first] = Parsed(current[first], system.denominators, tuple(map(str, system.parameters)))
    used = {name for parsed in written.values() for name in map(str, parsed.expr.free_symbols)}
    used |= {name.name for name in system.values if name in system.labels}
    for names in (system.definitions, system.equations):
        yield {name: written[name].text or _text(written[name], used) for name in names}


def _text(parsed: Parsed, used: set[str]) -> str:
    """A divisor or a name that cancelled is written as a term that is zero, so that it is not lost."""
    text = to_text(parsed.expr)
    kept = parse_expression(text).denominators if parsed.denominators else ()
    text += "".join(f" + 0/({to_text(d)})" for d in parsed.denominators if not _implied(d, kept))
    used = used | {name.name for divisor in parsed.denominators for name in divisor.free_symbols}
    return text + "".join(f" + 0*{name}" for name in parsed.names if name not in used)


def _implied(divisor: sp.Expr, kept: tuple[sp.Expr, ...]) -> bool:
    def bases(expression: sp.Expr) -> set[sp.Expr]:
        factors = (f.base if f.is_Pow and f.exp.is_positive else f for f in sp.Mul.make_args(expression))
        return {factor for factor in factors if factor.free_symbols}

    return bases(divisor) <= {base for other in kept for base in bases(other)}


def _pairs(table: Mapping[Any, Any]) -> str:
    return "".join(f"{_key(key)} = {_value(value)}\n" for key, value in table.items())


def _key(key: Any) -> str:
    return str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else _value(str(key))


def _value(value: Any) -> str:
    if isinstance(value, sp.Basic):
        return decimal_text(value) or _value(to_text(value))
    if isinstance(value, str):
        escaped = value.replace("\\", "\\\\").replace('"', '\\"')
        return '"' + re.sub(r"[\x00-\x1f\x7f]", lambda control: f"\\u{ord(control[0]):04x}", escaped) + '"'
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        items = [_value(item) for item in value]
        if sum(map(len, items)) > 90:
            return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
        return f"[{', '.join(items)}]"
    return str(value).lower() if isinstance(value, bool) else str(value)
