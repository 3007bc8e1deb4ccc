"""Hypothesis strategies for the points at which a claim is tried. All are exact, and shrink towards 1."""

from functools import cache
from itertools import product

import sympy as sp
from hypothesis import strategies as st
from oracle import DIGITS
from orbits import SIMULATED

from symtb.algebra.hurwitz import hurwitz_minor
from symtb.algebra.roots import real_points
from symtb.algebra.solve import solve
from symtb.analysis.equilibria import equilibria
from symtb.system.grammar import HOPF

_OFFSETS = [0, 0, *(sp.Rational(sign, 10**k) for k in (12, 3) for sign in (1, -1))]
_NEARLY_NEUTRAL = 0.1  # steering brings a pair of eigenvalues this near the axis; solving does the rest
_AT_EQUILIBRIA = ("statement", "count", "roots", "crossing", "near", "centre")


@cache
def _magnitude(exponent):
    return sp.Rational(f"{10**exponent:.2g}")


def magnitudes(decades):
    """Even on a logarithmic scale. Whole steps let Hypothesis climb, and make ties between two values."""
    return st.integers(-40, 40).map(lambda step: _magnitude(step * decades / 40))


@cache
def _zeros(gap):
    """For each symbol in which the gap is linear, the value that closes it."""
    top = sp.numer(sp.together(gap))
    lines = {x: top.as_poly(x) for x in sorted(gap.free_symbols, key=str)}
    return {x: -line.nth(0) / line.nth(1) for x, line in lines.items() if line and line.degree() == 1}


def _digits(root, x):
    return sp.Rational(root.ball(x, 4 * DIGITS).mid().str(DIGITS, radius=False))


def _gaps(*conditions, only=sp.Rel):
    return sorted({c.lhs - c.rhs for c in sp.Tuple(*conditions).atoms(only)}, key=str)


