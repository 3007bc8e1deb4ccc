"""The disease-free state attracts everything, where infection grows nowhere faster than at that state."""

from collections.abc import Iterator, Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import monomials, slope
from symtb.algebra.matrices import inverse
from symtb.algebra.ring import factor
from symtb.kernel import meaning
from symtb.kernel.rules.invariant_sets import without
from symtb.kernel.rules.threshold import radius_power
from symtb.kernel.steps import Goal
from symtb.kernel.theorem import Theorem
from symtb.methods.argument import Argument, Stop, unknown
from symtb.methods.narrowing import Narrowing
from symtb.methods.study import Study, threshold
from symtb.methods.trapping import Trap, trap
from symtb.methods.volterra import Candidate, by_a_function
from symtb.system.rate import rate
from symtb.system.substitution import put

_MOST_STATES = 4


def recovery(study: Study, present: tuple[sp.Symbol, ...], absent: tuple[sp.Symbol, ...]) -> Theorem:
    """Without the `present` states either, the disease-free state is the only compact invariant set."""
    found = study.once(trap, absent)
    face = found.core & without(present)
    narrowing = Narrowing(argument := study.argument({}, *found.theorems), face)
    narrowing.pin(study.point, (*present, *absent), found.totals)
    name = "-".join(("recovery", *map(str, absent)))
    return argument.theorem(meaning.confined(face, study.disease_free), name=name)


def extinction(study: Study, relation: str) -> Theorem:
    """If R0 has this `relation` to 1."""
    argument = _argument(study, {f"R0 {relation} 1": study.comparing(relation)})
    with argument.attempt() as failure:
        return _by_comparison(study, argument, study.F, study.V, relation)
    if len(study.groups) > 1:
        raise Stop(failure[0])
    study.in_algebra(argument, relation, study.infected)
    for function in _functions(study):
        with argument.attempt():
            return _by_a_function(study, argument, function)
    raise Stop(failure[0])


def overestimates(study: Study) -> Iterator[tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]]:
    """F and V at their worst: without losses that saturate, or with all hosts in one class."""
    system, free = study.system, dict(zip(study.system.states, study.point, strict=True))

    def linear(rates: Mapping[sp.Symbol, sp.Expr], state: Mapping[sp.Symbol, sp.Expr]) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix(
            [[put(slope(rates[x], y), state) for y in study.infected] for x in study.infected]
        )

    def saturates(term: sp.Expr) -> bool:
        return term.could_extract_minus_sign() and sp.denom(term).has(*study.infected)

    losses = {x: sp.Add(*filter(saturates, monomials(system.equations[x]))) for x in study.infected}
    transitions = (study.V + linear(losses, free)).applyfunc(factor)
    if transitions != study.V.applyfunc(factor):
        yield study.F, transitions
    hosts = [y for y in system.states if y not in study.infected]
    for total in (total for total in study.once(trap, ()).totals if len(total.free_symbols & {*hosts}) > 1):
        for y in (
            y for y in hosts if total.has(y) and any(system.equations[x].has(y) for x in study.infected)
        ):
            state = free | {z: sp.S.Zero for z in hosts if total.has(z)} | {y: factor(total.xreplace(free))}
            new = (linear(system.equations, state) + study.V).applyfunc(factor)
            if new != study.F.applyfunc(factor):
                yield new, transitions


def extinction_below(study: Study, new: sp.ImmutableMatrix, transitions: sp.ImmutableMatrix) -> Theorem:
    """If an overestimate of R0 is below 1."""
    matrices = (new.tolist(), transitions.tolist())
    argument = _argument(study, {"the overestimate": radius_power(*matrices) < 1})
    argument.remark("Compare with a linear system in which the infection does at least as well as anywhere.")
    argument.apply("next_generation", *matrices)
    argument.apply("one_cycle", *matrices)
    return _by_comparison(study, argument, new, transitions, "<")


def _argument(study: Study, assumed: Mapping[str, Boolean]) -> Argument:
    lemmas = (study.once(threshold), *study.once(trap, ()).theorems, study.once(recovery, study.infected, ()))
    return study.argument(assumed, *lemmas)


def _by_comparison(
    study: Study, argument: Argument, new: sp.ImmutableMatrix, transitions: sp.ImmutableMatrix, relation: str
) -> Theorem:
    narrowing = Narrowing(argument, study.once(trap, ()).core)
    ceilings = _ceilings(study, study.once(trap, ()), narrowing)
    for group in study.groups:
        rows = [study.infected.index(x) for x in group]
        matrices = [matrix.extract(rows, rows).tolist() for matrix in (new, transitions)]
        while not narrowing.tried("dying", group, *matrices, int(relation == "<=")):
            if next(ceilings, None) is None:
                raise unknown("infection may grow faster somewhere than at the disease-free state")
    return _concluded(study, narrowing)


def _functions(study: Study) -> Iterator[sp.Expr]:
    """The infected states, each weighted by the cases that it will cause; and that as a share of a total."""
    rows = [row for row in (study.F * inverse(study.V)).tolist() if any(row)]
    if len(rows) == 1 and len(study.system.states) <= _MOST_STATES:
        last = next(weight for weight in reversed(rows[0]) if weight)
        cases = sp.Add(
            *(factor(weight / last) * x for weight, x in zip(rows[0], study.infected, strict=True))
        )
        yield from (cases, *(cases / total for total in study.once(trap, ()).totals if total.is_Symbol))


def _by_a_function(study: Study, argument: Argument, function: sp.Expr) -> Theorem:
    found, fall = study.once(trap, ()), factor(-rate(study.system, function))
    narrowing = Narrowing(argument, found.core)
    ceilings = _ceilings(study, found, narrowing)
    while not argument.holds(Goal(fall >= 0, (found.core, narrowing.known))):
        if next(ceilings, None) is None:
            raise unknown("")
    candidate = Candidate(function, [], [], [[sp.S.One, fall]], True)
    point = dict(zip(study.system.states, study.point, strict=True))
    by_a_function(narrowing, candidate, point, study.infected, found.totals)
    return _concluded(study, narrowing)


def _concluded(study: Study, narrowing: Narrowing) -> Theorem:
    found, argument = study.once(trap, ()), narrowing.argument
    narrowing.down_to(without(study.infected))
    argument.apply("attraction", found.start, found.core, without(study.infected), study.point)
    return argument.theorem(meaning.draws(found.start, study.point), name="extinction")


def _ceilings(study: Study, found: Trap, narrowing: Narrowing) -> Iterator[bool]:
    """Each step bounds some more uninfected states by their disease-free values."""
    system, free = study.system, dict(zip(study.system.states, study.point, strict=True))
    hosts = [y for y in system.states if y not in study.infected and free[y] != 0]
    feeding = [y for y in hosts if any(system.equations[x].has(y) for x in study.infected)]
    for y in feeding:
        feeding += [z for z in hosts if z not in feeding and system.equations[y].has(z)]

    def bounded(quantity: sp.Expr) -> bool:
        return narrowing.tried("extremum", quantity - factor(quantity.xreplace(free)), 0)

    left = list(feeding)
    while y := next(filter(bounded, left), None):
        left.remove(y)
        if not left:
            yield True
    jacobian = [[put(slope(system.equations[y], z), free) for z in left] for y in left]
    if left[1:] and narrowing.tried("majorant", [y - free[y] for y in left], jacobian):
        yield True
    for total in found.totals:
        if total.has(*hosts) and bounded(total):
            yield True
    while y := next(filter(bounded, left), None):
        left.remove(y)
        yield True
