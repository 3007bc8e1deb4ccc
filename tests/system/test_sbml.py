import sys
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

from symtb.errors import InputError
from symtb.numeric.simulate import simulate
from symtb.system.read import read_file, read_text
from symtb.system.write import to_toml

libsbml = pytest.importorskip("libsbml")

FEATURES = Path(__file__).parent / "data" / "features.xml"
TEXT = FEATURES.read_text("utf-8")
FORMULAS = """
root(3,8*x) sqrt(x) log(2,x) log10(x) ln(x) abs(-x) ceil(x) floor(-x) factorial(3) 1.5e-3*x
pi*exponentiale sec(x) csc(x) cot(x) sech(x) csch(x) coth(x) arcsin(x) arccos(x) arctan(x) arcsec(1/x)
arccsc(1/x) arccot(x) arcsinh(x) arccosh(1/x) arctanh(x) arcsech(x) arccsch(x) arccoth(1/x) min(x,1,2)
max(x,0) avogadro/1e23 quotient(7,2) rem(7,2) piecewise(1,xor(x>0,x>1,x>2),2)
piecewise(1,implies(x>0,x>1),2) piecewise(1,0<x<0.1,2)
piecewise(1,x<0,2,x>=0) piecewise(1,x<0,2,x>0)
 piecewise(1,!(x==1)&&(x!=2||false),2) plus()
times() -x^2 x-1-2
"""


@pytest.fixture
def load(tmp_path):
    def run(content):
        (tmp_path / "m.xml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(tmp_path / "m.xml")

    return run


def with_rates(rates, level=3, version=2):
    document = libsbml.SBMLDocument(level, version)
    model = document.createModel()
    for name, formula in rates.items():
        parameter, rule = model.createParameter(), model.createRateRule()
        parameter.setId(name)
        parameter.setValue(0.3)
        parameter.setConstant(False)
        rule.setVariable(name)
        assert rule.setMath(libsbml.parseL3Formula(formula)) == 0
    return document


def assert_matches_roadrunner(system, text):
    runner = pytest.importorskip("roadrunner").RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-12
    document = libsbml.readSBMLFromString(text)
    species = document.getModel().getListOfSpecies()
    concentrations = {s.getId() for s in species if not s.getHasOnlySubstanceUnits()}
    course = simulate(system, 4, 9)
    reference = runner.simulate(0, 4, 9, [f"[{name}]" if name in concentrations else name for name in course])
    np.testing.assert_allclose(np.column_stack(list(course.values())), reference, rtol=1e-6, atol=1e-9)


def test_a_time_course_matches_roadrunner():
    assert_matches_roadrunner(read_file(FEATURES), TEXT)


def test_level_2_matches_roadrunner(load):
    document = libsbml.readSBMLFromString(TEXT.replace(' conversionFactor="yield"', ""))
    assert document.setLevelAndVersion(2, 4, False)
    text = libsbml.writeSBMLToString(document)
    assert "stoichiometryMath" in text
    assert_matches_roadrunner(load(text), text)


def test_formulas_mean_what_they_mean_to_roadrunner(load):
    rates = {"x": "0", **{f"y{i}": formula for i, formula in enumerate(FORMULAS.split())}}
    text = libsbml.writeSBMLToString(with_rates(rates))
    assert_matches_roadrunner(load(text), text)


def test_a_compartment_with_a_rule_dilutes_and_rate_of_is_a_derivative(load):
    document = with_rates({"x": "x", "y": "rateOf(x)"})
    model = document.getModel()
    compartment, species, rule = (
        model.createCompartment(),
        model.createSpecies(),
        model.createAssignmentRule(),
    )
    compartment.initDefaults()
    compartment.setId("V")
    compartment.setConstant(False)
    species.initDefaults()
    species.setId("c")
    species.setCompartment("V")
    species.setInitialAmount(2)
    rule.setVariable("V")
    rule.setMath(libsbml.parseL3Formula("x^2 + time"))
    course = simulate(load(libsbml.writeSBMLToString(document)), 2)
    np.testing.assert_allclose(course["c"] * course["V"], 2)
    np.testing.assert_allclose(course["y"], 0.3 * np.exp(course.time))


def test_names_signs_and_conversion():
    system = read_file(FEATURES)
    assert [x.name for x in system.states] == ["A", "B", "C", "salt", "sac", "z"]
    assert {p.name for p in system.real} == {"t", "stable_"}
    assert (system.time.name, system.labels[sp.Symbol("A")]) == ("t_", "substrate")
    assert system.values[sp.Symbol("k_make")] == sp.Rational(1, 10)
    again = read_text(to_toml(system))
    assert again.values == system.values
    first, second = simulate(system, 2), simulate(again, 2)
    np.testing.assert_allclose(list(first.values()), list(second.values()), rtol=1e-8)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_encodings(load, encoding):
    text = TEXT.replace("substrate", "lièvre")
    assert load(text.replace("UTF-8", encoding).replace("\n", "\r\n").encode(encoding)) == load(text)


MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'
DELAY = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/delay">d</csymbol>'
EVENT = '<listOfEvents><event id="cull" useValuesFromTriggerTime="true"/></listOfEvents>'
COMP = 'xmlns:c="http://www.sbml.org/sbml/level3/version1/comp/version1" c:required="true"'


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"</model>": f"{EVENT}</model>"}, "an event (cull)"),
        ({"<ci>salt</ci>": f"<apply>{DELAY}<ci>salt</ci><cn>1</cn></apply>"}, "a delay"),
        (
            {"<listOfRules>": f"<listOfRules><algebraicRule>{MATH.format('<ci>z</ci>')}</algebraicRule>"},
            "algebraic",
        ),
        ({"level=": f"{COMP} level=", "</model>": "<c:listOfSubmodels/></model>"}, "comp package"),
        ({"<ci>salt</ci>": "<ci>pepper</ci>"}, "uses pepper"),
        ({"<ci>B</ci>": "<ci>total</ci>"}, "in terms of itself"),
        ({"</model>": ""}, "not well-formed"),
        ({"<listOfRules>": "<listOfRules><oddRule/>"}, "not valid SBML"),
        ({"<sbml": '<!DOCTYPE sbml [<!ENTITY a "b">]><sbml'}, "entity"),
        ({"<sbml": "<html", "</sbml": "</html"}, "not SBML"),
    ],
)
def test_refusals_name_the_line_and_the_feature(load, changes, message):
    text = TEXT
    for old, new in changes.items():
        text = text.replace(old, new)
    with pytest.raises(InputError, match=r"m\.xml:\d+: ") as error:
        load(text)
    assert message in error.value.cause


