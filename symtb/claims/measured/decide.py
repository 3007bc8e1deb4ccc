"""Claims about computed runs: printed numbers, tables, and statements that compare measured quantities.

Floating point gives `reproduced` or `differs`, and nothing else. A statement about all networks is `refuted`
only in ball arithmetic, and `proved` only from the exact blocks of the next-generation matrix.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import sympy as sp

from symtb.algebra.precision import precision
from symtb.claims.fields import Fields, Kind, Task
from symtb.claims.measured.blocks import decide_blocks, describe_blocks
from symtb.claims.measured.bounds import prove_bounds
from symtb.claims.measured.runs import EnclosedRun, Run, read_runs, settings_text, table_of
from symtb.claims.measured.text import compare, evaluate, shown
from symtb.errors import OutOfScope
from symtb.kernel.verdict import Comparison, ProofStep, Verdict
from symtb.language.wording import sentences
from symtb.numeric.inputs import Array
from symtb.numeric.intervals import FALSE, TRUE
from symtb.numeric.network.enclosure import BITS
from symtb.system.grammar import parse_number

_METHOD = "computation in floating point"


def _numbers(task: Task) -> Verdict:
    printed = task.fields.table("printed")
    if not printed:
        raise task.fields.error("printed", 'is empty. Write it as printed = { R0 = "1.55" }.')
    return _verdict(task, _beside(printed, read_runs(task, {}), table_of(task.fields, "run")))


def _table(task: Task) -> Verdict:
    columns, comparisons = task.fields.texts("columns"), []
    for row in _rows(task.fields, "rows"):
        cells = row.text("printed").split()
        if len(cells) != len(columns):
            raise row.error("printed", f"has {len(cells)} numbers for {len(columns)} columns.")
        changes = {key: value for key, value in row.entries.items() if key != "printed"}
        comparisons += _beside(dict(zip(columns, cells, strict=True)), read_runs(task, changes), changes)
    return _verdict(task, comparisons)


def _observed(task: Task) -> Verdict:
    return _verdict(task, _statements(task, read_runs(task, {}), table_of(task.fields, "run")))


def _always(task: Task) -> Verdict:
    """Try the given cases as counterexamples, then the theorems that are known."""
    cases = [case.entries for case in _rows(task.fields, "cases")] if "cases" in task.fields else [{}]
    seen = [_statements(task, read_runs(task, case), case) for case in cases]
    comparisons = tuple(comparison for found in seen for comparison in found)
    failing = [case for case, found in zip(cases, seen, strict=True) if not all(c.agrees for c in found)]
    try:
        if failing:
            return replace(_refutation(task, failing), comparisons=comparisons)
        system, network = (run := read_runs(task, {})[""]).system, run.network
        theorem = prove_bounds(system, network, task.fields.texts("holds"), task.budget)
    except OutOfScope as error:
        sight = f"In floating point it fails in {len(failing)} of the {len(cases)} cases tried."
        return Verdict("unknown", reason=f"{error} {sight}", comparisons=comparisons)
    return theorem.verdict("the Perron-Frobenius theorem", proof=sentences(theorem), comparisons=comparisons)


def _refutation(task: Task, cases: Sequence[Mapping[str, Any]]) -> Verdict:
    failures, first = [], None
    with precision(BITS):
        for case in cases:
            runs = read_runs(task, case, EnclosedRun)
            chains = [(text, compare(text, runs)) for text in task.fields.texts("holds")]
            for text, chain in chains:
                if chain.truth == FALSE:
                    where = settings_text({**table_of(task.fields, "run"), **case}) or "the model's values"
                    failures.append(f"With {where}, {text} would mean {chain.text}.")
                    first = first or runs[""]
    if first is None:
        raise OutOfScope("ball arithmetic did not confirm a failure.")
    rigour = (
        "Krawczyk's test encloses the infection-free equilibrium, and its Hurwitz determinants are positive. "
        "Each spectral radius is enclosed in ball arithmetic, and the enclosures do not overlap."
    )
    proof = tuple(map(ProofStep, (*failures, rigour)))
    return Verdict("refuted", "ball arithmetic", failures[0], _counterexample(first), proof=proof)


def _counterexample(run: Run) -> dict[sp.Symbol, sp.Expr]:
    """A value that differs between patches takes the patch as a subscript."""
    network, found = run.network, dict(run.system.values)
    by_patch = [*network.values.items(), (sp.Symbol("area"), network.area), (sp.Symbol("cull"), network.cull)]
    for symbol, values in by_patch:
        if len(set(values)) > 1:
            found.pop(symbol, None)
            found |= {sp.Symbol(f"{symbol}_{k}"): x for k, x in zip(network.names, values, strict=True)}
        elif symbol in network.values:
            found[symbol] = values[0]
    return found


def _beside(printed: Mapping[str, str], runs: Mapping[str, Run], settings: Any) -> list[Comparison]:
    values = {text: evaluate(text, runs) for text in printed}
    return [
        Comparison(_label(settings, text), number, shown(values[text]), _agrees(number, values[text]))
        for text, number in printed.items()
    ]


def _statements(task: Task, runs: Mapping[str, Run], settings: Any) -> list[Comparison]:
    chains = [(text, compare(text, runs)) for text in task.fields.texts("holds")]
    return [Comparison(_label(settings, text), "holds", c.text, c.truth == TRUE) for text, c in chains]


def _agrees(printed: str, computed: Array) -> bool:
    """A decimal stands for all that rounds to it; a fraction such as 1/50 stands for itself."""
    if printed == "none":
        return bool(np.isnan(computed).all())
    value = float(parse_number(printed, what="printed"))
    try:
        half_unit = 10.0 ** int(Decimal(printed).as_tuple().exponent) / 2
    except (InvalidOperation, OverflowError):
        half_unit = 0.0
    return bool((np.abs(computed - value) <= half_unit + 1e-12 * abs(value)).all())


def _verdict(task: Task, comparisons: Sequence[Comparison]) -> Verdict:
    if "undecided" in task.fields:
        reason = " ".join(task.fields.text("undecided").split())
        return Verdict("unknown", reason=reason, comparisons=tuple(comparisons))
    misses = [
        f"{c.label} would mean {c.computed}"
        if c.printed == "holds"
        else f"{c.label} is {c.computed}, not {c.printed}"
        for c in comparisons
        if not c.agrees
    ]
    reason = "; ".join(misses[:3] + ([f"and {len(misses) - 3} more"] if len(misses) > 3 else []))
    return Verdict("differs" if misses else "reproduced", _METHOD, reason, comparisons=tuple(comparisons))


def _label(settings: Mapping[str, Any], text: str) -> str:
    where = settings_text({key: value for key, value in settings.items() if key != "until"})
    return f"{where}: {text}" if where else text


def _rows(fields: Fields, key: str) -> list[Fields]:
    rows = fields.entries[key]
    if not (isinstance(rows, list | tuple) and rows and all(isinstance(row, Mapping) for row in rows)):
        raise fields.error(key, "must be a list of tables, each with the keys of one run.")
    return [Fields(f"{fields.place}, row {number}", row) for number, row in enumerate(rows, 1)]


def _kind(
    decide: Callable[[Task], Verdict], what: Callable[[Fields], str], required: tuple[str, ...], option: str
) -> Kind:
    def describe(fields: Fields) -> str:
        others = [f"{name} has {settings_text(run)}" for name, run in table_of(fields, "runs").items()]
        return _label(table_of(fields, "run"), what(fields)) + (
            f", where {'; '.join(others)}" if others else ""
        )

    return Kind(describe, required, ("run", "runs", "let", option), decide=decide)


def _printed(fields: Fields) -> str:
    return ", ".join(f"{text} = {number}" for text, number in fields.table("printed").items())


def _cells(fields: Fields) -> str:
    return f"{', '.join(fields.texts('columns'))} in {len(_rows(fields, 'rows'))} runs"


def _holds(fields: Fields) -> str:
    return " and ".join(fields.texts("holds"))


KINDS: dict[str, Kind] = {
    "numbers": _kind(_numbers, _printed, ("printed",), "undecided"),
    "table": _kind(_table, _cells, ("columns", "rows"), "undecided"),
    "observed": _kind(_observed, _holds, ("holds",), "undecided"),
    "always": _kind(_always, lambda fields: f"always {_holds(fields)}", ("holds",), "cases"),
    "blocks": Kind(describe_blocks, ("within",), ("between", "let"), decide=decide_blocks),
}
