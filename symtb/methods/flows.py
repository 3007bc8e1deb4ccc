"""Claims about whole solutions: where they stay, how large they get, and what they tend to."""

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp

from symtb.algebra.calculus import is_rational_in
from symtb.algebra.ring import factor, factors, numer_denom
from symtb.algebra.signs import comparisons
from symtb.analysis.conditions import solved_for
from symtb.analysis.invariance import is_lipschitz
from symtb.claims.argument import Argument, Stop
from symtb.claims.quantities import divisors, nonzero, powers, put
from symtb.errors import OutOfScope
from symtb.kernel.verdict import Verdict
from symtb.methods.direct import about_equilibria, at_any_state
from symtb.methods.dulac import planar_convergence
from symtb.methods.identities import inverse
from symtb.system.grammar import to_text
from symtb.system.rate import rate
from symtb.system.system import System

_NAGUMO = "No face is crossed outward, so by Nagumo's theorem no solution leaves the region."


def decide_invariant(argument: Argument) -> Verdict:
    argument.sample(_region(argument))
    _show_invariant(argument, refutes=True)
    return argument.proved("the flow on each face", _NAGUMO)


def decide_bounded(argument: Argument) -> Verdict:
    """Every solution in the region is bounded, and in the limit the quantity is at most the bound."""
    setting, model = argument.setting, argument.setting.model
    quantity, bound = setting.expression("quantity"), setting.constant("bound")
    argument.defined([*quantity.denominators, *bound.denominators])
    region, faces = _region(argument), _faces(_region(argument), model)
    if model.is_forced or not all(_is_flat(g, model) for g in (quantity.expr, *faces)):
        raise OutOfScope("a bound is decided only for a linear quantity and a flat region, without forcing.")
    argument.sample(region)
    above = quantity.expr > bound.expr
    with argument.attempt() as failure:
        _show_invariant(argument, refutes=False)
        origin = dict.fromkeys(model.states, sp.S.Zero)
        directions = sp.And(*(g - g.xreplace(origin) >= 0 for g in (-quantity.expr, *faces)))
        still = sp.And(*(sp.Eq(x, 0) for x in model.states))
        argument.use("the region is bounded wherever the quantity is", argument.ask(still, directions))
        falling = (factor(rate(model, quantity.expr)) < 0) & nonzero(model.denominators)
        argument.show("above the bound the quantity falls", falling, sp.And(above, *(g >= 0 for g in faces)))
        closing = "On any compact set above the bound it falls at a rate bounded away from zero."
        return argument.proved("a quantity that falls above the bound", closing)
    return _refuted_by_an_equilibrium(argument, region, sp.Not(above), failure[0])


def decide_converges(argument: Argument) -> Verdict:
    setting = argument.setting
    argument.sample()
    dulac = setting.expression("dulac").expr if "dulac" in setting.fields else None
    return planar_convergence(setting.model, dulac, setting.domain, argument.seconds)


def decide_tends(argument: Argument) -> Verdict:
    """The quantities, taken as new variables, must make the equations polynomial and triangular.

    Each then solves a scalar equation whose coefficients converge, and goes where the limit equation does.
    """
    setting, fields, model = argument.setting, argument.setting.fields, argument.setting.model
    table = fields.table("limits")
    if len(table) != len(model.states):
        raise fields.error("limits", f"must give {len(model.states)} quantities, one for each state.")
    quantities = [setting.scope.expression(text) for text in table]
    ends = [setting.constant("limits", text) for text in table.values()]
    first = at_any_state(setting, fields.text("start", "0 == 0"))
    start = sp.And(*model.region, nonzero(model.denominators), sp.Or(~first.hypothesis, first.conclusion))
    argument.defined([*first.denominators, *(d for f in (*quantities, *ends) for d in f.denominators)], start)
    argument.sample(start)
    taken = {str(s) for s in (*model.states, *setting.system.parameters)}
    names = [
        sp.Symbol(name) for i in range(1, len(table) + len(taken) + 1) if (name := f"q_{i}") not in taken
    ]
    change = {y: quantity.expr for y, quantity in zip(names, quantities, strict=False)}
    limits = {y: end.expr for y, end in zip(names, ends, strict=False)}
    with argument.attempt() as failure:
        argument.say("Take new variables.", *(sp.Eq(y, value) for y, value in change.items()))
        back = inverse(argument, change, start)
        field = {y: put(rate(model, value), back) for y, value in change.items()}
        _require_triangular(field, model)
        needed = [
            put(d, back) for d in (*model.denominators, *(d for q in quantities for d in q.denominators))
        ]
        for divisor in dict.fromkeys(
            f for d in (*needed, *divisors(back.values())) for f, _ in factors(d)[1]
        ):
            growth = sp.Add(*(divisor.diff(y) * f for y, f in field.items())) / divisor
            if not is_rational_in(divisor, tuple(field)) or numer_denom(growth)[1].has(*field):
                raise Stop(
                    Verdict("unknown", reason="a solution might reach a point where a formula is undefined")
                )
            argument.show(
                f"no solution reaches {to_text(divisor)} = 0, which is invariant, and none starts there",
                nonzero([divisor.xreplace(change)]),
                start,
            )
        argument.show("the new equations are defined", nonzero(divisors(field.values())))
        for y, f in field.items():
            _show_limit(argument, y, f, change[y], limits, start)
        return argument.proved("a triangular form, one variable at a time")
    reached = sp.And(*(sp.Eq(change[y], limits[y]) for y in change))
    return _refuted_by_an_equilibrium(argument, start, reached, failure[0])


