import numpy as np
import pytest
import sympy as sp

from symtb.numeric.simulate import simulate
from symtb.system.read import read_file, read_text
from symtb.system.write import to_toml

libsbml = pytest.importorskip("libsbml")


def column(system, course, name):
    value = system.values.get(sp.Symbol(name))
    return course[name] if value is None else np.full(len(course.time), float(value))


def both(path):
    system = read_file(path)
    return system, read_text(to_toml(system))


def test_the_suite_cases_match_their_time_courses(cases):
    folders = sorted((cases / "sbml-suite").iterdir())
    assert len(folders) >= 25
    for folder in folders:
        [path], [settings], [results] = (list(folder.glob(f"*.{end}")) for end in ("xml", "txt", "csv"))
        wanted = dict(line.replace(" ", "").split(":") for line in settings.read_text().splitlines() if line)
        expected = np.loadtxt(results, delimiter=",", skiprows=1)
        document = libsbml.readSBMLFromFile(str(path))
        for system in both(path):
            course = simulate(system, wanted["duration"], int(wanted["steps"]) + 1)
            for i, name in enumerate(wanted["variables"].split(","), 1):
                values, species = column(system, course, name), document.getModel().getSpecies(name)
                if species is not None:
                    power = (name in wanted["amount"].split(",")) - species.getHasOnlySubstanceUnits()
                    values = values * column(system, course, species.getCompartment()) ** power
                tolerances = {"rtol": float(wanted["relative"]), "atol": float(wanted["absolute"])}
                np.testing.assert_allclose(
                    values, expected[:, i], **tolerances, err_msg=f"{folder.name} {name}"
                )


def test_the_biomodels_match_roadrunner(cases):
    roadrunner = pytest.importorskip("roadrunner")
    paths = sorted((cases / "biomodels").glob("*.xml"))
    assert len(paths) >= 3
    for path in paths:
        runner = roadrunner.RoadRunner(str(path))
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-12, 1e-18
        systems = both(path)
        reference = runner.simulate(0, 10, 101, [state.name for state in systems[0].states])
        for system in systems:
            ours = np.column_stack(list(simulate(system, 10, 101).values()))
            np.testing.assert_allclose(ours, reference, rtol=1e-5, atol=1e-10, err_msg=path.name)
