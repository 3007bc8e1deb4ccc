"""Where a check is to hold: the model, perhaps joined to a second one, and the domain of its parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symtb.algebra.solve import fresh_symbol
from symtb.analysis.branch import Branch
from symtb.analysis.equilibria import equilibria
from symtb.claims.fields import Fields, Task
from symtb.claims.parts import Part
from symtb.errors import InputError, OutOfScope
from symtb.kernel.steps import Label
from symtb.language import trees
from symtb.language.reader import Reader
from symtb.language.scope import Scope
from symtb.language.statements import assumed, joined, word_meanings
from symtb.methods.argument import Hints
from symtb.system.grammar import FEASIBLE, HOPF, STABLE, UNSTABLE, Parsed, Statement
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

    @property
    def reader(self) -> Reader:
        return Reader(self.scope, about=self.joined() if self.other else None, of_both=self.of_both)

    @property
    def limits(self) -> dict[Label, sp.Basic]:
        """The domain, clause by clause."""
        nodes = trees.clauses(self.scope.tree(self.fields.text("domain"))) if "domain" in self.fields else []
        return {text: self.scope.condition(text).expr for text in map(trees.as_text, nodes)}

    def part(
        self, conclusion: sp.Basic, divisors: tuple[tuple[sp.Expr, sp.Basic], ...] = (), **details: Any
    ) -> Part:
        """The conclusion for all parameters in the domain, with the claim's hints."""
        fields, scope = self.fields, self.scope
        values = {
            scope.symbol(name, self.system.parameters, "a parameter"): self.constant("example", text).expr
            for name, text in fields.table("example").items()
        }
        cases = [self.on_parameters("cases", text) for text in fields.texts("cases")]
        for text in fields.texts("between"):
            self.constant("between", text)
        hints = Hints(
            between=fields.texts("between"),
            lemmas=fields.texts("lemmas"),
            cases=fields.texts("cases"),
            example=(sp.And(*(sp.Eq(p, value) for p, value in values.items())),) if values else (),
            function=next(
                (self.expression(key).expr for key in ("dulac", "integral") if key in fields), None
            ),
        )
        own = (*self.divisors, *(d for case in cases for d in case.denominators))
        return Part(
            self.reader,
            joined(assumed(self.system), self.limits),
            conclusion,
            unknowns=self.model.states,
            hints=hints,
            divisors=(*((d, sp.true) for d in own), *divisors),
            given=self.given,
            **details,
        )

    def at_any_state(self, text: str) -> Statement:
        """A statement in which `feasible` is the region, and the other words have no place."""
        found = self.scope.statement(text)
        if used := [word for word in (STABLE, UNSTABLE, HOPF) if word.name in found.names]:
            raise self.fields.error(quoted(text), f"uses {used[0]}, which only an equilibrium can be.")
        region = {FEASIBLE: sp.And(*self.model.region)}
        hypothesis, conclusion = (
            sp.S(side.xreplace(region)) for side in (found.hypothesis, found.conclusion)
        )
        clauses = tuple((label, clause.xreplace(region)) for label, clause in found.clauses)
        return replace(found, hypothesis=hypothesis, conclusion=conclusion, clauses=clauses)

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
        return task.model_named(name)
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

    more = [c for c in map(other.moved, theirs.assumptions) if c not in (sp.true, *mine.assumptions)]
    system = replace(
        mine, parameters=(*mine.parameters, *own), real=(*mine.real, *own), assume=(*mine.assume, *more)
    )
    scope = Scope(task.system, fields.place, fields.table("let"), (*extra, *own), (inner, other.moved))
    return Setting(fields, scope, system, sp.true, (), other)
