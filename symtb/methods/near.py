"""Statements that hold near a threshold: each quantity has the sign of its first Taylor term."""

import sympy as sp

from symtb.algebra.calculus import is_rational_in
from symtb.algebra.hurwitz import hurwitz_determinants
from symtb.algebra.ring import factor, numer_denom
from symtb.algebra.solve import fresh_symbol
from symtb.analysis.branch import Branch
from symtb.analysis.conditions import parameter_signs
from symtb.claims.argument import Argument
from symtb.claims.quantities import characteristic, divisors, nonzero, put
from symtb.errors import OutOfScope
from symtb.kernel.formula import requirements
from symtb.kernel.verdict import Verdict
from symtb.methods.local import Place, meet, on_threshold
from symtb.system.grammar import FEASIBLE, HOPF, STABLE, UNSTABLE, Parsed
from symtb.system.system import System

_ORDERS = 3
_SHOWN_OPERATIONS = 60


def decide_near(argument: Argument) -> Verdict:
    """The statement holds on both sides of the threshold, once the parameter is close enough to it."""
    setting, fields = argument.setting, argument.setting.fields
    branch = setting.branch(fields.text("branch")) if "branch" in fields else None
    if branch and branch.free:
        raise OutOfScope(f"{branch.name} is a family, and nothing is decided near a threshold of one.")
    if branch and branch.root is not None and "meets" not in fields:
        raise fields.error("meets", f"must name the branch that {branch.name} crosses at the threshold.")
    if "meets" in fields and not branch:
        raise fields.error("meets", "needs a branch.")
    base = setting.branch(fields.text("meets")) if "meets" in fields else None
    place = on_threshold(argument, base, nearby=True)
    if branch and place.base:
        meet(argument, place, branch)
    exists = nonzero([*divisors(branch.state.values()), *setting.model.denominators] if branch else [])
    series, verdicts = _Series(setting.model, place, branch), {}
    # A strict assumption holds at the threshold, so near it too. Other conditions may end there.
    lasting = [c for c in setting.model.assumptions if isinstance(c, sp.Gt | sp.Lt)]
    domain = [c for c in sp.And.make_args(setting.given) if c.has(place.parameter) and c not in lasting]
    for text in fields.texts("statement"):
        statement = setting.scope.statement(text)
        hypothesis = sp.And(*domain, statement.hypothesis)
        parsed = Parsed(sp.Or(~hypothesis, statement.conclusion), statement.denominators)
        if not branch and parsed.expr.has(FEASIBLE, STABLE, UNSTABLE, HOPF, *setting.model.states):
            raise fields.error("branch", "must say which equilibrium the statement is about.")
        usable = sp.And(exists, nonzero(parsed.denominators), *requirements(parsed.expr))
        argument.sample(sp.Or(*series.sufficient(usable & hypothesis)))
        verdicts[text] = argument.ask(sp.And(*series.sufficient(usable & parsed.expr)))
        if not verdicts[text]:
            denial = argument.ask(sp.Not(sp.Or(*series.sufficient(usable & sp.Not(parsed.expr)))))
            if denial.verdict == "refuted":
                argument.use(f"on both sides of the threshold, {text}", denial, refutes=True)
    series.explain(argument)
    for text, verdict in verdicts.items():
        argument.use(f"by the signs of the first terms, on both sides of the threshold, {text}", verdict)
    return argument.proved("Taylor's series at the threshold")