def _require_triangular(field: Mapping[sp.Symbol, sp.Expr], model: System) -> None:
    variables = tuple(field)
    for position, f in enumerate(field.values()):
        polynomial = is_rational_in(f, variables) and not numer_denom(f)[1].has(*variables)
        if model.is_forced or not polynomial or f.free_symbols & set(variables[position + 1 :]):
            reason = "each quantity's rate must be a polynomial in that quantity and the ones before it"
            raise Stop(Verdict("unknown", reason=reason))


def _show_limit(
    argument: Argument,
    y: sp.Symbol,
    f: sp.Expr,
    initial: sp.Expr,
    limits: Mapping[sp.Symbol, sp.Expr],
    start: sp.Basic,
) -> None:
    end, earlier = limits[y], {z: value for z, value in limits.items() if z != y}
    argument.say(f"The rate of {y} is", f)
    if f.has(*earlier):
        argument.say("Once the earlier variables have settled it is", put(f, earlier))
    parts = powers(f, y)
    if len(parts) > 2 and f.has(*earlier):  # or it might escape before the earlier ones have settled
        if parts[-1].has(*earlier):
            raise Stop(Verdict("unknown", reason=f"the highest power of {y} in its rate has no fixed sign"))
        argument.show(f"the highest power of {y} never drops out", nonzero(parts[-1:]))
    # A zero of the rate that does not move is a wall: the solution keeps to its side, so only that matters.
    fixed = [solved_for(part, y) for part, power in factors(f)[1] if power > 0 and not part.has(*earlier)]
    options = [sp.Eq(y, end) | ((y - end) * put(f, earlier) < 0)]
    for _, wall in filter(None, fixed):
        side, rest = initial - wall, put(factor(f / (y - wall)), earlier)
        inward = sp.Eq(y, end) | ((y - wall) * side < 0) | ((y - end) * side * rest < 0)
        on_wall = sp.Eq(side, 0) & sp.Eq(end, wall)
        options.append(on_wall | (sp.Ne(side, 0) & ((end - wall) * side >= 0) & inward))
    verdicts = (argument.ask(option, start) for option in options)
    verdict = next((v for v in verdicts if v), None) or argument.ask(options[-1], start)
    argument.use(f"wherever {y} can be, that rate points towards the limit", verdict, sp.Eq(y, end))


def _show_invariant(argument: Argument, refutes: bool) -> None:
    model, region = argument.setting.model, _region(argument)
    faces, defined = _faces(region, model), nonzero(model.denominators)
    closure = sp.And(defined, *(g >= 0 for g in faces))
    for g in faces:
        flow, on_face = rate(model, g), sp.Eq(g, 0)
        shown = next(
            (put(flow, {x: s[1]}) for x in model.states[::-1] if (s := solved_for(g, x)) and s[0].is_Number),
            flow,
        )
        # On a curved face a flow of zero proves nothing: the gradient may vanish there.
        inward = sp.Ge(flow, 0, evaluate=False) if _is_flat(g, model) else flow > 0
        text = f"on the face {to_text(g)} = 0 the flow does not point outward"
        verdict = argument.ask(inward, closure & on_face)
        if refutes and not verdict and not flow.has(sp.Piecewise):  # at a jump, one point shows nothing
            leaving = argument.ask(flow >= 0, region & defined & on_face)
            if leaving.verdict == "refuted":
                argument.use(text, leaving, refutes=True)
        argument.use(text, verdict, sp.Ge(shown, 0, evaluate=False))
    if not all(is_lipschitz(f, model) for f in model.rhs):
        reason = "no face is crossed outward, but the equations may lack the smoothness that this test needs"
        raise Stop(Verdict("unknown", reason=reason))


def _refuted_by_an_equilibrium(
    argument: Argument, where: sp.Basic, must: sp.Basic, otherwise: Verdict
) -> Verdict:
    system = argument.setting.system
    found = argument.ask_of_equilibria(where, must, about_equilibria(system), system=system)
    if found.verdict != "refuted":
        return otherwise
    return replace(found, reason="the solution that rests at this equilibrium does not do so")


def _region(argument: Argument) -> sp.Basic:
    setting = argument.setting
    given = [setting.scope.condition(text) for text in setting.fields.texts("region")]
    argument.defined([d for parsed in given for d in parsed.denominators])
    return sp.And(*([parsed.expr for parsed in given] or setting.model.region))


def _faces(region: sp.Basic, model: System) -> list[sp.Expr]:
    """The quantities that are not negative on the region."""
    faces = []
    for condition in sorted(sp.And.make_args(region), key=sp.default_sort_key):
        if isinstance(condition, sp.Eq):
            faces += [condition.lhs - condition.rhs, condition.rhs - condition.lhs]
        elif isinstance(condition, sp.Rel) and not isinstance(condition, sp.Ne):
            faces += [g for g, _ in comparisons([condition])]
        elif condition is not sp.true:
            raise OutOfScope(
                f"the region must be a list of inequalities, and {to_text(condition)} is not one."
            )
    for g in faces:  # a pole or the end of a root would be a face too
        if not is_rational_in(g, model.states) or numer_denom(g)[1].has(*model.states):
            raise OutOfScope(f"the region must be given by polynomials, and {to_text(g)} is not one.")
    return faces


def _is_flat(quantity: sp.Expr, model: System) -> bool:
    moving = (*model.states, *([model.time] if model.time else []))
    return is_rational_in(quantity, moving) and not any(factor(quantity.diff(x)).has(*moving) for x in moving)
