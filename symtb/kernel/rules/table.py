"""Every rule by name, and what one asks and gives for some arguments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, get_args, get_origin

import sympy as sp

from symtb.errors import OutOfScope
from symtb.kernel.checker import Rejected, require
from symtb.kernel.rules import attractors, bounds, changes, invariant_sets, limits, local, roots, threshold
from symtb.kernel.steps import Conclusion, Goal, Rule
from symtb.system.system import System

RULES: dict[str, Callable[..., Rule]] = {
    rule.__name__: rule
    for rule in (
        *(roots.example, roots.separation, roots.signs_of_roots, roots.counting),
        *(local.transcritical, local.taylor, local.closed_orbits),
        *(changes.first_integral, changes.chain_rule),
        *(
            bounds.nagumo,
            bounds.falling,
            bounds.comparison,
            bounds.enclosure,
            bounds.barrier,
            bounds.constant,
            bounds.covering,
            bounds.continuation,
        ),
        *(limits.dulac, limits.triangular, limits.linear_lyapunov, limits.recovery, limits.perron),
        *(threshold.next_generation, threshold.one_cycle, threshold.invasion, threshold.centre_manifold),
        *(invariant_sets.extremum, invariant_sets.tangency, invariant_sets.majorant, invariant_sets.dying),
        *(invariant_sets.volterra, invariant_sets.planar),
        *(attractors.trapping, attractors.invariant_face, attractors.attraction, attractors.persistence),
        *(attractors.endemic_attraction, attractors.repelling_faces),
    )
}
_WITH_TIME = ("example", "separation", "signs_of_roots", "taylor", "first_integral", "nagumo", "perron")


@dataclass(frozen=True)
class Application:
    hypotheses: tuple[Goal, ...]
    conclusion: Conclusion


@lru_cache(maxsize=256)
def application(system: System, rule: str, arguments: tuple[Any, ...]) -> Application:
    """Raises Rejected, with the cause, if the rule does not fit its arguments."""
    hypotheses = []
    try:
        _, *kinds, _ = RULES[rule].__annotations__.values()
        require(all(map(_fits, arguments, kinds)), f"the rule {rule} cannot take these arguments")
        if system.time and rule not in _WITH_TIME:
            require(not system.is_forced, "the equations depend on the time")
            require(
                not sp.Tuple(*arguments, *system.denominators).has(system.time), "a formula uses the time"
            )
        running = RULES[rule](system, *arguments)
        while True:
            hypotheses.append(next(running))
    except StopIteration as end:
        return Application(tuple(hypotheses), end.value)
    except OutOfScope as error:
        raise Rejected(str(error)) from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise Rejected(f"the rule {rule} cannot take these arguments ({type(error).__name__})") from error


def _fits(value: sp.Basic, kind: Any) -> bool:
    """A rule relies on its annotations: with a number in place of a variable, "for all" says nothing."""
    if get_origin(kind) in (Sequence, tuple):
        kinds = get_args(kind) * (len(value.args) if get_origin(kind) is Sequence else 1)
        return isinstance(value, sp.Tuple) and len(value) == len(kinds) and all(map(_fits, value, kinds))
    return kind is Any or isinstance(value, kind)
