"""What a statement about a model means, as conditions on real numbers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy as sp

from symtb.algebra.matrices import characteristic_coefficients
from symtb.analysis.conservation import law_weights, level_jacobian
from symtb.analysis.reproduction.definition import r0_definition
from symtb.analysis.reproduction.disease_free import evaluated
from symtb.analysis.thresholds import thresholds
from symtb.errors import InputError, OutOfScope, suggestion
from symtb.kernel.formula import Hopf, Stable, Unstable, companion, permitting, requirements
from symtb.system.grammar import FEASIBLE, HOPF, STABLE, UNSTABLE, Statement, expand, parse_statement
from symtb.system.spelling import quoted
from symtb.system.system import System

Values = Mapping[sp.Symbol, sp.Expr]
R0 = sp.Symbol("R0")
_WORDS = (FEASIBLE, STABLE, UNSTABLE, HOPF)
_KINKS = (sp.Piecewise, sp.Max, sp.Min, sp.Abs, sp.floor, sp.ceiling, sp.Mod)


@dataclass(frozen=True)
class Meaning:
    """The statement is true if `hypothesis` implies `goal`."""

    hypothesis: sp.Basic  # with the model's assumptions and, if it is about equilibria, its equations
    conclusion: sp.Basic
    defined: tuple[sp.Basic, ...]  # what the statement's own terms need, such as a divisor that is not zero
    granted: tuple[tuple[sp.Basic, str], ...]  # what its words take for granted, and what is amiss otherwise
    unknowns: tuple[sp.Symbol, ...]  # what the parameters determine
    symbols: tuple[sp.Symbol, ...]  # those that a counterexample lists

    @property
    def goal(self) -> sp.Basic:
        return sp.And(*self.defined, *(condition for condition, _ in self.granted), self.conclusion)


def read_statement(system: System, statement: str | Statement) -> Statement:
    """Parsed, with its definitions written out. Raises InputError for a name that the model lacks."""
    return expand(system, statement if isinstance(statement, Statement) else parse_statement(statement))


def meaning(system: System, statement: Statement, fixed: Values) -> Meaning:
    """`fixed` holds the exact values of some parameters."""
    try:
        return _meaning(system, statement, fixed)
    except TypeError as error:  # SymPy refuses to compare what is infinite or not real
        if not fixed:
            raise
        raise OutOfScope("a formula of the model is undefined at the values given") from error


def _meaning(system: System, statement: Statement, fixed: Values) -> Meaning:
    names = [sp.Symbol(name) for name in statement.names]
    own = {*system.states, *system.parameters, *system.definitions, *_WORDS}
    foreign = [name for name in names if name not in own]
    values = {x: _threshold(system, x, statement) for x in foreign if x != R0}
    sides = sp.Tuple(statement.hypothesis, statement.conclusion)
    needs = [need for d in statement.denominators for need in (*requirements(d), sp.Ne(d, 0))]
    needs = [need.xreplace(values) for need in (*needs, *requirements(sides))]
    needs = [*requirements(sp.Tuple(*values.values())), *needs]
    defined = []
    for need in dict.fromkeys(needs):  # innermost first, so that each can be evaluated
        if (at_values := need.xreplace(fixed)) == sp.false:
            raise InputError(f"{quoted(statement.text)} is undefined at the values given.")
        defined.append(at_values)
    hypothesis, conclusion = sides.xreplace(values).xreplace(fixed)
    hypothesis = permitting(hypothesis)

    domain = [condition.xreplace(fixed) for condition in system.assumptions]
    granted, unknowns, states = [], list[sp.Symbol](), tuple[sp.Symbol, ...]()
    if R0 in foreign:
        if not system.infected:
            raise InputError(
                "R0 needs the infected states. List them as infected = [...], or use --infected."
            )
        r0 = r0_definition(system)
        condition = r0.condition.xreplace(fixed)
        trouble = "R0 is undefined, as no disease-free state is stable without infection,"
        if not r0.auxiliaries:
            exists = _where_r0_stands(condition, lambda comparison: sp.true)
            hypothesis = _where_r0_stands(hypothesis, lambda comparison: comparison & exists)
        elif _where_r0_stands(hypothesis, lambda comparison: sp.false) == sp.false:
            exists = sp.true  # the hypothesis holds only where there is an R0
        else:
            exists = evaluated(r0.exists_if, fixed)
            trouble = "R0 may be undefined, as no stable disease-free state was found,"
        domain.append(permitting(condition) | permitting(~exists, undefined=bool(r0.auxiliaries)))
        granted.append(
            (sp.And(r0.requires.xreplace(fixed), *requirements(condition)) | ~exists, "R0 has no formula")
        )
        granted.append((exists, trouble))
        unknowns += [R0, *r0.auxiliaries]
    if any(name in system.states or name in _WORDS for name in names):
        states = system.states
        domain.append(at_equilibrium(system, fixed))
        if domain[-1] == sp.false:
            return Meaning(sp.false, sp.true, (), (), (), ())
        words = word_meanings(system, fixed) if {STABLE, UNSTABLE, HOPF} & set(names) else {}
        if words and not system.is_rational:
            granted.append((sp.And(*requirements(words[STABLE])), "the Jacobian is undefined"))
            hypothesis = permitting(hypothesis.xreplace(words))
        words[FEASIBLE] = evaluated(sp.And(*requirements(sp.Tuple(*system.region)), *system.region), fixed)
        hypothesis, conclusion = hypothesis.xreplace(words), conclusion.xreplace(words)
    free = tuple(p for p in system.parameters if p not in fixed)
    return Meaning(
        sp.And(*domain, hypothesis),
        conclusion,
        tuple(need for need in defined if need != sp.true),
        tuple(item for item in granted if item[0] != sp.true),
        (*unknowns, *states),
        (*free, *states),
    )


def at_equilibrium(system: System, fixed: Values) -> sp.Basic:
    """Every right-hand side is defined, and zero."""
    if system.is_forced:
        raise OutOfScope(f"the equations depend on {system.time}, so equilibria are not defined")
    needs = [need for d in system.denominators for need in (*requirements(d), sp.Ne(d, 0))]
    conditions = []
    for condition in (*needs, *requirements(sp.Tuple(*system.rhs)), *(sp.Eq(f, 0) for f in system.rhs)):
        conditions.append(condition.xreplace(fixed))
        if conditions[-1] == sp.false:
            break
    return sp.And(*conditions)


def word_meanings(system: System, fixed: Values) -> dict[sp.Symbol, sp.Basic]:
    """stable, unstable and hopf, as conditions on the states and parameters."""
    if any(kink.has(*system.states) for f in system.rhs for kink in f.atoms(*_KINKS)):
        raise OutOfScope("the equations have a kink or a jump, where eigenvalues are not defined")
    jacobian, laws = system.jacobian, law_weights(system)
    if any(requirements(weight) for weights in laws.values() for weight in weights):
        # The level's coordinates may be undefined. Each law adds one zero root to the polynomial.
        matrix = companion(characteristic_coefficients(jacobian.xreplace(fixed))[: -len(laws)])
    else:
        matrix = level_jacobian(system).xreplace(fixed)
    return {STABLE: Stable(matrix), UNSTABLE: Unstable(matrix), HOPF: Hopf(matrix)}


def _where_r0_stands(condition: sp.Basic, replacement: Callable[[sp.Basic], sp.Basic]) -> sp.Basic:
    if isinstance(condition, sp.And | sp.Or):
        return condition.func(*(_where_r0_stands(part, replacement) for part in condition.args))
    return replacement(condition) if condition.has(R0) else condition


def _threshold(system: System, name: sp.Symbol, statement: Statement) -> sp.Expr:
    known = [*map(str, (*system.states, *system.parameters, *system.definitions, *_WORDS, R0))]
    derivable = any(name.name.startswith(f"{p}_c") for p in system.parameters)
    if name.name in system.threshold_names or derivable:
        if name.name in (found := thresholds(system)):
            return found[name.name].value
        known += found
    else:
        known += system.threshold_names
    cause = f"{quoted(statement.text)} uses {name.name[:60]}, which the model does not have."
    raise InputError(f"{cause} {suggestion(name.name, known)}")
