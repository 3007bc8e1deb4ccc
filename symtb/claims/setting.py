"""Where a check is to hold: the model, perhaps joined to a second one, and the domain of its parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import sympy as sp

from symtb.algebra.solve import fresh_symbol
from symtb.analysis.branch import Branch
from symtb.analysis.equilibria import equilibria
from symtb.claims.fields import Fields, Task
from symtb.claims.meaning import word_meanings
from symtb.claims.scope import Scope
from symtb.errors import InputError, OutOfScope
from symtb.system.grammar import HOPF, UNSTABLE, Parsed, Statement
from symtb.system.source import symbol
from symtb.system.spelling import quoted
from symtb.system.system import Frozen, System


@dataclass(frozen=True)
class Other:
    """A second model. Its parameters are those of the same name in the first, unless given a value."""

    system: System
    renaming: Mapping[sp.Symbol, sp.Expr]

    def moved(self, value: sp.Basic) -> sp.Basic:
        return sp.S(value.xreplace(self.renaming))


@dataclass(frozen=True)
class Setting:
    fields: Fields
    scope: Scope
    system: System  # with the names under `forall` as parameters of either sign
    domain: sp.Basic
    divisors: tuple[sp.Expr, ...]  # of the domain
    other: Other | None = None
    target: System | None = None  # the model that a change of variables is to give

    @property
    def model(self) -> System:
        """The system as its file gives it."""
        return self.scope.system

    @property
    def given(self) -> sp.Basic:
        """Everything that is assumed of the parameters."""
        return sp.And(*self.system.assumptions, self.domain)

    def expression(self, key: str) -> Parsed:
        return self.scope.expression(self.fields.text(key))

    def constant(self, key: str, text: str | None = None) -> Parsed:
        """A formula in the parameters alone."""
        parsed = self.scope.expression(self.fields.text(key) if text is None else text)
        if used := [x for x in (*self.model.states, self.model.time) if x and parsed.expr.has(x)]:
            raise self.fields.error(key, f"may use parameters only, not {used[0]}.")
        return parsed

    def branch(self, name: str, system: System | None = None) -> Branch:
        try:
            return equilibria(system or self.model)[name]
        except InputError as error:
            raise InputError(error.cause, self.fields.place) from None

    def within(self, condition: sp.Basic) -> Setting:
        return replace(self, domain=sp.And(self.domain, condition))

    def on_parameters(self, key: str, text: str) -> Parsed:
        parsed = self.scope.condition(text)
        if used := [x for x in (*self.model.states, self.model.time) if x and parsed.expr.has(x)]:
            raise self.fields.error(key, f"is a condition on parameters, but {quoted(text)} uses {used[0]}.")
        return parsed

    def of_both(self, condition: sp.Basic) -> sp.Basic:
        """Each word is said of both models. The joined system would be unstable if either were."""
        if self.other is None or not condition.has(UNSTABLE, HOPF):
            return condition
        mine, theirs = word_meanings(self.model, {}), word_meanings(self.other.system, {})
        return condition.xreplace(
            {word: mine[word] & self.other.moved(theirs[word]) for word in (UNSTABLE, HOPF)}
        )

    def said_of_both(self, statement: Statement) -> Statement:
        hypothesis, conclusion = map(self.of_both, (statement.hypothesis, statement.conclusion))
        return replace(statement, hypothesis=hypothesis, conclusion=conclusion)

    def joined(self) -> System:
        """Both models side by side, as one system."""
        if (other := self.other) is None:
            return self.system
        mine, theirs = self.system, other.system
        equations = {other.moved(x): other.moved(f) for x, f in theirs.equations.items()}
        return replace(
            mine,
            equations=Frozen({**mine.equations, **equations}),
            region=(*mine.region, *map(other.moved, theirs.region)),
            denominators=(*mine.denominators, *map(other.moved, theirs.denominators)),
            infected=(),
            new_infections=None,
        )


def read_setting(task: Task) -> Setting:
    fields, model = task.fields, task.system
    extra = tuple(symbol(name, fields.place) for name in fields.texts("forall"))
    system = replace(model, parameters=(*model.parameters, *extra), real=(*model.real, *extra))
    setting = Setting(fields, Scope(model, fields.place, fields.table("let"), extra), system, sp.true, ())
    if "other" in fields:
        setting = _with_other(task, setting, extra)
    elif stray := [key for key in ("other_values", "other_branch") if key in fields]:
        raise fields.error(stray[0], 'needs a second model. Name it: other = "...".')
    if "into" in fields:
        setting = replace(setting, target=_other_model(task, "into"))
    if "domain" not in fields:
        return setting
    domain = setting.on_parameters("domain", fields.text("domain"))
    return replace(setting, domain=domain.expr, divisors=domain.denominators)


def _other_model(task: Task, key: str) -> System:
    """A built-in model, or a file beside the one that holds the claim."""
    name = task.fields.text(key)
    try:
        return task.resolve(str(Path(task.system.origin).parent / name) if Path(name).suffix else name)
    except InputError as error:
        raise task.fields.error(key, f"names a model that cannot be read: {error}") from None


def _with_other(task: Task, setting: Setting, extra: tuple[sp.Symbol, ...]) -> Setting:
    fields, mine, theirs = task.fields, setting.system, _other_model(task, "other")
    if theirs.is_forced:
        raise OutOfScope("the other model depends on the time, so it has no equilibria to compare.")
    inner = Scope(theirs, fields.place)
    renaming: dict[sp.Symbol, sp.Expr] = {
        inner.symbol(name, theirs.parameters, "a parameter of the other model"): setting.constant(
            "other_values", text
        ).expr
        for name, text in fields.table("other_values").items()
    }
    own = [p for p in theirs.parameters if p not in renaming and p not in mine.parameters]
    taken = [*mine.states, *mine.parameters, *mine.definitions, *theirs.parameters]
    if clash := [p for p in own if p in mine.states or p in mine.definitions]:
        raise fields.error("other_values", f"must give the other model's {clash[0]} a value.")
    renaming |= {x: fresh_symbol(f"{x}_other", taken) for x in theirs.states}
    other = Other(theirs, renaming)

    def read(text: str) -> Parsed:
        parsed = inner.expression(text)
        value, needed = other.moved(parsed.expr), tuple(map(other.moved, parsed.denominators))
        return Parsed(value, needed, tuple(sorted(map(str, sp.Tuple(value, *needed).free_symbols))))

    assumed = [c for c in map(other.moved, theirs.assumptions) if c not in (sp.true, *mine.assumptions)]
    system = replace(
        mine, parameters=(*mine.parameters, *own), real=(*mine.real, *own), assume=(*mine.assume, *assumed)
    )
    scope = Scope(task.system, fields.place, fields.table("let"), (*extra, *own), read)
    return Setting(fields, scope, system, sp.true, (), other)
