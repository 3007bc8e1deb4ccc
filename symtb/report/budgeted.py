"""Run steps under a budget, so that one which fails leaves a reason and costs nothing else."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import sympy as sp

from symtb.budget import time_limit
from symtb.errors import InputError, OutOfBudget, OutOfScope
from symtb.system.system import System

S = TypeVar("S")
T = TypeVar("T")

_WHOLE_BUDGETS = 6  # once this many steps' worth of time is spent, later steps get a tenth each


@dataclass(frozen=True)
class Missing:
    """Why there is no result."""

    reason: str
    out_of_budget: bool = False

    def __bool__(self) -> bool:
        return False


class Attempts:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._deadline = time.monotonic() + _WHOLE_BUDGETS * seconds

    @property
    def seconds(self) -> float:
        return self._seconds if time.monotonic() < self._deadline else self._seconds / 10

    def __call__(self, what: str, step: Callable[[], T], budgets: float = 1) -> T | Missing:
        try:
            with time_limit(budgets * self.seconds, what):
                return step()
        except (OutOfBudget, OutOfScope) as error:
            return Missing(str(error).rstrip("."), isinstance(error, OutOfBudget))
        except (RecursionError, MemoryError):
            return Missing(f"{what} ran out of memory", True)
        except InputError:
            raise
        except Exception as error:  # one faulty step should not cost the user all the others
            reason = f"{what} failed with {type(error).__name__}, which is a fault in symtb"
            warnings.warn(f"{reason}: {error}", RuntimeWarning, stacklevel=2)
            return Missing(reason)

    def after(self, earlier: S | Missing, what: str, step: Callable[[S], T]) -> T | Missing:
        """A step that needs an earlier result, and is missing for the same reason if that is."""
        return earlier if isinstance(earlier, Missing) else self(what, lambda: step(earlier))


def number_at(system: System, expression: sp.Expr) -> float | None:
    """The value at the given parameters; None if one is missing, or it is no real number there."""
    value = sp.S(expression.xreplace(system.values))
    value = value.evalf(20) if value.is_number else sp.nan
    return float(value) if value.is_Number and value.is_finite else None
