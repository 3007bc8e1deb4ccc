"""Evaluate a claim at one point, in numbers, with nothing from the prover.

Equilibria come from the lambdified branches, and eigenvalues from NumPy or mpmath. The answer is a margin in
[-1, 1]: positive if the check holds there, and smaller the closer it comes to failing. None says nothing.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import product

import mpmath
import numpy as np
import sympy as sp

from symtb.analysis.conservation import level_jacobian
from symtb.analysis.equilibria import equilibria
from symtb.catalog import find
from symtb.claims.claim import kind_of
from symtb.claims.fields import Task
from symtb.claims.setting import read_setting
from symtb.numeric.functions import lambdify
from symtb.system.grammar import FEASIBLE, HOPF, STABLE, UNSTABLE

DIGITS = 120
_TIE = 1e-55  # a double root has only half the digits
_TRUE_AT_A_TIE = ("==", ">=", "<=")


def rational(number):
    return sp.Rational(mpmath.nstr(number, DIGITS))


def least(margins):
    return min((margin for margin in margins if margin is not None), default=None)


def margin_of(truth):
    return 1.0 if truth else -1.0


@cache
def _shortest_first(condition):
    return sorted(condition.args, key=lambda part: (sp.count_ops(part), str(part)))


def changed(check, **entries):
    """The check with some keys replaced; None removes one."""
    return replace(check, entries={k: v for k, v in {**check.entries, **entries}.items() if v is not None})


class Oracle:
    """For the kinds of claim that are about states and equilibria. `orbits` has those about solutions."""

    def __init__(self, system, check):
        self.setting = read_setting(Task(system, check, 60, find))
        self.model, self.fields, self.kind = system, check, kind_of(check)
        self.precise, self.tiny = True, _TIE
        self.function = cache(lambda result, system=system: lambdify(system, result))
        self.expression = cache(lambda text: self.setting.scope.expression(text).expr)
        self.statements = [self.setting.scope.statement(text) for text in check.texts("statement")]
        self.condition = cache(lambda text: self.setting.scope.condition(text, words=True).expr)
        self.jacobian = level_jacobian(self.setting.joined())
        self.region = sp.And(*self.setting.joined().region)
        self.at_rest = sp.And(*(sp.Eq(f, 0) for f in system.rhs))

    def margin(self, point, on_an_edge=True):
        """Floats are enough to pass an ordinary point. A failure, or a point on an edge, gets 120 digits."""
        measure = getattr(self, f"_{self.kind}")
        if not on_an_edge and self.kind in ("statement", "count", "formula", "everywhere"):
            self.precise, self.tiny = False, 1e-11
            found = measure({x: float(value) for x, value in point.items()})
            self.precise, self.tiny = True, _TIE
            if found is None or found > 0:
                return found
        with mpmath.workdps(DIGITS):
            return measure(point)

    def value(self, expression, point):
        if getattr(expression, "is_Atom", False) and not self.precise:
            return float(point.get(expression, expression))
        function, used = self.function(expression), {str(x): point[x] for x in expression.free_symbols}
        return function.precise(DIGITS, **used) if self.precise else function(**used)

    def sign(self, number):
        return 0 if abs(number) < self.tiny else 1 if number > 0 else -1

    def room(self, condition, point):
        """The margin of a condition. Raises ZeroDivisionError where it is undefined."""
        if condition.is_Relational:
            return self._room_between(condition, point)
        if condition == FEASIBLE:
            return self.room(self.region, point)
        if condition in (STABLE, UNSTABLE, HOPF):
            return self._spectral_room(condition, self.eigenvalues(point))
        if isinstance(condition, sp.Not):
            return -self.room(condition.args[0], point)
        if isinstance(condition, sp.Or):
            return max(self.room(part, point) for part in condition.args)
        if isinstance(condition, sp.And):
            room = 1.0
            for part in _shortest_first(condition):
                if (room := min(room, self.room(part, point))) < 0:
                    break
            return room
        return self.room(condition.to_nnf(), point) if condition.args else margin_of(condition)

    def _room_between(self, comparison, point):
        left, right = (self.value(side, point) for side in comparison.args)
        if not (mpmath.isfinite(left) and mpmath.isfinite(right)):
            raise ZeroDivisionError
        gap = (left - right) / (abs(left) + abs(right) + (0 in comparison.args) or 1)
        if not self.sign(gap):  # a tie gives no hint of where to look next
            return margin_of(comparison.rel_op in _TRUE_AT_A_TIE)
        return float({"==": -abs(gap), "!=": abs(gap), "<": -gap, "<=": -gap}.get(comparison.rel_op, gap))

    def _spectral_room(self, word, eigenvalues):
        """By angle, so that a slow rate does not pass for a boundary."""
        cosines = [(float(z.real / abs(z)) if self.sign(z.real) else 0, z) for z in eigenvalues]
        if word == HOPF:
            return -min((abs(c) for c, z in cosines if self.sign(z.imag)), default=1) or 1.0
        top = max(c for c, _ in cosines)
        return (top if word == UNSTABLE else -top) or -1.0

    def holds(self, condition, point):
        try:
            return self.room(condition, point) > 0
        except ZeroDivisionError:
            return None

    def on(self, system, name, point):
        branch = equilibria(system)[name]
        given = {str(p): point[p] for p in system.parameters} | dict.fromkeys(map(str, branch.free), 1)
        function = self.function(branch, system)
        state = function.precise(DIGITS, **given) if self.precise else function(**given)
        rows = zip(*(np.atleast_1d(np.array(v, object)) for v in state.values()), strict=True)
        number = rational if self.precise else float
        rows = [row for row in rows if all(map(mpmath.isfinite, row))]
        return [dict(zip(system.states, map(number, row), strict=True)) for row in rows]

    def resting(self, point):
        """The equilibria that the check is about, each together with the parameters."""

        def of(system, key, values):
            names = self.fields.texts(key) or equilibria(system)
            found = [state for name in names for state in self.on(system, name, values)]
            return list(
                {str([mpmath.nstr(mpmath.mpmathify(v), 30) for v in s.values()]): s for s in found}.values()
            )

        theirs = [{}]
        if other := self.setting.other:
            values = {p: sp.S(other.moved(p).xreplace(point)) for p in other.system.parameters}
            values = values if self.precise else {p: float(value) for p, value in values.items()}
            theirs = [
                {other.moved(x): v for x, v in s.items()} for s in of(other.system, "other_branch", values)
            ]
        return [point | mine | second for mine, second in product(of(self.model, "branch", point), theirs)]

    def eigenvalues(self, point):
        matrix = self.value(self.jacobian, point)
        if self.precise:
            return mpmath.eig(matrix, right=False)
        return np.linalg.eigvals(matrix)

    def _implications(self, points):
        margins = []
        for statement, point in product(self.statements, points):
            with suppress(ZeroDivisionError):
                if (given := self.room(statement.hypothesis, point)) > 0:
                    # A true theorem is often tight where its hypothesis ends: no place to steer to.
                    margin = self.room(statement.conclusion, point)
                    margins.append(margin / (abs(margin) + given))
        return least(margins)

    def _statement(self, point):
        return self._implications(self.resting(point))

    def _everywhere(self, point):
        return self._implications([point])

    def _exists(self, point):
        """`point` is the witness, to 15 digits."""
        self.tiny = 1e-13
        wanted = self.condition(self.fields.text("condition"))
        return self.room(wanted & self.at_rest & self.setting.given, point)

    def _equilibria(self, point):
        condition = self.condition(self.fields.text("condition"))
        points = [*self.resting(point), point]
        return margin_of(all(self.holds(condition, p) == self.holds(self.at_rest, p) for p in points))

    def _count(self, point):
        condition = self.condition(self.fields.text("condition"))
        count = sum(bool(self.holds(condition, p)) for p in self.resting(point))
        entries = self.fields.entries
        return margin_of(
            count == entries["exactly"] if "exactly" in entries else count >= entries["at_least"]
        )

    def _roots(self, point):
        x = sp.Symbol(self.fields.text("variable"))
        parameters = {p: point[p] for p in self.model.parameters}
        terms = sp.Poly(self.expression(self.fields.text("polynomial")).xreplace(parameters), x).all_coeffs()
        roots = mpmath.polyroots([mpmath.mpf(c.p) / c.q for c in terms], maxsteps=300, extraprec=300)
        signs = [self.sign(root.real) for root in roots if not self.sign(root.imag)]
        wanted = {w: s for w, s in {"positive": 1, "zero": 0, "negative": -1}.items() if w in self.fields}
        return margin_of(all(signs.count(s) == self.fields.entries[w] for w, s in wanted.items()))

    def _formula(self, point):
        sides = (self.expression(self.fields.text(key)) for key in ("derived", "printed"))
        same = sp.Eq(*sides, evaluate=False)
        truths = [self.holds(same, p) for p in (self.resting(point) if "branch" in self.fields else [point])]
        return least(margin_of(truth) for truth in truths if truth is not None)

    def _slope(self, quantity, point):
        """Along the flow, by a central difference."""
        step, flow = sp.Rational(1, 10**50), {x: f.xreplace(point) for x, f in self.model.equations.items()}
        ahead, behind = (point | {x: point[x] + s * step * flow[x] for x in flow} for s in (1, -1))
        return (self.value(quantity, ahead) - self.value(quantity, behind)) * 10**50 / 2

    def _conserved(self, point):
        point = point | {x: abs(point[x]) for x in self.model.states}
        return margin_of(not self.sign(self._slope(self.expression(self.fields.text("quantity")), point)))

    def _change(self, point):
        new = {sp.Symbol(y): self.expression(text) for y, text in self.fields.table("variables").items()}
        moved = point | {y: formula.xreplace(point) for y, formula in new.items()}
        names = {str(y): y for y in moved}
        written = {names[y]: sp.parse_expr(f, names) for y, f in self.fields.table("equations").items()}
        speed = self.value(self.expression(self.fields.text("time", "1")), point)
        equations = (written or self.setting.target.equations).items()
        gaps = (self._slope(new[y], point) / speed - self.value(f, moved) for y, f in equations)
        return margin_of(not any(self.sign(gap / 10**10) for gap in gaps))

    def _beside_the_threshold(self, point):
        """The point on the threshold, and one on each side; nothing if the threshold is not allowed."""
        parameter = sp.Symbol(self.fields.text("parameter"))
        names = self.fields.texts("branches")[-1:] or self.fields.texts("meets")
        for state in self.on(self.model, names[0], point)[:1] if names else [{}]:
            value = rational(self.value(self.expression(self.fields.text("at")), point | state))
            if self.holds(self.setting.given, point | {parameter: value}):
                return [point | {parameter: value * (1 + sp.Rational(side, 10**20))} for side in (0, -1, 1)]
        return []

    def _near(self, point):
        sides = self._beside_the_threshold(point)[1:]
        return self._implications([state for side in sides for state in self.resting(side)])

    def _crossing(self, point):
        """The branches meet, and swap the number of eigenvalues on the right."""
        names, points = self.fields.texts("branches"), self._beside_the_threshold(point)
        if not points:
            return None
        (one, other), *sides = ([p | self.on(self.model, name, p)[0] for name in names] for p in points)
        before, after = ([sum(z.real > 0 for z in self.eigenvalues(p)) for p in side] for side in sides)
        meet = not any(self.sign(one[x] - other[x]) for x in self.model.states)
        return margin_of(meet and before == after[::-1] and abs(before[0] - before[1]) == 1)
