"""Convergence of every solution in the plane, by a Dulac function and the Poincare-Bendixson theorem.

Take a bounded solution in a convex invariant region with finitely many equilibria. If its limit set held a
regular interior point, the solution would cross a short transversal there again and again. One turn and a
piece of the transversal enclose an area that does not shrink to nothing, while the flux of B*f through that
piece tends to 0: impossible if div(B*f) has one sign. So the limit set is an equilibrium or lies in the
boundary. Unless the boundary is one invariant loop, it is then an arc, and so again an equilibrium.
Saddle loops and equilibria with a zero eigenvalue need no separate treatment.
"""

from collections.abc import Iterator
from itertools import product

import sympy as sp

from symtb.algebra.calculus import slope
from symtb.algebra.polynomials import coefficients, degree, resultant
from symtb.algebra.ring import Ring, factor, factors
from symtb.analysis.conditions import parameter_signs
from symtb.analysis.invariance import invariance
from symtb.budget import time_limit
from symtb.errors import OutOfBudget, OutOfScope
from symtb.kernel.verdict import ProofStep, Verdict
from symtb.methods.bounds import bounds
from symtb.methods.cone import Cone, assuming, cone
from symtb.system.system import System

_METHOD = "a Dulac function and the Poincare-Bendixson theorem"


def planar_convergence(
    system: System, dulac: sp.Expr | None = None, hypothesis: sp.Basic = sp.true, budget: float = 60.0
) -> Verdict:
    """Whether every feasible solution converges to an equilibrium, for all parameters under the hypothesis.

    The verdict is proved or unknown. Without `dulac`, products of the faces and divisors are tried.
    """
    try:
        with time_limit(budget, "the proof of convergence"):
            return Verdict("proved", _METHOD, proof=_proof(assuming(system, hypothesis), dulac, budget / 4))
    except ZeroDivisionError:
        return Verdict("unknown", _METHOD, reason="the equations are undefined on a face of the region.")
    except (OutOfBudget, OutOfScope) as error:
        return Verdict("unknown", _METHOD, reason=str(error))


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise OutOfScope(otherwise)


def _proof(system: System, dulac: sp.Expr | None, budget: float) -> tuple[ProofStep, ...]:
    _require(len(system.states) == 2, "the argument needs exactly two states.")
    _require(system.is_rational, "the equations are not ratios of polynomials in the states.")
    frame = cone(system)
    _require(frame.stays_defined(), "a solution may approach a point where the equations are undefined.")
    function, divergence = _dulac(frame, dulac, budget)
    _require(invariance(system).holds, "the region was not shown to be invariant.")
    bounded = bounds(system, sp.true)
    _require(bounded.bounded, f"solutions were not shown to be bounded: {bounded.reason}")
    _require(_finitely_many(frame, budget), "the equilibria were not shown to be finitely many.")
    _require(_boundary_is_no_loop(frame), "solutions may circle towards the boundary of the region.")
    _require(
        _is_satisfiable(system, budget), "vacuous: no parameter values were found that meet the hypothesis."
    )
    return (
        *bounded.proof,
        ProofStep(
            "Inside the convex region, multiply the vector field by this Dulac function.",
            (function,),
        ),
        ProofStep("The divergence of the product has one sign there.", (divergence,)),
        ProofStep(
            "By Green's theorem no solution is periodic, and none winds towards a cycle or a loop of orbits "
            "that passes through the interior."
        ),
        ProofStep("The boundary is not an invariant loop, so no solution winds towards it either."),
        ProofStep(
            "The resultants of the two equations never vanish identically, so the equilibria are finitely "
            "many. By the Poincare-Bendixson theorem every solution converges to one of them."
        ),
    )


def _decided(system: System, given: tuple[sp.Basic, ...], claim: sp.Basic, budget: float) -> str:
    from symtb.prover.decide import decide

    if not all(g.is_Symbol for r in claim.atoms(sp.Rel) for g in Ring.over(r.args).generators):
        return "unknown"
    return decide(sp.And(*system.assumptions, *given), claim, budget=budget).verdict


def _is_satisfiable(system: System, budget: float) -> bool:
    if all(condition.xreplace(system.values) is sp.true for condition in system.assume):
        return True
    return _decided(system, (), sp.false, budget) == "refuted"


