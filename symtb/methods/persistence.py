"""Above the threshold the infection persists, and so there is an endemic equilibrium."""

from collections.abc import Iterator

import sympy as sp

from symtb.kernel import meaning
from symtb.kernel.rules import bounds
from symtb.kernel.rules.attractors import some_infection
from symtb.kernel.theorem import Theorem
from symtb.methods.argument import unknown
from symtb.methods.extinction import recovery
from symtb.methods.study import Study, threshold
from symtb.methods.trapping import Trap, trap


def persistence(study: Study, strain: tuple[sp.Symbol, ...], absent: tuple[sp.Symbol, ...]) -> Theorem:
    """Of one strain, on the face without the `absent` states."""
    found = study.once(trap, absent)
    lemmas = (study.once(threshold), *found.theorems, study.once(recovery, strain, absent))
    argument = study.argument({"R0 > 1": study.comparing(">", strain)}, *lemmas)
    examples = _examples(study, found, strain[0])
    example = next(
        (e for e in examples if argument.holds(some_infection(study.system, found.start, strain, e))), None
    )
    if example is None:
        raise unknown("no state with infection was found in the region")
    matrices = study.matrices(strain)
    argument.apply("persistence", found.start, found.core, strain, study.point, *matrices, example)
    name = "-".join(("persistence", *map(str, absent)))
    return argument.theorem(meaning.persists(found.start, sp.Add(*strain)), name=name)


def _examples(study: Study, found: Trap, x: sp.Symbol) -> Iterator[list[sp.Expr]]:
    """The disease-free state with some cases: new ones, or hosts that have turned into them."""
    free = dict(zip(study.system.states, study.point, strict=True))
    hosts = {y: value / 2 for y, value in free.items() if value != 0}
    faces = (g.xreplace(free) / 2 for g in bounds.faces(study.system, found.start) if g.has(x))
    changes = [
        {x: sp.S.One},
        *({x: half, y: half} for y, half in hosts.items()),
        *({x: g} for g in faces if g),
    ]
    return ([(free | change)[y] for y in free] for change in changes)
