"""Claims about one place: where two branches cross, and centres."""

from dataclasses import dataclass

import sympy as sp

from symtb.algebra.ring import factor
from symtb.analysis.branch import Branch
from symtb.claims.argument import Argument
from symtb.claims.quantities import characteristic, divisors, nonzero, powers, put
from symtb.errors import OutOfScope
from symtb.kernel.formula import permitting, requirements
from symtb.kernel.verdict import Verdict
from symtb.methods.membership import slopes
from symtb.system.rate import derivative, rate


@dataclass(frozen=True)
class Place:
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
        speed = -derivative(branch.polynomial, self.parameter) / derivative(branch.polynomial, x)
        return change + derivative(expression, x) * speed


def decide_crossing(argument: Argument) -> Verdict:
    """Two smooth branches meet at an angle, where one simple eigenvalue passes through zero."""
    setting, fields = argument.setting, argument.setting.fields
    names = fields.texts("branches")
    if len(names) != 2 or names[0] == names[1]:
        raise fields.error("branches", "must name two branches.")
    moving, base = sorted(map(setting.branch, names), key=_is_unambiguous)
    place = on_threshold(argument, base)
    meet(argument, place, moving)
    *higher, constant = (put(c, base.state) for c in characteristic(setting.model))
    argument.insist("an eigenvalue is zero there", sp.Eq(place.at(constant), 0, evaluate=False))
    argument.insist("that eigenvalue is simple", nonzero([place.at(higher[-1])]))
    # Near a simple root at zero, the eigenvalue is minus the constant term over the linear one.
    speed = place.at(-place.along(base, constant) / higher[-1])
    argument.insist(f"along {base.name} it crosses zero at a non-zero speed", nonzero([speed]))
    apart = [
        place.at(place.along(moving, moving.state[x]) - place.along(base, v)) for x, v in base.state.items()
    ]
    argument.insist("the two branches have different tangents", sp.Or(*(nonzero([d]) for d in apart)))
    return argument.proved("the non-degeneracy conditions", "So the crossing is transcritical.")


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
    argument.insist("no eigenvalue has a real part", sp.Eq(damping, 0) & (determinant >= 0))
    argument.show("neither is zero", determinant > 0)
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


def _closure(condition: sp.Basic) -> sp.Basic:
    """It holds at every limit of points that meet the condition: a domain may end at the threshold."""
    wider = permitting(condition)
    jumps = (sp.Piecewise, sp.floor, sp.ceiling, sp.Mod)
    if wider.has(*jumps):
        return sp.true
    closed = {c: c.weak for c in wider.atoms(sp.Gt, sp.Lt)}
    return wider.xreplace(closed | dict.fromkeys(wider.atoms(sp.Ne), sp.true))


def on_threshold(argument: Argument, base: Branch | None, *, nearby: bool = False) -> Place:
    """From here on the parameters are on the threshold, and in the domain or `nearby`."""
    setting, fields = argument.setting, argument.setting.fields
    parameter = setting.scope.symbol(fields.text("parameter"), setting.model.parameters, "a parameter")
    if base and not _is_unambiguous(base):
        raise OutOfScope(f"one of the two branches must have a closed formula, and {base.name} has none.")
    threshold = setting.expression("at") if base else setting.constant("at")
    value = put(threshold.expr, base.state if base else {})
    if value.has(parameter) or (
        base
        and base.root is not None
        and value.has(base.root)
        and parameter in sp.S(base.polynomial).free_symbols
    ):
        raise fields.error("at", f"must not depend on {parameter}.")
    if base and base.root is not None:
        argument.show(f"{base.name} exists", nonzero(powers(base.polynomial, base.root)[-1:]))
        argument.given &= sp.Eq(base.polynomial, 0)
    argument.defined([put(d, base.state if base else {}) for d in threshold.denominators])
    allowed = [c for c in setting.model.assumptions if c.has(parameter)]
    rest = [c for c in sp.And.make_args(argument.given) if not c.has(parameter)]
    limits = [c for c in sp.And.make_args(argument.given) if c.has(parameter) and c not in allowed]
    limits = list(map(_closure, limits)) if nearby else limits
    argument.given = sp.And(*rest, *allowed, *limits)
    stated = sp.And(*rest, *limits).xreplace({parameter: value})
    there = [c.xreplace({parameter: value}) for c in allowed]
    argument.restrict(stated, there, f"so that {parameter} can reach the threshold")
    argument.given &= sp.Eq(parameter, value)
    argument.sample()
    return Place(parameter, value, base)


def meet(argument: Argument, place: Place, branch: Branch) -> None:
    """Show that both branches are smooth at the place, and that they pass through the same state."""
    base, x = place.base, branch.root
    assert base is not None
    if branch.free or x not in (None, *branch.system.states):
        raise OutOfScope(f"{branch.name} is not a curve that one of the states describes.")
    needed = [*divisors([*base.state.values(), *branch.state.values()]), *branch.system.denominators]
    needed += [] if x is None else powers(branch.polynomial, x)[-1:]
    argument.use("both branches are defined at the threshold", argument.ask(nonzero(map(place.at, needed))))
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
