"""Coordinates in which the region's corner is an orthant: for 0 <= D <= H they are D and H - D."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations

import sympy as sp

from symtb.algebra.calculus import is_affine, monomials, slope
from symtb.algebra.matrices import determinant, inverse
from symtb.algebra.signs import Signs, comparisons
from symtb.analysis.conditions import parameter_signs
from symtb.errors import OutOfScope
from symtb.system.system import Frozen, System

_MOST_FACES = 16


@dataclass(frozen=True)
class Cone:
    system: System
    meaning: Frozen[sp.Symbol, sp.Expr]  # coordinate -> the face that it measures, in the states
    states: Frozen[sp.Symbol, sp.Expr]  # state -> its value in the coordinates
    rates: Frozen[sp.Symbol, sp.Expr]  # coordinate -> its derivative, in the coordinates
    others: tuple[sp.Expr, ...]  # the remaining faces, in the coordinates

    @property
    def coordinates(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.meaning)

    @property
    def faces(self) -> tuple[sp.Expr, ...]:
        return (*self.coordinates, *self.others)

    def closed(self) -> tuple[sp.Basic, ...]:
        return tuple(face >= 0 for face in self.faces)

    def interior(self) -> tuple[sp.Basic, ...]:
        return tuple(face > 0 for face in self.faces)

    def signs(self) -> Signs:
        return parameter_signs(self.system).given(*self.closed())

    def rate(self, quantity: sp.Expr) -> sp.Expr:
        return sp.Add(*(slope(quantity, u) * rate for u, rate in self.rates.items()))

    def in_states(self, expression: sp.Expr) -> sp.Expr:
        return sp.S(expression).xreplace(self.meaning)


def assuming(system: System, hypothesis: sp.Basic) -> System:
    parts = tuple(part for part in sp.ordered(sp.And.make_args(hypothesis)) if part is not sp.true)
    if any(part.has(*system.states) for part in parts):
        raise OutOfScope("the hypothesis may name parameters only.")
    return replace(system, assume=(*system.assume, *parts))


@lru_cache(maxsize=32)
def cone(system: System) -> Cone:
    """Raises OutOfScope unless the region is a polyhedron with a corner."""
    states, signs = system.states, parameter_signs(system)
    faces = [face for face, op in comparisons(system.region) if op != "!=" and face.has(*states)]
    if len(faces) < len(system.region) or not all(is_affine(face, states) for face in faces):
        raise OutOfScope("the region is not given by linear inequalities in the states.")
    if len(faces) > len(states):
        for face in list(faces):
            rest = [other for other in faces if other is not face]
            faces = rest if signs.given(*(other >= 0 for other in rest)).nonnegative(face) else faces
    origin = dict.fromkeys(states, sp.S.Zero)
    faces.sort(key=lambda face: face.xreplace(origin) != 0)
    for chosen in combinations(faces[: max(_MOST_FACES, len(states))], len(states)):
        matrix = sp.Matrix([[slope(face, x) for x in states] for face in chosen])
        if signs.of(determinant(matrix)):
            break
    else:
        raise OutOfScope("the region has no corner, so no total measures the size of a state.")
    meaning = {face if face in states else sp.Symbol(f"#{i}"): face for i, face in enumerate(chosen)}
    shifted = sp.Matrix([u - face.xreplace(origin) for u, face in meaning.items()])
    values: Frozen[sp.Symbol, sp.Expr] = Frozen(zip(states, inverse(matrix) * shifted, strict=True))
    rates = matrix * sp.Matrix([f.xreplace(values) for f in system.rhs])
    others = tuple(sp.Add(*monomials(face.xreplace(values))) for face in faces if face not in chosen)
    return Cone(system, Frozen(meaning), values, Frozen(zip(meaning, rates, strict=True)), others)
