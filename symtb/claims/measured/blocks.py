"""The next-generation matrix of a network, block by block and exactly.

Write V = D - G, with D for what happens within patches and G for arrivals. If no infected host moves twice,
G D^-1 G = 0, and so V^-1 = D^-1 + D^-1 G D^-1. Each block of M = F V^-1 then involves two patches at most.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp

from symtb.algebra.matrices import inverse
from symtb.algebra.ring import factor, is_zero
from symtb.analysis.reproduction.split import next_generation
from symtb.claims.fields import Fields, Task
from symtb.errors import OutOfScope
from symtb.kernel.functions import requirements
from symtb.kernel.verdict import Comparison, ProofStep, Verdict
from symtb.methods.argument import Argument, Stop
from symtb.numeric.network.terms import CULLING, LEAVING, terms_of
from symtb.system.grammar import parse_expression
from symtb.system.network import Network, read_network
from symtb.system.system import Frozen, System

LINK = sp.Symbol("link")  # a link's share of the leavers, times the ratio of the areas
_SOURCE = "_l"


@dataclass(frozen=True)
class Blocks:
    """In the model's own names: `meanings` holds the definitions that stay as symbols."""

    infected: tuple[sp.Symbol, ...]
    new: sp.ImmutableMatrix
    kept: sp.ImmutableMatrix  # a block of D
    sent: sp.ImmutableMatrix  # a block of G, before the factor LINK
    meanings: Mapping[sp.Symbol, sp.Expr]

    @cached_property
    def stay(self) -> sp.ImmutableMatrix:
        try:
            return inverse(self.kept)
        except ZeroDivisionError:
            raise OutOfScope("the transitions within a patch have no inverse.") from None

    @property
    def within(self) -> sp.ImmutableMatrix:
        return self.new * self.stay

    @property
    def between(self) -> sp.ImmutableMatrix:
        """M[k, l]. What belongs to the source l carries a suffix."""
        leave = self.sent * self.stay
        return LINK * self.within * leave.xreplace({x: at_source(x) for x in leave.free_symbols})

    @property
    def rows(self) -> list[int]:
        """The states that new infections enter. The other rows of M are 0, and add no eigenvalue but 0."""
        return [i for i in range(self.new.rows) if any(self.new.row(i))]


