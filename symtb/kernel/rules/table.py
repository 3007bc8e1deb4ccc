"""Every rule by name, and what one asks and gives for some arguments."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from symtb.errors import OutOfScope
from symtb.kernel.checker import Rejected
from symtb.kernel.rules import bounds, changes, limits, local, roots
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
    )
}


@dataclass(frozen=True)
class Application:
    hypotheses: tuple[Goal, ...]
    conclusion: Conclusion


@lru_cache(maxsize=256)
def application(system: System, rule: str, arguments: tuple[Any, ...]) -> Application:
    """Raises Rejected, with the cause, if the rule does not fit its arguments."""
    hypotheses = []
    try:
        running = RULES[rule](system, *arguments)
        while True:
            hypotheses.append(next(running))
    except StopIteration as end:
        return Application(tuple(hypotheses), end.value)
    except OutOfScope as error:
        raise Rejected(str(error)) from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise Rejected(f"the rule {rule} cannot take these arguments ({type(error).__name__})") from error
