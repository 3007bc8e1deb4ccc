"""Evaluate a claim at one point, in numbers, with nothing from the prover.

Equilibria come from the lambdified branches, eigenvalues from mpmath, and solutions from SciPy. Each
function returns whether the check holds there, or None if the point says nothing.
"""

from dataclasses import replace
from functools import cache
from itertools import product

import mpmath
import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

from symtb.algebra.roots import real_points, truth
from symtb.algebra.solve import solve
from symtb.analysis.conservation import level_jacobian
from symtb.analysis.equilibria import equilibria
from symtb.catalog import find
from symtb.claims.claim import kind_of
from symtb.claims.fields import Task
from symtb.claims.setting import read_setting
from symtb.numeric.functions import lambdify
from symtb.system.grammar import FEASIBLE, HOPF, STABLE, UNSTABLE

DIGITS = 80
OFFSETS = [0, *(sp.Rational(sign, 10**k) for k in (3, 12) for sign in (1, -1))]
SIMULATED = ("invariant", "bounded", "converges", "tends")


def rational(number):
    return sp.Rational(mpmath.nstr(number, DIGITS))


def all_said(flags):
    """All of them hold, if any says something."""
    flags = [flag for flag in flags if flag is not None]
    return all(flags) if flags else None


class Oracle:
    def __init__(self, system, check):
        self.setting = read_setting(Task(system, check, 60, find))
        self.model, self.fields, self.kind = system, check, kind_of(check)
        self.tiny = mpmath.mpf(10) ** -35
        self.function = cache(lambda result, system=system: lambdify(system, result))
        self.expression = cache(lambda text: self.setting.scope.expression(text).expr)
        self.statement = cache(self.setting.scope.statement)
        self.condition = cache(lambda text: self.setting.scope.condition(text, words=True).expr)

    def draw(self, rng):
        """Allowed parameters, often on or beside a boundary that the claim mentions; or None."""
        system = self.setting.system
        point = {p: self.number(rng, p in system.real) for p in system.parameters}
        texts = self.fields.texts("statement") if self.kind != "near" else ()
        mentioned = sp.Tuple(self.setting.domain, *(self.statement(text).hypothesis for text in texts))
        gaps = sorted(mentioned.atoms(sp.Rel), key=str)
        fixed = set()
        for equation in (c for c in gaps if c in sp.And.make_args(self.setting.domain) and c.rel_op == "=="):
            fixed |= self.snap(rng, point, equation.lhs - equation.rhs, 0, set(point) - fixed)
        if gaps and self.kind not in SIMULATED and rng.random() < 0.5:
            gap = rng.choice(gaps)
            self.snap(rng, point, gap.lhs - gap.rhs, rng.choice(OFFSETS), set(point) - fixed)
        for gap in gaps:
            if self.kind == "statement" and gap.rel_op == "==" and gap.has(*self.model.states):
                self.tune(rng, point, gap.lhs - gap.rhs)
        if self.kind in ("crossing", "near") and not self.on_threshold(point):
            return None
        return point if self.holds(self.setting.given, point) else None

    def number(self, rng, either_sign=False):
        scales = [20] if self.kind in SIMULATED else [10, 100, 100, 1000]
        sign = rng.choice([1, -1]) if either_sign else 1
        return sign * sp.Rational(rng.randint(1, 99), rng.choice(scales))

    def snap(self, rng, point, gap, offset, movable):
        """Move one symbol, in which the gap is linear, to where the gap is zero."""
        if not gap.free_symbols <= set(point):
            return set()
        for x in rng.sample(choices := sorted(gap.free_symbols & movable, key=str), len(choices)):
            line = sp.Poly(sp.numer(sp.together(gap.xreplace({**point, x: x}))), x)
            if line.degree() == 1:
                point[x] = -line.nth(0) / line.nth(1) + offset
                return {x}
        return set()

    def tune(self, rng, point, gap):
        """Move one parameter to where the gap is zero at some interior equilibrium."""
        for p in rng.sample(self.model.parameters, len(self.model.parameters)):
            equations = [f.xreplace({**point, p: p}) for f in (*self.model.rhs, gap)]
            found = solve(equations, [*self.model.states, p], self.model.states).solutions
            for root in (root for s in found if not s.free for root in real_points(s)):
                value = sp.Rational(root.ball(p, 300).mid().str(DIGITS, radius=False))
                if self.setting.given.xreplace({**point, p: value}):
                    point[p] = value
                    return

    def on_threshold(self, point):
        names = self.fields.texts("branches")[-1:] or self.fields.texts("meets")
        states = self.on(self.model, names[0], point) if names else [{}]
        if states:
            value = self.value(self.expression(self.fields.text("at")), {**point, **states[0]})
            point[sp.Symbol(self.fields.text("parameter"))] = rational(value)
        return bool(states)

    def value(self, expression, point):
        used = {str(x): point[x] for x in expression.free_symbols}
        return self.function(sp.S(expression)).precise(DIGITS, **used)

    def sign(self, number):
        if mpmath.isnan(number) or mpmath.isinf(number):
            raise ZeroDivisionError
        return 0 if abs(number) < self.tiny else int(mpmath.sign(number))

    def holds(self, condition, point):
        try:
            return truth(sp.S(condition), lambda gap: self.sign(self.value(gap, point)))
        except ZeroDivisionError:
            return None

    def on(self, system, name, point):
        branch = equilibria(system)[name]
        given = {str(p): point[p] for p in system.parameters} | dict.fromkeys(map(str, branch.free), 1)
        state = self.function(branch, system).precise(DIGITS, **given)
        columns = [v if isinstance(v, list) else [v] for v in state.values()]
        rows = [row for row in zip(*columns, strict=True) if all(map(mpmath.isfinite, row))]
        return [dict(zip(system.states, map(rational, row), strict=True)) for row in rows]

    def resting(self, point):
        """The equilibria that the check is about, each together with the parameters."""

        def of(system, key, values):
            names = self.fields.texts(key) or equilibria(system)
            found = [state for name in names for state in self.on(system, name, values)]
            return list({str([sp.N(v, 30) for v in state.values()]): state for state in found}.values())

        theirs = [{}]
        if other := self.setting.other:
            values = {p: other.moved(p).xreplace(point) for p in other.system.parameters}
            theirs = [
                {other.moved(x): v for x, v in s.items()} for s in of(other.system, "other_branch", values)
            ]
        return [point | mine | second for mine, second in product(of(self.model, "branch", point), theirs)]

    def eigenvalues(self, point):
        return mpmath.eig(self.value(level_jacobian(self.setting.joined()), point), right=False)

    def worded(self, condition, point):
        words = {FEASIBLE: sp.And(*self.setting.joined().region)}
        if condition.has(STABLE, UNSTABLE, HOPF):
            signs = [(self.sign(z.real), self.sign(z.imag)) for z in self.eigenvalues(point)]
            words[STABLE] = sp.S(all(real < 0 for real, _ in signs))
            words[UNSTABLE] = sp.S(any(real > 0 for real, _ in signs))
            words[HOPF] = sp.S(any(real == 0 and imaginary != 0 for real, imaginary in signs))
        return self.holds(condition.xreplace(words), point)

    def statements(self, points):
        statements = [self.statement(text) for text in self.fields.texts("statement")]
        pairs = product(statements, points)
        return all_said(self.worded(s.conclusion, p) for s, p in pairs if self.worded(s.hypothesis, p))

    def anywhere(self, rng, point, condition=sp.true):
        """A random state, moved onto some of the equations that the condition mentions."""
        point = point | {x: self.number(rng, True) for x in self.model.states}
        free = set(self.model.states)
        for equation in sorted(condition.atoms(sp.Eq), key=str):
            if rng.random() < 0.7:
                free -= self.snap(rng, point, equation.lhs - equation.rhs, 0, free)
        return point

    def test(self, point, rng):
        with mpmath.workdps(DIGITS):
            return getattr(self, f"_{self.kind}")(point, rng)

    def _statement(self, point, rng):
        return self.statements(self.resting(point))

    def _everywhere(self, point, rng):
        hypotheses = sp.Tuple(*(self.statement(text).hypothesis for text in self.fields.texts("statement")))
        return self.statements([self.anywhere(rng, point, hypotheses) for _ in range(5)])

    def _exists(self, point, rng):
        """`point` is the witness, to 15 digits."""
        self.tiny = mpmath.mpf(10) ** -12
        at_rest = sp.And(*(sp.Eq(f, 0) for f in self.model.rhs))
        return self.worded(
            self.condition(self.fields.text("condition")) & at_rest & self.setting.given, point
        )

    def _equilibria(self, point, rng):
        condition = self.condition(self.fields.text("condition"))
        at_rest = sp.And(*(sp.Eq(f, 0) for f in self.model.rhs))
        points = [*self.resting(point), *(self.anywhere(rng, point, condition) for _ in range(4))]
        return all(self.holds(condition, p) == self.holds(at_rest, p) for p in points)

    def _count(self, point, rng):
        condition = self.condition(self.fields.text("condition"))
        count = sum(bool(self.worded(condition, p)) for p in self.resting(point))
        entries = self.fields.entries
        return count == entries["exactly"] if "exactly" in entries else count >= entries["at_least"]

    def _roots(self, point, rng):
        x = sp.Symbol(self.fields.text("variable"))
        terms = sp.Poly(self.expression(self.fields.text("polynomial")).xreplace(point), x).all_coeffs()
        roots = mpmath.polyroots([mpmath.mpf(c.p) / c.q for c in terms], maxsteps=300, extraprec=300)
        signs = [self.sign(root.real) for root in roots if not self.sign(root.imag)]
        wanted = {"positive": 1, "zero": 0, "negative": -1}
        return all(signs.count(s) == self.fields.entries[w] for w, s in wanted.items() if w in self.fields)

    def _formula(self, point, rng):
        same = sp.Eq(
            *(self.expression(self.fields.text(key)) for key in ("derived", "printed")), evaluate=False
        )
        points = self.resting(point) if "branch" in self.fields else [self.anywhere(rng, point)]
        return all_said(self.holds(same, p) for p in points)

    def slope(self, quantity, point):
        """Along the flow, by a central difference."""
        step, flow = sp.Rational(1, 10**30), {x: f.xreplace(point) for x, f in self.model.equations.items()}
        ahead, behind = (point | {x: point[x] + s * step * flow[x] for x in flow} for s in (1, -1))
        return (self.value(quantity, ahead) - self.value(quantity, behind)) * 10**30 / 2

    def _conserved(self, point, rng):
        point = point | {x: self.number(rng) for x in self.model.states}
        return self.sign(self.slope(self.expression(self.fields.text("quantity")), point)) == 0

    def _change(self, point, rng):
        point = self.anywhere(rng, point)
        new = {
            sp.Symbol(name): self.expression(text) for name, text in self.fields.table("variables").items()
        }
        moved = point | {y: formula.xreplace(point) for y, formula in new.items()}
        names = {str(y): y for y in moved}
        written = {names[y]: sp.parse_expr(f, names) for y, f in self.fields.table("equations").items()}
        speed = self.value(self.expression(self.fields.text("time", "1")), point)
        equations = (written or self.setting.target.equations).items()
        return not any(
            self.sign(self.slope(new[y], point) / speed - self.value(f, moved)) for y, f in equations
        )

    def beside(self, point):
        parameter = sp.Symbol(self.fields.text("parameter"))
        return [point | {parameter: point[parameter] + sp.Rational(side, 10**15)} for side in (-1, 1)]

    def _near(self, point, rng):
        return self.statements([state for p in self.beside(point) for state in self.resting(p)])

    def _crossing(self, point, rng):
        """The branches meet, and swap the number of eigenvalues on the right."""
        names = self.fields.texts("branches")
        one, other = (self.on(self.model, name, point)[0] for name in names)
        counts = [
            [sum(z.real > 0 for z in self.eigenvalues(p | self.on(self.model, name, p)[0])) for name in names]
            for p in self.beside(point)
        ]
        meet = not any(self.sign(self.value(one[x] - other[x], {})) for x in one)
        return meet and counts[0] == counts[1][::-1] and abs(counts[0][0] - counts[0][1]) == 1

    def solution(self, point, until, **options):
        states = self.model.states
        field = sp.lambdify([states], [f.xreplace(point | {x: x for x in states}) for f in self.model.rhs])
        start = [float(point[x]) for x in states]
        return solve_ivp(lambda t, y: field(y), (0, until), start, "LSODA", rtol=1e-10, atol=1e-13, **options)

    def _centre(self, point, rng):
        """An orbit beside the equilibrium comes back to where it started."""
        (rest,), (x, y) = self.resting(point), self.model.states
        period = 2 * np.pi / float(abs(self.eigenvalues(rest)[0].imag))
        push = min(rest[y], rest[x] - rest[y]) / 10
        orbit = self.solution(
            rest | {y: rest[y] + push}, 2.6 * period, events=lambda t, u: u[1] - float(rest[y])
        )
        crossings = orbit.y_events[0][:, 0]
        return bool(len(crossings) > 3 and abs(crossings[3] - crossings[1]) < 1e-4 * push)

    def start(self, point, rng, condition=sp.true):
        for _ in range(30):
            found = point | {x: self.number(rng) for x in self.model.states}
            if self.holds(sp.And(condition, *self.model.region), found):
                return found
        return None

    def _invariant(self, point, rng):
        if (start := self.start(point, rng)) is None:
            return None
        faces = [c.gts - c.lts for c in self.model.region]
        self.snap(rng, start, rng.choice(faces), 0, set(self.model.states))
        if not self.holds(sp.And(*self.model.region, *(sp.Ne(d, 0) for d in self.model.denominators)), start):
            return None
        path = self.solution(start, 0.5).y
        return all(np.min(sp.lambdify([self.model.states], g)(path)) > -1e-8 for g in faces)

    def _bounded(self, point, rng):
        if (start := self.start(point, rng)) is None:
            return None
        quantity, bound = (
            self.expression(self.fields.text(k)).xreplace(point) for k in ("quantity", "bound")
        )
        return bool(
            sp.lambdify([self.model.states], quantity)(self.solution(start, 1e4).y[:, -1]) < bound + 1e-6
        )

    def in_the_end(self, start, quantities):
        """In logarithms, where a population that dies out keeps its digits."""
        states = self.model.states

        def function(formulas):
            values = start | {x: sp.exp(x) for x in states}
            return sp.lambdify([states], [sp.powsimp(sp.expand(f.xreplace(values))) for f in formulas])

        field = function([sp.cancel(f / x) for x, f in self.model.equations.items()])
        first = [float(sp.log(start[x])) for x in states]
        last = solve_ivp(lambda t, u: field(u), (0, 1e5), first, "LSODA", rtol=1e-9, atol=1e-9).y[:, -1]
        return np.array(function(quantities)(last))

    def _converges(self, point, rng):
        if (start := self.start(point, rng, sp.And(*(c.gts > c.lts for c in self.model.region)))) is None:
            return None
        end = self.in_the_end(start, self.model.states)
        return any(
            np.allclose(end, [float(p[x]) for x in self.model.states], atol=1e-3) for p in self.resting(point)
        )

    def _tends(self, point, rng):
        if (start := self.start(point, rng, self.condition(self.fields.text("start")))) is None:
            return None
        quantities, limits = zip(
            *(map(self.expression, pair) for pair in self.fields.table("limits").items()), strict=True
        )
        return np.allclose(
            self.in_the_end(start, quantities), [float(v.xreplace(point)) for v in limits], atol=1e-2
        )


def changed(check, **entries):
    """The check with some keys replaced; None removes one."""
    return replace(check, entries={k: v for k, v in {**check.entries, **entries}.items() if v is not None})
