"""The explorer in a real browser. Every page must load with no error and no request."""

import json
import shutil

import numpy as np
import pytest

from symtb.catalog import find
from symtb.cli import main
from symtb.numeric.equilibria import equilibria_at
from symtb.numeric.functions import lambdify
from symtb.numeric.simulate import simulate
from symtb.report.explorer.javascript import function
from symtb.report.explorer.page import explorer
from symtb.system.build import build_system
from symtb.system.edit import with_values
from symtb.system.functions import FUNCTIONS

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def visit(browser):
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))

    def go(path):
        page.on(
            "request", lambda r: r.url == path.as_uri() or r.url.startswith("data:") or faults.append(r.url)
        )
        page.goto(path.as_uri())
        return page

    yield go
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    """The page that the command writes."""
    folder = tmp_path_factory.mktemp("pages")

    def write(name):
        path = folder / f"{name}.html"
        assert path.exists() or main(["analyze", name, "-o", str(path)]) == 0
        return path

    return write


@pytest.fixture
def explore(visit, tmp_path):
    """The explorer alone, which spares the rest of the analysis."""

    def go(system):
        path = tmp_path / "page.html"
        path.write_text(f'<!doctype html><meta charset="utf-8">{explorer(system)}', encoding="utf-8")
        return visit(path)

    return go


def view(page):
    return page.evaluate("document.getElementById('explorer').view")


def stability(page):
    return [page.inner_text(f"tr[data-name={name}] .stability") for name in ("disease_free", "endemic")]


def assert_same_as_python(page, system):
    expected = equilibria_at(system)
    expected = [p for p in (*expected.isolated, *expected.on_level) if p.feasible or expected.complete]
    shown = view(page)
    points = [p for p in shown["points"] if p["feasible"] or shown["complete"]]
    assert len(points) == len(expected)
    for point in expected:
        (match,) = [
            p for p in points if p["state"] == pytest.approx(list(point.state.values()), rel=1e-8, abs=1e-11)
        ]
        assert (match["feasible"], match["stability"] == "stable") == (point.feasible, point.stable)
        spectrum = [complex(z["re"], z["im"]) for z in match["eigenvalues"]]
        np.testing.assert_allclose(np.poly(spectrum), np.poly(point.eigenvalues), rtol=1e-6, atol=1e-12)
    assert_same_course(page, system)


def assert_same_course(page, system):
    shown = view(page)
    course = np.array(list(simulate(system, shown["duration"]).values()))
    np.testing.assert_allclose(shown["course"]["states"][-1], course[:, -1], atol=2e-3 * np.abs(course).max())


def test_stability_swaps_as_a_slider_crosses_the_threshold(visit, analysed):
    page = visit(analysed("sleeman2"))
    slider = page.get_by_role("slider", name="beta")
    slider.fill("0.066")
    assert stability(page) == ["unstable", "stable"]
    assert page.inner_text("li[data-name=beta_t]") == "beta = 0.066 is above beta_t = 0.06525"
    slider.press("ArrowLeft")
    assert stability(page) == ["stable", "unstable, not feasible"]
    assert "below" in page.inner_text("li[data-name=beta_t]")
    assert_same_as_python(page, with_values(find("sleeman2"), {"beta": view(page)["p"][4]}))


