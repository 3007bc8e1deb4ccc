"""Every value recorded for the outside models, through the command line."""

import json
import random
import tomllib

import pytest

from symtb.system.grammar import parse_expression
from symtb.system.read import read_file

NAMES = """
    anderson_may_1979_mice brusselator fox_rabies goodwin_n10 may_leonard possum_tb rosenzweig_macarthur
    ruan_wang_saturated sars_seqijr seir_births sir_births sis_vaccination_backward tb_treatment
    two_strain_superinfection vector_host
""".split()  # noqa: SIM905
CHECKED = {
    "equilibria",
    "r0",
    "r0_value",
    "dfe",
    "threshold",
    "backward_bifurcation",
    "hopf",
    "degenerate_hopf",
}


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-14)


def value(text, values):
    return float(parse_expression(text).expr.subs(values))


def points_near(cli, path, recorded, kind):
    span = f"{recorded['parameter']}={recorded['value'] / 3:.12f}:{recorded['value'] * 3:.12f}"
    run = cli("bifurcations", path, "--vary", span, "--json")
    assert run.status == 0
    return [p for p in run.json["points"] if p["type"] == kind and p["value"] == close(recorded["value"])]


@pytest.fixture(scope="module")
def recorded(cases):
    return json.loads((cases / "models" / "expected.json").read_text("utf-8"))


def test_no_model_or_value_goes_unchecked(recorded):
    assert sorted(recorded) == NAMES
    assert {key for model in recorded.values() for key in model} <= CHECKED | {"notes", "sympy_solve_seconds"}


@pytest.mark.parametrize("name", NAMES)
def test_analysis(cli, cases, recorded, name):
    path, expected = cases / "models" / f"{name}.toml", recorded[name]
    run = cli("analyze", path, "--json")
    assert run.status == 0
    found = [point for point in run.json["equilibria"] if min(point["state"].values()) >= 0]
    assert len(found) == len(expected["equilibria"])
    for point in expected["equilibria"]:
        assert [p["stable"] for p in found if p["state"] == close(point["state"])] == [point["stable"]]
    if "r0" not in expected:
        assert run.json["r0"] is None
        return
    r0, values = run.json["r0"], read_file(path).values
    assert r0["value"] == close(expected["r0_value"])
    assert {x: value(text, values) for x, text in r0["state"].items()} == close(expected["dfe"])
    draw = random.Random(name)
    for _ in range(10):
        moved = {p: draw.uniform(0.1, 10) * v for p, v in values.items()}
        assert value(r0["formula"], moved) == close(value(expected["r0"], moved))


@pytest.mark.parametrize("name", NAMES)
def test_bifurcations(cli, cases, recorded, name):
    path, expected = cases / "models" / f"{name}.toml", recorded[name]
    hopf = expected.get("hopf") or expected.get("degenerate_hopf")
    assert hopf or "threshold" in expected
    if "threshold" in expected:
        points = points_near(cli, path, expected["threshold"], "transcritical")
        (point,) = (p for p in points if p["state"] == close(expected["dfe"]))
        assert point["direction"] == ("backward" if expected["backward_bifurcation"] else "forward")
        assert point["feasible"]
    if hopf:
        (point,) = (p for p in points_near(cli, path, hopf, "hopf") if p["state"] == close(hopf["state"]))
        assert (point["criticality"], point["feasible"]) == (hopf["kind"], True)
        assert [point["omega"], point["l1"]] == close([hopf["omega"], hopf["l1"]])
        if "formula" in hopf:
            assert point["value"] == close(value(hopf["formula"], read_file(path).values))


def test_inferred_splits_give_the_recorded_r0(cli, cases, recorded, tmp_path):
    paths = [cases / "models" / f"{name}.toml" for name in NAMES]
    given = [path for path in paths if "new_infections" in tomllib.loads(path.read_text("utf-8"))]
    assert given
    for path in given:
        before, after = path.read_text("utf-8").split("[new_infections]")
        (tmp_path / path.name).write_text(before + after[after.index("\n[") :], "utf-8")
        assert cli("analyze", tmp_path / path.name, "--json").json["r0"]["value"] == close(
            recorded[path.stem]["r0_value"]
        )
