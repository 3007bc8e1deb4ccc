"""A hard statement in easy steps. The claim suggests the steps; each is proved before it is used."""

import sympy as sp

from symtb.claims.argument import Argument
from symtb.claims.meaning import R0, at_equilibrium, word_meanings
from symtb.claims.quantities import nonzero
from symtb.kernel.verdict import Verdict
from symtb.system.grammar import FEASIBLE, HOPF, STABLE, UNSTABLE, Statement
from symtb.system.system import System


def by_lemmas(
    argument: Argument, system: System, hypothesis: sp.Basic, statement: Statement
) -> Verdict | None:
    """A proof, or None if a step fails: that says nothing about the statement.

    A step may use fewer hypotheses than it has, and is much easier with fewer. So it is tried from the
    earlier lemmas alone, and then with the hypotheses and equations that concern its own model's states.
    """
    setting = argument.setting
    if R0.name in statement.names and R0 not in (*system.states, *system.parameters, *system.definitions):
        return None  # only the prover itself checks that R0 exists
    words = {FEASIBLE: sp.And(*system.region)}
    if {STABLE.name, UNSTABLE.name, HOPF.name} & set(statement.names):
        words |= word_meanings(system, {})
    if not {*map(str, system.states), *map(str, words)} & {
        *statement.names,
        *map(str, hypothesis.free_symbols),
    }:
        raise setting.fields.error("lemmas", "are for statements about equilibria.")
    known = list(sp.ordered(sp.And.make_args(sp.And(at_equilibrium(system, {}), hypothesis.xreplace(words)))))
    lemmas = [(text, setting.scope.condition(text)) for text in setting.fields.texts("lemmas")]
    steps = [(f"lemma: {text}", lemma.expr & nonzero(lemma.denominators)) for text, lemma in lemmas]
    goal = statement.conclusion.xreplace(words) & nonzero(statement.denominators)
    own = Argument(setting, argument.clock)
    facts = [fact for fact in known if not fact.has(*system.states)]
    with own.attempt():
        own.sample(sp.And(*known))
        for text, step in steps:
            own.use(text, own.ask(step, _relevant(system, setting.model, step, (*known, *facts))))
            facts.append(step)
        own.use("the statement follows from these alone", own.ask(goal, sp.And(*facts)))
        return own.proved("a chain of lemmas")
    return None


def _relevant(system: System, first: System, step: sp.Basic, known: tuple[sp.Basic, ...]) -> sp.Basic:
    groups = [first.states, system.states[len(first.states) :]]
    foreign = [x for states in groups if states and not step.has(*states) for x in states]
    return sp.And(*(fact for fact in known if not fact.has(*foreign)))
