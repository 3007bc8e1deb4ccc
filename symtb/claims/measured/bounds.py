"""Two bounds on R0 that hold on every network, where the signs of the blocks allow."""

from collections.abc import Sequence

import sympy as sp

from symtb.claims.measured.blocks import blocks_of
from symtb.claims.measured.text import weak_links
from symtb.errors import OutOfScope
from symtb.kernel import meaning
from symtb.kernel.functions import requirements
from symtb.kernel.steps import Goal
from symtb.kernel.theorem import Theorem
from symtb.methods.argument import Argument, Stop
from symtb.numeric.network.terms import CULLING, LEAVING
from symtb.system.network import Network
from symtb.system.system import System

# Each pair says that the first is at most the second.
_PATCH = {("R_P", "R0"), ("greatest(R_P)", "R0"), ("least(R_P)", "R0")}
_ROW_SUMS = {("least(R_M)", "R0"), ("R0", "greatest(R_M)")}
_KNOWN = _PATCH | _ROW_SUMS | {(low, "greatest(R_M)") for low, high in _PATCH | _ROW_SUMS if high == "R0"}


def prove_bounds(system: System, network: Network, texts: Sequence[str], seconds: float) -> Theorem:
    """For all links, areas, culling rates, and values by patch. Raises OutOfScope if it cannot."""
    links = [weak_links(text) for text in texts]
    own_names = {str(x) for x in (*system.states, *system.parameters, *system.definitions)}
    if not all(found and found <= _KNOWN for found in links) or own_names & {"R0", "R_P", "R_M"}:
        raise OutOfScope("symtb knows no proof of this for all networks, and trying cases proves nothing.")
    blocks, argument = blocks_of(system, network), Argument.about(system, seconds)
    kept = [
        blocks.kept.xreplace({LEAVING: leaving})
        for leaving in ((LEAVING,) if network.per_link else (sp.S.Zero, sp.S.One))
    ]
    # Not the model's region: arrivals can carry a patch out of that.
    where = sp.And(*(x >= 0 for x in (*system.states, CULLING, LEAVING)))
    used = sp.Tuple(blocks.new, blocks.sent, *kept).free_symbols
    signs = [
        Goal(value >= 0, (where & sp.And(*requirements(value)),))
        for x, value in blocks.meanings.items()
        if x in used
    ]
    names = [x for x in blocks.meanings if x in used]
    shown = {x: goal for x, goal in zip(names, signs, strict=True) if argument.holds(goal)}
    where &= sp.And(
        *(x >= 0 for x in shown), *requirements(sp.Tuple(*blocks.new, *blocks.sent, *blocks.kept))
    )
    arguments = (
        blocks.new.tolist(),
        blocks.sent.tolist(),
        [matrix.tolist() for matrix in kept],
        where,
        int(any(not found <= _PATCH for found in links)),
    )
    try:
        argument.apply("perron", *arguments)
        return argument.theorem(
            meaning.network_bounds(*arguments),
            *(sp.Or(~goal.conditions[0], goal.conclusion) for goal in shown.values()),
        )
    except Stop as stop:
        raise OutOfScope(f"{stop.verdict.reason}.") from None