def test_a_missing_libsbml_names_the_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    result = cli("convert", FEATURES)
    assert result.status == 2
    assert "symtb[sbml]" in result.err


@pytest.mark.parametrize("start", ["setInitialAmount", "setInitialConcentration"])
@pytest.mark.parametrize("only_substance", [False, True])
@pytest.mark.parametrize("size", ["given", "assigned", "growing"])
def test_at_level_3_a_compartment_without_dimensions_still_has_a_size(load, start, only_substance, size):
    document = with_rates({"y": "s"})
    model = document.getModel()
    cage, species, reaction = model.createCompartment(), model.createSpecies(), model.createReaction()
    cage.setId("cage"), cage.setSpatialDimensions(0), cage.setConstant(size != "growing"), cage.setSize(5)
    species.setId("s"), species.setCompartment("cage"), species.setHasOnlySubstanceUnits(only_substance)
    species.setBoundaryCondition(False), species.setConstant(False), getattr(species, start)(3)
    reaction.setId("inflow"), reaction.setReversible(False)
    product = reaction.createProduct()
    product.setSpecies("s"), product.setStoichiometry(1), product.setConstant(True)
    reaction.createKineticLaw().setMath(libsbml.parseL3Formula("7"))
    if size != "given":
        rule = model.createRateRule() if size == "growing" else model.createInitialAssignment()
        (rule.setVariable if size == "growing" else rule.setSymbol)("cage")
        rule.setMath(libsbml.parseL3Formula("2"))
    text = libsbml.writeSBMLToString(document)
    first, last = {"given": (5, 5), "assigned": (2, 2), "growing": (5, 7)}[size]
    amount = (3 if start == "setInitialAmount" else 3 * first) + 7
    assert simulate(load(text), 1)["s"][-1] == pytest.approx(amount if only_substance else amount / last)
    assert_matches_roadrunner(load(text), text)
