"""Claims about one place: where two branches cross, what holds near a threshold, and centres."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import sympy as sp

from symtb.algebra.matrices import hurwitz_determinants
from symtb.algebra.ring import factor, numer_denom
from symtb.analysis.branch import Branch
from symtb.analysis.conditions import parameter_signs
from symtb.claims.argument import Argument
from symtb.claims.calculus import characteristic, derivative, divisors, nonzero, powers, put, rate
from symtb.claims.membership import slopes
from symtb.errors import OutOfScope
from symtb.proof.functions import requirements
from symtb.proof.verdict import Verdict
from symtb.system.grammar import FEASIBLE, HOPF, STABLE, UNSTABLE
from symtb.system.system import is_rational_in

_ORDERS = 3  # of Taylor's series, in a statement near a threshold


@dataclass(frozen=True)
class _Place:
    """A parameter at its threshold, on the branch `base` if there is one."""

    parameter: sp.Symbol
    value: sp.Expr
    base: Branch | None

    def at(self, expression: sp.Expr) -> sp.Expr:
        return put(put(expression, self.base.state if self.base else {}), {self.parameter: self.value})

    def along(self, branch: Branch | None, expression: sp.Expr) -> sp.Expr:
        """The derivative in the parameter of a function of the branch's root."""
        change = derivative(expression, self.parameter)
        if branch is None or (x := branch.root) is None:
            return change
        speed = -derivative(branch.polynomial, self.parameter) / branch.polynomial.diff(x)
        return change + derivative(expression, x) * speed


def decide_crossing(argument: Argument) -> Verdict:
    """Two smooth branches meet at an angle, where one simple eigenvalue passes through zero."""
    setting, fields = argument.setting, argument.setting.fields
    names = fields.texts("branches")
    if len(names) != 2 or names[0] == names[1]:
        raise fields.error("branches", "must name two branches.")
    moving, base = sorted(map(setting.branch, names), key=_is_unambiguous)
    place = _place(argument, base)
    _meet(argument, place, moving)
    *higher, constant = (put(c, base.state) for c in characteristic(setting.model))
    argument.insist("an eigenvalue is zero there", sp.Eq(place.at(constant), 0, evaluate=False))
    argument.insist("that eigenvalue is simple", nonzero([place.at(higher[-1])]))
    speed = place.at(place.along(base, constant))
    argument.insist(f"along {base.name} it crosses zero at a non-zero speed", nonzero([speed]))
    apart = [
        place.at(place.along(moving, moving.state[x]) - place.along(base, v)) for x, v in base.state.items()
    ]
    argument.insist("the two branches have different tangents", sp.Or(*(nonzero([d]) for d in apart)))
    return argument.proved("the non-degeneracy conditions", "So the crossing is transcritical.")


def decide_near(argument: Argument) -> Verdict:
    """The statement holds on both sides of the threshold, once the parameter is close enough to it."""
    setting, fields = argument.setting, argument.setting.fields
    branch = setting.branch(fields.text("branch")) if "branch" in fields else None
    if branch and branch.free:
        raise OutOfScope(f"{branch.name} is a family, and nothing is decided near a threshold of one.")
    if branch and branch.root is not None and "meets" not in fields:
        raise fields.error("meets", f"must name the branch that {branch.name} crosses at the threshold.")
    if "meets" in fields and not branch:
        raise fields.error("meets", "needs a branch.")
    place = _place(argument, setting.branch(fields.text("meets")) if "meets" in fields else None)
    if branch and place.base:
        _meet(argument, place, branch)
    exists = nonzero([*divisors(branch.state.values()), *setting.model.denominators] if branch else [])
    for text in fields.texts("statement"):
        parsed = setting.scope.condition(text, words=True)
        if not branch and parsed.expr.has(FEASIBLE, STABLE, UNSTABLE, HOPF, *setting.model.states):
            raise fields.error("branch", "must say which equilibrium the statement is about.")
        usable = exists & nonzero(parsed.denominators)
        for side, word in ((-1, "below"), (1, "above")):
            near = _near(argument, place, branch, side)
            verdict = argument.ask(near(usable & parsed.expr))
            clause = f"just {word} the threshold, {text}"
            if not verdict:
                denial = argument.ask(sp.Not(near(usable & sp.Not(parsed.expr))))
                if denial.verdict == "refuted":
                    argument.use(clause, denial, refutes=True)
            argument.use(clause, verdict)
    closing = "Close enough to the threshold, each quantity has the sign of its first term that is not zero."
    return argument.proved("Taylor's series at the threshold", closing)


