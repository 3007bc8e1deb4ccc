"""Claims that two formulas are the same: printed results, first integrals, and changes of variables."""

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from symtb.algebra.ring import factor, factors, is_zero
from symtb.algebra.solve import solve
from symtb.analysis.reproduction.number import reproduction_number
from symtb.claims.argument import Argument, Stop
from symtb.claims.quantities import divisors, nonzero, put
from symtb.claims.setting import Setting
from symtb.errors import OutOfScope
from symtb.kernel.formula import requirements
from symtb.kernel.verdict import Comparison, ProofStep, Verdict
from symtb.methods.direct import located
from symtb.system.grammar import Parsed, parse_expression, to_text
from symtb.system.rate import rate
from symtb.system.system import System

R0 = sp.Symbol("R0")
_FLAT_IN_PLACES = (sp.Piecewise, sp.Max, sp.Min, sp.floor, sp.ceiling)


def decide_formula(argument: Argument) -> Verdict:
    """The two sides are equal wherever the derived one is defined, unless the printed one divides by 0."""
    setting, fields = argument.setting, argument.setting.fields
    derived = setting.scope.expression(fields.text("derived"), keep_r0=setting.other is None)
    printed = setting.expression("printed")
    system, branch = located(argument)
    needs = sp.And.make_args(_is_defined(printed))
    # A root that is not real, or a divisor that is flat at zero, would excuse it on a whole range of values.
    real = [need for need in needs if not isinstance(need, sp.Ne) or need.has(*_FLAT_IN_PLACES)]
    where = sp.And(branch, _is_defined(derived), *(need for need in needs if need not in real))
    equal, shown = sp.And(*real, sp.Eq(derived.expr, printed.expr)), factor(derived.expr)
    if derived.expr.has(R0) and R0 not in (*system.parameters, *system.states):
        verdict = argument.ask_of_equilibria(where, equal, system=system)
        shown = shown.xreplace({R0: reproduction_number(setting.model).formula or R0})
    else:
        verdict = argument.settle(where, equal)
    if "branch" in fields:
        shown = setting.branch(fields.text("branch")).solution.reduce(shown)
    if verdict.verdict == "unknown":
        return verdict
    comparison = (Comparison(fields.text("derived"), printed.expr, shown, bool(verdict)),)
    if verdict:
        step = ProofStep(
            "The derived formula is the printed one:", (sp.Eq(shown, printed.expr, evaluate=False),)
        )
        verdict = (
            replace(verdict, method="an exact identity", proof=(step,))
            if is_zero(shown - printed.expr)
            else verdict
        )
        return replace(argument.ending_in(verdict), comparisons=comparison)
    reason = "the printed formula is not the derived one"
    return replace(verdict, verdict="differs", reason=reason, comparisons=comparison, proof=())


def decide_conserved(argument: Argument) -> Verdict:
    setting = argument.setting
    quantity = setting.expression("quantity")
    if not quantity.expr.has(*setting.model.states):
        raise setting.fields.error("quantity", "must depend on a state.")
    where = _is_defined(quantity) & nonzero(setting.model.denominators)
    argument.sample(where)
    change = sp.Eq(rate(setting.model, quantity.expr), 0, evaluate=False)
    argument.insist("its derivative along solutions is zero", change, where)
    # It could still jump, or end, where a solution reaches the edge of its domain.
    edges = [need.lhs - need.rhs for need in _is_defined(quantity).atoms(sp.Rel)]
    for edge in sorted({f for e in edges for f, _ in factors(e)[1] if f.has(*setting.model.states)}, key=str):
        growth = rate(setting.model, edge) / edge
        verdict = argument.ask(nonzero(divisors([growth])), nonzero(setting.model.denominators))
        argument.use(f"no solution reaches {to_text(edge)} = 0 from outside", verdict)
    return argument.proved("an exact identity")