def at_source(symbol: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(symbol.name + _SOURCE)


def blocks_of(system: System, network: Network) -> Blocks:
    named, meanings = _with_names(system)
    new, transitions = terms_of(named, network).next_generation
    blocks = Blocks(system.infected, new.home, transitions.home, -transitions.sent, meanings)
    pattern = (blocks.sent, blocks.stay, blocks.sent)
    first, stay, second = (matrix.applyfunc(lambda entry: int(entry != 0)) for matrix in pattern)
    if any(second * stay * first):
        raise OutOfScope("infected hosts can move more than once, so M has no blocks in closed form.")
    return blocks


def _with_names(system: System) -> tuple[System, dict[sp.Symbol, sp.Expr]]:
    """The system with its definitions that are free of infection as parameters, if that is the same model."""
    kept = {x: value for x, value in system.definitions.items() if not value.has(*system.infected)}
    if not all(x in system.written for x in (*system.states, *system.definitions)):
        return system, {}
    opened = {x: system.written[x].expr for x in system.definitions if x not in kept}
    equations = {x: system.written[x].expr for x in system.states}
    for _ in opened:
        equations = {x: f.xreplace(opened) for x, f in equations.items()}
    named = replace(system, equations=Frozen(equations), parameters=(*system.parameters, *kept))
    pairs = zip(
        (*named.rhs, *next_generation(named).F), (*system.rhs, *next_generation(system).F), strict=True
    )
    same = all(is_zero(short.xreplace(kept) - full) for short, full in pairs)
    return (named, kept) if same else (system, {})


def decide_blocks(task: Task) -> Verdict:
    """Compare printed blocks with the derived ones, for a patch that has links and is not culled."""
    fields, system = task.fields, task.system
    network = read_network(system, {})
    if network.per_link:
        raise OutOfScope("with per_link, a patch's block depends on how many links it has.")
    blocks = blocks_of(system, network)
    blocks = replace(blocks, kept=blocks.kept.xreplace({LEAVING: sp.S.One, CULLING: sp.S.Zero}))
    rows = blocks.rows
    derived = {"within": blocks.within, "between": blocks.between}
    names = _names(system, blocks, fields)
    comparisons, steps = [], _derivation(blocks)
    for key, where in (("within", "k, k"), ("between", "k, l")):
        if key not in fields:
            continue
        ours = derived[key].extract(rows, rows)
        theirs = _printed(fields, key, len(rows), names)
        for i, j in sorted(sp.ones(len(rows)).todok()):
            label = f"M[{where}], {blocks.infected[rows[i]]} from {blocks.infected[rows[j]]}"
            comparisons.append(
                Comparison(label, theirs[i, j], ours[i, j], _same(theirs[i, j], ours[i, j], blocks))
            )
    if misses := [c.label for c in comparisons if not c.agrees]:
        reason = f"these entries are not the derived ones: {'; '.join(misses)}"
        return Verdict("differs", "exact algebra", reason, comparisons=tuple(comparisons))
    steps.append(ProofStep("Multiplied out, each entry minus the stated one is exactly 0."))
    meanings = _meanings(blocks)
    gaps = [sp.numer(factor(sp.Add(c.printed, -sp.Mul(c.computed)))).xreplace(meanings) for c in comparisons]
    same = [sp.Or(~sp.And(*requirements(gap)), sp.Eq(gap, 0)) for gap in gaps]
    try:
        theorem = Argument.about(system, task.budget).theorem(*same)
    except Stop as stop:
        return stop.verdict
    return theorem.verdict("exact algebra", proof=tuple(steps), comparisons=tuple(comparisons))


def describe_blocks(fields: Fields) -> str:
    def text(value: Any) -> str:
        return f"[{', '.join(map(text, value))}]" if isinstance(value, list | tuple) else str(value)

    keys = (("within", "M[k, k]"), ("between", "M[k, l]"))
    stated = " and ".join(f"{name} = {text(fields.entries[key])}" for key, name in keys if key in fields)
    let = ", ".join(f"{name} = {meaning}" for name, meaning in fields.table("let").items())
    return f"{stated}, where {let}" if let else stated


def _meanings(blocks: Blocks) -> dict[sp.Symbol, sp.Expr]:
    meanings = dict(blocks.meanings)
    for x, value in blocks.meanings.items():
        meanings[at_source(x)] = value.xreplace({y: at_source(y) for y in value.free_symbols})
    return meanings


def _same(printed: sp.Expr, derived: sp.Expr, blocks: Blocks) -> bool:
    gap, meanings = factor(printed - derived), _meanings(blocks)
    parts = [part.xreplace(meanings) for part in sp.Mul.make_args(sp.numer(gap))]
    if any(map(is_zero, parts)):
        return True
    # The algebra knows no identities of functions, so only a value shows that two formulas differ.
    whole = sp.Mul(*parts)
    symbols = sorted(whole.free_symbols, key=str)
    for offset in (sp.Rational(1, 7), sp.Rational(9, 7)):
        point = {x: offset + sp.Rational(1, 2 + k) for k, x in enumerate(symbols)}
        value = whole.xreplace(point).evalf(30, maxn=200)
        if value.is_finite and abs(value) > 1e-60:
            return False
    raise OutOfScope("an entry agrees with the derived one at the values tried, but algebra did not show it.")


def _names(system: System, blocks: Blocks, fields: Fields) -> dict[sp.Symbol, sp.Expr]:
    """What each name that a printed block may use stands for."""
    healthy = dict.fromkeys(system.infected, sp.S.Zero)
    names = {x: x for x in (*system.states, *system.parameters)} | healthy
    names |= {x: x if x in blocks.meanings else f.xreplace(healthy) for x, f in system.definitions.items()}
    clashes = [x for x in (LINK, *map(at_source, names)) if x in names]
    if clashes:
        raise OutOfScope(f"the blocks need the name {clashes[0]}, which the model uses.")
    names |= {at_source(x): f.xreplace({y: at_source(y) for y in f.free_symbols}) for x, f in names.items()}
    names[LINK] = LINK
    for name, text in fields.table("let").items():
        if sp.Symbol(name) in names:
            raise fields.error("let", f"cannot define {name}: the model has that name.")
        names[sp.Symbol(name)] = parse_expression(text, fields.place, names).expr.xreplace(names)
    return names


def _printed(fields: Fields, key: str, size: int, names: Mapping[sp.Symbol, sp.Expr]) -> sp.ImmutableMatrix:
    rows = fields.entries[key]
    if (
        not isinstance(rows, list | tuple)
        or [isinstance(r, list | tuple) and len(r) for r in rows] != [size] * size
    ):
        raise fields.error(
            key, f"must be {size} rows of {size}: one for each state that new infections enter."
        )
    entries = [[parse_expression(text, fields.place, names).expr for text in row] for row in rows]
    return sp.ImmutableMatrix(entries).xreplace(names)


def _derivation(blocks: Blocks) -> list[ProofStep]:
    def shown(name: str, matrix: sp.ImmutableMatrix) -> tuple[sp.Basic]:
        return (sp.Eq(sp.Symbol(name), matrix, evaluate=False),)

    order = ", ".join(map(str, blocks.infected))
    entered = ", ".join(str(blocks.infected[i]) for i in blocks.rows)
    return [
        ProofStep(
            f"Linearise the equations for {order} on one patch at the infection-free state. New infections "
            "give",
            shown("F", blocks.new),
        ),
        ProofStep(
            "Transitions within the patch, with the loss of those who leave, give", shown("D", blocks.kept)
        ),
        ProofStep("Arrivals along a link give the link's factor times", shown("G", blocks.sent)),
        ProofStep(
            "No infected host moves twice, so the inverse of the network's transitions has two terms. The "
            "block of patch k is F times the inverse of D. The block from patch l to patch k is that times "
            f"the link's factor, G of patch l, and the inverse of D of patch l. Only the rows of {entered} "
            "are not 0."
        ),
    ]
