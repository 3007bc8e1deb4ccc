"""Claims that are one statement: about equilibria, about all states, or that something exists."""

from dataclasses import replace

import sympy as sp

from symtb.algebra.solve import fresh_symbol
from symtb.claims.argument import Argument, Point, combined
from symtb.claims.meaning import at_equilibrium
from symtb.claims.quantities import nonzero
from symtb.claims.setting import Setting
from symtb.kernel.verdict import ProofStep, Verdict
from symtb.methods.lemmas import by_lemmas
from symtb.methods.membership import on_branch
from symtb.prover.decide import VACUOUS
from symtb.system.grammar import FEASIBLE, HOPF, STABLE, UNSTABLE, Parsed, Statement
from symtb.system.spelling import quoted
from symtb.system.system import System


def decide_statement(argument: Argument) -> Verdict:
    setting = argument.setting
    statements = [
        setting.said_of_both(setting.scope.statement(text, keep_r0=setting.other is None))
        for text in setting.fields.texts("statement")
    ]
    system, branch = located(argument)
    verdicts = []
    for statement in statements:
        hypothesis = branch & statement.hypothesis
        verdict = by_lemmas(argument, system, hypothesis, statement) if "lemmas" in setting.fields else None
        if verdict is None:
            verdict = argument.ask_of_equilibria(hypothesis, statement.conclusion, statement, system=system)
        if verdict.counterexample is not None:
            unused = set(system.parameters) - set(setting.model.parameters)
            unused -= sp.Tuple(hypothesis, statement.conclusion, setting.domain).free_symbols
            verdict = replace(
                verdict, counterexample={x: v for x, v in verdict.counterexample.items() if x not in unused}
            )
        verdicts.append(_titled(verdict, statement, len(statements)))
        if verdict.verdict == "refuted":
            break
    return argument.ending_in(combined(verdicts))


def decide_everywhere(argument: Argument) -> Verdict:
    """For all real states at which the equations are defined, not only for equilibria."""
    setting = argument.setting
    statements = [at_any_state(setting, text) for text in setting.fields.texts("statement")]
    verdicts = []
    for statement in statements:
        where = nonzero(setting.model.denominators) & statement.hypothesis
        argument.defined(statement.denominators, where)
        verdict = argument.settle(where, statement.conclusion)
        verdicts.append(_titled(verdict, statement, len(statements)))
    return combined(verdicts)


def decide_exists(argument: Argument) -> Verdict:
    """A counterexample to "there is none" is the proof."""
    setting = argument.setting
    condition = setting.scope.condition(
        setting.fields.text("condition"), words=True, keep_r0=setting.other is None
    )
    condition = replace(condition, expr=setting.of_both(condition.expr))
    system, branch = located(argument)
    denial = argument.ask_of_equilibria(branch & condition.expr, sp.false, condition, system=system)
    if denial.reason == VACUOUS:
        return Verdict("refuted", "exact arithmetic", "there is none")
    if denial.verdict != "refuted":
        return denial
    witness = _witness(denial.counterexample or {})
    return argument.ending_in(Verdict("proved", "an exact example", proof=(witness,)))


def decide_equilibria(argument: Argument) -> Verdict:
    """The equilibria are exactly the states where the condition holds."""
    setting, model = argument.setting, argument.setting.model
    condition = setting.scope.condition(setting.fields.text("condition"))
    argument.defined(condition.denominators)
    at_rest = at_equilibrium(model, {})
    argument.insist("each such state is an equilibrium", at_rest, condition.expr)
    argument.insist("every equilibrium is such a state", condition.expr, at_rest)
    return argument.proved("both inclusions")


def located(argument: Argument) -> tuple[System, sp.Basic]:
    """The system to ask about, and the condition that puts its equilibrium on the check's branches."""
    setting, fields = argument.setting, argument.setting.fields
    system, conditions, roots = setting.joined(), [], []
    if setting.other:
        own = sp.And(*setting.model.assumptions, setting.domain)
        theirs = map(setting.other.moved, setting.other.system.assumptions)
        argument.restrict(
            own, [c for c in theirs if c.has(*setting.model.parameters)], "as the other model assumes"
        )
    if "branch" in fields:
        branch = setting.branch(fields.text("branch"))
        conditions.append(on_branch(argument, branch))
        roots.append(branch.root)
    if "other_branch" in fields and (other := setting.other):
        branch = setting.branch(fields.text("other_branch"), other.system)
        # Its roots are told apart in its own parameters, which may stand for formulas of this model's.
        given, argument.given = argument.given, sp.And(*other.system.assumptions)
        condition, argument.given = on_branch(argument, branch), given
        if branch.root is not None and branch.root not in other.system.states:
            roots.append(fresh_symbol(f"{branch.root}_other", (*system.states, *system.parameters)))
            condition = condition.xreplace({branch.root: roots[-1]})
        conditions.append(other.moved(condition))
    new = tuple(x for x in roots if x is not None and x not in system.states)
    if set(new) & set(system.parameters):
        raise fields.error("forall", f"cannot use {new[0]}, which names the root of the branch.")
    system = replace(system, parameters=(*system.parameters, *new), real=(*system.real, *new))
    return system, sp.And(*conditions)


def at_any_state(setting: Setting, text: str) -> Statement:
    """A statement in which `feasible` is the region, and the other words have no place."""
    statement = setting.scope.statement(text)
    if used := [word for word in (STABLE, UNSTABLE, HOPF) if word.name in statement.names]:
        raise setting.fields.error(quoted(text), f"uses {used[0]}, which only an equilibrium can be.")
    region = {FEASIBLE: sp.And(*setting.model.region)}
    hypothesis, conclusion = (sp.S(s.xreplace(region)) for s in (statement.hypothesis, statement.conclusion))
    return replace(statement, hypothesis=hypothesis, conclusion=conclusion)


def about_equilibria(system: System) -> Parsed:
    """Names that make the prover read a statement as one about equilibria, whatever cancelled in it."""
    return Parsed(sp.true, (), tuple(map(str, system.states)))


def _witness(point: Point) -> ProofStep:
    """An irrational value is shown to 15 digits, since its polynomial may fill a page."""
    values = [sp.Eq(x, v if v.is_Rational else sp.N(v, 15), evaluate=False) for x, v in point.items()]
    return ProofStep("It holds at these values, which were substituted back exactly.", (sp.Tuple(*values),))


def _titled(verdict: Verdict, statement: Statement, count: int) -> Verdict:
    if count == 1:
        return verdict
    if verdict.verdict == "proved":
        return replace(verdict, proof=(ProofStep(f"To show: {statement.text}."), *verdict.proof))
    return replace(verdict, reason=f"{verdict.reason or 'here it is false'}: {statement.text}")
