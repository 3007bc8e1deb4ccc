"""Pose each exact kind of claim. Nothing here searches, so the check of a certificate poses it alike."""

from collections.abc import Mapping
from dataclasses import replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.ring import numer_denom
from symtb.analysis.branch import Branch
from symtb.analysis.conservation import conservation_laws
from symtb.claims.fields import Fields
from symtb.claims.parts import Part, Restriction
from symtb.claims.setting import Setting
from symtb.errors import OutOfScope
from symtb.kernel import meaning
from symtb.kernel.formula import permitting
from symtb.kernel.functions import nonzero
from symtb.kernel.series import Series
from symtb.kernel.steps import Label
from symtb.language.branches import curve
from symtb.language.quantities import characteristic
from symtb.language.reader import defined
from symtb.language.statements import at_equilibrium, joined
from symtb.methods.counting import SIGNS
from symtb.system.grammar import FEASIBLE, HOPF, STABLE, UNSTABLE, Parsed, parse_expression
from symtb.system.substitution import powers, put

THRESHOLD: Label = "at the threshold"
_JUMPS = (sp.Piecewise, sp.floor, sp.ceiling, sp.Mod)


def count(setting: Setting) -> list[Part]:
    fields = setting.fields
    if ("exactly" in fields) == ("at_least" in fields):
        raise fields.error("exactly", "or at_least must give the count, and only one of them.")
    number = _whole(fields, "exactly" if "exactly" in fields else "at_least")
    text = fields.text("condition", "0 == 0")
    condition, rest = setting.reader.condition(text)[0], at_equilibrium(setting.model)
    needed = tuple((d, rest) for d in setting.scope.condition(text, words=True).denominators)
    return [setting.part(meaning.counted(rest & condition, number, "exactly" in fields), divisors=needed)]


def roots(setting: Setting) -> list[Part]:
    fields = setting.fields
    claimed = [(sign, _whole(fields, word)) for word, sign in SIGNS.items() if word in fields]
    if not claimed:
        raise fields.error("polynomial", "needs a count of its roots: positive, zero or negative.")
    parsed, x = setting.expression("polynomial"), setting.scope.symbol(fields.text("variable"))
    polynomial, below = numer_denom(parsed.expr)
    if (
        below.has(x)
        or not polynomial.has(x)
        or not parsed.expr.free_symbols <= {x, *setting.system.parameters}
    ):
        raise fields.error("polynomial", f"must be a polynomial in {x}, with only parameters beside it.")
    if setting.domain.has(x) or x in setting.model.parameters:
        raise fields.error(
            "variable", "must be a state, or a name under forall that the domain does not use."
        )
    return [setting.part(meaning.real_roots(polynomial, x, claimed), divisors=_always(parsed))]


def conserved(setting: Setting) -> list[Part]:
    quantity = setting.expression("quantity")
    if not quantity.expr.has(*setting.model.states):
        raise setting.fields.error("quantity", "must depend on a state.")
    where = defined(quantity) & nonzero(setting.model.denominators)
    return [setting.part(meaning.conserved(quantity.expr, defined(quantity)), possible=(where,))]


def change(setting: Setting) -> list[Part]:
    fields, model = setting.fields, setting.model
    new = {
        sp.Symbol(name): setting.scope.expression(text) for name, text in fields.table("variables").items()
    }
    target, conditions = _target(setting, new)
    if len(target) != len(model.states):
        raise fields.error("variables", f"must define as many states as the model has: {len(model.states)}.")
    speed, region = setting.constant("time", fields.text("time", "1")), _feasible(setting)
    allowed = sp.And(*conditions, *(nonzero(right.denominators) for right in target.values()))
    pairs = ([(y, parsed.expr) for y, parsed in table.items()] for table in (new, target))
    needed = tuple((d, region) for parsed in (*new.values(), speed) for d in parsed.denominators)
    return [
        setting.part(
            meaning.changes_into(next(pairs), next(pairs), speed.expr, allowed),
            divisors=needed,
            possible=(region,),
        )
    ]


