"""Numerical equilibria are listed, and called stable, only as far as that is established."""

import json

import mpmath
import numpy as np
import pytest
from scipy.optimize import brentq

import symtb
from symtb import Model, plot
from symtb.model.summary import summary

STEEP = {"c": "k*(1 - c)*exp(T) - c", "T": "q*k*(1 - c)*exp(T) - 2*T"}
CANCELLING = {"n": "2 - n/4 + (1 + h*n - sqrt(1 + 2*h*n))/(h*n)"}


def states(points):
    return [list(p.state.values()) for p in points]


def sir(incidence, removal="0", **values):
    equations = {"S": f"1 - S - {incidence}", "I": f"{incidence} - 2*I - {removal}"}
    return Model(equations, infected=["I"], parameters=values)


def test_a_steep_term_gives_no_false_equilibria():
    found = Model(STEEP, parameters={"k": 0.2, "q": 6}).points()
    c = brentq(lambda c: 0.2 * (1 - c) * np.exp(3 * c) - c, 0, 1)
    assert states(found.isolated) == [pytest.approx([c, 3 * c])]
    assert found.isolated[0].confirmed and "not isolated" not in found.note


def test_cancellation_gives_no_false_equilibria():
    found = [p for p in Model(CANCELLING, parameters={"h": 5000}).points().isolated if p.feasible]
    n = brentq(lambda n: 2 - n / 4 + (1 + 5000 * n - np.sqrt(1 + 1e4 * n)) / (5000 * n), 1, 100)
    assert states(found) == [pytest.approx([n])] and found[0].stable


def test_a_sweep_shows_no_false_equilibria():
    ks = np.linspace(0.05, 0.6, 12)
    (branch,) = Model(STEEP, parameters={"k": 0.2, "q": 6}).sweep(k=ks).values()
    expected = [brentq(lambda c, k=k: k * (1 - c) * np.exp(3 * c) - c, 0, 1) for k in ks]
    assert branch.state["c"] == pytest.approx(expected)
    (branch,) = Model(CANCELLING, parameters={"h": 5000}).sweep(h=[100, 5000, 1e5]).values()
    assert branch.stable.all() and (branch.state["n"] > 11).all()


@pytest.mark.parametrize(("root", "value"), [("sqrt(3)", 3**0.5), ("5^(1/3)", 5 ** (1 / 3))])
def test_a_double_root_with_a_radical_is_exact(root, value):
    found = Model({"x": f"2*{root}*x - x^2 - ({root})^2"}).points()
    (point,) = found.isolated
    assert states([point]) == [pytest.approx([value])]
    assert found.complete and not (point.stable or point.unstable)


@pytest.mark.parametrize(("root", "value"), [("exp(1/3)", np.exp(1 / 3)), ("log(5)", np.log(5))])
def test_a_double_root_that_intervals_cannot_confirm_is_marked(root, value):
    model = Model({"x": f"2*{root}*x - x^2 - ({root})^2"})
    found = model.points()
    (point,) = found.isolated
    assert states([point]) == [pytest.approx([value])]
    assert not (found.complete or point.confirmed or point.stable or point.unstable)
    assert "unconfirmed:" in repr(found) and "unconfirmed" in words(model)
    assert [p["confirmed"] for p in summary(model.system)["equilibria"]] == [False]


def test_a_near_miss_is_no_equilibrium():
    assert Model({"x": "log(x) - x + 1 - 10^(-20)"}).points().isolated == ()


def test_rounded_coefficients_are_never_complete():
    found = sir("9*exp(-1/2)*S*I").points()
    assert not found.complete and [p.stable for p in found.isolated] == [True, False]
    assert states(found.isolated)[0][0] == pytest.approx(2 / 9 * np.exp(0.5))


@pytest.mark.parametrize(
    "model",
    [
        sir("3*S*I^p", p=0.7),
        sir("3*S*sqrt(I)"),
        sir("3*S*I", "piecewise(2, I > 0, 0)"),
        sir("3*S*I", "sign(I)"),
    ],
)
def test_no_linearisation_is_claimed_at_a_jump_or_an_infinite_slope(model):
    (healthy,) = [p for p in model.points().isolated if states([p]) == [[1, 0]]]
    assert healthy.confirmed and not (healthy.stable or healthy.unstable or healthy.eigenvalues)
    listed = json.loads(json.dumps(summary(model.system), allow_nan=False))["equilibria"]
    assert [p["eigenvalues"] for p in listed if p["state"]["I"] == 0] == [None]


def test_a_sweep_claims_no_stability_at_a_jump():
    healthy = sir("b*S*I", "piecewise(2, I > 0, 0)", b=1).sweep(b=[1, 3])["disease_free"]
    assert healthy.exists.all() and healthy.degenerate.all() and not healthy.stable.any()


@pytest.mark.parametrize("infectious", ["max(I, 0)", "abs(I)", "piecewise(I, I > 0, 0)", "I + I^(5/2)"])
def test_slopes_are_taken_from_inside_the_region(infectious):
    model = sir(f"b*S*({infectious})", b=3)
    (healthy,) = [p for p in model.points().isolated if states([p]) == [[1, 0]]]
    assert healthy.unstable and healthy.eigenvalues == (1, -1)
    assert model.sweep(b=[1.5, 2.5])["disease_free"].stable.tolist() == [True, False]