class _Series:
    """Quantities along a branch, as series in the parameter's distance from its threshold."""

    def __init__(self, model: System, place: Place, branch: Branch | None) -> None:
        self.model, self.place, self.branch = model, place, branch
        self._terms: dict[sp.Expr, list[list[sp.Expr]]] = {}  # of the numerator and the denominator
        self._names: dict[sp.Symbol, sp.Expr] = {}  # for the Routh-Hurwitz quantities

    def sufficient(self, condition: sp.Basic) -> list[sp.Basic]:
        """Conditions at the threshold that are enough for this one to hold just below it, and just above."""
        plain = self._without_words(sp.to_nnf(condition, simplify=False))
        return [self._on_side(plain, side) for side in (-1, 1)]

    def explain(self, argument: Argument) -> None:
        parameter = self.place.parameter
        step = fresh_symbol("d", [*self.model.states, *self.model.parameters])
        shown = []
        for quantity, parts in self._terms.items():
            top, bottom = ([t * step**k for k, t in enumerate(terms) if t != 0] for terms in parts)
            if top and bottom and not quantity.free_symbols <= set(self.model.parameters):
                shown.append(sp.Eq(quantity, factor(top[0] / bottom[0]), evaluate=False))
        text = f"Let {step} be {parameter} less its threshold. To the first order that is not zero:"
        if self._names:
            text = f"Write a_i and Delta_i for the Routh-Hurwitz coefficients and determinants. {text}"
        argument.say(text, *(e for e in shown if sp.count_ops(e.rhs) <= _SHOWN_OPERATIONS))

    def _on_side(self, condition: sp.Basic, side: int) -> sp.Basic:
        if isinstance(condition, sp.And | sp.Or):
            return condition.func(*(self._on_side(part, side) for part in condition.args))
        if not isinstance(condition, sp.Rel):
            return condition
        condition = condition.reversed if condition.lhs == 0 else condition
        gap, relation = condition.lhs - condition.rhs, condition.rel_op
        value = gap.xreplace(self._names)
        if (self.branch.solution.reduce(value) if self.branch else factor(value)) == 0:
            return sp.S(relation in ("==", "<=", ">="))
        if not is_rational_in(value, (self.place.parameter, *self.model.states)):
            raise OutOfScope("near a threshold, only ratios of polynomials are decided.")
        if gap not in self._terms:
            on_branch = put(value, self.branch.state if self.branch else {})
            self._terms[gap] = [self._taylor(part) for part in numer_denom(on_branch)]
        top, bottom = ([term * side**k for k, term in enumerate(terms)] for terms in self._terms[gap])
        signs = {"==": [], "!=": [1, -1]}.get(relation, [1 if ">" in relation else -1])
        return sp.Or(*(_leads(top, s * below) & _leads(bottom, below) for s in signs for below in (1, -1)))

    def _taylor(self, function: sp.Expr) -> list[sp.Expr]:
        """The coefficients, as far as the first that is evidently not zero."""
        terms = [self.place.at(function)]
        while len(terms) <= _ORDERS and not parameter_signs(self.model).of(terms[-1]):
            function = factor(self.place.along(self.branch, function) / len(terms))
            terms.append(self.place.at(function))
        return terms

    def _without_words(self, condition: sp.Basic) -> sp.Basic:
        """Inequalities that imply the condition, which is in negation normal form."""
        if isinstance(condition, sp.And | sp.Or):
            return condition.func(*map(self._without_words, condition.args))
        if condition.has(FEASIBLE):
            return sp.to_nnf(condition.xreplace({FEASIBLE: sp.And(*self.model.region)}), simplify=False)
        if not condition.has(STABLE, UNSTABLE, HOPF):
            return condition
        parts, taken = characteristic(self.model), (*self.model.states, *self.model.parameters)
        minors = hurwitz_determinants(parts)
        self._names = {fresh_symbol(f"a_{i}", taken): c for i, c in enumerate(parts) if i}
        self._names |= {fresh_symbol(f"Delta_{i}", taken): d for i, d in enumerate(minors[1:-1], 2)}
        stable = sp.And(*(q > 0 for q in self._names))
        return {
            STABLE: stable,
            ~STABLE: sp.Or(*(q <= 0 for q in self._names)),
            UNSTABLE: sp.Or(*(q < 0 for q in self._names)),
            ~UNSTABLE: stable,
            HOPF: sp.false,
            ~HOPF: nonzero(minors[-2:-1]),  # Orlando: this minor is the product of the sums of two roots
        }[condition]


def _leads(terms: list[sp.Expr], sign: int) -> sp.Basic:
    """The first term that is not zero has this sign."""
    return sp.Or(*(sp.And(sign * t > 0, *(sp.Eq(z, 0) for z in terms[:k])) for k, t in enumerate(terms)))