class Space:
    """The parameters and states that a check ranges over, and the edges at which it is likeliest to fail.

    An edge has no volume, so no random point lies on one. Some points are therefore moved onto an edge, or
    just beside it: where a comparison of the claim is a tie, or the list of equilibria changes.
    """

    def __init__(self, oracle):
        self.oracle, setting, model, fields = oracle, oracle.setting, oracle.model, oracle.fields
        self.simulated = oracle.kind in SIMULATED
        on_branches = oracle.kind in _AT_EQUILIBRIA or "branch" in fields
        self.symbols = (*setting.system.parameters, *(() if on_branches else model.states))
        self.signed = {*setting.system.real, *(() if self.simulated else model.states)}
        self.required = setting.given
        said = [part for s in oracle.statements for part in (s.hypothesis, s.conclusion)]
        said += map(oracle.condition, fields.texts("condition"))
        if oracle.kind in ("invariant", "bounded"):
            self.required &= oracle.region
        elif oracle.kind in ("converges", "tends"):
            inside = (c.gts > c.lts for c in model.region)
            self.required &= sp.And(*inside, *map(oracle.condition, fields.texts("start")))
        self.parts = [c for c in sp.ordered(sp.And.make_args(self.required)) if c.is_Relational]
        self.edges = _gaps(*model.region) if oracle.kind == "invariant" else []
        if not self.simulated and oracle.kind not in ("crossing", "near"):
            bounds = [c for c in sp.And.make_args(setting.domain) if not isinstance(c, sp.Eq)]
            gaps = _gaps(*bounds, *said, *(equilibria(model).special if on_branches else ()))
            self.edges = [gap for gap in gaps if gap.free_symbols <= set(self.symbols) and _zeros(gap)]
        self.assumed, self.hopf = [], None  # equations that hold at an equilibrium
        if oracle.kind in ("statement", "everywhere"):
            equations = _gaps(*(s.hypothesis for s in oracle.statements), only=sp.Eq)
            own = [b.polynomial for b in equilibria(model).values() if on_branches and b.root is not None]
            self.assumed = [  # a branch's own polynomial needs no closing
                gap
                for gap in equations
                if gap.has(*model.states) and all(sp.cancel(gap / p).has(*model.states) for p in own)
            ]
            if sp.Tuple(*said).has(HOPF):  # two eigenvalues add up to 0
                terms = oracle.jacobian.charpoly().all_coeffs()
                self.hopf = sp.expand(hurwitz_minor(terms, len(terms) - 2))

    def points(self, on_edges):
        """Pairs of a point, or None if it is not allowed, and whether it was moved to an edge."""
        spreads = (0.5, 1) if self.simulated else (0.5, 2, 3, 4)  # alike, or orders of magnitude apart
        moves = st.just(())
        if on_edges:
            move = st.sampled_from(list(product(self.edges, _OFFSETS)))
            moves = st.lists(move, min_size=1, max_size=2 if self.oracle.kind == "equilibria" else 1)
        return st.builds(self._point, st.one_of(*map(self._values, spreads)), moves)

    def _values(self, decades):
        sizes = magnitudes(decades)
        signed = st.builds(lambda size, sign: sign * size, sizes, st.sampled_from([1, -1]))
        fixed = {c.lhs: st.just(c.rhs) for c in self.parts if c.rel_op == "==" and c.rhs.is_Rational}
        return st.tuples(*(fixed.get(x, signed if x in self.signed else sizes) for x in self.symbols))

    def _point(self, values, moves):
        choice = sum(
            value.p + value.q for value in values
        )  # of the symbol that moves; a draw would waste steps
        point, free = dict(zip(self.symbols, values, strict=True)), set(self.symbols)
        for equation in (c for c in self.parts if c.rel_op == "=="):
            self._close(point, free, equation.lhs - equation.rhs)
        for part in [c for c in self.parts if c.rel_op not in ("==", "!=")] * 2:
            self._reflect(point, free, part)
        for gap, offset in moves:
            self._close(
                point, free & set(self.oracle.model.states) if self.simulated else free, gap, choice, offset
            )
        if not self._allows(point):
            return None, False
        gaps = self.assumed
        if self.oracle.kind == "everywhere":
            solved = [self._close_by_a_state(point, free, gap) for gap in gaps]
            return point, bool(moves) or any(solved)
        if self.hopf is not None and 0 < (self.oracle.margin(point, on_an_edge=False) or 1) < _NEARLY_NEUTRAL:
            gaps = [self.hopf]
        solved = [self._close_at_an_equilibrium(point, free, gap, choice) for gap in gaps]
        return point, bool(moves) or any(solved)

    def _allows(self, point):
        try:
            return (
                all(value.is_Rational for value in point.values())
                and self.required.xreplace(point) == sp.true
            )
        except TypeError:  # a comparison with 1/0
            return False

    def _close(self, point, free, gap, choice=0, offset=0):
        if options := [x for x in _zeros(gap) if x in free]:
            x = options[choice % len(options)]
            point[x] = _zeros(gap)[x].xreplace(point) + offset
            free.remove(x)

    def _reflect(self, point, free, inequality):
        """Mirror one value in the bound that it breaks, which wastes fewer points than drawing again."""
        gap = inequality.gts - inequality.lts
        if (excess := gap.xreplace(point)).is_Rational and excess < 0:
            for x in reversed([x for x in self.symbols if x in free and x in _zeros(gap)]):
                if (bound := _zeros(gap)[x].xreplace(point)).is_Rational and bound * point[x] > 0:
                    point[x] = bound**2 / point[x]
                    return

    def _close_by_a_state(self, point, free, gap):
        """Move one state to the real root of the gap at which the claim is nearest to failing."""
        for x in (x for x in self.oracle.model.states if x in free and gap.has(x)):
            found = solve([gap.xreplace({**point, x: x})], [x]).solutions
            if roots := [root for solution in found if not solution.free for root in real_points(solution)]:
                values = (_digits(root, x) for root in roots)
                point[x] = min(values, key=lambda value: self.oracle.margin({**point, x: value}) or 2)
                free.remove(x)
                return True
        return False

    def _close_at_an_equilibrium(self, point, free, gap, choice):
        """Move one parameter until the gap is zero at an equilibrium: a feasible one, for a Hopf point."""
        model = self.oracle.model
        options = [p for p in model.parameters if p in free]
        for p in (options[(choice + i) % len(options)] for i in range(min(len(options), 3))):
            equations = [f.xreplace({**point, p: p}) for f in (*model.rhs, gap)]
            found = solve(equations, [*model.states, p], model.states).solutions
            for root in (root for solution in found if not solution.free for root in real_points(solution)):
                value = _digits(root, p)
                if self._allows({**point, p: value}) and (gap != self.hopf or root.holds(self.oracle.region)):
                    point[p] = value
                    return True
        return False
