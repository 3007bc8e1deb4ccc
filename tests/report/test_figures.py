"""The figures are read back from their artists and compared with formulas worked out by pencil."""

import inspect
import io
import xml.etree.ElementTree as ET

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.contour import ContourSet
from matplotlib.patches import Circle, FancyArrowPatch
from PIL import Image

import symtb
from symtb import InputError, Model, OutOfScope, plot
from symtb.report.figures import panels, render

SIS = Model(
    {"S": "b - beta*S*I - d*S + g*I", "I": "beta*S*I - (d + g)*I"},
    infected=["I"],
    parameters={"b": 2, "beta": 0.5, "d": 0.2, "g": 0.8},
    initial={"S": 9, "I": 1},
    labels={"S": "susceptible", "I": "infectious", "beta": "transmission"},
    units={"S": "per km²", "I": "per km²", "time": "days"},
)


@pytest.fixture
def ax():
    return panels()[1][0]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().texts]


def curves(ax, label):
    """The points of the curves that have the colour and dashes of this legend entry."""
    key = ax.get_legend().legend_handles[legend(ax).index(label)]
    lines = [c for c in ax.collections if isinstance(c, LineCollection)]
    (found,) = [c for c in lines if mpl.colors.same_color(c.get_color()[0], key.get_color())]
    return np.concatenate(found.get_segments()).T


def markers(ax, shape):
    return [(line.get_xydata()[0], line) for line in ax.lines if line.get_marker() == shape]


def region_at(ax, point):
    """The legend's name for the shading under a point."""
    (fill,) = [
        c for c in ax.collections if isinstance(c, ContourSet) and c.get_paths()[0].contains_point(point)
    ]
    keys = zip(legend(ax), ax.get_legend().legend_handles, strict=True)
    colour = fill.get_facecolor()[0]
    return next(name for name, key in keys if mpl.colors.same_color(key.get_facecolor(), colour))


def test_a_phase_portrait_has_the_nullclines_and_equilibria_of_the_equations(ax):
    assert plot.phase_portrait(SIS, ax=ax) is ax
    S, I = curves(ax, "$S$′ = 0")
    assert abs(2 - 0.5 * S * I - 0.2 * S + 0.8 * I).max() < 0.01
    S, I = curves(ax, "$I$′ = 0")
    assert np.minimum(abs(I), abs(S - 2)).max() < 1e-9
    assert abs(I).max() > 8 and abs(S).max() > 10
    found = {tuple(place): line.get_markerfacecolor() == "white" for place, line in markers(ax, "o")}
    assert found == {(2, 8): False, (10, 0): True}
    assert ax.get_xlabel() == "susceptible $S$ (per km²)"


def test_a_projection_rests_the_other_states(ax):
    seir = Model(
        {"S": "1 - 3*S*I - S", "E": "3*S*I - 2*E", "I": "E - I"},
        infected=["E", "I"],
        initial={"S": 1, "E": 0, "I": 0.1},
    )
    plot.phase_portrait(seir, ax=ax)
    S, I = curves(ax, "$I$′ = 0, others at rest")
    assert np.minimum(abs(I), abs(S - 2 / 3)).max() < 1e-9


def test_no_nullcline_is_drawn_if_a_hidden_state_can_rest_in_two_ways(ax):
    plot.phase_portrait(Model({"x": "x*(1 - x - z/2)", "y": "x - y", "z": "z*(x - 1/2)"}), ax=ax)
    assert not [label for label in legend(ax) if "= 0" in label]


def test_a_pole_is_no_nullcline(ax):
    model = Model({"x": "1/(x - 1) - y", "y": "-y"})
    plot.phase_portrait(model, xlim=(0, 2), ylim=(-3, 3), starts=[], ax=ax)
    x, y = curves(ax, "$x$′ = 0")
    assert abs((x - 1) * y - 1).max() < 1e-3