def decide_centre(argument: Argument) -> Verdict:
    """A first integral with a strict extremum: all nearby orbits are closed, so none is a limit cycle."""
    setting, model = argument.setting, argument.setting.model
    branch, integral = setting.branch(setting.fields.text("branch")), setting.expression("integral")
    if len(model.states) != 2 or branch.root is not None or branch.free or len(characteristic(model)) != 3:
        raise OutOfScope(
            "a centre is decided only in the plane, at an isolated equilibrium with a rational formula."
        )
    argument.sample()
    argument.insist("the equilibrium exists", nonzero(divisors(branch.state.values())))
    there = sp.And(*(sp.Eq(x, value) for x, value in branch.state.items()))
    argument.insist("the equations are defined there", nonzero(model.denominators), there)
    _, damping, determinant = (put(c, branch.state) for c in characteristic(model))
    argument.insist("the eigenvalues are purely imaginary", sp.Eq(damping, 0) & (determinant > 0))
    if any(p.is_Pow and not p.exp.is_Rational for p in sp.preorder_traversal(integral.expr)):
        raise OutOfScope("write a power with a symbolic exponent through logarithms.")
    needs = [sp.Gt(*c.args) if isinstance(c, sp.Ge) else c for c in requirements(integral.expr)]
    smooth = sp.And(*needs, nonzero([*integral.denominators, *model.denominators]))
    argument.show("the integral is smooth around it", smooth, there)
    change = sp.Eq(rate(model, integral.expr), 0, evaluate=False)
    argument.show("the integral is constant along solutions", change, smooth)
    gradient = [derivative(integral.expr, x) for x in model.states]
    hessian = sp.Matrix(gradient).jacobian(model.states)
    curved = factor(hessian[0, 0] * hessian[1, 1] - hessian[0, 1] ** 2) > 0
    argument.show("it has a strict extremum there", sp.And(curved, *(sp.Eq(g, 0) for g in gradient)), there)
    closing = "So the orbits near the equilibrium are its closed level curves, and none is a limit cycle."
    return argument.proved("a first integral", closing)


def _is_unambiguous(branch: Branch) -> bool:
    """Whether the branch's formulas give one real state."""
    if branch.root is None:
        return not branch.free
    parts = powers(branch.polynomial, branch.root)
    return not branch.free and len(parts) % 2 == 0 and not any(parts[1:-1])


def _place(argument: Argument, base: Branch | None) -> _Place:
    """From here on the argument is about the parameters that lie on the threshold."""
    setting, fields = argument.setting, argument.setting.fields
    parameter = setting.scope.symbol(fields.text("parameter"), setting.model.parameters, "a parameter")
    if base and not _is_unambiguous(base):
        raise OutOfScope(f"one of the two branches must have a closed formula, and {base.name} has none.")
    threshold = setting.expression("at") if base else setting.constant("at")
    value = put(threshold.expr, base.state if base else {})
    if value.has(parameter) or (
        base and base.root is not None and base.polynomial.has(parameter) and value.has(base.root)
    ):
        raise fields.error("at", f"must not depend on {parameter}.")
    if base and base.root is not None:
        argument.show(f"{base.name} exists", nonzero(powers(base.polynomial, base.root)[-1:]))
        argument.given &= sp.Eq(base.polynomial, 0)
    argument.defined([put(d, base.state if base else {}) for d in threshold.denominators])
    argument.given &= sp.Eq(parameter, value)
    argument.sample()
    return _Place(parameter, value, base)


