"""The standard theorems: proved where they hold, and never where a model behaves otherwise."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from differential.models import generate
from differential.run import surveyed
from differential.theorems import theorems
from differential.trial import Trial

import symtb
from symtb.claims.variants import on_a_level, simplified

SEEDS = (1, 2)
MODELS = {
    "seir": (
        {"S": "A - beta*S*I - mu*S", "E": "beta*S*I - (k + mu)*E", "I": "k*E - (g + mu)*I"},
        {"infected": ["E", "I"], "parameters": {"A": 1, "beta": 3, "mu": 1, "k": 1, "g": 0.25}},
    ),
    "vector": (
        {"x": "a*y*(1 - x) - r*x", "y": "c*x*(1 - y) - m*y"},
        {"infected": ["x", "y"], "region": ["0 <= x <= 1", "0 <= y <= 1"]},
    ),
    "closed": (
        {"S": "-beta*S*I + w*R", "I": "beta*S*I - g*I", "R": "g*I - w*R"},
        {"infected": ["I"]},
    ),
    # At these values there is a stable cycle, and the endemic state is unstable.
    "cycle": (
        {"T": "d - a*T + p*T*(1 - T/M) - k*V*T", "Y": "k*V*T - b*Y", "V": "N*b*Y - g*V"},
        {
            "infected": ["Y", "V"],
            "new_infections": {"Y": "k*V*T"},
            "parameters": {"d": 10, "a": 0.02, "p": 10, "M": 1500, "k": 0.0027, "b": 0.24, "N": 20, "g": 2.4},
        },
    ),
    # At these values R0 < 1, and yet an endemic state is stable.
    "bistable": (
        {"S": "A - d*S - b*S*I", "I": "b*S*I - (d + g)*I - r*I/(1 + c*I)"},
        {"infected": ["I"], "parameters": {"A": 16, "d": 0.1, "b": 0.01, "g": 0.32, "r": 2, "c": 2}},
    ),
    "strains": (
        {"S": "A - mu*S - b*S*I - c*S*J", "I": "b*S*I - (mu + g)*I", "J": "c*S*J - (mu + h)*J"},
        {"infected": ["I", "J"], "parameters": {"A": 1, "mu": 1, "b": 3, "c": 5, "g": 1, "h": 1}},
    ),
    "never": ({"S": "1 - S - S*I", "I": "S*I - (2 + g)*I"}, {"infected": ["I"]}),
}


@cache
def model(name):
    equations, keys = MODELS[name]
    return symtb.Model(equations, **keys)


def proved(subject, topic):
    return [found for found in subject.theorems(budget=300) if found.topic == topic and found.verdict]


@pytest.mark.parametrize("name", ["seir", "vector", "closed"])
def test_a_textbook_model_gets_every_theorem_under_r0_alone(name):
    found = model(name).theorems(budget=300)
    assert all(result.verdict.theorem and result.general for result in found)
    assert {result.topic: result.when for result in found} == {
        "bounded": "always",
        "disease_free_local": "R0 < 1",
        "disease_free_global": "R0 <= 1",
        "direction": "always",
        **dict.fromkeys(("persistence", "endemic_exists", "endemic_local", "endemic_global"), "R0 > 1"),
    }
    assert [result.count for result in found if result.topic == "endemic_exists"] == [1]


def test_whether_a_theorem_applies_is_exact_at_the_threshold():
    def applies(subject):
        return [
            proved(subject, topic)[0].applies
            for topic in ("disease_free_local", "disease_free_global", "persistence")
        ]

    assert applies(model("seir")) == [False, False, True]
    assert applies(model("seir").with_values(beta=2.5)) == [False, True, False]
    assert applies(model("vector")) == [None] * 3


def test_no_theorem_on_stability_applies_where_there_is_a_cycle():
    cycle = model("cycle")
    assert not any(point.stable for point in cycle.points().isolated if point.feasible)
    assert [found.applies for found in proved(cycle, "endemic_global")] == [False]
    assert not any(found.applies for found in proved(cycle, "endemic_local"))
    assert proved(cycle, "persistence")[0].applies


def test_the_disease_free_state_is_not_said_to_attract_a_bistable_model():
    bistable = model("bistable")
    assert sum(point.stable for point in bistable.points().isolated if point.feasible) == 2
    assert [found.applies for found in proved(bistable, "disease_free_global")] == [False]
    assert {found.direction: found.applies for found in proved(bistable, "direction")} == {
        "backward": True,
        "forward": False,
    }
    assert [found.count for found in proved(bistable, "endemic_exists")] == [None]


def test_only_the_fitter_strain_is_said_to_win():
    strains = model("strains")
    winners = [found.statement for found in proved(strains, "endemic_global") if found.applies]
    assert len(winners) == 1 and "J alone" in winners[0] and "starts with J > 0" in winners[0]
    course = strains.with_values(S=1, I=1, J=0.01).simulate(100)
    assert np.allclose([course["I"][-1], course["J"][-1]], [0, 0.3], atol=1e-6)


def test_a_host_that_can_die_out_has_no_persistence():
    fixed_contacts = symtb.load("sleeman4").with_values(k=0.8)
    assert fixed_contacts.r0.value > 1 and fixed_contacts.simulate(3000)["D"][-1] < 1e-9
    for topic in ("persistence", "endemic_exists", "endemic_global"):
        assert not any(found.applies for found in proved(fixed_contacts, topic))


def test_a_hypothesis_that_cannot_be_met_gives_no_theorem():
    topics = {found.topic for found in model("never").theorems(budget=300) if found.verdict}
    assert topics == {"bounded", "disease_free_local", "disease_free_global"}


def test_tiny_rates_do_not_blur_the_side_of_the_threshold():
    slow = dict.fromkeys(("A", "mu", "k", "g"), 1e-40)
    found = [
        proved(model("seir").with_values(**slow, beta=beta), "disease_free_local")[0].applies
        for beta in (3e-40, 5e-40)
    ]
    assert found == [True, False]


def test_a_forward_bifurcation_is_not_said_to_be_feasible():
    negative = symtb.Model({"S": "1 - b*S*I - S", "I": "b*S*I - I", "R": "-I - R"}, infected=["I"])
    (found,) = proved(negative, "endemic_local")
    assert "close enough" in found.when and "feasible" not in found.statement


def test_a_root_outside_the_region_is_not_taken_for_the_disease_free_state():
    # The feasible root is unstable whatever R0 is.
    equations = {"x": "a - x - x**2", "I": "b*I - g*I - I**2"}
    mirrored = symtb.Model(equations, infected=["I"], region=["x <= 0", "I >= 0"])
    assert proved(mirrored, "disease_free_local") == []


def test_a_theorem_at_the_given_values_keeps_to_the_given_total():
    def closed(**initial):
        equations = {"S": "g*I - b*S*I - h*S*I**2", "I": "b*S*I + h*S*I**2 - g*I"}
        values = {"b": 0.5, "g": 1, "h": 0.1}
        return symtb.Model(equations, infected=["I"], parameters=values, initial=initial)

    *general, given = proved(closed(S=0.9, I=0.1), "disease_free_global")
    assert not given.general and given.statement.endswith("where I + S is 1.")
    assert not any("N_0 == 0" in found.when for found in general)
    assert closed(S=9, I=1).simulate(50)["I"][-1] > 1


def test_a_model_whose_losses_all_saturate_is_surveyed():
    treated = symtb.Model({"I": "b*I*(1 - I) - r*I/(1 + c*I)"}, infected=["I"], region=["0 <= I <= 1"])
    assert proved(treated, "persistence") and not any(
        found.when == "R0 <= 1" for found in proved(treated, "disease_free_global")
    )


def test_a_parameter_that_an_assumption_divides_by_is_not_put_at_zero():
    equations = {"S": "1 - b*S*I/(1 + c*I) - S", "I": "b*S*I/(1 + c*I) - (1 + d)*I"}
    whole = on_a_level(symtb.Model(equations, infected=["I"], assume=["1/d > 1"])._system)
    assert [str(variant.conditions) for variant in simplified(whole)] == ["(Eq(c, 0),)"]


def test_the_command_lists_the_theorems_only_on_request(cli, tmp_path):
    model("seir").save(path := tmp_path / "seir.toml")
    assert "theorems" not in cli("analyze", path, "--json").json
    listed = cli("analyze", path, "--json", "--theorems", "--budget", "300").json["theorems"]
    entry = {
        "topic": "endemic_global",
        "verdict": "proved",
        "when": "R0 > 1",
        "general": True,
        "applies": True,
    }
    assert any(entry.items() <= found.items() and found["method"] == "Volterra function" for found in listed)
    assert (
        cli("analyze", path, "--theorems", "--budget", "300", "-o", page := tmp_path / "seir.md").status == 0
    )
    assert "its derivative is" in page.read_text("utf-8") and "fault in symtb" not in page.read_text("utf-8")


def test_a_lemma_names_the_solutions_that_it_is_about(tmp_path):
    model("strains").report(theorems=True, budget=300).write(page := tmp_path / "strains.md")
    lemmas = [line for line in page.read_text("utf-8").splitlines() if "** The disease-free" in line]
    assert lemmas and all("solutions of Lemma" in line for line in lemmas)


def test_a_model_beyond_the_methods_gets_reasons():
    found = symtb.Model({"S": "1 - S - b*S*sqrt(I)", "I": "b*S*sqrt(I) - I"}, infected=["I"]).theorems()
    assert len(found) == 8 and all(not result.verdict and result.verdict.reason for result in found)


@pytest.mark.parametrize("name", ["korobeinikov2004_virus", "lajmanovich1976_sis", "tien2010_siwr"])
def test_a_paper_gets_the_theorems_that_it_states(cases, name):
    expected = json.loads((cases / "papers" / "expected.json").read_text("utf-8"))[name]["theorems"]
    found = symtb.load(cases / "papers" / f"{name}.toml").theorems(budget=300)
    assert set(expected) <= {result.topic for result in found if result.verdict and result.general}


def test_generated_models_behave_as_the_theorems_say_and_a_false_one_is_caught():
    compared = set()
    for seed in SEEDS:
        trial = Trial(seed, subject := generate(seed), None)
        theorems(trial, results := surveyed(subject, 300))
        assert trial.disagreements == []
        compared |= set(trial.compared)
    assert len(compared) == 9
    theorems(trial, [replace(r, when="R0 > 1") for r in results if r.topic == "disease_free_global"])
    assert trial.disagreements
