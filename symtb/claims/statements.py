"""Pose the claims that are one formula: about equilibria, about all states, or that something exists."""

from dataclasses import replace

import sympy as sp

from symtb.algebra.ring import factor
from symtb.algebra.solve import fresh_symbol
from symtb.analysis.reproduction.number import reproduction_number
from symtb.claims.parts import Part, Restriction
from symtb.claims.setting import Setting
from symtb.kernel import meaning as properties
from symtb.kernel.functions import nonzero
from symtb.kernel.predicates import Property
from symtb.kernel.steps import Label
from symtb.language import trees
from symtb.language.branches import on_branch, slope_label
from symtb.language.reader import Reader, defined
from symtb.language.statements import DEFINED, R0, Values, at_equilibrium, joined, meaning
from symtb.system.grammar import Statement
from symtb.system.system import System

_FLAT_IN_PLACES = (sp.Piecewise, sp.Max, sp.Min, sp.floor, sp.ceiling)


def statement_part(reader: Reader, system: System, statement: Statement, fixed: Values) -> Part:
    meant = meaning(system, statement, fixed)
    reader = replace(reader, fixed=fixed, keep_r0=R0 in meant.unknowns and R0 not in system.states)
    unknowns = tuple(dict.fromkeys((*meant.unknowns, *system.states)))
    return Part(reader, meant.assumptions, meant.conclusion, statement.text, meant, meant.presumed, unknowns)


def statement(setting: Setting) -> list[Part]:
    texts, keep_r0 = setting.fields.texts("statement"), setting.other is None
    return [_located(setting, setting.scope.statement(text, keep_r0)) for text in texts]


def everywhere(setting: Setting) -> list[Part]:
    """For all real states at which the equations are defined, not only for equilibria."""
    parts = []
    for text in setting.fields.texts("statement"):
        found, usable = setting.at_any_state(text), nonzero(setting.model.denominators)
        needed = tuple((d, usable & found.hypothesis) for d in found.denominators)
        part = setting.part(
            found.conclusion, statement=text, divisors=needed, presumed=nonzero(found.denominators)
        )
        parts.append(
            replace(part, assumptions=joined(part.assumptions, {DEFINED: usable, **dict(found.clauses)}))
        )
    return parts


def exists(setting: Setting) -> list[Part]:
    """It assumes nothing: what the model assumes is part of what the example must meet."""
    text = setting.fields.text("condition")
    found = setting.scope.condition(text, words=True, keep_r0=setting.other is None)
    part = _located(setting, Statement(text, found.expr, sp.false, found.denominators, found.names))
    has_slope = slope_label(setting.fields.text("branch")) in part.assumptions
    conditions = [
        c
        for c in part.assumptions.values()
        if not (isinstance(c, Property) and (has_slope or "branch" not in setting.fields))
    ]
    fact = properties.exists(sp.And(*conditions, part.presumed))
    return [replace(part, assumptions={}, conclusion=fact, statement="", presumed=sp.true)]


def equilibria(setting: Setting) -> list[Part]:
    """The equilibria are exactly the states where the condition holds: one inclusion, and then the other."""
    text, states = setting.fields.text("condition"), setting.model.states
    condition, at_rest = setting.scope.condition(text), at_equilibrium(setting.model)
    rates = " and ".join(f"rate({x}) == 0" for x in states)
    first = setting.part(
        at_rest, statement=f"{text} => {rates}", divisors=tuple((d, sp.true) for d in condition.denominators)
    )
    second = _located(setting, Statement(text, sp.true, condition.expr, (), tuple(map(str, states))))
    label = trees.as_text(setting.scope.tree(text))
    return [
        replace(part, may_be_vacuous=True)
        for part in (replace(first, assumptions=joined(first.assumptions, {label: condition.expr})), second)
    ]