def _dulac(frame: Cone, given: sp.Expr | None, budget: float) -> tuple[sp.Expr, sp.Expr]:
    system = frame.system
    inside = parameter_signs(system).given(*frame.interior())

    def is_smooth(function: sp.Expr) -> bool:
        """And defined for all parameters: a divisor that cancels in the divergence could hide a centre."""
        if function.is_Atom:
            return True
        if function.is_Pow and not (function.exp.is_Integer and function.exp > 0):
            allowed = {-1, 1} if function.exp.is_Integer else {1}
            if not inside.possible(function.base.xreplace(frame.states)) <= allowed:
                return False
        return isinstance(function, sp.Add | sp.Mul | sp.Pow | sp.exp) and all(map(is_smooth, function.args))

    _require(
        given is None or is_smooth(given), "the Dulac function was not shown to be smooth inside the region."
    )
    for function in _candidates(frame) if given is None else [given]:
        divergence = factor(sp.Add(*(slope(function * f, x) for x, f in system.equations.items())))
        moved = divergence.xreplace(frame.states)
        if inside.of(moved):
            return function, divergence
    if given is not None:
        faces = tuple(frame.in_states(face) > 0 for face in frame.faces)
        if any(
            _decided(system, faces, claim, budget) == "proved" for claim in (divergence < 0, divergence > 0)
        ):
            return given, divergence
    raise OutOfScope(
        "no Dulac function was found." if given is None else "the divergence was not shown to have one sign."
    )


def _candidates(frame: Cone) -> Iterator[sp.Expr]:
    """The factors are non-zero inside the region: faces, and divisors that `stays_defined` has checked."""
    system, inside = frame.system, parameter_signs(frame.system).given(*frame.interior())
    pieces = [1 / frame.in_states(face) for face in frame.faces]
    pieces += [1 / x for x in system.states if inside.of(frame.states[x])]
    divisors = [part for f in system.rhs for part, power in factors(f)[1] if power < 0]
    pieces += [d for d in divisors if d.has(*system.states) and inside.of(d.xreplace(frame.states))]
    pieces = list(dict.fromkeys(pieces))[:7]
    for powers in sorted(product((0, 1), repeat=len(pieces)), key=sum):
        yield sp.Mul(*(piece for piece, power in zip(pieces, powers, strict=True) if power))


def _finitely_many(frame: Cone, budget: float) -> bool:
    """Each coordinate of an equilibrium is a root of a resultant; that must never be the zero polynomial."""
    system = frame.system
    ring = Ring.over(system.rhs, first=system.states)
    first, second = (ring.fraction(f).num for f in system.rhs)
    for removed in (0, 1):
        if max(degree(first, removed), degree(second, removed)) < 1:
            return False
        terms = [ring.factored(c) for c in coefficients(resultant(first, second, removed), 1 - removed) if c]
        if not any(0 not in parameter_signs(system).possible(term) for term in terms) and (
            not terms or _decided(system, (), sp.Or(*(sp.Ne(term, 0) for term in terms)), budget) != "proved"
        ):
            return False
    return True


def _boundary_is_no_loop(frame: Cone) -> bool:
    """The region is a wedge, or the flow enters it somewhere. A limit set cannot hold such a point."""
    signs, corner = frame.signs(), dict.fromkeys(frame.coordinates, sp.S.Zero)
    if all(signs.of(_flow_on(frame, face)) == 1 for face in frame.others):
        return True
    if not all(signs.of(face.xreplace(corner)) == 1 for face in frame.others):
        return False
    for u, v in (frame.coordinates, frame.coordinates[::-1]):  # both edges reach the corner
        flow = _flow_on(frame, u)
        ring = Ring.over([flow], first=[v])
        if any(signs.of(ring.expr(c)) for c in coefficients(ring.fraction(flow).num, 0)):
            return True
    return False


def _flow_on(frame: Cone, face: sp.Expr) -> sp.Expr:
    """The inward flow on a face; 0 if the face cannot be solved for a coordinate."""
    for u in frame.coordinates:
        if parameter_signs(frame.system).of(steepness := slope(face, u)):
            return factor(frame.rate(face)).xreplace({u: -face.xreplace({u: sp.S.Zero}) / steepness})
    return sp.S.Zero