def crossing(setting: Setting) -> list[Part]:
    names = setting.fields.texts("branches")
    if len(names) != 2 or names[0] == names[1]:
        raise setting.fields.error("branches", "must name two branches.")
    moving, base = sorted(map(setting.branch, names), key=_is_unambiguous)
    if moving.free:
        raise OutOfScope(f"{moving.name} is not a curve that one of the states describes.")
    part, parameter, value = _on_threshold(setting, base)
    fact = meaning.crossing(parameter, value, curve(base), curve(moving), characteristic(setting.model))
    return [replace(part, conclusion=fact)]


def near(setting: Setting) -> list[Part]:
    """The statement holds on both sides of the threshold, once the parameter is close enough to it."""
    fields, model = setting.fields, setting.model
    branches = [setting.branch(fields.text(key)) for key in ("branch", "meets") if key in fields]
    if "meets" in fields and "branch" not in fields:
        raise fields.error("meets", "needs a branch.")
    if branches and branches[0].free:
        raise OutOfScope(f"{branches[0].name} is a family, and nothing is decided near a threshold of one.")
    if len(branches) == 1 and branches[0].root is not None:
        raise fields.error("meets", f"must name the branch that {branches[0].name} crosses at the threshold.")
    part, parameter, value = _on_threshold(setting, branches[1] if branches[1:] else None, nearby=True)
    # A strict assumption holds at the threshold, so near it too. Other conditions may end there.
    lasting = [c for c in model.assumptions if isinstance(c, sp.Gt | sp.Lt)]
    domain = [c for c in sp.And.make_args(setting.given) if c.has(parameter) and c not in lasting]
    statements = [setting.scope.statement(text) for text in fields.texts("statement")]
    hypotheses = [sp.And(*domain, statement.hypothesis) for statement in statements]
    condition = sp.And(
        *(
            sp.Or(~h, s.conclusion) & nonzero(s.denominators)
            for h, s in zip(hypotheses, statements, strict=True)
        )
    )
    if not branches and condition.has(FEASIBLE, STABLE, UNSTABLE, HOPF, *model.states):
        raise fields.error("branch", "must say which equilibrium the statement is about.")
    has_words = sp.Tuple(condition, *hypotheses).has(STABLE, UNSTABLE, HOPF)
    place = (parameter, value, list(map(curve, branches)), characteristic(model) if has_words else [])
    possible = tuple(sp.Or(*Series(model, *place).sufficient(hypothesis)) for hypothesis in hypotheses)
    return [replace(part, conclusion=meaning.near(*place, condition), possible=possible)]


def centre(setting: Setting) -> list[Part]:
    model, branch = setting.model, setting.branch(setting.fields.text("branch"))
    if len(model.states) != 2 or branch.root is not None or branch.free or conservation_laws(model):
        raise OutOfScope(
            "a centre is decided only in the plane, at an isolated equilibrium with a rational formula."
        )
    return [setting.part(meaning.centre([branch.state[x] for x in model.states]))]


def invariant(setting: Setting) -> list[Part]:
    region, needed = _region(setting)
    return [setting.part(meaning.invariant(region), divisors=needed, possible=(region,))]


def bounded(setting: Setting) -> list[Part]:
    (region, needed), quantity, bound = (
        _region(setting),
        setting.expression("quantity"),
        setting.constant("bound"),
    )
    fact = meaning.ceiling(region, quantity.expr, bound.expr) & meaning.bounded(region)
    return [setting.part(fact, divisors=(*needed, *_always(quantity), *_always(bound)), possible=(region,))]


def converges(setting: Setting) -> list[Part]:
    return [setting.part(meaning.converges(sp.And(*setting.model.region)))]