def test_an_orbit_that_blows_up_is_drawn_as_far_as_it_is_safe(ax):
    plot.phase_portrait(Model({"x": "x^2", "y": "-y"}, initial={"x": 1, "y": 1}), until=5, ax=ax)
    x, y = ax.lines[0].get_xydata().T
    assert x.max() > 2
    assert y == pytest.approx(np.exp(1 / x - 1))


def test_a_fast_outbreak_in_a_long_orbit_has_no_corners(ax):
    model = Model({"S": "0.02*(1 - S) - 500*S*I", "I": "500*S*I - 50*I"}, initial={"S": 1, "I": 0.001})
    plot.phase_portrait(model, until=100, ax=ax)
    assert abs(np.diff(ax.lines[0].get_xydata(), axis=0)).max() < 0.02


def test_far_equilibria_of_a_periodic_model_do_not_set_the_window(ax):
    plot.phase_portrait(Model({"x": "y", "y": "-sin(x)"}, region=[], initial={"x": 1, "y": 0}), ax=ax)
    assert np.ptp(ax.get_xlim()) < 30


def test_a_stiff_cycle_is_followed_all_the_way_round(ax):
    model = Model({"x": "y", "y": "100*(1 - x^2)*y - x"}, region=[], initial={"x": 2, "y": 0})
    assert plot.phase_portrait(model, ax=ax).lines[0].get_xdata().min() == pytest.approx(-2, abs=0.01)


def test_one_state_gives_a_phase_line(ax):
    plot.phase_portrait(Model({"x": "x*(2 - x)"}), ax=ax)
    x, rate = ax.lines[1].get_xydata().T
    assert rate == pytest.approx(x * (2 - x))
    assert [tuple(place) for place, _ in markers(ax, "o")] == [(0, 0), (2, 0)]


def test_a_time_course_shows_formulas_with_their_units(ax):
    plot.time_course(SIS.with_values(S=3), 20, ["S + I", "I"], ax=ax)
    time, total = ax.lines[0].get_xydata().T
    assert total == pytest.approx(10 - 6 * np.exp(-0.2 * time))
    assert (ax.get_xlabel(), legend(ax)[1]) == ("time (days)", "infectious $I$ (per km²)")


def test_a_forced_model_has_orbits_and_courses_but_no_branches():
    model = Model({"x": "a*cos(t)", "y": "x"}, time="t", parameters={"a": 1}, initial={"x": 0, "y": 0})
    _, (first, second, third) = panels(1, 3)
    time, x = plot.time_course(model, 7, "x - sin(t)", ax=first).lines[0].get_xydata().T
    assert abs(x).max() < 1e-8
    x, y = plot.phase_portrait(model, until=7, ax=second).lines[0].get_xydata().T
    assert x**2 + (y - 1) ** 2 == pytest.approx(1)
    with pytest.raises(OutOfScope):
        plot.bifurcation_diagram(model, {"a": (0, 1)}, ax=third)


def test_a_bifurcation_diagram_is_solid_exactly_where_stable(ax):
    plot.bifurcation_diagram(SIS, {"beta": (0, 0.5)}, ax=ax)
    pieces = [line for line in ax.lines if line.get_marker() == "None"]
    assert len(pieces) == 4
    for line in pieces:
        beta, I = line.get_xydata()[:-1].T
        endemic = I.any()
        assert pytest.approx((10 - 1 / beta) * endemic, abs=1e-6) == I
        assert ((beta > 0.1) == endemic).all() == (line.get_linestyle() == "-")
        assert (line.get_alpha() < 1) == (I.min() < 0)
    assert markers(ax, "D")[0][0] == pytest.approx([0.1, 0])


def test_an_s_shaped_branch_has_no_line_across_its_folds(ax):
    model = Model({"x": "p + 3*x - x^3"}, real=["p"], region=["x >= -10"], parameters={"p": 0})
    plot.bifurcation_diagram(model, {"p": (-4, 4)}, ax=ax)
    pieces = [line.get_xydata() for line in ax.lines if line.get_marker() == "None"]
    assert max(abs(np.diff(piece[:, 1])).max() for piece in pieces) < 0.1
    assert np.diff(np.sort(np.concatenate(pieces)[:, 1])).max() < 0.1
    assert sorted(tuple(place) for place, _ in markers(ax, "s")) == [(-2, 1), (2, -1)]


