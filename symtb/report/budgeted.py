"""Run steps under a budget, so that one which fails leaves a reason and costs nothing else."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import sympy as sp

from symtb.budget import STEP_SECONDS, time_limit
from symtb.errors import InputError, OutOfBudget, OutOfScope
from symtb.system.system import System

S = TypeVar("S")
T = TypeVar("T")
Progress = Callable[[str, bool], None]  # takes a message, and whether it should outlast the step

_WHOLE_BUDGETS = 6  # once this many steps' worth of time is spent, later steps get a tenth each


@dataclass(frozen=True)
class Missing:
    """Why there is no result."""

    reason: str
    out_of_budget: bool = False

    def __bool__(self) -> bool:
        return False


class Attempts:
    """Each step has `seconds`, unless the user gave a `budget`."""

    def __init__(self, seconds: float, budget: float | None = None, progress: Progress | None = None) -> None:
        self._seconds, self._budget = budget or seconds, budget
        self._progress = progress or (lambda message, lasting: None)
        self._deadline = time.monotonic() + _WHOLE_BUDGETS * self._seconds

    def for_numbers(self) -> "Attempts":
        """Numbers are what a report falls back on, so they start afresh, and never get less than a second."""
        return Attempts(STEP_SECONDS / 2, self._budget and max(self._budget, 1.0), self._progress)

    @property
    def search_budgets(self) -> float:
        """How many steps' worth of time the numerical search has."""
        return 2 if self._budget else 6

    @property
    def seconds(self) -> float:
        return self._seconds if time.monotonic() < self._deadline else self._seconds / 10

    def __call__(self, what: str, step: Callable[[], T], budgets: float = 1) -> T | Missing:
        self._progress(what, False)
        try:
            with time_limit(budgets * self.seconds, what):
                return step()
        except OutOfBudget as error:
            self._progress(f"out of budget: {error}", True)
            return Missing(str(error).rstrip("."), True)
        except OutOfScope as error:
            return Missing(str(error).rstrip("."))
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
