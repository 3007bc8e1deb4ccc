import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

from symtb.errors import InputError
from symtb.numeric.simulate import simulate
from symtb.system.edit import with_infected, with_values
from symtb.system.read import read_file, read_text
from symtb.system.write import to_toml

FEATURES = Path(__file__).parent / "data" / "features.ode"
FORMULAS = """
2^3^2 -2^2 2**3*2 1+1<3 3>2*2 -1<0 2^2>3 3>2^2 1|0&0 1+1&0 1&1+1 2*1&1 1|1+1 3>2>1 2==2 not(0)+1 heav(0)
sign(0) mod(-1,3) flr(-1.5) log(10) log10(10) atan2(1,-1) lgamma(3.5) erf(1) max(1,2) abs(-2)
2*if(0)then(3)else(4)^2 sum(1,3)of(i'^2) (1<2)*3 12/2/3 PI
"""


@pytest.fixture
def load(tmp_path):
    def run(text):
        (tmp_path / "m.ode").write_text(text)
        return read_file(tmp_path / "m.ode")

    return run


@pytest.fixture
def xppaut(tmp_path):
    if not shutil.which("xppaut"):
        pytest.skip("xppaut is not installed")

    def run(text):
        for earlier in tmp_path.glob("*.dat"):
            earlier.unlink()
        (tmp_path / "peer.ode").write_text(text)
        subprocess.run(["xppaut", "peer.ode", "-silent"], cwd=tmp_path, capture_output=True, timeout=60)
        return np.loadtxt(next(tmp_path.glob("*.dat")))

    return run


def test_a_time_course_matches_xppaut(xppaut):
    reference = xppaut(FEATURES.read_text())
    course = simulate(read_file(FEATURES), 3, len(reference))
    ours = np.column_stack([course.time, *course.values(), course["P_E"], course["total"]])
    np.testing.assert_allclose(ours, reference, rtol=1e-4, atol=1e-4)  # XPPAUT steps across the jumps


def test_formulas_mean_what_they_mean_to_xppaut(load, xppaut):
    text = (
        "".join(f"x{i}'={formula}\n" for i, formula in enumerate(FORMULAS.split())) + "@ total=1,dt=1\ndone\n"
    )
    np.testing.assert_allclose([float(f) for f in load(text).rhs], xppaut(text)[-1, 1:], rtol=1e-6)


def test_odd_values_and_a_later_start_match_xppaut_with_warnings(load, xppaut):
    text = "par a=1/2,b\nx'=a*t+b\ny'=0\nx(0)=3\ninit x=2\ny(0)=a\n@ t0=5,total=1,dt=1\ndone\n"
    system = load(text)
    assert [values[-1] for values in simulate(system, 1).values()] == pytest.approx(xppaut(text)[-1, 1:])
    assert len(system.warnings) == 3


def test_the_examples_that_come_with_xppaut_match_it(load, xppaut):
    folder = Path(shutil.which("xppaut")).resolve().parents[1] / "share/doc/xppaut/examples/ode"
    if not folder.is_dir():
        pytest.skip("XPPAUT's examples are not installed")
    settings = "\n@ total=0.1,dt=0.0005,meth=rk,trans=0,nout=1,bound=1e12,output=output.dat\ndone\n"
    compared = 0
    for path in sorted(folder.glob("*.ode")):
        text = re.split(r"(?mi)^\s*d(?:one\w*)?\s*$", path.read_text("latin-1"))[0]
        text = re.sub(r"(?mi)^(set|only) (.*\\\n)*.*", "", text) + settings  # these change what is printed
        try:
            system = load(text)
        except InputError:
            continue
        final = [values[-1] for values in simulate(system, 0.1, 2).values()]
        assert final == pytest.approx(xppaut(text)[-1, 1 : len(final) + 1], rel=1e-5, abs=1e-6), path.name
        compared += 1
    assert compared >= 50


