"""Formulas in measured quantities, such as `100*(R0/even.R0 - 1)` or `peak_time(I, 2)[1]`.

A measure is `[run.]name[(arguments)][[patches]]`. Each is measured and given a stand-in name, and the
ordinary grammar reads what is left.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from symtb.claims.measured.runs import MEASURES, NUMBERS, Run
from symtb.errors import InputError, suggestion
from symtb.numeric.inputs import Array
from symtb.numeric.program import translate
from symtb.system.functions import FUNCTIONS
from symtb.system.grammar import parse_expression
from symtb.system.network import formula
from symtb.system.network_patches import Roster

_OVER_PATCHES = {"least": "min", "greatest": "max"}
_NAME = re.compile(r"(?<![\w.])(?:([^\W\d]\w*)\.)?([^\W\d]\w*)")
_COMPARISON = r"<=|>=|<|>|≤|≥"
_LITERAL = re.compile(r"-?[0-9./]+")
_DEEPEST = 20


@dataclass(frozen=True)
class Chain:
    """Comparisons in a row, such as 0 < x <= 1, measured. Each must hold on every patch that it names."""

    text: str  # with each side's value in its place
    truth: float  # 1, 0, or a half where balls overlap


def shown(values: Array) -> str:
    """Six digits. Patches that differ show as a list, or by their range if there are many."""
    numbers = np.asarray(values).astype(float).ravel()
    texts = ["none" if np.isnan(x) else f"{x + 0.0:#.6g}".rstrip(".") for x in numbers]
    if len(set(texts)) == 1:
        return texts[0]
    if len(texts) <= 3:
        return f"({', '.join(texts)})"
    return f"({texts[np.argmin(numbers)]} to {texts[np.argmax(numbers)]})"


def compare(text: str, runs: Mapping[str, Run]) -> Chain:
    parts = _split(text, _COMPARISON)
    if len(parts) < 3:
        raise InputError(f'"{text}" compares nothing. Use <, <=, > or >=; floats are rarely equal.')
    sides, signs = [evaluate(part, runs) for part in parts[::2]], parts[1::2]
    _require_alike(sides, text)
    truths = []
    for left, sign, right in zip(sides, signs, sides[1:], strict=False):
        less = runs[""].arithmetic.operations["lt" if sign in "<>" else "le"]
        truths.append(float(np.min(less(left, right) if sign[0] in "<≤" else less(right, left))))
    parts[::2] = [
        p if _LITERAL.fullmatch(p) else shown(side) for p, side in zip(parts[::2], sides, strict=True)
    ]
    return Chain(" ".join(parts), min(truths))


def weak_links(text: str) -> set[tuple[str, str]]:
    """Each (smaller, larger) of a chain of <= and >=, without spaces. Nothing if a comparison is strict."""
    parts = _split("".join(text.split()), _COMPARISON)
    if {"<", ">"} & set(parts[1::2]):
        return set()
    sides = [re.sub(r"^\((\w+(?:\(\w+\))?)\)$", r"\1", side) for side in parts[::2]]
    links = zip(sides, parts[1::2], sides[1:], strict=False)
    return {(left, right) if sign[0] in "<≤" else (right, left) for left, sign, right in links}


def evaluate(text: str, runs: Mapping[str, Run], depth: int = 0) -> Array:
    """One number, or one for each patch. Plain names are those of the run called ""."""
    if depth > _DEEPEST:
        raise InputError("the measures are nested too deeply.")
    run, rest, position = runs[""], "", 0
    values: dict[sp.Symbol, Array] = {}
    written: dict[str, str] = {}
    while match := _NAME.search(text, position):
        owner, name = match[1] or "", match[2]
        if owner not in runs:
            raise InputError(f"there is no run called {owner}. {suggestion(owner, filter(None, runs))}")
        arguments, end = _bracket(text, match.end(), "()")
        value = _measured(name, arguments, {**runs, "": runs[owner]}, depth)
        if value is None:
            rest, position = rest + text[position : match.end()], match.end()
            continue
        selection, end = _bracket(text, end, "[]")
        if selection is not None:
            chosen = Roster(runs[owner].network.names).select(selection, "")
            if not (value.ndim and chosen):
                raise InputError(f"{text[match.start() : end]} picks no patch's value.")
            value = value[chosen]
        stand_in = f"measure_{len(values)}_"
        values[sp.Symbol(stand_in)], written[stand_in] = value, text[match.start() : end]
        rest, position = rest + text[position : match.start()] + stand_in, end
    try:
        expression = parse_expression(rest + text[position:], known=[*written, *_names(run)]).expr
    except InputError as error:
        raise InputError(re.sub(r"measure_\d+_", lambda m: written.get(m[0], m[0]), error.cause)) from None
    _require_alike(list(values.values()), text)
    with np.errstate(all="ignore"):
        return np.asarray(translate(values, [expression]).bind(run.arithmetic)(*values.values())[0])


def _names(run: Run) -> list[str]:
    system = run.system
    return [*map(str, (*system.states, *system.parameters, *system.definitions))]


def _measured(name: str, arguments: str | None, runs: Mapping[str, Run], depth: int) -> Any:
    """The value of a measure or of one of the model's names; None for a word of the grammar."""
    run = runs[""]
    if name in _names(run) and arguments is None:
        meaning = formula(run.system, name, "")
        if not meaning.free_symbols <= set(run.system.parameters):
            raise InputError(
                f"{name} changes with time. Say when: at({name}, 5), peak({name}), steady({name})."
            )
        return run.constant(meaning)
    if name in _OVER_PATCHES and arguments is not None:
        values = evaluate(arguments, runs, depth + 1).ravel()
        return np.asarray(reduce(run.arithmetic.operations[_OVER_PATCHES[name]], values))
    if name in NUMBERS and arguments is None:
        return run.measure(name, [])
    if name not in MEASURES:
        known = [*MEASURES, *_OVER_PATCHES, *FUNCTIONS, "piecewise", "pi"]
        if arguments is not None and name not in (*known, *NUMBERS, *_names(run)):
            raise InputError(f"{name} is not a measure or a function. {suggestion(name, known)}")
        return None
    usage = MEASURES[name].usage
    given = [] if not arguments else [arguments] if usage == "patches" else _split(arguments, ",")[::2]
    most = usage.count(",") + bool(usage)
    if not most - usage.count("[") <= len(given) <= most:
        raise InputError(f"write {name} as {name}({usage}).")
    return run.measure(name, given)


def _require_alike(values: list[Array], text: str) -> None:
    if len({value.size for value in values} - {1}) > 1:
        raise InputError(f'"{text}" mixes different numbers of patches. Pick some, as in R_P[1].')


def _bracket(text: str, start: int, pair: str) -> tuple[str | None, int]:
    """What the bracket that opens at `start` holds, if one does, and where the text goes on."""
    if text[start : start + 1] != pair[0]:
        return None, start
    depth = 0
    for position in range(start, len(text)):
        depth += (text[position] == pair[0]) - (text[position] == pair[1])
        if not depth:
            return text[start + 1 : position].strip(), position + 1
    raise InputError(f'a bracket is left open in "{text}".')


def _split(text: str, separator: str) -> list[str]:
    """The parts between the separators that stand outside all brackets, and those separators."""
    parts, depth, start = [], 0, 0
    for match in re.finditer(rf"[(\[]|[)\]]|{separator}", text):
        if match[0] in "([)]":
            depth += 1 if match[0] in "([" else -1
        elif not depth:
            parts += [text[start : match.start()].strip(), match[0]]
            start = match.end()
    return [*parts, text[start:].strip()]