def tends(setting: Setting) -> list[Part]:
    fields, model, table = setting.fields, setting.model, setting.fields.table("limits")
    if len(table) != len(model.states):
        raise fields.error("limits", f"must give {len(model.states)} quantities, one for each state.")
    pairs = [(setting.scope.expression(text), setting.constant("limits", end)) for text, end in table.items()]
    first = setting.at_any_state(fields.text("start", "0 == 0"))
    start = _feasible(setting) & sp.Or(~first.hypothesis, first.conclusion)
    below = (*first.denominators, *(d for pair in pairs for parsed in pair for d in parsed.denominators))
    needed = tuple((d, start) for d in below)
    fact = meaning.tends(start, [(quantity.expr, end.expr) for quantity, end in pairs])
    return [setting.part(fact, divisors=needed, possible=(start,))]


def _feasible(setting: Setting) -> Boolean:
    return sp.And(*setting.model.region, nonzero(setting.model.denominators))


def _always(parsed: Parsed) -> tuple[tuple[sp.Expr, Boolean], ...]:
    return tuple((d, sp.true) for d in parsed.denominators)


def _region(setting: Setting) -> tuple[Boolean, tuple[tuple[sp.Expr, Boolean], ...]]:
    given = [setting.scope.condition(text) for text in setting.fields.texts("region")]
    return sp.And(*([parsed.expr for parsed in given] or setting.model.region)), sum(map(_always, given), ())


def _whole(fields: Fields, key: str) -> int:
    text = fields.text(key)
    if not (text.isascii() and text.isdigit() and len(text) < 6):
        raise fields.error(key, "must be a whole number, such as 1.")
    return int(text)


def _is_unambiguous(branch: Branch) -> bool:
    """Whether the branch's formulas give one real state."""
    if branch.root is None:
        return not branch.free
    parts = powers(branch.polynomial, branch.root)
    return not branch.free and len(parts) % 2 == 0 and not any(parts[1:-1])


def _on_threshold(
    setting: Setting, base: Branch | None, nearby: bool = False
) -> tuple[Part, sp.Symbol, sp.Expr]:
    """A part about the parameters that are on the threshold, and in the domain or `nearby`."""
    fields, model = setting.fields, setting.model
    parameter = setting.scope.symbol(fields.text("parameter"), model.parameters, "a parameter")
    if base and not _is_unambiguous(base):
        raise OutOfScope(f"one of the two branches must have a closed formula, and {base.name} has none.")
    threshold, state = (
        setting.expression("at") if base else setting.constant("at"),
        base.state if base else {},
    )
    value, on_base = put(threshold.expr, state), sp.true
    if base and base.root is not None:
        on_base = sp.Eq(base.polynomial, 0) & nonzero(powers(base.polynomial, base.root)[-1:])
    if value.has(parameter) or (base and on_base.has(parameter) and value.has(base.root)):
        raise fields.error("at", f"must not depend on {parameter}.")
    own = [c for c in model.assumptions if c.has(parameter)]
    limits = setting.limits
    if nearby:
        limits = {label: _closure(c) if c.has(parameter) else c for label, c in limits.items()}
    stated = sp.And(*(c for c in model.assumptions if c not in own), *limits.values(), on_base).xreplace(
        {parameter: value}
    )
    there = tuple(c.xreplace({parameter: value}) for c in own)
    part = setting.part(
        sp.true, restrictions=(Restriction(stated, there, f"so that {parameter} can reach the threshold"),)
    )
    assumptions = joined({**part.assumptions, **limits}, {THRESHOLD: sp.Eq(parameter, value) & on_base})
    needed = tuple((put(d, state), on_base) for d in threshold.denominators)
    return replace(part, assumptions=assumptions, divisors=(*part.divisors, *needed)), parameter, value


def _closure(condition: Boolean) -> Boolean:
    """It holds at every limit of points that meet the condition: a domain may end at the threshold."""
    wider = permitting(condition)
    if wider.has(*_JUMPS):
        return sp.true
    closed = {c: c.weak for c in wider.atoms(sp.Gt, sp.Lt)}
    return wider.xreplace(closed | dict.fromkeys(wider.atoms(sp.Ne), sp.true))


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
        into = setting.target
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
