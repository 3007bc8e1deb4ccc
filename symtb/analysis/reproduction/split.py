"""The split of each infected equation into new infections and transitions.

New infections are the gains to infected states that no loss from another infected state matches. Gains are
read from the terms as they were written, so that `beta*(N - I)*I` stays one flow.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from math import prod
from typing import Any

import sympy as sp

from symtb.algebra.calculus import monomials, size_of, slope
from symtb.algebra.matrices import blocks
from symtb.analysis.conditions import parameter_signs, region_signs
from symtb.analysis.kinks import SWITCHES, NoLinearisation, just_inside, settled
from symtb.display import Displayed
from symtb.errors import OutOfScope
from symtb.system.system import Frozen, System


class InvalidSplit(OutOfScope):
    """F and V fail a hypothesis of the threshold theorem, which another split might meet."""


def undefined(cause: str | NoLinearisation) -> str:
    if isinstance(cause, NoLinearisation):
        cause = f"the disease-free state has no linearisation: {cause}"
    return f"{cause}, so R0 is undefined."


@dataclass(frozen=True, repr=False)
class NextGeneration(Displayed):
    """Each infected state's derivative is its new infections minus its transitions."""

    infected: tuple[sp.Symbol, ...]
    new_infections: Frozen[sp.Symbol, sp.Expr]
    transitions: Frozen[sp.Symbol, sp.Expr]
    inferred: bool
    system: System = field(compare=False)

    @cached_property
    def F(self) -> sp.ImmutableMatrix:
        return self._jacobian(self.new_infections)

    @cached_property
    def V(self) -> sp.ImmutableMatrix:
        return self._jacobian(self.transitions)

    def _jacobian(self, flows: Frozen[sp.Symbol, sp.Expr]) -> sp.ImmutableMatrix:
        return infected_slopes(self.system, [flows[x] for x in self.infected])

    def _rows(self) -> list[tuple[str, Any]]:
        origin = "inferred" if self.inferred else "given"
        rows = [(f"new infections of {x} ({origin})", flow) for x, flow in self.new_infections.items()]
        return rows + [(f"transitions out of {x}", flow) for x, flow in self.transitions.items()]


def infected_slopes(system: System, flows: list[sp.Expr]) -> sp.ImmutableMatrix:
    """The slopes in the infected states. A kink where they are 0 is taken from inside the region."""
    rows = []
    for flow in flows:
        if any(part.has(*system.infected) for part in flow.atoms(*SWITCHES)):
            try:
                (flow,) = just_inside(system, dict.fromkeys(system.infected, sp.S.Zero), [flow]).expressions
            except NoLinearisation as error:
                raise OutOfScope(undefined(error)) from None
        rows.append([slope(flow, x) for x in system.infected])
    return sp.ImmutableMatrix(rows)


@lru_cache(maxsize=32)
def next_generation(system: System) -> NextGeneration:
    """The split, and its Jacobians F and V in the infected states, for any right-hand side."""
    if not system.infected:
        raise OutOfScope("no state is named as infected. List them under `infected`, or with --infected.")
    if (given := system.new_infections) is not None:
        return _split(system, {x: given.get(x, sp.S.Zero) for x in system.infected})
    found = _inferred(system, shares=True)
    # A burst of n*delta*I looks like a share of the loss delta*I; if nothing else multiplies, it is not.
    if not any(found.values()):
        return _split(system, _inferred(system, shares=False))
    # A virion that enters a cell looks like a transfer too. With the burst, that closes a loop that grows.
    split, apart = _split(system, found), _inferred(system, shares=True, contacts=True)
    if apart == found:
        return split
    return max(split, _split(system, apart), key=lambda choice: len(blocks(choice.V)))


def other_splits(system: System) -> Iterator[System]:
    """The model with other new infections. If any split is valid at the given values, the last is."""
    tried = [dict(next_generation(system).new_infections)]
    for make in (
        lambda: dict(next_generation(replace(system, new_infections=None)).new_infections),
        lambda: _inferred(system, shares=False, contacts=True),
        lambda: _every_gain(system),
    ):
        if (new := make()) not in tried:
            tried.append(new)
            yield replace(system, new_infections=Frozen(new))


def _split(system: System, new: dict[sp.Symbol, sp.Expr]) -> NextGeneration:
    transitions = {x: _difference(flow, system.equations[x]) for x, flow in new.items()}
    inferred = system.new_infections is None
    return NextGeneration(system.infected, Frozen(new), Frozen(transitions), inferred, system)


def _every_gain(system: System) -> dict[sp.Symbol, sp.Expr]:
    """To first order, all but each state's own losses. Then V is diagonal."""
    signs, absent = region_signs(system), dict.fromkeys(system.infected, sp.S.Zero)
    growth = infected_slopes(system, [system.equations[x] for x in system.infected])
    rates = sp.Matrix(growth.applyfunc(lambda entry: settled(sp.S(entry.xreplace(absent)), signs)))
    for i in range(rates.rows):
        terms = monomials(rates[i, i])
        leanings = (signs.of(sp.S(term.xreplace(system.values))) or _leaning(system, term) for term in terms)
        rates[i, i] = sp.Add(*(term for term, leaning in zip(terms, leanings, strict=True) if leaning > 0))
    return dict(zip(system.infected, rates * sp.Matrix(system.infected), strict=True))


