import pickle
from pathlib import Path

import pytest
import sympy as sp

from symtb.catalog import model_files
from symtb.errors import InputError
from symtb.system.build import build_system
from symtb.system.edit import fixed_values, require_values, with_infected, with_values
from symtb.system.read import read_file, read_text
from symtb.system.write import to_toml

FORMAT_1 = Path(__file__).parent / "data" / "format1.toml"
CLEAN = """name = "décès"
infected = ["I"]
assume = ["b > g"]
real = ["m"]

[equations]
S = "m - b*S*I"  # a comment
I = "b*S*I - g*I"

[parameters]
b = 0.5
g = 0.25
m = -1
"""
S, I, R, b, g, m = sp.symbols("S I R b g m")


@pytest.fixture
def load(tmp_path):
    def run(content):
        path = tmp_path / "m.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path)

    return run


def test_a_file_of_format_1_still_opens():
    system = read_file(FORMAT_1)
    t, beta, eps, gamma, mu, p, inflow = sp.symbols("t beta eps gamma mu p Λ")
    new = beta * (1 + eps * sp.cos(2 * sp.pi * t)) * I * S / (S + I + R)
    assert system.states == (S, I, R)
    assert system.equations[I] == new - I * (gamma + mu)
    assert system.new_infections == {I: new}
    assert (system.time, system.infected, system.real) == (t, (I,), (eps,))
    assert set(system.assume) == {p < 1, gamma > mu}
    assert set(system.region) == {sp.Le(0, I), sp.Le(I, S + I + R), S >= 0, R >= 0}
    assert set(system.denominators) == {S + I + R, gamma + mu, 1 / (gamma + mu)}
    assert [system.values[k] for k in (beta, gamma, mu)] == sp.sympify(["61/200", "8/3", "1/50"])
    assert system.initial == {S: inflow / mu - 1, I: 1, R: 0}
    assert (system.branch_names, system.threshold_names) == ({I: ("upper", "lower")}, {"p_c": p})
    assert (system.labels[I], system.units["time"]) == ("infectious", "years")
    assert system.network.entries == {"layout": "chain"}
    assert system.claims[0].place == f"{FORMAT_1}:54"
    assert system.warnings == ()
    assert pickle.loads(pickle.dumps(system)) == system


@pytest.mark.parametrize("path", [FORMAT_1, *model_files().values()], ids=lambda path: path.stem)
def test_writing_loses_nothing(path):
    system = read_file(path)
    again = read_text(to_toml(system))
    assert again == system
    assert repr([claim.entries for claim in again.claims]) == repr([claim.entries for claim in system.claims])


def test_writing_keeps_what_cancelled_and_odd_text():
    x = sp.Symbol("x")
    equation = sp.Mul(x, sp.Pow(x, -1, evaluate=False), evaluate=False)
    system = build_system({x: equation}, name='a "b" \\ \n \x7f <script>', region=[])
    assert read_text(to_toml(system)) == system
    assert system.denominators == (x,)


def test_convert_applies_its_flags_and_writes_only_toml(cli, tmp_path):
    out = tmp_path / "out.toml"
    assert cli("convert", FORMAT_1, "--set", "p=1/3", "--set", "I=5", "-o", out).status == 0
    assert read_file(out) == with_values(read_file(FORMAT_1), {"p": "1/3", "I": 5})
    assert read_text(cli("convert", out).out) == read_file(out)
    assert cli("convert", out, "-o", tmp_path / "out.ode").status == 2
    assert not (tmp_path / "out.ode").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, end):
    assert load(CLEAN.replace("\n", end).replace(" - ", " – ").encode(encoding)) == load(CLEAN)


def test_greek_names_in_the_greek_code_page(load):
    text = '[equations]\nx = "-β*x"\n[parameters]\nβ = 2'
    system = load(text.encode("cp1253"))
    assert system == load(text)
    assert "read as Windows-1253" in system.warnings[0]


