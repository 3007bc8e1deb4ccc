"""Calls from several threads give what they give in turn, and leave no global state changed."""

import re
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import flint
import mpmath
import pytest

import symtb
from symtb import Model
from symtb.analysis.points import exact_equilibria
from symtb.numeric.equilibria import equilibria_at

MODEL = Model(
    {"S": "1 - S - b*S*I*(1 + I)", "I": "b*S*I*(1 + I) - 2*I"},
    infected=["I"],
    parameters={"b": 3},
    initial={"S": 1, "I": 0.1},
)
CURVE = Model({"x": "exp(-x) - x/b"}, parameters={"b": 1})
JOBS = {
    "precise": lambda b: MODEL.lambdify("exp(b)/sqrt(b + 1)").precise(40 + b, b=b)._mpf_,
    "points": lambda b: [(p.state, p.eigenvalues) for p in MODEL.points(b=b).isolated],
    "search": lambda b: [(p.state, p.confirmed, p.eigenvalues) for p in CURVE.points(b=b).isolated],
    "r0": lambda b: MODEL.with_values(b=b).r0.sensitivity,
    "simulate": lambda b: MODEL.with_values(b=b).simulate(20, 3)["I"].tolist(),
}


def settings():
    return mpmath.mp.prec, flint.ctx.prec, list(warnings.filters)


@pytest.mark.parametrize("name", JOBS)
def test_threads_change_nothing(name):
    job, values = JOBS[name], range(3, 7 if name == "search" else 19)
    job(2)  # importing SciPy adds filters of its own
    before, interval = settings(), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(job, values))
    finally:
        sys.setswitchinterval(interval)
    assert settings() == before
    exact_equilibria.cache_clear()
    equilibria_at.cache_clear()
    assert together == list(map(job, values))


def test_one_module_sets_precisions_and_none_touches_the_warnings_filters():
    pattern = re.compile(r"\.workprec\(|\.workdps\(|\.nroots\(|catch_warnings|simplefilter|filterwarnings")
    sources = Path(symtb.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if pattern.search(path.read_text("utf-8"))] == ["precision.py"]