def _difference(flow: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """flow - rate, as written unless its terms cancel when multiplied out."""
    written = sp.Add(flow, *(-term for term in sp.Add.make_args(rate)))
    return min(written, sp.Add(*monomials(written)), key=size_of)


def _inferred(system: System, shares: bool, contacts: bool = False) -> dict[sp.Symbol, sp.Expr]:
    """`shares`: a multiple of a loss is a transfer. `contacts`: what uninfected states also lose is none."""
    healthy = [y for y in system.states if y not in system.infected and contacts]
    taken = [-t for y in healthy for t in monomials(system.equations[y]) if t.could_extract_minus_sign()]
    taken = [t for t in taken if t.has(*healthy) and t.has(*system.infected)]
    gains, losses = {}, {}
    for x in system.infected:
        flows = _flows(system, system.equations[x], eager=False)
        if all(_leaning(system, flow) > 0 for flow in flows):  # the loss must be inside a bracket
            flows = _flows(system, system.equations[x], eager=True)
        gains[x] = [flow for flow in flows if _leaning(system, flow) > 0]
        losses[x] = [-term for flow in flows if flow not in gains[x] for term in monomials(flow)]

    def unmatched(x: sp.Symbol) -> sp.Expr:
        others = [(y, loss) for y in system.infected if y != x for loss in losses[y]]
        others = [(y, loss) for y, loss in others if all((loss / t).has(*system.states) for t in taken)]
        new = []
        for gain in gains[x]:
            terms = monomials(gain)
            left = [t for t in terms if not any(_matches(system, t, y, loss, shares) for y, loss in others)]
            new += [gain] if len(left) == len(terms) else left
        return sp.Add(*new)

    return {x: unmatched(x) for x in system.infected}


def _flows(system: System, expression: sp.Expr, eager: bool) -> list[sp.Expr]:
    """The terms of an equation, with brackets of rates such as I*(beta*S - gamma) opened."""
    if expression.is_Add:
        return [flow for part in expression.args for flow in _flows(system, part, eager)]
    factors = sp.Mul.make_args(expression)
    for bracket in (factor for factor in factors if factor.is_Add):
        rest = sp.Mul(*(factor for factor in factors if factor is not bracket))
        has_rate = not rest.free_symbols <= set(system.states)
        mixed = len({term.could_extract_minus_sign() for term in bracket.args}) > 1
        if mixed and (eager or not has_rate) and not region_signs(system).nonnegative(bracket):
            return [flow for term in bracket.args for flow in _flows(system, term * rest, eager)]
    return [expression]


def _leaning(system: System, expression: sp.Expr) -> int:
    """1 for a gain and -1 for a loss: the known sign, else the sign that the writing suggests."""
    if expression.is_Number:
        return -1 if expression < 0 else 1
    if expression.is_Mul:
        return prod(_leaning(system, factor) for factor in expression.args)
    if expression.is_Pow and expression.exp.is_odd:
        return _leaning(system, expression.base)
    if not expression.is_Add:
        return 1
    leanings = {_leaning(system, term) for term in expression.args}
    if len(leanings) == 1:
        return leanings.pop()
    if expression.has(*system.states):
        return 1
    number = expression.as_coeff_Add()[0]  # 1 - p is a share, so p - 1 is negative
    return parameter_signs(system).of(expression) or _leaning(system, number)


def _matches(system: System, gain: sp.Expr, source: sp.Symbol, loss: sp.Expr, shares: bool) -> bool:
    """Whether the monomial `gain` is the monomial `loss`, or a share of it such as p*loss or loss/2."""
    if loss == 0 or not gain.has(*system.infected):
        return False
    share = gain / loss
    if share.is_Number:
        return bool(abs(share) <= 1)
    if not shares or share.has(*system.states) or loss.free_symbols <= set(system.states):
        return False
    kept = set(sp.Mul.make_args(loss.as_coeff_Mul()[1])) <= set(sp.Mul.make_args(gain))
    return kept and not _is_mortality(system, loss / source)


def _is_mortality(system: System, rate: sp.Expr) -> bool:
    """A rate that every host loses. A share of it is births that balance deaths, unless it is movement."""
    terms = {x: monomials(f) for x, f in system.equations.items() if f.has(*rate.free_symbols)}
    dying = [x for x in terms if -rate * x in terms[x]]
    # Where births at rate*N enter S, they cancel its own deaths.
    reborn = [x for x in terms if dying[1:] and all(rate * y in terms[x] for y in dying)]
    is_everyone = len(dying) == len(system.states) > 1  # the susceptibles may have been left out
    if set(terms) != {*dying, *reborn} or (set(terms) <= set(system.infected) and not is_everyone):
        return False
    arrives = [any(t.has(rate) and not t.could_extract_minus_sign() for t in terms[x]) for x in terms]
    return not all(arrives)