def test_a_kink_inside_the_region_has_no_linearisation():
    (point,) = Model({"x": "max(1 - x, 2 - 2*x)"}).points().isolated
    assert states([point]) == [[1]] and not point.has_linearisation


def test_a_jump_across_zero_is_no_equilibrium():
    assert Model({"x": "piecewise(10^(-14), x < sqrt(2), -10^(-14)) + sqrt(2) - x"}).points().isolated == ()


def test_a_centre_is_neither_stable_nor_unstable_but_a_neutral_saddle_is_unstable():
    for slope, unstable in (("-", False), ("", True)):
        (point,) = Model({"x": "exp(y) - 3", "y": f"{slope}(exp(x) - 2)"}).points().isolated
        assert (point.stable, point.unstable) == (False, unstable)


def test_a_tiny_real_part_decides():
    (point,) = Model({"x": "exp(y) - 3 + (log(2) - x)/10^20", "y": "2 - exp(x)"}).points().isolated
    assert point.stable and point.eigenvalues[0].real == pytest.approx(-5e-21, abs=0, rel=1e-9)


def test_a_family_is_given_once_as_a_formula():
    equations = {"S": "-2*S*I*exp(-M)", "I": "2*S*I*exp(-M) - I", "R": "I", "M": "exp(I - 2) - M"}
    found = Model(equations, infected=["I"], initial={"S": 9, "I": 1, "R": 0, "M": 0}).points()
    (family,) = found.families
    assert found.isolated == found.on_level == () and list(map(str, family.free)) == ["S", "R"]
    assert float(list(family.state.values())[-1]) == pytest.approx(float(mpmath.exp(-2)))


def test_a_curved_family_is_not_listed_as_points():
    found = Model({"x": "(exp(x) + y^2 - 5)*(1 + y^2)", "y": "5 - exp(x) - y^2"}).points()
    assert found.isolated == () and "not isolated" in found.note


def test_a_file_that_starts_below_zero_is_not_confined_to_amounts(tmp_path):
    path = tmp_path / "cell.ode"
    path.write_text("v'=-2-v\nw'=v-w\nc'=exp(v)-c\ninit v=-1,w=1,c=1\ndone\n")
    model = symtb.load(path)
    (point,) = model.points().isolated
    assert point.feasible and list(map(str, model.system.region)) == ["c >= 0"]


def words(model):
    return " ".join(repr(model.report()).split())


def test_a_family_of_centres_is_not_said_to_attract():
    equations = {"H": "H*(a - P - Q)", "P": "P*(H - d)", "Q": "Q*(H - d)"}
    said = words(Model(equations, parameters={"a": 2, "d": 3}))
    assert "attracting" not in said and "family is not decided by its eigenvalues" in said


def test_a_zero_eigenvalue_is_not_called_instability():
    said = words(Model({"y": "-c*y^5"}, parameters={"c": 2}))
    assert "never stable" not in said and "no isolated feasible equilibrium is stable" not in said
    assert "not decided by its eigenvalues" in said


def test_the_condition_for_one_square_root_is_not_given_for_both():
    said = words(Model({"x": "a - x^2"}, parameters={"a": 2}, region=[]))
    assert "such a state is asymptotically stable" not in said
    assert "the interior state is asymptotically stable" in said


def test_a_sweep_keeps_a_double_root_with_a_radical_double():
    found = Model({"x": "2*sqrt(c + 1)*x - c - 1 - x^2"}).sweep(c=[1, 2, 4, 5, 6])
    for branch in found.values():
        assert branch.state["x"] == pytest.approx(np.sqrt([2, 3, 5, 6, 7]), rel=1e-12)
        assert branch.degenerate.all() and not branch.stable.any()


def test_a_family_may_hold_a_number_that_has_no_formula():
    equations = {"S": "-3*S*I", "I": "3*S*I - I", "A": "exp(-A) - A + I"}
    found = Model(equations, infected=["I"]).points()
    (family,) = found.families
    assert found.isolated == () and list(map(str, family.free)) == ["S"]
    assert float(list(family.state.values())[-1]) == pytest.approx(float(mpmath.lambertw(1).real))


def test_the_end_of_a_family_is_not_called_isolated():
    assert Model({"x": "max(x - 1, 0)"}).points().isolated == ()
    strains = {x: f"3*S*{x}*exp(-I - J) - {x}" for x in "IJ"}
    found = Model({"S": "1 - S - 3*S*(I + J)*exp(-I - J)", **strains}).points()
    assert states(found.isolated) == [[1, 0, 0]] and "not isolated" in found.note


def test_the_open_end_of_a_step_is_no_equilibrium():
    assert states(Model({"x": "floor(x) - x/2 - 1"}).points().isolated) == [[2]]


def test_a_portrait_marks_what_is_not_classified():
    ax = plot.phase_portrait(sir("3*S*sqrt(I)"))
    assert "non-smooth equilibrium" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_double_root_in_a_parameters_radical_is_one_branch():
    model = Model({"x": "2*sqrt(c)*x - c - x^2"})
    (branch,) = model.equilibria.values()
    assert str(branch.state) == "{x: sqrt(c)}" and branch.linearisation.eigenvalues == (0,)
    assert len(Model({"x": "3*sqrt(c)*x - c - x^2"}).equilibria) == 2
