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