def decide_change(argument: Argument) -> Verdict:
    """An invertible change of the states, and a scaling of time, turns the equations into those given."""
    setting, fields, model = argument.setting, argument.setting.fields, argument.setting.model
    new = {
        sp.Symbol(name): setting.scope.expression(text) for name, text in fields.table("variables").items()
    }
    meanings = {symbol: parsed.expr for symbol, parsed in new.items()}
    target, conditions = _target(setting, new)
    if len(target) != len(model.states):
        raise fields.error("variables", f"must define as many states as the model has: {len(model.states)}.")
    speed = setting.constant("time", fields.text("time", "1"))
    region = sp.And(*model.region, nonzero(model.denominators))
    argument.defined([d for parsed in (*new.values(), speed) for d in parsed.denominators], region)
    argument.sample(region)
    argument.insist("the new time runs forward", speed.expr > 0)
    argument.insist("the new parameters are allowed", sp.And(*conditions).xreplace(meanings))
    for y, right in target.items():
        left = rate(model, meanings[y]) / speed.expr
        same = sp.Eq(left, right.expr.xreplace(meanings)) & nonzero(
            d.xreplace(meanings) for d in right.denominators
        )
        text = f"in the new time the rate of {y} is {to_text(right.expr)}"
        argument.use(text, argument.ask(same, region), refutes=True)
    inverse(argument, {y: meanings[y] for y in target}, region)
    return argument.proved("the chain rule, and an exact inverse")


def inverse(
    argument: Argument, change: Mapping[sp.Symbol, sp.Expr], where: sp.Basic
) -> dict[sp.Symbol, sp.Expr]:
    """The old states in terms of the new ones, shown to undo the change at all states in `where`."""
    states = argument.setting.model.states
    fresh = {y: sp.Dummy(y.name) for y in change}  # a new variable may keep an old one's name
    found = solve([fresh[y] - value for y, value in change.items()], states).solutions
    if len(found) != 1 or found[0].root is not None or found[0].free:
        raise Stop(Verdict("unknown", reason="the change of variables has no rational inverse"))
    back = {x: put(value, {d: y for y, d in fresh.items()}) for x, value in found[0].values.items()}
    undone = [sp.Eq(x, value.xreplace(change)) for x, value in back.items()]
    usable = nonzero(d.xreplace(change) for d in divisors(back.values()))
    shown = [sp.Eq(x, value, evaluate=False) for x, value in back.items()]
    argument.use("the change can be undone", argument.ask(sp.And(usable, *undone), where), *shown)
    return back


def _target(
    setting: Setting, new: Mapping[sp.Symbol, Parsed]
) -> tuple[dict[sp.Symbol, Parsed], list[sp.Basic]]:
    """The new equations, and what is assumed of their parameters."""
    fields, model = setting.fields, setting.model
    if ("into" in fields) == ("equations" in fields):
        raise fields.error("into", "or equations must say what the model turns into, and only one of them.")
    known = [*new, *model.parameters]
    if setting.target is None:
        equations = {
            setting.scope.symbol(name, new, "a new variable"): parse_expression(text, fields.place, known)
            for name, text in fields.table("equations").items()
        }
        conditions = []
    else:
        into: System = setting.target
        if missing := [x for x in into.states if x not in new] + [
            p for p in into.parameters if p not in known
        ]:
            raise fields.error("variables", f"must define {missing[0]}, which the other model has.")
        equations = {y: Parsed(f, into.denominators) for y, f in into.equations.items()}
        conditions = list(into.assumptions)
    if model.is_forced or (setting.target and setting.target.is_forced):
        raise OutOfScope("a change of variables is checked only for equations that do not use the time.")
    for name, parsed in new.items():
        if name not in equations and parsed.expr.has(*model.states):
            raise fields.error("variables", f"makes {name} depend on a state, but it has no equation.")
    return equations, conditions


def _is_defined(parsed: Parsed) -> sp.Basic:
    return sp.And(nonzero(parsed.denominators), *requirements(parsed.expr))
