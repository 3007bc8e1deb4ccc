"""Competitive exclusion: the strain with the greatest reproduction number drives out the others."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.kernel import meaning
from symtb.kernel.rules.attractors import resting
from symtb.kernel.steps import Goal
from symtb.kernel.theorem import Theorem
from symtb.methods import volterra
from symtb.methods.argument import unknown
from symtb.methods.endemic import limit_systems
from symtb.methods.narrowing import Narrowing
from symtb.methods.study import Study
from symtb.methods.trapping import trap
from symtb.system.printing import to_text


def exclusion(study: Study, strain: tuple[sp.Symbol, ...], ahead: Boolean) -> Theorem:
    """Any equilibrium with this strain alone attracts the interior, where the strain is `ahead`."""
    system, found, rivals = study.system, study.once(trap, ()), study.rivals(strain)
    point = {x: sp.S.Zero if x in rivals else study.fresh(f"{x}_e") for x in system.states}
    rest = resting(system, found.start & (sp.Add(*strain) > 0), list(point.values()))
    argument = study.argument({to_text(ahead): ahead, "the equilibrium": rest}, *found.theorems)
    argument.remark("Take an equilibrium with this strain alone, and mark its values with the subscript e.")
    rates = next(limit_systems(system, {}, (*strain, *rivals)))
    argument.lend(Goal(sp.And(*(point[x] > 0 for x in rates if x not in rivals))))
    for candidate in (c for c in volterra.candidates(argument, rates, point, ()) if c.is_general):
        positive = (x > 0 for x in rates if any(term.has(x) for term in candidate.function.atoms(sp.log)))
        inside, target = sp.And(found.start, *positive), list(point.values())
        with argument.attempt():
            volterra.by_a_function(Narrowing(argument, inside), candidate, point, list(rates), found.totals)
            argument.apply("repelling_faces", found.start, candidate.function, target)
            return argument.theorem(meaning.draws(inside, target), name=f"exclusion-{strain[0]}")
    raise unknown("no Lyapunov function was found")