def test_a_search_says_that_it_may_have_missed_something(ax):
    plot.bifurcation_diagram(Model({"x": "a*exp(-x) - x"}, parameters={"a": 1}), {"a": (0, 3)}, ax=ax)
    a, x = ax.lines[0].get_xydata().T
    assert a == pytest.approx(x * np.exp(x))
    assert "some equilibria may be missing" in legend(ax)


def test_a_stability_map_changes_colour_at_the_threshold(ax):
    plot.stability_map(SIS, {"g": (0, 2), "beta": (0, 0.3)}, labels={"endemic": "persists"}, ax=ax)
    assert [region_at(ax, (1, beta)) for beta in (0.115, 0.125)] == ["disease-free stable", "persists"]
    g, beta = curves(ax, legend(ax)[-1])
    assert beta == pytest.approx((0.2 + g) / 10)


def test_a_map_is_blank_where_the_assumptions_fail(ax):
    model = Model({"x": "x*(a - b - x)"}, assume=["a > b"], parameters={"a": 2, "b": 1})
    plot.stability_map(model, {"a": (0, 1), "b": (0, 1)}, ax=ax)
    (fill,) = [c.get_paths()[0] for c in ax.collections if isinstance(c, ContourSet)]
    assert fill.contains_point((0.6, 0.5)) and not fill.contains_point((0.5, 0.6))


@pytest.mark.parametrize(
    ("show", "exact"),
    [("I", lambda g, beta: 10 - (0.2 + g) / beta), ("R0", lambda g, beta: 10 * beta / (0.2 + g))],
)
def test_contours_lie_on_their_levels(ax, show, exact):
    plot.contour_map(SIS, {"g": (0, 2), "beta": (0, 1)}, show, levels=[2, 4, 6], ax=ax)
    (lines,) = [c for c in ax.collections if isinstance(c, ContourSet) and not c.filled]
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        assert len(path) and exact(*path.vertices.T) == pytest.approx(level, abs=0.02)


def test_sensitivity_bars_are_the_elasticities(ax):
    plot.sensitivity_indices(SIS, ax=ax)
    names = [label.get_text() for label in ax.get_yticklabels()]
    found = dict(zip(names, [bar.get_width() for bar in ax.patches], strict=True))
    assert found == pytest.approx({"$g$": -0.8, "$b$": 1, r"transmission $\beta$": 1, "$d$": -1.2})
    assert names[-1] == "$d$"


@pytest.mark.parametrize(("layout", "links"), [("chain", 6), ("loop", 7), ("spider", 6)])
def test_a_network_has_a_circle_for_each_patch_and_none_overlap(ax, layout, links):
    plot.network_diagram(symtb.load("fulford").patches(layout=layout, count=7), ax=ax)
    centres = np.array([patch.center for patch in ax.patches if isinstance(patch, Circle)])
    assert np.sort(np.linalg.norm(centres[:, None] - centres, axis=2).ravel())[7] > 0.9
    assert (len(centres), sum(isinstance(patch, FancyArrowPatch) for patch in ax.patches)) == (7, links)


def test_a_culling_curve_ends_where_the_host_does(ax):
    plot.culling_curves(symtb.load("fulford").patches(count=1), ["all"], 0.2, ax=ax)
    rates, r0 = ax.lines[0].get_xydata().T
    assert r0[0] == pytest.approx(1.55, abs=0.005)  # printed by Fulford et al., like the rate 0.09
    assert np.interp(1, r0[::-1], rates[::-1]) == pytest.approx(0.09, abs=0.002)
    assert markers(ax, "x")[0][0][0] == pytest.approx(0.1, abs=0.001)  # the hosts' growth rate


def test_identical_patches_run_like_one_patch_alone():
    model = symtb.load("fulford")
    _, (alone, joined) = panels(1, 2)
    plot.time_course(model, 10, "P", ax=alone)
    plot.patch_course(model.patches(), 10, "P", ax=joined)
    assert [line.get_ydata()[-1] for line in joined.lines] == pytest.approx(
        [alone.lines[0].get_ydata()[-1]] * 2, 1e-5
    )


