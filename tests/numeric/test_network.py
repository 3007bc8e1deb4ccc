import pickle

import numpy as np
import pytest
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from symtb.algebra.precision import precision
from symtb.catalog import find
from symtb.errors import InputError, OutOfScope
from symtb.numeric.network import patches
from symtb.numeric.network.enclosure import BITS, Enclosure
from symtb.numeric.simulate import simulate
from symtb.system.build import build_system
from symtb.system.network import read_network

MOVE = {"S": "m*S", "I": "m*I"}


def model(healthy, infected, initial=(("S", 10), ("I", 0.1)), **values):
    """The last term lets the movement rate m be a parameter without a [network] table."""
    equations = {"S": healthy, "I": f"{infected} + 0*m"}
    return build_system(equations, infected=["I"], parameters={"m": 0.3, **values}, initial=dict(initial))


def ring(system, **options):
    return patches(system, **{"layout": "loop", "count": 3, "movement": MOVE, **options})


SIR = model("L - beta*S*I - mu*S", "beta*S*I - g*I", L=1, mu=0.1, beta=0.2, g=0.6)
CLOSED = model("-beta*S*I", "beta*S*I - g*I", beta=0.2, g=0.5)
ALLEE = model("r*S*(1 - S/K)*(S/A - 1) - beta*S*I", "beta*S*I - g*I", r=0.2, K=10, A=3, beta=0.1, g=0.5)
FULFORD = find("fulford")


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def random_network(seed, count, per_link):
    """Options for `patches`, and the matrix of movement written out by hand."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 5, (count, count)) * (rng.random((count, count)) < 2 / count)
    np.fill_diagonal(weights, 0)
    area, cull = rng.integers(1, 9, count), rng.integers(0, 3, count) / 10
    shares = weights if per_link else weights / np.maximum(weights.sum(axis=0), 1)
    moves = 0.3 * (0.8 * shares * area[None, :] / area[:, None] - np.diag(shares.sum(axis=0)))
    edges = [(a + 1, b + 1, weights[b, a]) for b, a in np.argwhere(weights)]
    options = {"count": count, "edges": edges, "directed": True, "area": area, "cull": cull}
    return {**options, "movement": MOVE, "survival": 0.8, "per_link": per_link}, moves - np.diag(cull)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from([2, 5, 30, 150]), st.booleans())
def test_reproduction_numbers_agree_with_dense_matrices_by_hand(seed, count, per_link):
    options, moves = random_network(seed, count, per_link)
    beta = np.random.default_rng(seed).integers(1, 40, count) / 100
    healthy = np.linalg.solve(0.1 * np.eye(count) - moves, np.ones(count))
    matrix = np.diag(beta * healthy) @ np.linalg.inv(0.6 * np.eye(count) - moves)
    found = patches(SIR, values={"beta": beta}, **options)
    assert found.infection_free["S"] == pytest.approx(healthy, rel=1e-9)
    assert found.r0 == pytest.approx(radius(matrix), rel=1e-9)
    assert found.r_patch == pytest.approx(matrix.diagonal(), rel=1e-9)
    assert found.r_metapopulation == pytest.approx(matrix.sum(axis=1), rel=1e-9)
    assert found.r_outgoing == pytest.approx(matrix.sum(axis=0), rel=1e-9)


@pytest.mark.parametrize("count", [4, 200])
def test_time_course_agrees_with_the_matrix_exponential(count):
    options, moves = random_network(1, count, False)
    start = np.arange(count, dtype=float)
    course = patches(CLOSED, values={"S": start, "I": 0}, **options).simulate(2, points=3)
    assert list(course.time) == [0, 1, 2]
    assert course["2*S + I"][-1] == pytest.approx(2 * expm(2 * moves) @ start, rel=1e-5, abs=1e-8)


def test_an_empty_patch_fills_without_infection():
    contact = "beta*S*I/(S + I)"
    system = model(f"S*(1 - S/10) - {contact}", f"{contact} - I", beta=50)
    course = ring(system, values={"S": [5, 0, 0], "I": 0}).simulate(40, 2)
    assert course["S"][-1] == pytest.approx([10, 10, 10])
    assert not course["I"].any()


def test_a_lone_patch_is_the_model_itself():
    alone, plain = patches(FULFORD, count=1).simulate(30), simulate(FULFORD, 30)
    assert alone["Z"][:, 0] == pytest.approx(plain["Z"], rel=1e-6)


def test_endemic_state_is_where_a_long_run_ends():
    network = patches(FULFORD, values={"K": [10, 1]})
    assert network.endemic["Z"] == pytest.approx(network.simulate(600, 2)["Z"][-1], rel=1e-6)


def test_final_size_of_a_closed_epidemic():
    (left, *_), reach = ring(CLOSED).endemic["S"], 0.2 / 0.5
    assert np.log(left / 10) == pytest.approx(reach * (left - 10.1), rel=1e-6)


def test_a_closed_population_keeps_its_total():
    network = patches(CLOSED, layout="chain", count=3, movement=MOVE)
    assert network.infection_free["S"] == pytest.approx([7.5, 15, 7.5])
    assert "any rate" in network.critical_rate(1).summary


@pytest.mark.parametrize(("start", "r0"), [(2.9, None), (3.1, 2), (50, 2)])
def test_the_start_decides_between_two_infection_free_states(start, r0):
    assert ring(ALLEE, values={"S": start}).r0 == pytest.approx(r0)


def test_critical_rate_solves_the_quadratic():
    found = ring(SIR).critical_rate()
    assert found.rate == pytest.approx(max(np.roots([1, 0.7, 0.06 - 0.2])), rel=1e-8)
    assert (found.outcome, found.extinction_rate) == ("critical", None)
    assert ring(SIR).culled("all", found.rate).r0 == pytest.approx(1)


def test_only_hosts_are_culled():
    assert ring(SIR, hosts=["I"]).critical_rate().rate == pytest.approx(2 - 0.6)


def test_no_rate_suffices_when_a_patch_sustains_infection_alone():
    found = ring(SIR, count=2, values={"beta": 0.9}).critical_rate(1)
    assert (found.outcome, found.rate) == ("no_rate_suffices", None)
    assert found.r0_floor == pytest.approx(0.9 / (0.1 + 0.3) / (0.6 + 0.3), rel=1e-4)


def test_no_culling_is_needed_below_one():
    found = ring(SIR, values={"beta": 0.01}).critical_rate()
    assert (found.outcome, found.rate) == ("not_needed", 0)


def test_host_dies_first_under_frequency_dependence():
    contact = "beta*S*I/(S + I)"
    network = ring(model(f"r*S*(1 - S/K) - {contact}", f"{contact} - g*I", r=0.2, K=10, beta=2, g=0.5))
    found = network.critical_rate()
    assert (found.outcome, found.rate) == ("host_dies_first", None)
    assert found.extinction_rate == pytest.approx(0.2, rel=1e-6)
    assert network.r0_under_culling("all", [0.1, 0.3]) == pytest.approx([2 / 0.6, np.nan], nan_ok=True)


def test_host_collapses_at_the_fold_of_an_allee_effect():
    assert ring(ALLEE).critical_rate().extinction_rate == pytest.approx(0.2 * 0.35 * 3.5 / 3, rel=1e-6)


def test_a_patch_without_hosts_does_not_count():
    contact = "beta*S*I/(S + I)"
    system = model(f"r*S*(1 - S/K) - {contact}", f"{contact} - g*I", r=0.2, K=10, beta=2, g=0.5)
    network = patches(
        system, edges=[["up", "down"]], directed=True, movement=MOVE, values={"beta": {"up": 50}}
    )
    assert network.r0 == pytest.approx(4)
    assert network.r_patch == pytest.approx([np.nan, 4], nan_ok=True)


def test_a_thousand_patches_in_a_loop_act_as_one():
    assert patches(FULFORD, layout="loop", count=1000).r0 == pytest.approx(1.548526780325, rel=1e-10)


def test_a_model_without_initial_values_needs_them_only_if_they_matter():
    assert ring(model("L - beta*S*I - S", "beta*S*I - I", (), L=2, beta=3)).r0 == pytest.approx(6)
    with pytest.raises(InputError, match=r"Give S under \[initial\]"):
        _ = ring(model("-beta*S*I", "beta*S*I - I", (), beta=3)).r0


@pytest.mark.parametrize(
    ("healthy", "infected", "movement", "cause"),
    [
        ("S - S*I", "S*I - I", MOVE, "grows without bound"),
        ("1 - S - S*I", "1 + S*I - I", MOVE, "no infection-free state"),
        ("1 - S - S*I", "S*I - I", {"I": "-m*I"}, "transfer between infected states is negative"),
    ],
)
def test_r0_is_refused_where_it_has_no_meaning(healthy, infected, movement, cause):
    with pytest.raises(OutOfScope, match=cause):
        _ = ring(model(healthy, infected), movement=movement).r0


def test_a_cycle_is_not_reported_as_an_equilibrium():
    cycling = model("S*(1 - S/10) - S*I/(1 + S)", "S*I/(1 + S) - I/2")
    with pytest.raises(OutOfScope, match="Simulate instead"):
        _ = patches(cycling, count=1).endemic


def test_results_pickle():
    network = patches(FULFORD, scenario="spider")
    answer = network.critical_rate(1)
    assert pickle.loads(pickle.dumps(network)).r0 == network.r0
    assert pickle.loads(pickle.dumps(answer)).rate == pytest.approx(0.420857, abs=1e-6)


def test_balls_hold_the_true_values():
    options, moves = random_network(3, 4, False)
    matrix = np.diag(0.2 * np.linalg.solve(0.1 * np.eye(4) - moves, np.ones(4)))
    matrix = matrix @ np.linalg.inv(0.6 * np.eye(4) - moves)
    with precision(BITS):
        found = Enclosure(SIR, read_network(SIR, options))
        balls = [found.r0, *found.r_patch, *found.r_metapopulation, *found.r_outgoing]
    values = [radius(matrix), *matrix.diagonal(), *matrix.sum(axis=1), *matrix.sum(axis=0)]
    for ball, value in zip(balls, values, strict=True):
        assert ball.overlaps(arb(value, 1e-13)) and ball.rad() < 1e-7


def test_balls_cross_a_switch_only_if_it_is_continuous():
    def r0(above):
        system = model(f"piecewise(1 - S, S <= 1, {above}) - S*I", "2*S*I - I", [("S", 1)])
        with precision(BITS):
            return Enclosure(system, read_network(system, {"count": 1})).r0

    assert r0("1.25*(1 - S)").contains(2)
    with pytest.raises(OutOfScope, match="may jump"):
        r0("1 - S - 10^(-50)")
