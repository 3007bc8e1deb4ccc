"""What a statement about a model means, as conditions on real numbers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symtb.algebra.matrices import characteristic_coefficients
from symtb.analysis.conservation import law_weights, level_jacobian
from symtb.analysis.reproduction.definition import r0_definition
from symtb.analysis.reproduction.disease_free import evaluated
from symtb.analysis.reproduction.number import reproduction_number
from symtb.budget import STEP_SECONDS
from symtb.errors import InputError, OutOfScope
from symtb.kernel.formula import permitting
from symtb.kernel.functions import requirements
from symtb.kernel.predicates import Hopf, Stable, Unstable, companion
from symtb.kernel.steps import PARAMETERS, Label
from symtb.prover.decide import decide
from symtb.system.grammar import FEASIBLE, HOPF, STABLE, UNSTABLE, Statement
from symtb.system.printing import to_text
from symtb.system.spelling import quoted
from symtb.system.system import System

Values = Mapping[sp.Symbol, sp.Expr]
R0 = sp.Symbol("R0")
DEFINED: Label = "the equations are defined"
DEFINITION_OF_R0: Label = "the definition of R0"
_WORDS = (FEASIBLE, STABLE, UNSTABLE, HOPF)
_KINKS = (sp.Piecewise, sp.Max, sp.Min, sp.Abs, sp.floor, sp.ceiling, sp.Mod)


@dataclass(frozen=True)
class Meaning:
    """The statement is true if `hypothesis` implies `goal`."""

    assumptions: Mapping[Label, sp.Basic]  # the model's too, and if it is about equilibria its equations
    conclusion: sp.Basic
    defined: tuple[sp.Basic, ...]  # what the statement's own terms need, such as a divisor that is not zero
    granted: tuple[tuple[sp.Basic, str], ...]  # what its words take for granted, and what is amiss otherwise
    unknowns: tuple[sp.Symbol, ...]  # what the parameters determine
    symbols: tuple[sp.Symbol, ...]  # those that a counterexample lists

    @property
    def hypothesis(self) -> sp.Basic:
        return sp.And(*self.assumptions.values())

    @property
    def presumed(self) -> sp.Basic:
        return sp.And(*self.defined, *(condition for condition, _ in self.granted))

    @property
    def goal(self) -> sp.Basic:
        return self.presumed & self.conclusion


def assumed(system: System, fixed: Values | None = None) -> dict[Label, sp.Basic]:
    """What the model assumes of its parameters."""
    found = {PARAMETERS: sp.And(*(p > 0 for p in system.positive)), **{to_text(c): c for c in system.assume}}
    return {label: sp.S(condition.xreplace(fixed or {})) for label, condition in found.items()}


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
    sides = sp.Tuple(statement.hypothesis, statement.conclusion)
    needs = [need for d in statement.denominators for need in (*requirements(d), sp.Ne(d, 0))]
    needs += requirements(sides)
    defined = []
    for need in dict.fromkeys(needs):  # innermost first, so that each can be evaluated
        if (at_values := need.xreplace(fixed)) == sp.false:
            raise InputError(f"{quoted(statement.text)} is undefined at the values given.")
        defined.append(at_values)
    conclusion = statement.conclusion.xreplace(fixed)
    stated = statement.clauses or [("hypothesis", statement.hypothesis)]
    clauses = {label: permitting(clause.xreplace(fixed)) for label, clause in stated}
    domain = assumed(system, fixed)
    granted, unknowns, states = [], list[sp.Symbol](), tuple[sp.Symbol, ...]()
    if R0 in names and R0 not in (*system.states, *system.parameters, *system.definitions):
        if not system.infected:
            raise InputError(
                "R0 needs the infected states. List them as infected = [...], or use --infected."
            )
        r0 = r0_definition(system)
        condition = r0.condition.xreplace(fixed)
        trouble = "R0 is undefined, as no disease-free state is stable without infection,"
        if not r0.auxiliaries:
            exists = _where_r0_stands(condition, lambda comparison: sp.true)
            clauses = {
                label: _where_r0_stands(c, lambda comparison: comparison & exists)
                for label, c in clauses.items()
            }
        elif _where_r0_stands(sp.And(*clauses.values()), lambda comparison: sp.false) == sp.false:
            exists = sp.true  # the hypothesis holds only where there is an R0
        else:
            exists = evaluated(r0.exists_if, fixed)
            trouble = "R0 may be undefined, as no stable disease-free state was found,"
        domain[DEFINITION_OF_R0] = permitting(condition) | permitting(~exists, undefined=bool(r0.auxiliaries))
        granted.append(
            (sp.And(r0.requires.xreplace(fixed), *requirements(condition)) | ~exists, "R0 has no formula")
        )
        granted.append((exists, trouble))
        unknowns += [R0, *r0.auxiliaries]
    if any(name in system.states or name in _WORDS for name in names):
        states = system.states
        domain |= equilibrium(system, fixed)
        if sp.false in domain.values():
            return Meaning({DEFINED: sp.false}, sp.true, (), (), (), ())
        words = word_meanings(system, fixed) if {STABLE, UNSTABLE, HOPF} & set(names) else {}
        if words and not system.is_rational:
            granted.append((sp.And(*requirements(words[STABLE])), "the Jacobian is undefined"))
            clauses = {label: permitting(clause.xreplace(words)) for label, clause in clauses.items()}
        words[FEASIBLE] = feasible(system, fixed)
        clauses = {label: clause.xreplace(words) for label, clause in clauses.items()}
        conclusion = conclusion.xreplace(words)
    free = tuple(p for p in system.parameters if p not in fixed)
    return Meaning(
        {label: c for label, c in joined(domain, clauses).items() if c is not sp.true},
        conclusion,
        tuple(need for need in defined if need != sp.true),
        tuple(item for item in granted if item[0] != sp.true),
        (*unknowns, *states),
        (*free, *states),
    )


def joined(first: Mapping[Label, sp.Basic], second: Mapping[Label, sp.Basic]) -> dict[Label, sp.Basic]:
    """Both sets of assumptions, even where they share a label."""
    return {**first, **{label: sp.And(first.get(label, sp.true), c) for label, c in second.items()}}


def equilibrium(system: System, fixed: Values) -> dict[Label, sp.Basic]:
    """Every right-hand side is defined, and zero."""
    if system.is_forced:
        raise OutOfScope(f"the equations depend on {system.time}, so equilibria are not defined")
    needs = [need for d in system.denominators for need in (*requirements(d), sp.Ne(d, 0))]
    defined = sp.true
    for need in (*needs, *requirements(sp.Tuple(*system.rhs))):  # innermost first, so each can be evaluated
        if (defined := defined & need.xreplace(fixed)) is sp.false:
            return {DEFINED: defined}
    return {DEFINED: defined} | {
        f"rate({x}) == 0": sp.Eq(f, 0).xreplace(fixed) for x, f in system.equations.items()
    }


def at_equilibrium(system: System) -> sp.Basic:
    return sp.And(*equilibrium(system, {}).values())


def feasible(system: System, fixed: Values) -> sp.Basic:
    return evaluated(sp.And(*requirements(sp.Tuple(*system.region)), *system.region), fixed)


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


def threshold_theorem(system: System, meant: Meaning, fixed: Values) -> list[tuple[sp.Basic, str]]:
    """The spectral radius is R0 only where F and V meet the theorem. Certificates are about the radius."""
    if R0 not in meant.unknowns or R0 in system.states:
        return []
    holds = evaluated(r0_definition(system).is_threshold, fixed)
    trouble = "the new infections give no R0, as F has a negative entry or V is no M-matrix,"
    return [] if holds is sp.true else [(holds, trouble)]


@lru_cache(maxsize=16)
def r0_formula(system: System) -> sp.Expr:
    """The formula, once it is shown to be R0 for all parameter values."""
    formula = r0_definition(system).formula or reproduction_number(system).formula
    if formula is not None and formula.free_symbols <= set(system.parameters):
        meant = meaning(system, Statement("", sp.true, sp.Eq(R0, formula), (), (R0.name,)), {})
        goal = sp.And(meant.goal, *(holds for holds, _ in threshold_theorem(system, meant, {})))
        if decide(meant.hypothesis, goal, budget=STEP_SECONDS, unknowns=meant.unknowns):
            return formula
    raise OutOfScope("R0 is not one formula for all parameter values, as it must be here.")
