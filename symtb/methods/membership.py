"""Being on a named branch, as a condition without quantifiers.

A named root is the largest real root, or the next, counted with multiplicity. The branch exists where
that root does, and its formulas and the model's equations are defined.
"""

import sympy as sp

from symtb.analysis.branch import Branch
from symtb.claims.argument import Argument, Stop
from symtb.claims.quantities import divisors, nonzero, powers
from symtb.methods.separation import Cell, one_each, separate


def on_branch(argument: Argument, branch: Branch) -> sp.Basic:
    """Exactly the states of the branch. The root is a free symbol of it, if it is not a state."""
    return on_formulas(branch) & _ranked(argument, branch)


def on_formulas(branch: Branch) -> sp.Basic:
    """The states of the branch and of the other roots of its polynomial."""
    state = branch.state
    fractions = {x: sp.fraction(value) for x, value in state.items() if x != value}
    equations = [sp.Eq(x * below, above) for x, (above, below) in fractions.items()]
    if branch.root is not None:
        equations += [sp.Eq(branch.polynomial, 0), nonzero(powers(branch.polynomial, branch.root)[-1:])]
    return sp.And(*equations, nonzero(divisors(state.values())), nonzero(branch.system.denominators))


def in_cell(branch: Branch, cell: Cell) -> sp.Basic:
    """The root in one cell of a finished separation. Its slope is known, and saying so helps the prover."""
    return cell.holds(branch.root) & (cell.slope * sp.diff(branch.polynomial, branch.root) > 0)


def slopes(branch: Branch) -> list[sp.Expr]:
    """Taylor's coefficients at the root, from the first up, signed as for the monic polynomial."""
    parts = powers(branch.polynomial, branch.root)
    orders = range(1, len(parts))
    return [parts[-1] * sp.diff(branch.polynomial, branch.root, k) / sp.factorial(k) for k in orders]


def _ranked(argument: Argument, branch: Branch) -> sp.Basic:
    x, rank, degree = branch.root, branch.rank, branch.solution.degree
    if x is None or rank is None:
        return sp.true
    first, second, *rest = slopes(branch)
    if not any(powers(branch.polynomial, x)[1:-1]):  # x^n = c has one real root, or one of each sign
        return sp.S(rank == 0) if degree % 2 else (x >= 0, x <= 0, sp.false)[min(rank, 2)]
    if degree == 2:
        return first >= 0 if rank == 0 else first <= 0
    with argument.attempt() as failure:
        cells = separate(argument, branch.polynomial, x)
        one_each(argument, branch.polynomial, x, cells)
        if rank >= len(cells):
            return sp.false
        argument.say(f"So the roots are separated, and {branch.name} is the one with", cells[rank].holds(x))
        return in_cell(branch, cells[rank])
    if degree > 3:
        raise Stop(failure[0])
    # The other two roots of a cubic lie at the distances t that solve first + second*t + third*t^2 = 0.
    others_real = second**2 >= 4 * first * rest[0]
    highest, lowest = (second >= 0) | ~others_real, (second <= 0) & others_real
    return ((first >= 0) & highest, first <= 0, (first >= 0) & lowest)[rank]
