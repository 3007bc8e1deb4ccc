"""The flow across each face of the feasible region, as a result. `methods.invariance` decides it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symtb.display import Displayed


@dataclass(frozen=True, repr=False)
class Face(Displayed):
    condition: sp.Basic  # one inequality of the region
    boundary: sp.Eq
    flow: sp.Expr  # the rate at which a solution on the boundary moves inward; nan if undefined
    holds_when: sp.Basic
    holds: bool | None  # for all allowed parameters; None is not decided

    def _rows(self) -> list[tuple[str, Any]]:
        if self.flow is sp.nan:
            return [("the equations are undefined on the face", self.boundary)]
        verdict = {True: "never negative", False: "sometimes negative", None: "of undecided sign"}[self.holds]
        return [("on the face", self.boundary), (f"the inward flow is {verdict}", self.flow)]


@dataclass(frozen=True, repr=False)
class Invariance(Displayed):
    """`holds` says that no solution leaves the region while it exists, for all allowed parameters."""

    faces: tuple[Face, ...]
    holds: bool | None
    reason: str = ""  # why it is undecided
    proviso: str = ""  # that a solution may end at a pole

    def _rows(self) -> list[tuple[str, Any]]:
        verdict = {True: "the region is invariant", False: "the region is not always invariant"}
        last = f"undecided: {self.reason}" if self.holds is None else verdict[self.holds]
        last += f", but {self.proviso}" if self.proviso else ""
        return [*(row for face in self.faces for row in face._rows()), (last, None)]
