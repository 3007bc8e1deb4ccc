"""Whether the bifurcation at R0 = 1 is forward or backward."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.kernel import meaning
from symtb.kernel.theorem import Theorem
from symtb.methods.argument import unknown
from symtb.methods.study import Study, threshold
from symtb.system.printing import to_text


def direction(study: Study, sign: int, condition: Boolean) -> Theorem:
    """Forward for the sign -1, wherever the parameters meet the condition."""
    if len(study.strains) != 1:
        raise unknown("there is more than one strain")
    (strain,) = study.strains
    extra = {} if condition is sp.true else {to_text(condition): condition}
    argument = study.argument({"R0 == 1": study.comparing("==", strain), **extra}, study.once(threshold))
    right = [study.fresh(f"w_{x}") for x in study.system.states]
    left = [study.fresh(f"v_{x}") for x in strain]
    argument.unknowns = (*argument.unknowns, *right, *left)
    argument.apply("centre_manifold", strain, study.point, *study.matrices(strain), right, left, sign)
    return argument.theorem(meaning.branching(study.point, sign), name=f"direction{sign}")
