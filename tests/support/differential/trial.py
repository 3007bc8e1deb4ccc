"""One model under test: what symtb says of it, the reference, and the count of what was compared."""

import random
from collections import Counter
from functools import cached_property

import numpy as np

from differential.formulas import exact
from differential.reference import Reference


class Trial:
    def __init__(self, seed, model, report):
        self.model, self.report, self.rng = model, report, random.Random(f"trial {seed}")
        self.compared, self.disagreements = Counter(), []
        self.given = Reference(model, model.values)

    def check(self, kind, agrees, *details):
        self.compared[kind] += 1
        if not agrees:
            self.disagreements.append((kind, "; ".join(map(str, details))))
        return agrees

    def elsewhere(self, widely=False):
        values = self.model.draw_values(self.rng)
        if widely:  # only downwards, so that a share stays below 1
            values = {name: value * 10 ** self.rng.uniform(-3, 0) for name, value in values.items()}
        return Reference(self.model, values)

    @cached_property
    def references(self):
        """A formula is claimed for all values, so it is tried at the given ones and at others."""
        return self.given, self.elsewhere()

    def point(self, reference, state=None):
        states = {} if state is None else dict(zip(self.model.states, state, strict=True))
        return exact(reference.values | states)

    def state(self, named):
        """A vector, from a table by name or by symbol."""
        by_name = {str(x): number for x, number in named.items()}
        return np.array([float(by_name[x]) for x in self.model.states])

    def any_state(self, decades=(-2, 1)):
        return np.array([10 ** self.rng.uniform(*decades) for _ in self.model.states])