def test_a_click_or_the_keyboard_starts_an_orbit(visit, analysed):
    page = visit(analysed("sleeman2"))
    page.locator("[data-part=portrait] .point.stable").click()
    assert view(page)["orbits"][0]["states"][0] == pytest.approx([1.463, 0.4996], abs=0.1)
    for key in ("ArrowRight", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    first, second = (orbit["states"][0] for orbit in view(page)["orbits"])
    assert second[0] > first[0] and second[1] > first[1]
    assert page.locator(".orbit.clicked").count() == 2
    page.get_by_role("button", name="Clear orbits").click()
    assert page.locator(".orbit.clicked").count() == 0


def test_a_counterexample_sets_the_sliders(visit, tmp_path):
    source, path = tmp_path / "model.toml", tmp_path / "page.html"
    source.write_text(
        'equations = { x = "k - 50 - x" }\nparameters = { k = 60 }\n'
        '[[claims]]\nid = "inside"\nstatement = "feasible"\nexpected = "refuted"\n'
    )
    assert main(["analyze", str(source), "--claims", "-o", str(path)]) == 0
    page = visit(path)
    link = page.locator("a[data-values]").first
    k = json.loads(link.get_attribute("data-values"))["k"]
    link.click()
    assert float(page.get_by_role("slider", name="k").input_value()) == pytest.approx(k)
    assert page.inner_text("#explorer .stability") == "stable, not feasible"
    assert page.locator("[data-part=portrait] .point").count() == 1
    assert view(page)["shown"][0]["state"] == pytest.approx([k - 50])


def test_it_fits_a_phone_and_prints_without_its_controls(visit, analysed):
    page = visit(analysed("sleeman2"))
    page.set_viewport_size({"width": 340, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    page.emulate_media(media="print")
    assert page.locator("#explorer [type=range]:visible, #explorer button:visible").count() == 0
    assert page.locator("#explorer .chart:visible").count() == 3


def test_markup_in_a_name_stays_text(visit, tmp_path):
    hostile = "</script><script>alert(1)</script><!--'\\\"><img src=x>"
    source, path = tmp_path / "model.toml", tmp_path / "page.html"
    source.write_text(
        f'name = "{hostile}"\n[equations]\nx = "constructor - x"\n[labels]\nconstructor = "{hostile}"\n'
        f'[units]\nx = "{hostile}"\ntime = "{hostile}"\n'
    )
    assert main(["analyze", str(source), "-o", str(path)]) == 0
    page = visit(path)
    for selector in ("h1", "#explorer label", "[data-part=portrait]", "[data-part=course]"):
        assert "<script>alert(1)</script>" in page.text_content(selector)
    assert page.locator("img[src=x]").count() == 0


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("sleeman1", {"beta": 0.9}),
        ("sleeman3", {"v": 1000}),
        ("sleeman3", {"alpha": 3, "beta": 5, "v": 5}),
        ("sleeman4", {"alpha": 0.02, "k": 0.001}),
        ("mena", {"da": 2}),
    ],
)
def test_the_numbers_follow_the_values(explore, name, values):
    page = explore(find(name))
    for parameter, value in values.items():
        page.get_by_label(f"value of {parameter}", exact=True).fill(str(value))
    assert_same_as_python(page, with_values(find(name), values))


@pytest.mark.parametrize(
    ("equations", "keys"),
    [
        ({"x": "3*x - x^3 - 1"}, {}),
        ({"S": "-S*I + I/2", "I": "S*I - I/2"}, {"infected": ["I"]}),
        ({"x": "y - sinh(x)", "y": "sinh(x) - y"}, {}),
        ({"x": "1 - x - c*x^2", "y": "x - y"}, {"real": ["c"], "parameters": {"c": 0}}),
        ({"S": "(1 - S)/50 - 30*S*I", "I": "30*S*I - 3*I"}, {"infected": ["I"]}),
        ({"x": "min(2, 3*y) - x", "y": "abs(x) - y"}, {}),
    ],
)
def test_other_kinds_of_model(explore, equations, keys):
    system = build_system(equations, initial=dict.fromkeys(equations, 0.7), **keys)
    assert_same_as_python(explore(system), system)


def test_a_forced_model_has_orbits_and_says_why_no_equilibria(explore):
    system = build_system({"x": "cos(t) - x", "y": "x - y"}, initial={"x": 1, "y": 0})
    page = explore(system)
    assert_same_course(page, system)
    assert "depend on time" in page.inner_text("#explorer")


def test_blow_up_missing_values_and_broken_assumptions_are_said(explore):
    page = explore(build_system({"x": "a*x^2 + b"}, assume=["a > 3*b"]))
    assert "no value for a, b, x" in page.inner_text("#explorer")
    assert "The orbit stops at time" in page.inner_text("#explorer")
    assert page.inner_text("[data-part=warning]") == ""
    page.get_by_label("value of b").fill("100")
    assert "a > 3*b" in page.inner_text("[data-part=warning]")


def test_the_reader_picks_the_axes(explore):
    page = explore(find("sleeman3"))
    page.get_by_label("Across").select_option(label="M")
    assert page.locator("[data-part=portrait] text").all_text_contents()[-2:] == [
        "M (per hectare)",
        "Y (per hectare)",
    ]
    page.click("[data-part=portrait]")
    assert view(page)["orbits"][0]["states"][0][0] == 10


def test_every_function_of_the_grammar_has_the_same_value_in_javascript(browser, request):
    page = browser.new_page()
    page.add_script_tag(path=request.config.rootpath / "symtb/report/explorer/special.js")
    for name, entry in FUNCTIONS.items():
        count = next(n for n in range(3) if n in entry.counts)
        system = build_system({"x": f"{name}({', '.join('xy'[:count])})", "y": "x"})
        for point in ([0.7, 0.3], [2.5, -1.0], [-0.4, 2.0]):
            (found,) = page.evaluate(f"({function(system.states, [], system.rhs[:1])})({point}, [])")
            expected = lambdify(system, system.rhs[0])(x=point[0], y=point[1])
            assert found == pytest.approx(expected, rel=1e-11, nan_ok=True), name
    page.close()


@pytest.mark.parametrize(
    ("infection", "verdict"),
    [("3*S*max(I, 0)", "unstable"), ("3*S*sqrt(I)", "non-smooth"), ("S*I - sign(I)/9", "non-smooth")],
)
def test_a_kink_is_seen_from_inside_and_a_jump_has_no_verdict(explore, infection, verdict):
    equations = {"S": f"1 - S - ({infection})", "I": f"{infection} - 2*I"}
    page = explore(build_system(equations, infected=["I"], initial={"S": 1, "I": 0.1}))
    assert page.inner_text("tr[data-name=disease_free] .stability") == verdict


def test_a_search_lists_no_rounding_noise(explore):
    rate = "2 - n/4 + (1 + h*n - sqrt(1 + 2*h*n))/(h*n)"
    page = explore(build_system({"n": rate}, parameters={"h": 5000}, initial={"n": 1e-19}))
    assert [round(point["state"][0]) for point in view(page)["points"]] == [12]