def test_names_signs_and_conversion():
    system = read_file(FEATURES)
    assert [x.name for x in system.states] == ["S", "I", "r1", "r2", "r3", "w1", "w2"]
    assert {p.name for p in system.real} == {"cull", "drift"}
    assert system.warnings == ()
    assert with_values(system, {"BETA": 2, "spare": 1}).values[sp.Symbol("Beta")] == 2
    assert with_infected(system, ["i"]).infected == (sp.Symbol("I"),)
    again = read_text(to_toml(system))
    for part in ("equations", "definitions", "values", "initial", "time"):
        assert getattr(again, part) == getattr(system, part)
    assert set(again.real) == set(system.real)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("y(t+1)=y/2", "map"),
        ("@ total=5, METH=Discrete", "map"),
        ("global 1 x-1 {x=0}", "event"),
        ("y'=delay(x,1)", "delay"),
        ("y'=int{exp(-t)#x}", "integral"),
        ("y(t)=int[.5]{1#x}", "integral"),
        ("volt y=x", "integral"),
        ("wiener w", "noise"),
        ("y'=ran(1)", "random"),
        ("markov z 2", "Markov"),
        ("0=x-1", "algebraic"),
        ("table f f.tab", "table"),
        ("special k=conv(even,2,1,w,x)", "special"),
        ("#include more.ode", "#include"),
        ("y'=alpah", "Did you mean alpha?"),
        ("y'=2 alpha", "Did you mean 2*alpha?"),
        ("par k=0,5", "Did you mean k=0.5?"),
        ("par ALPHA=2", "declared twice"),
        ("init y=1", "no equation"),
        ("dy/dt x+1", "not a declaration"),
        ("%[1..2]", "never closed"),
    ],
)
def test_refusals_name_the_line_and_the_feature(load, line, message):
    with pytest.raises(InputError) as error:
        load(f"par alpha=1\nx'=-alpha*x\n{line}")
    assert error.value.place.endswith("m.ode:3")
    assert message in error.value.cause


def final(system):
    return [values[-1] for values in simulate(system, 1, 2).values()]


@pytest.mark.parametrize(
    ("text", "expected", "warns"),
    [
        ("!n=x+1;x'=n;init x=2", [5], True),
        ("par a=2;f(u)=u*x;!n=f(a);!m=n+1;x'=m;init x=2", [7], True),
        ("!n=t+1;x'=n;@ t0=2", [1], True),
        ("q=x+1;!n=q+1;x'=n;init x=2", [3], True),
        ("!n=x1+1;x[1..2]'=n;x[1..2](0)=[j]/2", [1.5, 2], True),
        ("par a=2;!b=a+1;x[1..2]'=0;x[1..2](0)=b/[j];init x2=7", [3, 1.5], False),
        ("x[1..2]'=0;y'=0;init y=3;x[1..2](0)=y*[j]", [3, 6, 3], False),
        ("x[1..3]'=0;init x1=1;x[2..3](0)=2*x[j-1]", [1, 2, 0], True),
        ("x[1..2]'=0;init x[1..2]=[j]/4", [1, 2], True),
        ("x[1..2]'=[j*3]+[j+1]+[4]", [9, 13], False),
        ("x[2..3]'=[j/2]", [2, 3], True),
        ("x[1..2]'=[j*2+1]", [21, 42], True),
        ("x[1..2]'=[2*j]+[J]", [2, 2], True),
        ("x[1..2]'=[j-1+3]", [14, 15], True),
        ("number n=3;x'=sum(1,n)of(i')", [6], False),
        ("par m=1;!n=m+2;x'=sum(1,n)of(i')", [6], True),
        ("number n=1;x'=shift(x,n);y'=1", [0.5, 1], False),
        ("x'=2;@ meth=discrete;@ meth=5dp", [2], False),
    ],
)
@pytest.mark.parametrize("judge", ["by hand", "by xppaut"])
def test_what_is_worked_out_before_a_run(load, request, text, expected, warns, judge):
    text = text.replace(";", "\n") + "\n@ total=1,dt=0.25\ndone\n"
    if judge == "by xppaut":
        expected = request.getfixturevalue("xppaut")(text)[-1, 1:]
    system = load(text)
    assert final(system) == pytest.approx(expected, abs=1e-6)
    assert final(read_text(to_toml(system))) == pytest.approx(expected, abs=1e-6)
    assert bool(system.warnings) == warns


def test_a_derived_quantity_follows_the_initial_values_and_the_parameters(load):
    system = load("par a=2\n!n=x+y\n!m=a*x\nx'=n\ny'=m\ninit x=1,y=2")
    assert final(with_values(system, {"x": 3, "a": 4})) == pytest.approx([8, 14])
    assert simulate(system, 1, 2, {"y": 5})["x"][-1] == pytest.approx(7)


def test_the_length_of_a_sum_cannot_be_set(load):
    with pytest.raises(InputError, match="cannot be given a value"):
        with_values(load("par n=3\nx'=sum(1,n)of(i')"), {"n": 4})


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("@ meth=0", "map"),
        ("@ method=1", "map"),
        ("y'=sum(0,x)of(1)", "uses x"),
        ("!n=sum(0,n)of(1)", "uses n"),
        ("y[1..2]'=y[J]", "does not work out"),
    ],
)
def test_what_cannot_be_worked_out_is_refused(load, line, message):
    with pytest.raises(InputError, match=message) as error:
        load(f"x'=-x\n{line}")
    assert error.value.place.endswith("m.ode:2")
