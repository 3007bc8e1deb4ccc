"""Two bounds on R0 that hold on every network, where the signs of the blocks allow."""

import sympy as sp

from symtb.algebra.matrices import determinant
from symtb.algebra.signs import Signs
from symtb.claims.measured.blocks import Blocks, blocks_of
from symtb.claims.measured.text import weak_links
from symtb.errors import OutOfScope
from symtb.kernel.verdict import ProofStep
from symtb.numeric.network.terms import CULLING, LEAVING
from symtb.system.network import Network
from symtb.system.system import System

# Each pair says that the first is at most the second.
_PATCH = {("R_P", "R0"), ("greatest(R_P)", "R0"), ("least(R_P)", "R0")}
_ROW_SUMS = {("least(R_M)", "R0"), ("R0", "greatest(R_M)")}
_KNOWN = _PATCH | _ROW_SUMS | {(low, "greatest(R_M)") for low, high in _PATCH | _ROW_SUMS if high == "R0"}


def prove_bound(system: System, network: Network, text: str) -> list[ProofStep]:
    """For all links, areas, culling rates, and values by patch. Raises OutOfScope if it cannot."""
    statement = weak_links(text)
    own_names = {str(x) for x in (*system.states, *system.parameters, *system.definitions)}
    if not statement or not statement <= _KNOWN or own_names & {"R0", "R_P", "R_M"}:
        raise OutOfScope("symtb knows no proof of this for all networks, and trying cases proves nothing.")
    blocks = blocks_of(system, network)
    _require_nonnegative(system, network, blocks)
    signs = ProofStep(
        "No infected host moves twice, so each block of the next-generation matrix M is a product of the new "
        "infections F, the arrivals G, and inverses of the transitions D within a patch. Under the model's "
        "assumptions F and G have no negative entry, D has no positive entry off its diagonal, and its "
        "leading minors are positive. So the inverse of D is non-negative, and M is too."
    )
    block = ProofStep(
        "A block on the diagonal of a non-negative matrix has no greater spectral radius than the matrix."
    )
    if statement <= _PATCH:
        return [signs, block]
    leave = blocks.sent * blocks.stay
    read = [blocks.infected[j] for j in blocks.rows if any(leave.col(j))]
    if len(read) > 1:
        raise OutOfScope("the blocks between patches have more than one column, so the bound may fail.")
    carrier = read[0] if read else blocks.infected[0]
    argument = ProofStep(
        f"The blocks between patches are 0 outside the column of {carrier}. On each patch take the Perron "
        f"vector of the sum of its row of blocks, scaled so that its entry for {carrier} is 1. Put end to "
        "end, these make a vector that M multiplies by R_M on each patch, and the Collatz-Wielandt "
        "inequalities give both bounds. If a Perron vector has an entry 0, add a small constant to the "
        "diagonal blocks and let it shrink."
    )
    return [signs, argument] if statement <= _ROW_SUMS else [signs, block, argument]


def _require_nonnegative(system: System, network: Network, blocks: Blocks) -> None:
    # Not the model's region: arrivals can carry a patch out of that.
    signs = Signs(system.positive, (*system.assume, *(x >= 0 for x in (*system.states, CULLING, LEAVING))))
    signs = signs.given(*(x >= 0 for x, value in blocks.meanings.items() if _nonnegative(value, signs)))
    for leaving in (LEAVING,) if network.per_link else (sp.S.Zero, sp.S.One):
        kept = blocks.kept.xreplace({LEAVING: leaving})
        transfers = [-entry for (i, j), entry in kept.todok().items() if i != j]
        minors = [determinant(kept[:size, :size]) for size in range(1, kept.rows + 1)]
        nonnegative = all(map(signs.nonnegative, (*blocks.new, *blocks.sent, *transfers)))
        if not (nonnegative and all(signs.of(minor) == 1 for minor in minors)):
            raise OutOfScope("the model's assumptions do not show that M is non-negative.")


def _nonnegative(expression: sp.Expr, signs: Signs) -> bool:
    """Also case by case, where a case may put the base of a power between 0 and 1."""
    if isinstance(expression, sp.Piecewise):
        return all(_nonnegative(case.expr, signs.given(case.cond)) for case in expression.args)
    if signs.nonnegative(expression):
        return True
    for power in sorted(expression.atoms(sp.Pow), key=str):
        base, exponent = power.args
        if signs.of(exponent) == 1 and signs.nonnegative(base) and signs.nonnegative(1 - base):
            part = sp.Dummy()
            stand_in = expression.xreplace({power: part})
            if stand_in.is_polynomial(part) and not stand_in.diff(part).has(part):  # least at an end
                return all(
                    _nonnegative(stand_in.xreplace({part: end}), signs) for end in (sp.S.Zero, sp.S.One)
                )
    return False
