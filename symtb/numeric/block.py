"""Results for one branch over a run of grid points."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from symtb.numeric.inputs import Array


class Block(NamedTuple):
    states: Array  # a row for each state
    exists: Array
    feasible: Array
    stable: Array
    degenerate: Array

    @staticmethod
    def empty(states: int, points: int) -> Block:
        """The flags are false, and the states are not yet set."""
        return Block(np.empty((states, points)), *np.zeros((4, points), bool))

    def part(self, points: slice) -> Block:
        """A view, so filling it fills this block."""
        return Block(*(array[..., points] for array in self))
