"""How hard some patches must be culled for R0 to fall to 1."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal

from symtb.display import Displayed

_ACCURACY = 1e-7

Outcome = Literal["critical", "not_needed", "host_dies_first", "no_rate_suffices"]


class CriticalRate(Displayed):
    """The answer to: what is the least rate of culling on these patches that brings R0 down to 1?

    Rates double from a small one until R0 is below 1 or the host is gone, and the crossing is then refined.
    """

    def __init__(self, r0_at: Callable[[float], float | None], slowest: float, fastest: float) -> None:
        """`slowest` and `fastest` are rates of the model's own, which set the scale of the search."""
        self._r0_at = r0_at
        self._trials = [slowest * 2.0**k for k in range(-9, 3)] + [fastest * 2.0**k for k in (4, 8, 16)]
        self._negligible = 1e-8 * slowest
        self._seen: dict[float, float | None] = {}

    @property
    def outcome(self) -> Outcome:
        return self._answer[0]

    @property
    def rate(self) -> float | None:
        """0 if R0 is at most 1 already; None if no rate brings it to 1 with the host alive."""
        return self._answer[1]

    @cached_property
    def extinction_rate(self) -> float | None:
        """The rate from which the host dies out on every patch; None if it survives any."""
        low, high = self._bracket(lambda r0: r0 is None)
        if high is None:
            return None
        low, high = self._narrowed(low, high, lambda r0: r0 is None)
        return high if low else 0.0

    @property
    def r0_floor(self) -> float | None:
        """Where R0 levels off as the rate grows; None if the host dies out on the way."""
        return self._r0(self._trials[-1])

    @property
    def summary(self) -> str:
        if self.outcome == "no_rate_suffices":
            return f"No rate suffices: as the rate grows, R0 levels off at {self.r0_floor:.4g}."
        if self._r0(0.0) is None:
            return "The host dies out even if these patches are not culled."
        if self.outcome == "host_dies_first" and self.extinction_rate == 0:
            return "The host dies out at any rate of culling, for nothing makes up its losses."
        if self.outcome == "host_dies_first":
            return (
                f"The host dies out first, at rate {self.extinction_rate:.6g}. Until then R0 stays above 1."
            )
        if self.outcome == "not_needed":
            return f"These patches need no culling: without it R0 is {self._r0(0.0):.6g}."
        fate = (
            "survives any rate" if self.extinction_rate is None else f"dies out at {self.extinction_rate:.6g}"
        )
        return f"R0 falls to 1 at rate {self.rate:.6g}. The host {fate}."

    def _rows(self) -> list[tuple[str, Any]]:
        return [(self.summary, None)]

    def _r0(self, rate: float) -> float | None:
        if rate not in self._seen:
            self._seen[rate] = self._r0_at(rate)
        return self._seen[rate]

    @cached_property
    def _answer(self) -> tuple[Outcome, float | None]:
        from scipy.optimize import brentq

        def controlled(r0: float | None) -> bool:
            return r0 is None or r0 <= 1

        low, high = self._bracket(controlled)
        if high is None:
            return "no_rate_suffices", None
        low, high = self._narrowed(low, high, controlled, until_alive=True)
        if self._r0(high) is None:
            return "host_dies_first", None
        if high == 0:
            return "not_needed", 0.0
        return "critical", float(
            brentq(lambda rate: (self._r0(rate) or 0.0) - 1, low, high, xtol=1e-11 * high)
        )

    def _bracket(self, reached: Callable[[float | None], bool]) -> tuple[float, float | None]:
        """The first trial rate at which `reached` holds, after the one before it."""
        low = 0.0
        for rate in (0.0, *self._trials):
            if reached(self._r0(rate)):
                return low, rate
            low = rate
        return low, None

    def _narrowed(
        self, low: float, high: float, reached: Callable[[float | None], bool], until_alive: bool = False
    ) -> tuple[float, float]:
        while high - low > _ACCURACY * high:
            if high < self._negligible or (until_alive and self._r0(high) is not None):
                break
            middle = (low + high) / 2
            low, high = (low, middle) if reached(self._r0(middle)) else (middle, high)
        return low, high
