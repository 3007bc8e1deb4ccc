"""A core that every solution enters: bounded in the long run, and clear of poles and of extinction."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.algebra.calculus import is_affine, monomials
from symtb.algebra.ring import factor
from symtb.analysis.conditions import parameter_signs
from symtb.kernel import meaning
from symtb.kernel.functions import nonzero
from symtb.kernel.rules.bounds import poles
from symtb.kernel.rules.invariant_sets import without
from symtb.kernel.steps import Goal
from symtb.kernel.theorem import Theorem
from symtb.methods.argument import Argument, unknown
from symtb.methods.bounds import Bounds, bounds
from symtb.methods.cone import Cone, cone
from symtb.methods.study import Study
from symtb.system.rate import rate


@dataclass(frozen=True)
class Trap:
    start: Boolean
    core: Boolean
    totals: tuple[sp.Expr, ...]
    theorems: tuple[Theorem, ...]


def trap(study: Study, absent: tuple[sp.Symbol, ...]) -> Trap:
    """Within the face on which the `absent` states are zero."""
    found = bounds(study.system, sp.true, study.seconds)
    if not found.bounded or found.theorem is None:
        raise unknown(f"solutions were not shown to be bounded: {found.reason.rstrip('.')}")
    named = replace(found.theorem, claim=replace(found.theorem.claim, name="bounded"))
    argument, region = study.argument({}, named), sp.And(*found.region)
    ceilings = [(b.total, b.limit) for b in found.totals if b.attracting and b.limit is not None]
    floors = list(_floors(study, argument, found))
    argument.apply("trapping", region, ceilings, floors)
    start, core = argument.rule("trapping", region, ceilings, floors).conclusion.fact.args[1:]
    if absent:
        face = without(absent)
        argument.apply("invariant_face", start, core, absent)
        start, core = start & face, core & face
    theorem = argument.theorem(meaning.trapped(start, core), name="-".join(("trap", *map(str, absent))))
    return Trap(start, core, tuple(b.total for b in found.totals), (theorem,))


def _floors(study: Study, argument: Argument, found: Bounds) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """One for each kind of host that can be absent for good, and then for each pole that is left."""
    system, region = study.system, sp.And(*found.region)
    frame = cone(replace(system, region=found.region))
    free, healthy = (
        dict(zip(system.states, study.point, strict=True)),
        dict.fromkeys(study.infected, sp.S.Zero),
    )
    totals, chosen = [b.total for b in found.totals], list[sp.Expr]()

    def first(candidates: list[sp.Expr]) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        for total in candidates:
            floor = _floor(frame, total) if total not in chosen and is_affine(total, system.states) else None
            if floor is not None and argument.holds(
                Goal(
                    rate(system, total) > 0, (region, total > 0, total <= floor, nonzero(system.denominators))
                )
            ):
                chosen.append(total)
                yield total, floor
                return

    for face in frame.meaning.values():
        flow, hosts = factor(rate(system, face).xreplace(healthy)), face.xreplace(healthy)
        if face.xreplace(free) != 0 and hosts.is_Symbol and not sp.numer(flow).xreplace({hosts: 0}):
            yield from first([*(total for total in totals if total.has(hosts)), face])
    for pole in poles(system):
        if not argument.holds(Goal(sp.Ne(pole, 0), (region, *(total > 0 for total in chosen)))):
            yield from first([pole, *(total for total in totals if total.free_symbols & pole.free_symbols)])


def _floor(frame: Cone, total: sp.Expr) -> sp.Expr | None:
    """A level below which each negative term of the total's rate is a small part of some positive one."""
    size, signs = sp.Dummy(), parameter_signs(frame.system)
    within = sp.expand(total.xreplace(frame.states))
    parts = [u for u in frame.coordinates if within.has(u)]
    flow = factor(frame.rate(within))
    if within != sp.Add(*parts) or not flow.is_polynomial(*frame.coordinates):
        return None
    options = [flow.xreplace({u: size - within + u}) for u in parts]
    variables = (size, *frame.coordinates)
    terms = min((dict(sp.Poly(option, *variables).terms()) for option in options), key=len)
    small = [k for k, u in enumerate(variables) if u is size or u in parts]
    shares: dict[tuple[int, ...], list[sp.Expr]] = {}
    is_steep = False
    for powers, c in terms.items():
        if signs.nonnegative(c):
            continue
        loss = (
            -c if signs.nonnegative(-c) else -sp.Add(*(t for t in monomials(c) if not signs.nonnegative(t)))
        )
        gains = [
            other
            for other, d in terms.items()
            if signs.of(d) == 1
            and other != powers
            and all(
                m == n or (k in small and m < n) for k, (m, n) in enumerate(zip(other, powers, strict=True))
            )
        ]
        if not gains:
            return None
        gain = max(gains, key=sum)
        is_steep |= sum(powers) - sum(gain) > 1
        shares.setdefault(gain, []).append(loss)
    spent = sp.Add(*(sp.Add(*losses) / terms[gain] for gain, losses in shares.items()))
    return factor(1 / (2 * spent + int(is_steep or not shares)))