@pytest.mark.parametrize("words", ["from $5 to $10", r"$\nosuch{x}$", r"\$ and $x^", "_hidden 100% <b>"])
def test_words_stay_words(ax, words):
    model = Model(
        {"x": "-x", "y": "-y"}, initial={"x": 1, "y": 2}, labels={"x": words}, units={"time": words}
    )
    plot.time_course(model, 1, ax=ax)
    with mpl.rc_context({"svg.fonttype": "none"}):
        texts = ET.fromstring(render(ax.figure, ".svg")).iter("{http://www.w3.org/2000/svg}text")
    shown = ["".join("".join(text.itertext()).split()) for text in texts]
    squeezed = words.replace(" ", "")
    assert f"time({squeezed})" in shown
    assert f"{squeezed}x" in shown


@pytest.mark.parametrize(("suffix", "start"), [(".png", b"\x89PNG"), (".svg", b"<?xml"), (".pdf", b"%PDF")])
def test_the_same_figure_gives_the_same_bytes(suffix, start):
    first, second = (render(plot.flow_diagram(SIS, ax=panels()[1][0]).figure, suffix) for _ in range(2))
    assert first == second and first.startswith(start)


def test_a_png_keeps_its_white_background(ax):
    plot.phase_portrait(SIS, ax=ax)
    assert Image.open(io.BytesIO(render(ax.figure, ".png"))).convert("RGB").getpixel((0, 0)) == (
        255,
        255,
        255,
    )


def test_without_axes_a_figure_is_opened_but_not_after_bad_input():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    pyplot.close("all")  # the manual's examples leave some open
    with pytest.raises(InputError):
        plot.time_course(SIS, 10, "Q")
    assert not pyplot.get_fignums()
    assert plot.time_course(SIS, 10).figure is pyplot.gcf()
    pyplot.close("all")
    assert next(iter(inspect.signature(plot.time_course).parameters)) == "model"


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plot.phase_portrait("sleeman2"), "must be a model"),
        (lambda: plot.phase_portrait(SIS, "S", "S"), "both axes"),
        (lambda: plot.phase_portrait(SIS, "s"), "Did you mean S"),
        (lambda: plot.phase_portrait(SIS, xlim=(1, 0)), "below the high end"),
        (lambda: plot.phase_portrait(SIS, starts=[(1, 2)]), "list of states"),
        (lambda: plot.phase_portrait(Model({"x": "-a*x"})), "value"),
        (lambda: plot.time_course(SIS, 10, []), "at least one"),
        (lambda: plot.time_course(SIS, 10, "log(-S)"), "undefined all along"),
        (lambda: plot.bifurcation_diagram(Model({"x": "p - q*x"}), {"p": (0, 1)}), "--set q="),
        (lambda: plot.bifurcation_diagram(SIS, "beta"), "one parameter"),
        (lambda: plot.bifurcation_diagram(SIS, {"bta": (0, 1)}), "Did you mean beta"),
        (lambda: plot.bifurcation_diagram(SIS, {"beta": (-1, 1)}), "assumed positive"),
        (lambda: plot.bifurcation_diagram(SIS, {"beta": 1}), "low and a high end"),
        (lambda: plot.contour_map(SIS, {"beta": (0, 1)}), "two parameters"),
        (lambda: plot.contour_map(SIS, {"beta": (0, 1), "g": (0, 1)}, levels=[2, 1]), "increasing"),
        (lambda: plot.stability_map(SIS, {"beta": (0, 1), "g": (0, 1)}, labels={"endemc": ""}), "endemic"),
        (lambda: plot.flow_diagram(SIS, [["S"]]), "each state once"),
        (lambda: plot.network_diagram(SIS), "must be a network"),
    ],
)
def test_bad_input_says_what_to_do(draw, message):
    with pytest.raises(InputError, match=message):
        draw()
