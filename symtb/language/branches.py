"""Being on a named branch, as a condition without quantifiers.

A named root is the largest real root, or the next, counted with multiplicity. The branch exists where
that root does, and its formulas and the model's equations are defined.
"""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.analysis.branch import Branch
from symtb.kernel import meaning
from symtb.kernel.functions import nonzero
from symtb.kernel.meaning import Curve
from symtb.kernel.rules.local import taylor_terms
from symtb.kernel.rules.roots import monic
from symtb.kernel.steps import Label
from symtb.system.substitution import divisors, powers


def on_branch(branch: Branch) -> dict[Label, Boolean]:
    """Exactly the states of the branch. The root is a free symbol of it, if it is not a state."""
    found = {f"on {branch.name}": on_formulas(branch)}
    if branch.root is not None and branch.rank is not None:
        found[rank_label(branch.name)] = meaning.ranked(
            monic(branch.polynomial, branch.root), branch.root, branch.rank
        )
        if (plainly := _ranked(branch)) is not None:
            found[slope_label(branch.name)] = plainly
    return found


def rank_label(name: str) -> Label:
    return f"the rank of {name}"


def slope_label(name: str) -> Label:
    """The same fact as the rank, in inequalities."""
    return f"the slope at {name}"


def curve(branch: Branch) -> Curve:
    root = (
        ()
        if branch.root is None
        else (branch.root, branch.polynomial, *([] if branch.rank is None else [branch.rank]))
    )
    return Curve(sp.Symbol(branch.name), tuple(branch.state[x] for x in branch.system.states), root)


def on_formulas(branch: Branch) -> sp.Basic:
    """The states of the branch and of the other roots of its polynomial."""
    state = branch.state
    fractions = {x: sp.fraction(value) for x, value in state.items() if x != value}
    equations = [sp.Eq(x * below, above) for x, (above, below) in fractions.items()]
    if branch.root is not None:
        equations += [sp.Eq(branch.polynomial, 0), nonzero(powers(branch.polynomial, branch.root)[-1:])]
    return sp.And(*equations, nonzero(divisors(state.values())), nonzero(branch.system.denominators))


def _ranked(branch: Branch) -> Boolean | None:
    """None past cubics."""
    x, rank, degree = branch.root, branch.rank or 0, branch.solution.degree
    assert x is not None
    first, second, *rest = taylor_terms(x, branch.polynomial)
    if not any(powers(branch.polynomial, x)[1:-1]):  # x^n = c has one real root, or one of each sign
        return sp.S(rank == 0) if degree % 2 else (x >= 0, x <= 0, sp.false)[min(rank, 2)]
    if degree == 2:
        return first >= 0 if rank == 0 else first <= 0
    if degree > 3:
        return None
    # The other two roots of a cubic lie at the distances t that solve first + second*t + third*t^2 = 0.
    others_real = second**2 >= 4 * first * rest[0]
    highest, lowest = (second >= 0) | ~others_real, (second <= 0) & others_real
    return ((first >= 0) & highest, first <= 0, (first >= 0) & lowest)[rank]
