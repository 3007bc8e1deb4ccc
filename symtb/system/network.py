"""The [network] table: copies of one patch model, joined by movement.

The model's equations describe a patch on its own. For each state, `movement` is the amount that leaves a
patch in unit time. It is taken from that state at home, divided among the patch's links, and added, times
`survival` and the ratio of the areas, to the same state at the other end.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import sympy as sp

from symtb.errors import InputError, suggestion
from symtb.system.grammar import expand, parse_expression, parse_number
from symtb.system.network_patches import GROUPS, Roster, is_list
from symtb.system.source import one_of
from symtb.system.system import Frozen, System

LAYOUTS = ("chain", "loop", "spider")
KEYS = (
    *("layout", "count", "names", "edges", "directed", "area", "values"),
    *("movement", "per_link", "survival", "hosts", "cull"),
)
MAX_PATCHES = 1_000_000


@dataclass(frozen=True)
class Network:
    """Numbers are exact. Tuples run over the patches, but for `links` and `weights`."""

    names: tuple[str, ...]
    layout: str  # empty for an edge list
    links: tuple[tuple[int, int], ...]  # (from, to), counted from 0
    weights: tuple[sp.Expr, ...]
    area: tuple[sp.Expr, ...]
    values: Frozen[sp.Symbol, tuple[sp.Expr, ...]]  # parameters, and starting values of states
    movement: Frozen[sp.Symbol, sp.Expr]
    per_link: bool  # each link carries the whole movement times its weight, and not a share of it
    survival: sp.Expr
    hosts: tuple[sp.Symbol, ...]  # the states that culling removes
    cull: tuple[sp.Expr, ...]
    place: str


def read_network(system: System, options: Mapping[str, Any], place: str = "") -> Network:
    """The system's network. `options` holds keys of the table, which replace the file's, or a `scenario`."""
    place = place or (system.network.place if system.network else system.origin)
    entries = _chosen(system, {key: value for key, value in options.items() if value is not None}, place)

    def at(key: str) -> str:
        return f"{place}: network.{key}" if place else f"network.{key}"

    roster = Roster(_names(entries, at("count")))
    if "edges" in entries:
        weights = _edges(entries["edges"], roster, _flag(entries, "directed", at("directed")), at("edges"))
    else:
        weights = _layout(entries, len(roster.names), at("layout"))
    area = roster.spread(entries.get("area", 1), sp.S.One, at("area"))
    if not all(size.is_positive for size in area):
        raise InputError("every area must be positive.", at("area"))
    movement = {
        one_of(name, system.states, "a state", at("movement")): formula(system, text, at(f"movement.{name}"))
        for name, text in _table(entries, "movement", at("movement")).items()
    }
    if weights and not movement:
        raise InputError('say what leaves a patch, as in movement = { S = "m*S" }.', at("movement"))
    values = {}
    for name, given in _table(entries, "values", at("values")).items():
        choices = (*system.parameters, *system.dropped, *system.states)
        symbol = one_of(name, choices, "a parameter or a state", at("values"))
        if symbol in system.dropped:
            if any(roster.spread(given, sp.S.Zero, at(f"values.{name}"))):
                cause = f"{name} = 0 drops its terms from the model, so no patch can have another value."
                raise InputError(f'{cause} To keep them, list it: real = ["{name}"].', at(f"values.{name}"))
            continue
        default = system.values.get(symbol, system.initial.get(symbol))
        values[symbol] = roster.spread(given, default, at(f"values.{name}"))
    return Network(
        names=roster.names,
        layout="" if "edges" in entries else entries.get("layout", ""),
        links=tuple(weights),
        weights=tuple(weights.values()),
        area=area,
        values=Frozen(values),
        movement=Frozen(movement),
        per_link=_flag(entries, "per_link", at("per_link")),
        survival=formula(system, entries.get("survival", 1), at("survival")),
        hosts=_hosts(system, entries, at("hosts")),
        cull=culling_rates(roster, entries.get("cull", 0), at("cull")),
        place=place,
    )


def culling_rates(roster: Roster, given: Any, place: str) -> tuple[sp.Expr, ...]:
    rates = roster.spread(given, sp.S.Zero, place)
    if any(rate.is_negative for rate in rates):
        raise InputError("a culling rate cannot be negative.", place)
    return rates


def formula(system: System, text: Any, place: str) -> sp.Expr:
    """An expression in the system's names, with its definitions written out."""
    known = [str(symbol) for symbol in (*system.states, *system.parameters, *system.definitions)]
    return expand(system, parse_expression(text, place, known)).expr


def _chosen(system: System, options: dict[str, Any], place: str) -> dict[str, Any]:
    """The file's entries, under those of the scenario, under the caller's."""
    if system.network is None and not options.keys() & {"layout", "count", "names", "edges"}:
        raise InputError("the model has no [network] table. Add one, with a layout and movement.", place)
    entries = dict(system.network.entries) if system.network else {}
    scenarios = _table(entries, "scenarios", f"{place}: network.scenarios")
    entries.pop("scenarios", None)
    for name in scenarios:
        _check_keys(_table(scenarios, name, f"{place}: network.scenarios.{name}"), KEYS, place)
    _check_keys(entries, (*KEYS, "scenarios"), place)
    _check_keys(options, (*KEYS, "scenario"), place)
    if "scenario" in options:
        name = str(options.pop("scenario"))
        if name not in scenarios:
            raise InputError(f'the network has no scenario "{name}". {suggestion(name, scenarios)}', place)
        entries = _overlaid(entries, scenarios[name], place)
    entries = _overlaid(entries, options, place)
    if "layout" in entries and "edges" in entries:
        raise InputError("give the network a layout or edges, not both.", place)
    return entries


