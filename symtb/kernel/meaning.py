"""What each property means. A claim states one, and a rule concludes it.

Each is said of one model at one set of parameter values. A region is a conjunction of comparisons of the
states. A solution ends if it blows up or reaches a point where the equations are undefined.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.kernel.predicates import Property

Pairs = Sequence[Sequence[sp.Expr]]


class Curve(NamedTuple):
    """A branch of equilibria: the value of each state, perhaps in terms of a real root of a polynomial."""

    name: sp.Symbol
    values: Sequence[sp.Expr]
    root: Sequence[Any] = ()  # the variable and the polynomial; and the rank, unless any root is meant


def exists(condition: Boolean) -> Property:
    """Some real values of its symbols meet the condition."""
    return Property("exists", condition)


def ranked(monic: sp.Expr, x: sp.Symbol, rank: int) -> Property:
    """x is the real root of this rank, counted from 0 at the largest and with multiplicity."""
    return Property("ranked", monic, x, rank)


def real_roots(polynomial: sp.Expr, x: sp.Symbol, counts: Pairs) -> Property:
    """For each (sign, count), so many real roots have that sign, counted with multiplicity."""
    return Property("real_roots", polynomial, x, counts)


def counted(condition: Boolean, number: int, exact: bool) -> Property:
    """Exactly, or else at least, so many states meet the condition."""
    return Property("counted", condition, number, int(exact))


def crossing(
    parameter: sp.Symbol, value: sp.Expr, base: Curve, moving: Curve, characteristic: Sequence[sp.Expr]
) -> Property:
    """The two branches have a transcritical bifurcation where the parameter has this value."""
    return Property("crossing", parameter, value, base, moving, characteristic)


def near(
    parameter: sp.Symbol,
    value: sp.Expr,
    curves: Sequence[Curve],
    characteristic: Sequence[sp.Expr],
    condition: Boolean,
) -> Property:
    """The condition holds on the first curve once the parameter is close to the value, on either side.

    A second curve is the one that the first meets there.
    """
    return Property("near", parameter, value, curves, characteristic, condition)


def centre(point: Sequence[sp.Expr]) -> Property:
    """The point is an equilibrium with imaginary eigenvalues, and all orbits close to it are closed."""
    return Property("centre", point)


def conserved(quantity: sp.Expr, defined: Boolean) -> Property:
    """The quantity is constant along every solution that starts where it is defined."""
    return Property("conserved", quantity, defined)


def changes_into(meanings: Pairs, equations: Pairs, speed: sp.Expr, allowed: Boolean) -> Property:
    """On the region, the new states are invertible, and obey the equations in the time `speed`*t.

    `meanings` gives the new states and parameters in the old ones. The new ones meet `allowed`.
    """
    return Property("changes_into", meanings, equations, speed, allowed)


def invariant(region: Boolean) -> Property:
    """No solution leaves the region while it exists."""
    return Property("invariant", region)


def ceiling(region: Boolean, total: sp.Expr, limit: sp.Expr) -> Property:
    """Along a solution in the region the total is capped, and if it never ends, limsup total <= limit."""
    return Property("ceiling", region, total, limit)


def never_rises(region: Boolean, total: sp.Expr, above: Boolean) -> Property:
    """Along a solution in the region the total does not rise while it is `above` some limit."""
    return Property("never_rises", region, total, above)


def capped(region: Boolean, total: sp.Expr) -> Property:
    """Along each solution in the region, the total has an upper bound."""
    return Property("capped", region, total)


def bounded(region: Boolean) -> Property:
    """Each solution in the region is bounded while it exists."""
    return Property("bounded", region)


def lasting(region: Boolean) -> Property:
    """The region is invariant, and each solution keeps to a compact set where the field is Lipschitz."""
    return Property("lasting", region)


def converges(region: Boolean) -> Property:
    """Each solution in the region converges to an equilibrium."""
    return Property("converges", region)


def tends(start: Boolean, limits: Pairs) -> Property:
    """From each start, the solution never ends, and each quantity tends to its limit."""
    return Property("tends", start, limits)


def dies_out(region: Boolean, new: Pairs, transitions: Pairs) -> Property:
    """If F V^-1 has spectral radius below 1, the infected states tend to 0 from everywhere in the region."""
    return Property("dies_out", region, new, transitions)


def attracts(region: Boolean, new: Pairs, transitions: Pairs, point: Sequence[sp.Expr]) -> Property:
    """Under the same condition, the point is globally asymptotically stable in the region."""
    return Property("attracts", region, new, transitions, point)


def network_bounds(new: Pairs, sent: Pairs, kept: Sequence[Pairs], where: Boolean, row_sums: int) -> Property:
    """On any network with these blocks, R_P <= R0. With `row_sums`, R0 is between the least and greatest R_M.

    `kept` lists the forms that the transitions within a patch can take, and `where` holds on every patch.
    """
    return Property("network_bounds", new, sent, kept, where, int(row_sums))


def split(new: Pairs, transitions: Pairs) -> Property:
    """F is non-negative, and V is a non-singular M-matrix."""
    return Property("split", new, transitions)


def above(new: Pairs, transitions: Pairs) -> Property:
    """The spectral radius of F V^-1 is above 1."""
    return Property("above", new, transitions)


def below(new: Pairs, transitions: Pairs) -> Property:
    """It is below 1."""
    return Property("below", new, transitions)


def linearly(stable: bool, point: Sequence[sp.Expr]) -> Property:
    """The point is an equilibrium, with all eigenvalues left of the axis, or else with one right of it."""
    return Property("stable_at" if stable else "unstable_at", point)


def branching(point: Sequence[sp.Expr], sign: int) -> Property:
    """R0 is 1 at the point. For parameters close by, one endemic equilibrium lies close to it.

    With sign -1 it does so exactly when R0 > 1, and is stable. With sign 1, when R0 < 1, and is unstable.
    Only parameters that keep the disease-free state count. The equilibrium may lie outside the region.
    """
    return Property("branching", point, sign)


def trapped(start: Boolean, core: Boolean) -> Property:
    """Solutions from the start never end, and enter the core, which is part of the start.

    The core is closed, convex and invariant, the field is smooth there, and a compact set attracts all of it.
    """
    return Property("trapped", start, core)


def confined(region: Boolean, condition: Boolean) -> Property:
    """The condition holds on every solution that keeps to a compact part of the region at all times.

    The equations are defined throughout that part, so a solution that comes from a pole does not count.
    """
    return Property("confined", region, condition)


def draws(start: Boolean, point: Sequence[sp.Expr]) -> Property:
    """Every solution from the start converges to the point."""
    return Property("draws", start, point)


def persists(start: Boolean, total: sp.Expr) -> Property:
    """There is a positive level that the total stays above in the long run, if it is positive at the start.

    And some equilibrium in the start has a positive total.
    """
    return Property("persists", start, total)


def settles(start: Boolean, total: sp.Expr) -> Property:
    """One equilibrium in the start has a positive total. It is stable, and attracts every such start."""
    return Property("settles", start, total)


def descends(region: Boolean, function: sp.Expr) -> Property:
    """The function's rate is nowhere positive in the region."""
    return Property("descends", region, function)
