"""R0, its direction and crossings on models that strain the threshold theorem, against NumPy and SciPy."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from symtb import Model, OutOfScope, load
from symtb.analysis.reproduction import number
from symtb.model.summary import summary
from symtb.report.derivation.context import label

NETWORK = """
infected = ["I"]
[equations]
S = "1 - S - 3*S*@"
I = "3*S*@ - I"
[initial]
S = 1
I = 0.1
[network]
layout = "chain"
count = 2
movement = { S = "S", I = "@" }
"""
HOSTS = {"S": "m*(1 - S) - c*S*I"}


def model(equations, infected="I", initial=None, options=None, **values):
    return Model(equations, infected=infected.split(), parameters=values, initial=initial, **(options or {}))


def rates(subject):
    system = subject.system
    function = sp.lambdify([system.states], [f.subs(system.values) for f in system.rhs], "math")
    return lambda state: np.array(function(state), float)


def growth(subject):
    """The rightmost eigenvalue of the infected states, from forward differences."""
    states, f = subject.system.states, rates(subject)
    point = np.array([subject.r0.point[x] for x in states])
    rows = [states.index(x) for x in subject.system.infected]
    return np.linalg.eigvals([f(point + 1e-9 * np.eye(len(states))[j])[rows] / 1e-9 for j in rows]).real.max()


WANING = {"U": "g*I + w*P - v*U - c*U*I", "P": "v*U - w*P - c*P*I/4", "I": "c*(U + P/4)*I - g*I"}
WANING_VALUES = {"c": 2, "g": 3, "v": 3, "w": 1}


@pytest.mark.parametrize(
    ("changes", "total"),
    [
        ({}, 8),
        ({"I": WANING["I"] + " - I"}, 6),  # those who start out infected may die
        ({"U": WANING["U"] + " + tanh(P) - P", "P": WANING["P"] + " - tanh(P) + P"}, 8),
    ],
)
def test_the_state_is_where_the_hosts_settle(changes, total):
    subject = model(WANING | changes, initial={"U": 6, "P": 0, "I": 2}, **WANING_VALUES)
    f = rates(subject)
    U, P, _ = solve_ivp(lambda t, x: f(x), (0, 50), [total, 0, 0], rtol=1e-10, atol=1e-12).y[:, -1]
    assert list(subject.r0.point.values()) == pytest.approx([U, P, 0])
    assert subject.r0.value == pytest.approx(2 * (U + P / 4) / (4 if "I" in changes else 3))


def test_sweeps_and_sensitivity_keep_the_total():
    subject = model(WANING, initial={"U": "N - 2", "P": 0, "I": 2}, N=8, **WANING_VALUES)
    v = np.array([0.5, 3, 9])
    assert subject.lambdify(subject.r0)(v=v) == pytest.approx(2 * 8 * (1 + v / 4) / (1 + v) / 3)
    indices = {p.name: index for p, index in subject.r0.sensitivity.items()}
    assert [indices["v"], indices["N"]] == pytest.approx([3 / 7 - 3 / 4, 1])
    for p, formula in subject.r0.sensitivity_formulas.items():
        assert float(formula.subs(subject.system.values)) == pytest.approx(indices[p.name])


def test_a_total_may_come_from_the_region():
    region = {"region": ["U >= 0", "P >= 0", "I >= 0", "U + P + I == 8"]}
    found = model(WANING, options=region, **WANING_VALUES).r0
    assert found.value == pytest.approx(7 / 3)
    assert found.sensitivity[sp.Symbol("v")] == pytest.approx(3 / 7 - 3 / 4)


@pytest.mark.parametrize(("force", "value"), [("c*S*I", 18), ("c*S*I/(S + I + R)", 2)])
def test_a_closed_epidemic_keeps_its_total(force, value):
    equations = {"R": "I", "I": f"{force} - I", "S": f"-{force}"}
    found = model(equations, initial={"S": 9, "I": 1, "R": 0}, c=2).r0
    assert found.value == value and sum(found.point.values()) == 10


def test_an_empty_start_asks_for_initial_values():
    found = model({"S": "-c*S*I", "I": "c*S*I - I"}, initial={"S": 0, "I": 0}, c=2).r0
    assert found.value is None and str(found.formula) == "S*c" and "initial values for S" in found.note


@pytest.mark.parametrize(("h", "direction"), [(0.5, "forward"), (0.8, "backward")])
def test_the_direction_of_a_closed_model_is_for_its_total(h, direction):
    """Infection persists where c*(3 - I) = 1 + 1/(1 + h*I). That c falls with I at first if h > 2/3."""
    gain = "c*S*I - I - I/(1 + h*I)"
    subject = model({"S": f"-({gain})", "I": gain}, initial={"S": 1, "I": 2}, c=1, h=h)
    assert subject.direction.at_values == direction


CELLS = {"T": "4 - T - k*T*W - b*T*Y", "Y": "k*T*W + b*T*Y - a*Y", "W": "n*a*Y - u*W - k*T*W"}


@pytest.mark.parametrize("n", [0.5, 3, 40])
def test_absorbed_virions_are_new_infections(n):
    subject = model(CELLS, "Y W", k=0.5, b=0.1, a=2, u=3, n=n)
    assert subject.r0.value == pytest.approx(0.2 + n * 2 / 5)
    assert (subject.r0.value > 1) == (growth(subject) > 0)


@pytest.mark.parametrize(
    ("equations", "options"),
    [
        ({"Y": "k*W + b*Y - a*Y", "W": "n*a*Y - W - k*W"}, {}),
        ({"Y": "k*W + b*Y - a*Y", "W": "n*a*Y - W - k*W"}, {"new_infections": {"Y": "-b*Y"}}),
        ({"Y": "k*W - b*Y - a*Y", "W": "n*a*Y - W - k*W"}, {"real": ["b"]}),
    ],
)
@pytest.mark.parametrize("n", [0.5, 9])
def test_an_invalid_split_is_replaced(equations, options, n):
    subject = model(equations, "Y W", options=options, k=1, b=-0.1 if "real" in options else 0.1, a=2, n=n)
    assert (subject.r0.value > 1) == (growth(subject) > 0) == (n > 1)
    assert all(check.at_values for check in subject.r0.conditions)


@pytest.mark.parametrize(
    ("equations", "infected", "cause"),
    [
        (HOSTS | {"I": "c*S*I - I - J", "J": "I - J"}, "I J", "J lowers I"),
        (HOSTS | {"I": "c*S*I - I + R", "R": "I - 2*R"}, "I", "A4 fails.*If R carries infection"),
        (HOSTS | {"I": "c*S*I - I + m"}, "I", "A4 fails"),
        (HOSTS | {"I": "c*S*I - I - piecewise(m, I > 0, 0)"}, "I", "jump"),
        (HOSTS | {"I": "c*S*I - I - sign(I)"}, "I", "jump"),
        (HOSTS | {"I": "c*S*I*heaviside(S - m) - I"}, "I", "kink"),
        ({"S": "exp(-S) + S - c*S*I", "I": "c*S*I - m*I"}, "I", "no disease-free state"),
        ({"S": "exp(m - S) - S - c*S*I", "I": "c*S*I - I - J", "J": "I - J"}, "I J", "J lowers I"),
        (HOSTS | {"I": "c*S*sqrt(I) - I"}, "I", "no finite slope"),
        (HOSTS | {"I": "c*S*min(I, J) - I", "J": "m*I - J"}, "I J", "kink"),
    ],
)
def test_a_failed_hypothesis_is_named_everywhere(equations, infected, cause):
    subject = model(equations, infected, m=1, c=3)
    with pytest.raises(OutOfScope, match=cause) as error:
        subject.r0  # noqa: B018
    data = summary(subject.system)
    assert data["r0"]["value"] is data["r0"]["formula"] is None
    assert data["notes"]["r0"] == str(error.value).rstrip(".")


def test_the_eigenvalues_overrule_a_wrong_value(monkeypatch):
    monkeypatch.setattr(number, "radius_at", lambda matrix, sample: 0.5)
    with pytest.raises(OutOfScope, match="eigenvalues"):
        model(HOSTS | {"I": "c*S*I - I"}, m=1, c=3.21).r0  # noqa: B018


def test_a_formula_says_where_it_holds():
    equations = HOSTS | {"I": "c*S*I - (g - q)*I"}
    subject = model(equations, options={"new_infections": {"I": "c*S*I"}})
    assert "only where" in subject.r0.note
    assert [subject.r0.valid_when.subs({"g": 2, "q": q}) for q in (1, 3)] == [True, False]
    values = subject.lambdify(subject.r0)(c=4, g=2, q=np.array([1, 3]))
    assert values[0] == 4 and np.isnan(values[1])


@pytest.mark.parametrize(
    ("flows", "value"),
    [
        ("c*S*abs(I) - I", 3),
        ("max(0, c*S*I) - I", 3),
        ("piecewise(c*S*I, I > 0, 0) - I", 3),
        ("c*S*I - I - min(2*I, m)", 1),
        ("c*S*I - I - piecewise(I, I <= m, m)", 1.5),
        ("c*min(S, m/4)*I - I", 0.75),
        ("c*S*min(I, m*S) - I", 3),
    ],
)
def test_kinks_are_taken_from_inside(flows, value):
    subject = model(HOSTS | {"I": flows}, m=1, c=3)
    assert subject.r0.value == value
    assert all(check.at_values for check in subject.r0.conditions)
    assert subject.direction.at_values == "forward" or "m/4" in flows


@pytest.mark.parametrize(("cap", "index"), [(0.2, -0.25), (0.5, None), (0.9, 0)])
def test_there_is_no_sensitivity_on_a_kink_of_the_hosts(cap, index):
    found = model({"S": "1 - S - min(S, q) - S*I", "I": "S*I - I"}, q=cap).r0
    assert found.value == pytest.approx(max(1 - cap, 0.5))
    assert found.sensitivity.get(sp.Symbol("q")) == pytest.approx(index)


def test_a_network_takes_kinks_from_inside(tmp_path):
    def r0(infectious):
        path = tmp_path / "pair.toml"
        path.write_text(NETWORK.replace("@", infectious))
        return load(path).patches().r0

    assert r0("max(I, 0)") == r0("abs(I)") == pytest.approx(r0("I"))
    with pytest.raises(OutOfScope, match="jump"):
        r0("sign(I)")


def test_a_closed_network_keeps_its_total():
    subject = model(WANING, initial={"U": 6, "P": 0, "I": 2}, **WANING_VALUES)
    pair = subject.patches(layout="chain", count=2, movement={x: x for x in WANING})
    assert pair.r0 == pytest.approx(7 / 3)


def test_statements_need_a_valid_split():
    subject = model(HOSTS | {"I": "c*S*I + q*I - I"}, options={"new_infections": {"I": "c*S*I"}})
    assert subject.prove("q < 1 => R0 == c/(1 - q)").verdict == "proved"
    verdict = subject.prove("q > 2 and c < 1 => R0 < 1")  # the radius is, and yet infection grows
    assert verdict.verdict == "unknown" and "M-matrix" in verdict.reason


def test_statements_take_kinks_from_inside():
    subject = model(HOSTS | {"I": "c*S*max(I, 0) - g*I"})
    assert [subject.prove(f"R0 == {text}").verdict for text in ("c/g", "c/(2*g)")] == ["proved", "refuted"]


@pytest.mark.parametrize("births", ["S*(S - 1)*(5 - S)", "S*(S - 1)*(5 - S)*exp(-S/9)"])
def test_r0_belongs_to_the_state_with_hosts(births):
    subject = model({"S": f"{births} - c*S*I", "I": "c*S*I - I"}, initial={"S": 1.5, "I": 0.1}, c=2)
    assert subject.r0.value == pytest.approx(10)


def test_statements_are_about_the_state_with_hosts():
    subject = model({"S": "S*(S - 1)*(5 - S) - c*S*I", "I": "c*S*I - I"})
    assert subject.prove("R0 == 5*c").verdict == "proved"
    assert "Extinction" in subject.r0.note


@pytest.mark.parametrize("q", [0.5, 2])
def test_a_critical_value_gives_r0_of_1_only_where_it_says_so(q):
    equations = {"x": "(1 - x)*(p*x + y/5) - x", "y": "(1 - y)*(x/5 + q*y) - y"}
    subject = model(equations, "x y", p=3, q=q)
    found, values = subject.direction, dict(subject.system.values)
    values[found.parameter] = found.critical.subs(values)
    matrix = np.array(sp.Matrix([["p", 0.2], [0.2, "q"]]).subs(values), float)
    is_one = np.linalg.eigvals(matrix).max() == pytest.approx(1)
    assert bool(found.valid_when.subs(values)) == (found.at_values == "forward") == is_one == (q < 1)
    assert ("does not give R0 = 1" in found.note) != is_one


def test_a_condition_that_never_holds_is_always_forward():
    equations = {"S": "L + r*S - S^2 - m*S - c*S*I", "I": "c*S*I - g*I"}
    found = model(equations).direction
    assert (found.always, found.backward_when) == ("forward", sp.false)


SATURATED = {"S": "1 - S - c*S*I", "I": "c*S*I - I - t*I/(1 + h*I)"}


@pytest.mark.parametrize(("h", "name"), [(1, "endemic"), (30, "endemic_lower")])
def test_the_root_that_crosses_is_the_one_at_zero(h, name):
    subject = model(SATURATED, t=2, h=h, c=3)
    (threshold,) = subject.thresholds.values()
    assert threshold.branches == ("disease_free", name)
    assert bool(threshold.largest_when.subs(subject.system.values)) == (name == "endemic")
    assert subject.lambdify(subject.equilibria[name])()["I"] == pytest.approx(0, abs=1e-12)


def test_without_values_no_root_is_guessed():
    (threshold,) = model(SATURATED).thresholds.values()
    assert threshold.branches[1] == "endemic or endemic_lower"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("disease_free_no_S_a", "disease-free (no S_a)"),
        ("endemic_I_2", "endemic (I_2)"),
        ("endemic_I_2_lower", "lower endemic (I_2)"),
        ("only_S_a_I_2", "S_a, I_2-only"),
        ("disease_free_2", "second disease-free"),
    ],
)
def test_labels_keep_the_names_of_states_whole(name, words):
    assert label(name, Model({"S_a": "-S_a", "I_2": "-I_2"}).system) == words