def test_lines_in_two_encodings_and_a_code_page_that_is_not_guessed(load):
    text = '[equations]\nx = "-β*x"\n'
    assert load(text.encode() + "# décès".encode("cp1252")) == load(text)
    with pytest.raises(InputError, match="save it as UTF-8"):
        load(text.encode("gbk"))


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        *(
            ("S = ", f"{key} = ")
            for key in ("dS/dt", '"dS/dt"', "dS / dt", "d(S)/dt", "S'", '"S\'"', "S’", "S′")
        ),
        ("m = -1", "m = −1"),
        ("b = 0.5", "b\u00a0=\u00a0.5"),
        ('"b*S*I - g*I"', "“b×S×I − g·I”"),
        ('"b*S*I - g*I"', '"""b*S*I\n  - g*I"""'),
        ('["I"]', "[\n  'I', # it's the one\n\n]"),
        ('["I"]', '"I"'),
    ],
)
def test_as_people_type(load, clean, typed):
    assert load(CLEAN.replace(clean, typed)) == load(CLEAN)


@pytest.mark.parametrize(
    ("clean", "bad", "line", "message"),
    [
        (
            "b*S*I - g",
            "2 b*S*I - g",
            8,
            "in the equation for I has no operator after 2. Did you mean 2*b*S*I",
        ),
        ("b = 0.5", "b = 0,5", 11, "Did you mean b = 0.5?"),
        ("b = 0.5", 'b = "0,5"', 11, "Did you mean 0.5?"),
        ("b = 0.5", "b = 1/2", 11, 'Did you mean b = "1/2"?'),
        ("b = 0.5", "B = 0.5", 11, "Did you mean b?"),
        ("b = 0.5", "b = true", 11, "neither text nor a number"),
        ("b = 0.5", "b = inf", 11, "not a finite number"),
        ("b = 0.5", 'b = "2*g"', 11, "[definitions]"),
        ("b = 0.5", "b = 0.1", 12, "the assumption b > g fails with b = 0.1, g = 0.25"),
        ("g = 0.25", "g = -1", 12, 'real = ["g"]'),
        ("g = 0.25", "b = 0.25", 12, "b is given twice"),
        ("g = 0.25", "S = 1", 12, "[initial]"),
        ("m = -1", "m = -1\ninfected2 = 1\n[initial]\nX = 1", 16, "X is not a state"),
        ("m = -1", 'm = -1\nregion = ["S > 0"]', 14, "Move it above"),
        ("m = -1", 'm = -1\n[definitions]\nu = "v"\nv = "u"', 15, "u is defined in terms of itself"),
        ("m = -1", 'm = -1\n[initial]\nS = "I"', 15, "may only use parameters"),
        ("m = -1", 'm = -1\n[new_infections]\nS = "I"', 15, "infected"),
        ("m - b", "1/(m + 1) - b", 13, "divide by m + 1"),
        ("[parameters]", "[paramters]", 10, "Did you mean parameters?"),
        ("[parameters]", "[parameters", 10, "never closed"),
        ('I = "b', 'dS/dt = "b', 8, "S is given twice"),
        ('I = "b', 'stable = "b', 8, "reserved"),
        ('I = "b', "I'' = \"b", 8, "second derivative"),
        ('g*I"', "g*I", 8, "never closed"),
        ('"b*S*I - g*I"', "b*S*I - g*I", 8, "needs quotes"),
        ('["I"]', '["i"]', 2, "Did you mean I?"),
        ("b > g", "b > S", 3, "may only use parameters"),
        ("b > g", "b < 0", 3, 'real = ["b"]'),
        ("b = 0.5", "b = 1e400", 11, "1e308"),
        ("- g*I", r"- \nu*I", 8, "not LaTeX"),
        ("b > g", "b > h", 3, "uses h"),
        ('real = ["m"]', 'region = ["S > 0 or I > 0"]', 4, "alternatives"),
        ('name = "décès"', "format = 2\nnovelty = 1", 1, "Upgrade symtb"),
    ],
)
def test_a_bad_file_gets_its_line_and_cause(load, clean, bad, line, message):
    with pytest.raises(InputError) as error:
        load(CLEAN.replace(clean, bad))
    assert error.value.place.endswith(f"m.toml:{line}")
    assert message in error.value.cause