def _meet(argument: Argument, place: _Place, branch: Branch) -> None:
    """Show that both branches are smooth at the place, and that they pass through the same state."""
    base, x = place.base, branch.root
    assert base is not None
    if branch.free or x not in (None, *branch.system.states):
        raise OutOfScope(f"{branch.name} is not a curve that one of the states describes.")
    needed = [*divisors([*base.state.values(), *branch.state.values()]), *branch.system.denominators]
    needed += [] if x is None else powers(branch.polynomial, x)[-1:]
    argument.show("both branches are defined at the threshold", nonzero(map(place.at, needed)))
    gaps = [value - y for y, value in branch.state.items()] + ([] if x is None else [branch.polynomial])
    same = sp.And(*(sp.Eq(place.at(gap), 0) for gap in gaps))
    state = [sp.Eq(y, place.at(y), evaluate=False) for y in base.state]
    text = f"at the threshold {base.name} satisfies the equations of {branch.name}"
    argument.use(text, argument.ask(same), sp.Eq(place.parameter, place.value), *state, refutes=True)
    for curve in (base, branch):
        if curve.root is not None:
            argument.show(f"there {curve.name} is a simple root", nonzero([place.at(slopes(curve)[0])]))
    if x is not None and branch.rank is not None:
        terms = [place.at(slope) for slope in slopes(branch)]
        if branch.rank > 1:
            raise OutOfScope("only the largest root and the next can be told apart at a crossing.")
        parity = terms[0] < 0 if branch.rank else terms[0] > 0
        argument.insist(f"the polynomial has the slope that it has at {branch.name}", parity)
        # Descartes' rule: the roots above this one number at most the changes of sign, here 0 or 1.
        turns = range(1, len(terms)) if branch.rank else [0]
        rule = sp.Or(*(sp.And(*(t <= 0 for t in terms[:k]), *(t >= 0 for t in terms[k:])) for k in turns))
        argument.use(
            f"by Descartes' rule {('no root', 'one root')[branch.rank]} lies above it", argument.ask(rule)
        )


def _near(
    argument: Argument, place: _Place, branch: Branch | None, side: int
) -> Callable[[sp.Basic], sp.Basic]:
    """Turns a condition into one at the threshold that is enough for it to hold just to one side."""
    model, state = argument.setting.model, branch.state if branch else {}

    @cache
    def series(part: sp.Expr) -> list[sp.Expr]:
        """The derivatives at the threshold, as far as the first that is evidently not zero."""
        terms = [place.at(part)]
        while len(terms) <= _ORDERS and not parameter_signs(model).of(terms[-1]):
            part = factor(side * place.along(branch, part))
            terms.append(place.at(part))
        return terms

    def positive(quantity: sp.Expr) -> sp.Basic:
        if not is_rational_in(quantity, (place.parameter, *model.states)):
            raise OutOfScope("near a threshold, only ratios of polynomials are decided.")
        parts = [series(part) for part in numer_denom(put(quantity, state))]
        return sp.Or(*(sp.And(*(_leading([sign * t for t in terms]) for terms in parts)) for sign in (1, -1)))

    def sufficient(condition: sp.Basic) -> sp.Basic:
        if isinstance(condition, sp.And | sp.Or):
            return condition.func(*map(sufficient, condition.args))
        if not isinstance(condition, sp.Rel):
            return condition
        gap, relation = condition.lhs - condition.rhs, condition.rel_op
        if (branch.solution.reduce(gap) if branch else factor(gap)) == 0:
            return sp.S(relation in ("==", "<=", ">="))
        signs = {"==": [], "!=": [1, -1]}.get(relation, [1 if ">" in relation else -1])
        return sp.Or(*(positive(sign * gap) for sign in signs))

    return lambda condition: sufficient(_without_words(argument, sp.to_nnf(condition, simplify=False)))


def _leading(terms: list[sp.Expr]) -> sp.Basic:
    """The first term that is not zero is positive."""
    return sp.Or(*(sp.And(term > 0, *(sp.Eq(t, 0) for t in terms[:k])) for k, term in enumerate(terms)))


def _without_words(argument: Argument, condition: sp.Basic) -> sp.Basic:
    """Inequalities that imply the condition, which is in negation normal form."""
    if isinstance(condition, sp.And | sp.Or):
        return condition.func(*(_without_words(argument, part) for part in condition.args))
    model = argument.setting.model
    if condition.has(FEASIBLE):
        return sp.to_nnf(condition.xreplace({FEASIBLE: sp.And(*model.region)}), simplify=False)
    if not condition.has(STABLE, UNSTABLE, HOPF):
        return condition
    parts = characteristic(model)
    minors = hurwitz_determinants(parts)
    quantities = [*parts[1:], *minors[1:-1]]
    stable = sp.And(*(q > 0 for q in quantities))
    return {
        STABLE: stable,
        ~STABLE: sp.Or(*(q <= 0 for q in quantities)),
        UNSTABLE: sp.Or(*(q < 0 for q in quantities)),
        ~UNSTABLE: stable,
        HOPF: sp.false,
        ~HOPF: nonzero(minors[-2:-1]),
    }[condition]