def _overlaid(entries: Mapping[str, Any], changes: Mapping[str, Any], place: str) -> dict[str, Any]:
    rivals = {"layout": ("edges", "directed"), "edges": ("layout", "count"), "count": ("names",)}
    dropped = {rival for key in changes for rival in (rivals | {"names": ("count",)}).get(key, ())}
    merged = {key: value for key, value in entries.items() if key not in dropped} | dict(changes)
    where = f"{place}: network.values"
    return merged | {"values": {**_table(entries, "values", where), **_table(changes, "values", where)}}


def _check_keys(entries: Mapping[str, Any], known: tuple[str, ...], place: str) -> None:
    for key in entries:
        if key not in known:
            raise InputError(f'a network has no key "{key}". {suggestion(str(key), known)}', place)


def _table(entries: Mapping[str, Any], key: str, place: str) -> Mapping[str, Any]:
    table = entries.get(key, {})
    if not isinstance(table, Mapping):
        raise InputError("must be a table of NAME = VALUE.", place)
    return table


def _flag(entries: Mapping[str, Any], key: str, place: str) -> bool:
    flag = entries.get(key, False)
    if not isinstance(flag, bool):
        raise InputError("must be true or false.", place)
    return flag


def _hosts(system: System, entries: Mapping[str, Any], place: str) -> tuple[sp.Symbol, ...]:
    names = entries.get("hosts", system.states)
    if not is_list(names) or not names:
        raise InputError('must be a list of states, such as ["S", "I"].', place)
    return tuple(one_of(name, system.states, "a state", place) for name in names)


def _names(entries: Mapping[str, Any], place: str) -> tuple[str, ...]:
    """From `names`, else `count`, else the ends of the edges."""
    count, names = entries.get("count"), entries.get("names")
    if count is None and names is None and is_list(entries.get("edges")):
        ends = [end for edge in entries["edges"] if is_list(edge) for end in list(edge)[:2]]
        if ends and all(isinstance(end, Integral) for end in ends):
            count = max(1, *ends)
        elif ends:
            names = list(dict.fromkeys(map(str, ends)))
    if names is None:
        if isinstance(count, bool) or not isinstance(count, Integral) or not 1 <= int(count) <= MAX_PATCHES:
            raise InputError(f"give the number of patches, a whole number from 1 to {MAX_PATCHES:,}.", place)
        return tuple(str(k + 1) for k in range(int(count)))
    place = place.removesuffix("count") + "names"
    if not is_list(names) or not len(names) or not all(isinstance(name, str) for name in names):
        raise InputError('must be a list of names, such as ["north", "south"].', place)
    for name in names:
        if not name[:1].isalpha() or "," in name or name in GROUPS or name != name.strip():
            rule = "A name starts with a letter, holds no comma, and is not all, odd or even."
            raise InputError(f'"{name}" cannot name a patch. {rule}', place)
    if len(set(names)) < len(names):
        raise InputError("two patches have the same name.", place)
    if count is not None and count != len(names):
        raise InputError(f"there are {len(names)} names for {count} patches.", place)
    return tuple(names)


def _layout(entries: Mapping[str, Any], count: int, place: str) -> dict[tuple[int, int], sp.Expr]:
    layout = entries.get("layout")
    if layout is None and count > 1:
        raise InputError(f"say how the patches are joined: edges, or a layout ({', '.join(LAYOUTS)}).", place)
    if layout is not None and layout not in LAYOUTS:
        raise InputError(f'there is no layout "{layout}". {suggestion(str(layout), LAYOUTS)}', place)
    if "directed" in entries:
        raise InputError("a layout's links run both ways. Use edges for directed ones.", place)
    pairs = [(0 if layout == "spider" else k - 1, k) for k in range(1, count)]
    if layout == "loop" and count > 2:
        pairs.append((count - 1, 0))
    return {link: sp.S.One for a, b in pairs for link in ((a, b), (b, a))}


def _edges(edges: Any, roster: Roster, directed: bool, place: str) -> dict[tuple[int, int], sp.Expr]:
    if not is_list(edges):
        raise InputError("must be a list of pairs, such as [[1, 2], [2, 3]].", place)
    weights: dict[tuple[int, int], sp.Expr] = {}
    for edge in edges:
        parts = list(edge) if is_list(edge) else []
        if len(parts) not in (2, 3):
            raise InputError(f"the edge {edge} is not [from, to] or [from, to, weight].", place)
        a, b = roster.one(parts[0], place), roster.one(parts[1], place)
        weight = parse_number(parts[2], place) if len(parts) == 3 else sp.S.One
        if a == b:
            raise InputError(f"the edge {edge} joins a patch to itself.", place)
        if not weight.is_positive:
            raise InputError(f"the edge {edge} needs a positive weight.", place)
        if (a, b) in weights:
            hint = "" if directed else " Edges run both ways unless directed = true."
            raise InputError(f"the edge {edge} is given twice.{hint}", place)
        weights[a, b] = weight
        if not directed:
            weights[b, a] = weight
    return weights