def test_files_that_hold_no_model(load, tmp_path):
    for content, message in [(b"", "no equations"), (b"\x89PNG\0\0\0\rIHDR....", "not a text file")]:
        with pytest.raises(InputError, match=message):
            load(content)
    with pytest.raises(InputError, match="no such file. Did you mean m.toml"):
        read_file(tmp_path / "n.toml")
    with pytest.raises(InputError, match="is a folder"):
        read_file(tmp_path)


@pytest.mark.parametrize(
    ("slip", "advice"), [("gg*I", "Did you mean g"), ("gI", "g*I?"), ("t", 'time = "t"')]
)
def test_one_parameter_without_a_value_gets_a_warning(load, slip, advice):
    system = load(CLEAN.replace("- g*I", f"- g*I - {slip}"))
    [warning] = system.warnings
    assert "m.toml:8: " in warning
    assert advice in warning
    with pytest.raises(InputError, match="a simulation needs a value for"):
        require_values(system, "a simulation")
    assert with_values(system, {system.unvalued[0]: 1}).warnings == ()


def test_a_model_without_values_gets_no_warning():
    assert build_system({"x": "a*x - b"}).warnings == ()


def test_a_key_without_dt_gets_a_warning():
    assert "Did you mean dS/dt?" in build_system({"dS": "-b*S"}).warnings[0]


def test_t_is_time_only_where_the_model_says_or_shows_so():
    assert not build_system({"x": "-t*x"}).is_forced
    assert not build_system({"x": "cos(t) - x"}, parameters={"t": 1}).is_forced
    assert build_system({"x": "-u*x"}, time="u").is_forced
    seasonal = build_system({"x": "cos(2*pi*t) - x"})
    assert seasonal.is_forced
    assert seasonal.parameters == ()


def test_sympy_input_gives_the_same_system_as_text():
    t, k, c = sp.Symbol("t"), sp.Symbol("k", positive=True), sp.Symbol("c", nonnegative=True)
    x = sp.Function("x")(t)
    assert build_system({x.diff(t): 0.1 * k * x}) == build_system({"x": "k*x/10"})
    assert build_system({x: c * x}) == build_system({"x": "c*x"}, real=["c"], assume=["c >= 0"])
    assert build_system({x: t * x}) == build_system({"x": "t*x"}, time="t")
    assert build_system({S: sp.Symbol(r"\beta_{h}") * S}) == build_system({"S": "beta_h*S"})
    for unknown in (sp.Function("f")(S), sp.Symbol("stable"), sp.I, sp.oo):
        with pytest.raises(InputError):
            build_system({S: unknown})


def test_setting_values(load):
    system = load(CLEAN)
    changed = with_values(system, {"b": "8/3", "S": 0.1})
    assert (changed.values[b], changed.initial[S]) == (sp.Rational(8, 3), sp.Rational(1, 10))
    for values, message in [
        ({"bb": 1}, "Did you mean b?"),
        ({"b": "0.1"}, "b > g"),
        ({"b": "x"}, "not a number"),
    ]:
        with pytest.raises(InputError, match="^--set: ") as error:
            with_values(system, values, "--set")
        assert message in error.value.cause
    assert fixed_values(system, {"b": "0.1"}) == {b: sp.Rational(1, 10)}
    with pytest.raises(InputError, match="b > g"):
        fixed_values(system, {"b": 1, "g": 2})


def test_other_infected_states_drop_the_stated_new_infections():
    system = read_file(FORMAT_1)
    assert with_infected(system, ["I"]) == system
    assert with_infected(system, ["I", "R"]).new_infections is None