def formula(setting: Setting) -> list[Part]:
    """The two sides are equal wherever the derived one is defined, unless the printed one divides by 0."""
    name, text = setting.fields.text("derived"), setting.fields.text("printed")
    derived, printed = (
        setting.scope.expression(name, keep_r0=setting.other is None),
        setting.expression("printed"),
    )
    needs = sp.And.make_args(defined(printed))
    # A root that is not real, or a divisor that is flat at zero, would excuse it on a whole range of values.
    real = [need for need in needs if not isinstance(need, sp.Ne) or need.has(*_FLAT_IN_PLACES)]
    where = sp.And(defined(derived), *(need for need in needs if need not in real))
    equal, shown = sp.And(*real, sp.Eq(derived.expr, printed.expr)), factor(derived.expr)
    has_r0 = derived.expr.has(R0) and R0 not in setting.scope.symbols
    claimed = Statement(
        f"{name} == {text}",
        where,
        equal,
        (),
        (R0.name,) if has_r0 else (),
        (("the formulas are defined", where),),
    )
    part = _located(setting, claimed, at_rest=has_r0 and derived.expr.has(*setting.model.states))
    if has_r0:
        shown = shown.xreplace({R0: reproduction_number(setting.model).formula or R0})
    shown = part.branch.solution.reduce(shown) if part.branch else shown
    return [replace(part, formulas=(name, printed.expr, shown))]


def _located(setting: Setting, claimed: Statement, at_rest: bool = False) -> Part:
    """The statement in the claim's domain, on its branches, and of both models if there are two."""
    fields, other, system = setting.fields, setting.other, setting.joined()
    branch = setting.branch(fields.text("branch")) if "branch" in fields else None
    places: dict[Label, sp.Basic] = on_branch(branch) if branch else {}
    roots = [branch.root] if branch else []
    if "other_branch" in fields and other:
        theirs, renamed = setting.branch(fields.text("other_branch"), other.system), {}
        if theirs.root is not None and theirs.root not in other.system.states:
            roots.append(fresh_symbol(f"{theirs.root}_other", (*system.states, *system.parameters)))
            renamed = {theirs.root: roots[-1]}
        conditions = on_branch(theirs)
        is_plain = slope_label(theirs.name) in conditions
        kept = (c for c in conditions.values() if not (is_plain and isinstance(c, Property)))
        places[f"on the other model's {theirs.name}"] = other.moved(sp.And(*kept).xreplace(renamed))
    new = tuple(x for x in roots if x is not None and x not in system.states)
    if set(new) & set(system.parameters):
        raise fields.error("forall", f"cannot use {new[0]}, which names the root of the branch.")
    system = replace(system, parameters=(*system.parameters, *new), real=(*system.real, *new))
    reader = setting.reader
    for root in new:
        reader = (
            reader
            if reader.scope.is_taken(root.name)
            else replace(reader, scope=reader.scope.defining(root.name, None))
        )
    names = (*claimed.names, *(map(str, system.states) if places or at_rest else ()))
    clauses = tuple(
        (label, setting.of_both(c)) for label, c in claimed.clauses or [("hypothesis", claimed.hypothesis)]
    )
    claimed = replace(claimed, conclusion=setting.of_both(claimed.conclusion), names=names, clauses=clauses)
    found, frame = statement_part(reader, system, claimed, {}), setting.part(sp.true)
    restrictions: tuple[Restriction, ...] = ()
    if other:
        theirs_alone = tuple(
            c for c in map(other.moved, other.system.assumptions) if c.has(*setting.model.parameters)
        )
        restrictions = (
            Restriction(
                sp.And(*setting.model.assumptions, setting.domain), theirs_alone, "as the other model assumes"
            ),
        )
    assumptions = joined(joined(setting.limits, places), found.assumptions)
    unknowns = (*found.unknowns, *new)
    return replace(
        found,
        assumptions=assumptions,
        unknowns=unknowns,
        hints=frame.hints,
        branch=branch,
        divisors=frame.divisors,
        given=frame.given,
        restrictions=restrictions,
    )
