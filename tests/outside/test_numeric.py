import numpy as np
import pytest

from symtb.analysis.points import exact_equilibria
from symtb.numeric.equilibria import search_equilibria
from symtb.numeric.sweep import sweep
from symtb.system.edit import with_values
from symtb.system.read import read_file


def rounded(state):
    return tuple(float(f"{x:.7g}") for x in state)


def listed(points):
    return sorted((rounded(p.state.values()), p.feasible, p.stable) for p in points.isolated)


@pytest.fixture(scope="module")
def systems(cases):
    return [read_file(path) for path in sorted((cases / "models").glob("*.toml"))]


def test_sweeps_agree_with_exact_root_isolation(systems):
    random = np.random.default_rng(1)
    for system in systems:
        grids = {p: float(system.values[p]) * random.uniform(0.7, 1, 3) for p in system.parameters[-3:]}
        found = sweep(system, grids)
        assert found.complete
        for i in range(3):
            exact = exact_equilibria(with_values(system, {p: float(grid[i]) for p, grid in grids.items()}))
            ours = [
                (rounded(x[i] for x in b.state.values()), b.feasible[i], b.stable[i])
                for b in found.values()
                if b.exists[i]
            ]
            assert sorted(ours) == listed(exact), system.origin


def test_the_search_finds_every_feasible_equilibrium_and_no_false_one(systems):
    for system in systems:
        found, exact = listed(search_equilibria(system, "")), listed(exact_equilibria(system))
        assert {point for point in exact if point[1]} <= set(found) <= set(exact), system.origin
